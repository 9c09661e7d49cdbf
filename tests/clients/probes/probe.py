"""Prints what a client hears as JSON Lines, and sends each line of its input as a marker.

The lines "start", "stop" and "remove" make every request, for a second player.
"""

import dataclasses
import json
import sys

from insula.client import Client, RefusedError

url, participant, token = sys.argv[1:]


def show(**fields):
    print(json.dumps(fields) + "\n", end="", flush=True)


def start():
    friend = insula.follow(f"{participant} too")
    friend.steer({"bpm": 99.5, "emotion": 'a "é"', "overload": True})
    friend.take_baseline()
    friend.set_pacer(6.5)
    friend.set_feedback({"measure": "bpm", "direction": "down", "threshold": 120})
    friend.on("state", lambda _: show(type="friend", **vars(insula.states[f"{participant} too"])))


def stop():
    friend = insula.follow(f"{participant} too")
    friend.set_pacer(None)
    friend.set_feedback(None)
    try:
        friend.steer({"bpm": 1})
    except RefusedError as error:
        show(type="error", message=str(error))


def remove():
    insula.follow(f"{participant} too").steer(None)


insula = Client(participant, url=url, token=token, types=["marker"])
insula.on("link", lambda connected: show(type="link", connected=connected))
insula.on("error", lambda message: show(type="error", message=message))
insula.on("state", lambda _: show(type="state", **dataclasses.asdict(insula.state)))
insula.on("marker", lambda marker: show(type="marker", **dataclasses.asdict(marker)))
try:
    with insula:
        for line in sys.stdin:
            if command := {"start": start, "stop": stop, "remove": remove}.get(line.strip()):
                command()
                continue
            insula.mark(json.loads(line)["label"])
            show(type="marked")
except RefusedError:
    sys.exit(1)
