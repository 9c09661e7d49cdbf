using System;
using UnityEngine;
using UnityEngine.Events;

namespace Insula
{
    /// <summary>Follows one participant while it is enabled, and raises UnityEvents on the main thread.</summary>
    [AddComponentMenu("Insula/Insula")]
    [DefaultExecutionOrder(-100)]
    public sealed class InsulaBehaviour : MonoBehaviour
    {
        [Tooltip("Read when the component is enabled, as are the URL and the token.")]
        public string participant = "default";
        public string url = InsulaClient.DefaultUrl;
        [Tooltip("Needed when the service is not on a loopback address. It is saved with the scene.")]
        public string token = "";

        public UnityEvent<StateEvent> onState = new UnityEvent<StateEvent>();
        [Tooltip("0 to 1, only while it can be trusted.")]
        public UnityEvent<float> onArousal = new UnityEvent<float>();
        public UnityEvent<BeatEvent> onBeat = new UnityEvent<BeatEvent>();
        public UnityEvent<AlertEvent> onAlert = new UnityEvent<AlertEvent>();
        [Tooltip("Every event, as its own class.")]
        public UnityEvent<InsulaEvent> onEvent = new UnityEvent<InsulaEvent>();
        [Tooltip("The link came up, or was lost.")]
        public UnityEvent<bool> onLink = new UnityEvent<bool>();

        // A domain reload calls OnDisable and then OnEnable, but not Awake or Start.
        [NonSerialized] InsulaClient client;

        /// <summary>The latest state. Blank, with nothing valid, until one comes and whenever they stop.</summary>
        public StateEvent State => client?.State ?? Link.BlankState;

        /// <summary>For more players, the baseline, the pacer, feedback and steering. Null while disabled.</summary>
        public InsulaClient Client => client;

        public bool Connected => client != null && client.Connected;

        /// <summary>The service's clock, in seconds, once there has been a link.</summary>
        public double Now => client?.Now ?? 0;

        /// <summary>Send a marker for now. With no link it waits, and keeps its time.</summary>
        public void Mark(string label) => client?.Mark(label);

        /// <summary>Send a marker for a time on the service's clock.</summary>
        public void Mark(string label, double t) => client?.Mark(label, t);

        void OnEnable()
        {
            client = new InsulaClient(JsonUtility.FromJson, JsonUtility.ToJson, participant, url, token);
            client.Received += Raise;
            client.LinkChanged += connected => onLink.Invoke(connected);
            client.Failed += message => Debug.LogWarning("Insula: " + message, this);
        }

        void Update() => client?.Poll();

        void OnDisable()
        {
            bool wasConnected = Connected;
            client?.Dispose();
            client = null;
            if (!wasConnected) return;
            Raise(Link.BlankState);
            onLink.Invoke(false);
        }

        void Raise(InsulaEvent received)
        {
            var state = received as StateEvent;
            if (state != null) onState.Invoke(state);
            if (state != null && state.arousal_valid) onArousal.Invoke(state.arousal);
            if (received is BeatEvent) onBeat.Invoke((BeatEvent)received);
            if (received is AlertEvent) onAlert.Invoke((AlertEvent)received);
            onEvent.Invoke(received);
        }
    }
}
