"""Uses the sockets, routes and commands that have no schema, and notes what really comes back."""

import json
import re
from pathlib import Path
from typing import Any

from scripts.release import people, read
from scripts.release.compare import PART, Surface
from scripts.release.running import Service, insula, until
from scripts.release.surface.schemas import routes, shape
from scripts.release.write import RULE

# The participant who has a personal model.
_ID = "p1"
_P = f"/v1/participants/{_ID}"
# Method, path and body. Each body has every key that its route takes.
_REQUESTS: tuple[tuple[str, str, Any], ...] = (
    ("GET", "/healthz", None),
    ("GET", "/v1/clock", None),
    ("GET", "/", None),
    ("GET", "/game/", None),
    ("GET", "/game/insula.js", None),
    ("GET", "/metrics", None),
    ("GET", "/v1/participants/nobody", None),
    ("POST", f"{_P}/notes", {}),
    ("GET", f"{_P}/state", None),
    ("POST", f"{_P}/rules", RULE),
    ("POST", f"{_P}/rules", {"name": "flat", "field": "arousal", "below": 0.1}),
    ("POST", f"{_P}/rules", {"name": "no threshold", "field": "bpm"}),
    ("GET", f"{_P}/rules", None),
    ("PUT", f"{_P}/pacer", {"sweep": "child", "step_s": 60}),
    ("PUT", f"{_P}/pacer", {"sweep": "adult"}),
    ("PUT", f"{_P}/pacer", {"per_min": 6}),
    ("GET", f"{_P}/pacer", None),
    ("GET", f"{_P}/models", None),
    ("GET", f"{_P}/models/erp-1/report", None),
    ("PUT", f"{_P}/models/erp-1", {"active": True}),
)


def tour(service: Service, folder: Path) -> tuple[Surface, dict[str, Any]]:
    """Return the surface that was seen, and what the service made of the stored frames."""
    frames = [
        path.read_bytes() if path.suffix == ".bin" else path.read_text()
        for path in sorted(folder.glob("frames/*"))
    ]
    recording = service.ask("POST", f"{_P}/recording").json()["id"]
    with (
        service.socket("/v1/events", participant=_ID, types="marker,state") as events,
        service.socket("/v1/events", participant=_ID, types="prediction") as decoded,
        service.socket(f"{_P}/waveforms", kinds="ppg") as waveforms,
        service.socket("/v1/ingest", participant=_ID) as device,
    ):
        for frame in frames:
            device.send(frame)
        until(events, label=people.LAST_MARKER)
        prediction = until(decoded, type="prediction")
        service.ask("DELETE", f"{_P}/recording")
        heard = {
            "events prediction": prediction,
            "waveforms waveform": until(waveforms, type="waveform"),
            "ingest beat": until(device, type="beat"),
            "ingest heart_rate": until(device, type="heart_rate"),
        }
        for name, socket in (("events", events), ("ingest", device)):
            socket.send("{}")
            heard[f"{name} error"] = until(socket, type="error")
        events.send(json.dumps({"type": "clock", "sent": 7.25}))
        heard["events clock"] = clock = until(events, type="clock", sent=7.25)
        events.send(json.dumps({"type": "marker", "label": "game:jump", "t": clock["t"]}))
        heard["events marker"] = until(events, type="marker", label="game:jump")
        heard["events state"] = until(events, type="state")
        surface = _answers(service, prediction["seq"])
    for name, frame_heard in heard.items():
        surface |= shape(f"frame {name}", frame_heard)
    taken = read.streams(service.ask("GET", f"{_P}/recordings/{recording}/xdf").content)
    samples = {kind: stream for kind, stream in taken.items() if stream["sums"]}
    return surface, {"samples": samples, "prediction": read.predicted(prediction)}


def printed(folder: Path) -> Surface:
    """Return the fields and columns that commands print for other programs to read."""
    _, visit = read.model_and_visit(folder)
    figures = json.loads(insula(folder, "validate", str(visit), "--reference=reference.csv"))
    figures["heart_rate"].get("invalid", {}).clear()  # Its keys are whichever reasons came up.
    header = insula(folder, "features", str(visit)).splitlines()[0]
    columns: Surface = {f"output features{PART}{column}": {} for column in header.split(",")}
    return shape("output validate", figures) | columns


def _answers(service: Service, prediction_seq: int) -> Surface:
    surface = routes(service.get("/openapi.json"))
    explanation = service.get(f"{_P}/predictions/{prediction_seq}/explanation")
    surface |= shape(f"answer GET {_P}/predictions/SEQ/explanation", explanation)
    for method, path, body in _REQUESTS:
        response = service.http.request(method, path, json=body)
        name = f"answer {method} {path}" + ("" if body is None else f" {json.dumps(body)}")
        media_type = response.headers.get("content-type", "").partition(";")[0]
        surface[name] = {"status": response.status_code, "media type": media_type}
        if media_type == "application/json":
            surface |= shape(f"{name}{PART}json", response.json())
    metrics = re.findall(r"^# TYPE (insula\w+) (\w+)", service.ask("GET", "/metrics").text, re.M)
    return surface | {f"metric {name}": {"type": kind} for name, kind in metrics}
