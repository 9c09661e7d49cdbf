// Prints what the component hears as JSON Lines, and sends each line of its input as a marker.
// The line "reload" disables and enables it. With a fourth argument it runs the README's example.
// The lines "start", "stop" and "remove" make every request, for a second player.
using System;
using System.Collections.Concurrent;
using System.Reflection;
using System.Threading;
using Insula;
using UnityEngine;

static class Probe
{
    static readonly Thread MainThread = Thread.CurrentThread;

    static void Main(string[] args)
    {
        Console.OutputEncoding = new System.Text.UTF8Encoding(false);
        var insula = new InsulaBehaviour { url = args[0], participant = args[1], token = args[2] };
        insula.onLink.AddListener(connected => Show(new { type = "link", connected }));
        insula.onEvent.AddListener(Show);
        Debug.Logged = message => Show(new { type = "error", message });
        Send(insula, "OnEnable");
        Swell example = args.Length > 3 ? new Swell { insula = insula } : null;
        if (example != null) Send(example, "Start");
        for (var lines = ReadInput(); !lines.IsCompleted;)
        {
            string line;
            if (lines.TryTake(out line, 10)) Obey(insula, line);
            Send(insula, "Update");
            if (example == null || !insula.State.arousal_valid) continue;
            Send(example, "Update");
            Show(new { type = "example", scale = example.transform.localScale.x });
        }
        Send(insula, "OnDisable");
    }

    static void Obey(InsulaBehaviour insula, string line)
    {
        if (line == "reload")
        {
            Send(insula, "OnDisable");
            Send(insula, "OnEnable");
            return;
        }
        if (!line.StartsWith("{"))
        {
            Ask(insula.Client, insula.participant + " too", line);
            return;
        }
        insula.Mark(((MarkerEvent)JsonUtility.FromJson(line, typeof(MarkerEvent))).label);
        Show(new { type = "marked" });
    }

    static void Ask(InsulaClient client, string id, string command)
    {
        InsulaClient friend = client.Follow(id);
        if (command == "start")
        {
            // Here a number is written with a comma, which JSON does not take.
            Thread.CurrentThread.CurrentCulture = new System.Globalization.CultureInfo("de-DE");
            friend.Steer(bpm: 99.5, emotion: "a \"\u00e9\"", overload: true);
            friend.TakeBaseline();
            friend.SetPacer(6.5);
            friend.SetFeedback("bpm", "down", threshold: 120);
            friend.Received += _ =>
            {
                StateEvent s = client.States[id];
                Show(new { type = "friend", s.participant, s.bpm, s.bpm_valid, s.emotion, s.overload, s.pacer_per_min, s.in_zone, s.block });
            };
        }
        else if (command == "stop")
        {
            friend.SetPacer(null);
            friend.SetFeedback(null);
            friend.Steer(bpm: 1);
        }
        else friend.SteerByJson(null);
    }

    static BlockingCollection<string> ReadInput()
    {
        var lines = new BlockingCollection<string>();
        new Thread(() =>
        {
            for (string line; (line = Console.ReadLine()) != null;) lines.Add(line);
            lines.CompleteAdding();
        }) { IsBackground = true }.Start();
        return lines;
    }

    static void Send(MonoBehaviour target, string message)
    {
        var flags = BindingFlags.Instance | BindingFlags.NonPublic;
        target.GetType().GetMethod(message, flags).Invoke(target, null);
    }

    static void Show(object fields)
    {
        if (Thread.CurrentThread != MainThread) Environment.FailFast("raised off the main thread");
        Console.WriteLine(JsonUtility.ToJson(fields));
    }
}
