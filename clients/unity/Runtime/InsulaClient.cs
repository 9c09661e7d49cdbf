using System;
using System.Collections.Generic;
using System.Linq;
using System.Text.RegularExpressions;
using System.Threading.Tasks;

namespace Insula
{
    /// <summary>
    /// One participant's events, in plain C#. It connects at once, and again whenever the link is
    /// lost. Its C# events are raised by `Poll`, on the caller's thread.
    /// </summary>
    public sealed class InsulaClient : IDisposable
    {
        public const string DefaultUrl = "http://127.0.0.1:8400";

        readonly Link link;
        readonly Requests requests;
        readonly string participant;
        readonly Func<string, InsulaClient> like;
        readonly Dictionary<string, InsulaClient> others = new Dictionary<string, InsulaClient>();
        bool wasConnected, disposed;

        /// <summary>Every event, `state` included, as its own class.</summary>
        public event Action<InsulaEvent> Received;
        /// <summary>The link came up, or was lost.</summary>
        public event Action<bool> LinkChanged;
        /// <summary>What went wrong.</summary>
        public event Action<string> Failed;

        /// <param name="fromJson">Fills public fields, as `JsonUtility.FromJson` does.</param>
        /// <param name="toJson">Writes public fields, as `JsonUtility.ToJson` does.</param>
        /// <param name="types">Receive only these, and `state`. All if null.</param>
        public InsulaClient(
            Func<string, Type, object> fromJson, Func<object, string> toJson,
            string participant = "default", string url = DefaultUrl, string token = null,
            IEnumerable<string> types = null)
        {
            if (string.IsNullOrEmpty(participant)) throw new ArgumentException("Name a participant.");
            if (!Regex.IsMatch(url, "^(http|ws)s?://")) throw new ArgumentException($"{url} is not an http URL.");
            string root = Regex.Replace(url, "^http", "ws").TrimEnd('/');
            string filter = types == null ? "" : "&types=state," + Uri.EscapeDataString(string.Join(",", types));
            var uri = new Uri($"{root}/v1/events?participant={Uri.EscapeDataString(participant)}{filter}");
            link = new Link(uri, token, fromJson, toJson);
            requests = new Requests(url, participant, token, fromJson, link.Inbox.Add);
            this.participant = participant;
            like = other => new InsulaClient(fromJson, toJson, other, url, token, types);
        }

        /// <summary>The latest state. Blank, with nothing valid, until one comes and whenever they stop.</summary>
        public StateEvent State => disposed ? Link.BlankState : link.State;

        public bool Connected => !disposed && link.Connected;

        /// <summary>The service's clock, in seconds, once there has been a link.</summary>
        public double Now => link.Clock.Local + link.Clock.Offset;

        /// <summary>Send a marker for now, or for `t`. With no link it waits, and keeps its time.</summary>
        public void Mark(string label, double? t = null)
        {
            link.Mark(label ?? "", t - link.Clock.Offset ?? link.Clock.Local);
        }

        /// <summary>The client for another player, with the same options. It is polled and stopped with this one.</summary>
        public InsulaClient Follow(string other)
        {
            if (disposed) throw new ObjectDisposedException(nameof(InsulaClient));
            if (other == participant) return this;
            if (!others.ContainsKey(other) || others[other].disposed)
            {
                others[other] = like(other);
                others[other].Failed += message => Failed?.Invoke($"{other}: {message}");
            }
            return others[other];
        }

        /// <summary>The latest state of this player, and of each that it follows, by id.</summary>
        public Dictionary<string, StateEvent> States =>
            others.Values.Where(each => !each.disposed).Concat(new[] { this })
                .ToDictionary(each => each.participant, each => each.State);

        /// <summary>
        /// Take a new baseline from the next usable minute. Like each request, it gives false and
        /// raises `Failed` if it is refused, and need not be awaited.
        /// </summary>
        public Task<bool> TakeBaseline() => requests.Send("POST", "participants/ID/baseline");

        /// <summary>Run the pacer at this many breaths a minute. Null stops it.</summary>
        public Task<bool> SetPacer(double? perMin)
        {
            var plan = new Dictionary<string, object> { { "per_min", perMin } };
            return requests.Set("participants/ID/pacer", perMin == null ? null : Requests.Json(plan));
        }

        /// <summary>Start feedback on a measure, as a protocol's block would. Null stops it.</summary>
        public Task<bool> SetFeedback(string measure, string direction = "up", double? success = null, double? threshold = null)
        {
            var plan = new Dictionary<string, object>
            {
                { "measure", measure }, { "direction", direction }, { "success", success }, { "threshold", threshold },
            };
            return requests.Set("participants/ID/feedback", measure == null ? null : Requests.Json(plan));
        }

        /// <summary>Under `insula demo`, make or steer a simulated player. What is left out stays as it was.</summary>
        public Task<bool> Steer(
            double? arousal = null, double? bpm = null, double? valence = null, string emotion = null,
            double? surge = null, double? alpha = null, bool? overload = null, string sensor = null)
        {
            return SteerByJson(Requests.Json(new Dictionary<string, object>
            {
                { "arousal", arousal }, { "bpm", bpm }, { "valence", valence }, { "emotion", emotion },
                { "surge", surge }, { "alpha", alpha }, { "overload", overload }, { "sensor", sensor },
            }));
        }

        /// <summary>The same from JSON, which may hold a script. Null removes the player.</summary>
        public Task<bool> SteerByJson(string json) => requests.Set("simulated/ID", json);

        /// <summary>Raise the events for all that has come. Call it once a frame.</summary>
        public void Poll()
        {
            if (Connected != wasConnected) LinkChanged?.Invoke(wasConnected = !wasConnected);
            object item;
            while (!disposed && link.Inbox.TryDequeue(out item))
            {
                if (item is string) Failed?.Invoke((string)item);
                else Received?.Invoke((InsulaEvent)item);
            }
            // A listener may follow somebody new.
            if (others.Count > 0) others.Values.ToList().ForEach(other => other.Poll());
        }

        /// <summary>Send any last markers, and stop.</summary>
        public void Dispose()
        {
            if (disposed) return;
            disposed = true;
            link.Stop();
            foreach (InsulaClient other in others.Values) other.Dispose();
        }
    }
}
