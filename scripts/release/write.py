"""Has the installed Insula store one of everything, as a small clinic would."""

import json
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scripts.release import people
from scripts.release.running import Service, insula, serving, until

CONFIG = """\
version = 1
hr_method = "tracker"

[eeg]
high_hz = 40.0
notch_hz = [50.0]

[outputs]
osc = []
lsl = false

[[streams]]
name = "simulated-cap*"
type = "EEG"
source_id = "cap-?"
hostname = "*"
participant = "p1"
kind = "eeg"
unit = "uV"
rate_hz = 128
channels = ["TP9", "TP10"]

[[alerts]]
name = "slow"
field = "bpm"
below = 45
duration_s = 5
hysteresis = 2
"""
RULE = {"name": "awake", "field": "bpm", "above": 50, "duration_s": 2, "hysteresis": 5}
NOTE = '=Simulated, "calm" <b>& très bien</b>'
STUDY = ("study", "wristband", "cohort/manifest.csv", "--window=20", "--jobs=1")
# Enough trials to beat chance; a visit that outlasts the baseline; enough for a heart rate.
CALIBRATION_S, VISIT_S, FRAMES_S = 64, 80, 14


def write_stored(folder: Path) -> None:
    (folder / "config.toml").write_text(CONFIG)
    tokens = {"clinician": _token(folder, "clinician"), "revoked": _token(folder, "monitor")}
    insula(folder, "token", "revoke", tokens["revoked"], "--data=data")
    with serving(folder, tokens["clinician"]) as service:
        for number in (1, 2):
            service.ask("POST", "/v1/participants", {"id": f"p{number}", "name": f"Sim №{number}"})
        _calibrate(service, "p1")
    # After a restart, so that the visit is its participant's first signal.
    with serving(folder, tokens["clinician"]) as service:
        _visit(service, "p1", VISIT_S)
        _visit(service, "p2", FRAMES_S)
        service.get("/v1/participants/p2/visits?format=json")  # This stores its summary.
    tokens["game"] = _token(folder, "game", "--participant=p1")
    (folder / "tokens.json").write_text(json.dumps(tokens))
    _write_frames(folder / "frames", people.device_frames(FRAMES_S, seed=3))
    people.write_reference(folder / "reference.csv", VISIT_S)
    people.write_cohort(folder / "cohort")
    insula(folder, *STUDY, "--out=study")
    shutil.rmtree(folder / "study/cache")
    (folder / "study/report.html").unlink()


@contextmanager
def streamed(service: Service, participant: str, frames: Iterable[people.Frame]) -> Iterator[None]:
    """Send a device's frames, wait until they are taken in, and stay connected."""
    with (
        service.socket("/v1/events", participant=participant, types="marker") as markers,
        service.socket("/v1/ingest", participant=participant) as device,
    ):
        for frame in frames:
            device.send(frame)
        until(markers, label=people.LAST_MARKER)
        yield


def _token(folder: Path, role: str, *options: str) -> str:
    line = ("token", "create", f"--role={role}", f"--name=Simulated {role}", "--data=data")
    return insula(folder, *line, *options).strip()


def _calibrate(service: Service, participant: str) -> None:
    path = f"/v1/participants/{participant}/calibration"
    service.ask("POST", path, {"recipe": "erp", "classes": people.CLASSES})
    with streamed(service, participant, people.device_frames(CALIBRATION_S, seed=1)):
        service.ask("POST", f"{path}/stop")
        while (progress := service.get(path))["status"] == "training":
            time.sleep(0.2)
    if progress["status"] != "done":
        raise RuntimeError(f"the calibration failed: {progress['message']}")


def _visit(service: Service, participant: str, duration_s: int) -> None:
    path = f"/v1/participants/{participant}"
    service.ask("POST", f"{path}/rules", RULE)
    service.ask("POST", f"{path}/recording")
    with streamed(service, participant, people.device_frames(duration_s, seed=2)):
        service.ask("POST", f"{path}/notes", {"text": NOTE})
        service.ask("DELETE", f"{path}/recording")


def _write_frames(folder: Path, frames: list[people.Frame]) -> None:
    folder.mkdir()
    for number, frame in enumerate(frames):
        if isinstance(frame, bytes):
            (folder / f"{number:03}.bin").write_bytes(frame)
        else:
            (folder / f"{number:03}.json").write_text(frame)
