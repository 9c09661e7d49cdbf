"""Reads a release's stored things back, as their owner would.

The result holds what was stored and what a stored model says. It holds no heart rate or band power
that is worked out afresh, since those may improve. A list under `among` may gain items.
"""

import csv
import html
import io
import json
import re
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pyxdf

from insula.service.config import load_config
from scripts.release.running import Service, insula
from scripts.release.write import NOTE, STUDY

_PREDICTED = ("label", "valid", "reason", "probabilities")
_STUDY_IDENTITY = ("format", "version", "recipe", "groups", "classes")


def config(folder: Path) -> Any:
    return json.loads(msgspec.json.encode(load_config(folder / "config.toml")))


def tokens(service: Service, folder: Path) -> dict[str, Any]:
    """Return whom each token stands for, and what it is let in to."""
    found = {}
    for name, token in json.loads((folder / "tokens.json").read_text()).items():
        headers = {"Authorization": f"Bearer {token}"}
        paths = ("/v1/clock", "/metrics", "/v1/participants/p1/pacer", "/v1/participants/p2/pacer")
        found[name] = {path: service.http.get(path, headers=headers).status_code for path in paths}
        found[name]["session"] = service.http.get("/v1/session", headers=headers).json()
    return found


def participants(service: Service) -> dict[str, Any]:
    found = {}
    for person in service.get("/v1/participants"):
        path = f"/v1/participants/{person['id']}"
        parts = ("notes", "rules", "models", "recordings")
        found[person["id"]] = person | {part: service.get(f"{path}/{part}") for part in parts}
    return found


def visit(service: Service, participant: str) -> dict[str, Any]:
    """Return all that is made of a participant's first recording."""
    path = f"/v1/participants/{participant}"
    recording = f"{path}/recordings/{service.get(f'{path}/recordings')[0]['id']}"
    summaries = service.get(f"{path}/visits?format=json")
    page = service.ask("GET", f"{recording}/report").text
    return {
        # The summary's own version is a cache key, which a new measure may raise.
        "summaries": [{k: v for k, v in each.items() if k != "version"} for each in summaries],
        "report": {"figures": {"among": figures(page)}, "has_note": NOTE in html.unescape(page)},
        "spreadsheet": columns(service.ask("GET", f"{recording}/csv").content),
        "file": streams(service.ask("GET", f"{recording}/xdf").content),
    }


def model_and_visit(folder: Path) -> tuple[Path, Path]:
    (model,) = folder.glob("data/participants/*/models/*")
    (recording,) = model.parents[1].glob("*.xdf")
    return model, recording


def predictions(folder: Path) -> list[dict[str, Any]]:
    """Return what the stored model makes of the stored visit."""
    model, recording = model_and_visit(folder)
    lines = insula(folder, "analyze", str(recording), f"--model={model}").splitlines()
    made = (event for event in map(json.loads, lines) if event["type"] == "prediction")
    return [predicted(event) | {"marker_t": event["marker_t"]} for event in made]


def predicted(event: dict[str, Any]) -> dict[str, Any]:
    return {field: event[field] for field in _PREDICTED}


def study_card(folder: Path) -> dict[str, Any]:
    """Only users' programs read a study card, so what matters is the card that is written today."""
    insula(folder, *STUDY, "--out=study-again")
    return dict(json.loads((folder / "study-again/card.json").read_bytes()))


def study_identity(card: dict[str, Any]) -> dict[str, Any]:
    return {field: card.get(field) for field in _STUDY_IDENTITY}


def figures(page: str) -> list[str]:
    """Return the numbers in a report's text, less its footer, which names the version."""
    text = re.sub(r"<(head|style|script|footer)\b.*?</\1>|<[^>]*>", " ", page, flags=re.S)
    return re.findall(r"\d+(?:[.:]\d+)*%?", html.unescape(text))


def columns(table: bytes) -> dict[str, dict[str, str]]:
    """Return each column's cells, by their row's second."""
    rows = list(csv.DictReader(io.StringIO(table.decode("utf-8-sig"))))
    return {name: {row["time_s"]: row[name] for row in rows} for name in rows[0]}


def streams(xdf: bytes) -> dict[str, Any]:
    """Return each stream's length, and each channel's sum, by the stream's type."""
    found = {}
    for stream in pyxdf.load_xdf(io.BytesIO(xdf), dejitter_timestamps=False)[0]:
        samples = stream["time_series"]
        sums = samples.sum(0, float).round(2).tolist() if isinstance(samples, np.ndarray) else []
        found[stream["info"]["type"][0]] = {"length": len(samples), "sums": sums}
    return found
