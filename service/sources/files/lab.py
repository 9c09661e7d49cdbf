"""EDF, BDF, BrainVision, FIF and EEGLAB files, through MNE."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files.choices import Choice, Choices, left_out, listing
from insula.service.sources.files.pieces import in_time_order
from insula.service.sources.files.stamps import is_time_name
from insula.service.sources.files.text import refusing
from insula.service.sources.recognise import Offer, Route, Trigger, recognise

# Read at a time: more is slightly faster, and holds more memory.
_BLOCK_VALUES = 1 << 20
_SI_UNITS = {FIFF.FIFF_UNIT_V: "V", FIFF.FIFF_UNIT_S: "S", FIFF.FIFF_UNIT_CEL: "degC"}
# MNE calls a channel EEG whenever its file does not say, so that type says nothing.
_CHANNEL_TYPES = {"eeg": ""} | {
    name: name for name in ("ecg", "gsr", "resp", "temperature", "pupil")
}
# In these, each channel has a rate and a unit of its own.
_EDF_FAMILY = (".edf", ".bdf")
# BioSemi keeps the amplifier's state in the higher bits of its trigger channel.
_TRIGGER_BITS = 0xFFFF


def read_lab(path: Path, choices: Choices) -> Iterator[Recording]:
    with refusing(path, f"a continuous {path.suffix} recording"):
        raw = _open(path)
        labels = _labels(path, raw)
        chosen = choices.for_columns(labels, str(path))
        routes = _routes(path, raw, labels, chosen)
        sources = [_chunks(path, raw, route) for route in routes if route.kind != "markers"]
        if not sources:
            raise InputError(
                f"{path}: no channel is a signal that Insula reads (found: {listing(labels)}). "
                "Say what one holds with --column NAME=KIND."
            )
        notices = left_out(labels, chosen, routes)
        for chunks in in_time_order([*sources, iter([_markers(path, raw, routes)])]):
            yield Recording(path.name, chunks, notices=notices, starts=_starts(raw))


def _starts(raw: Any) -> dict[str, float]:
    date = raw.info["meas_date"]
    return {"calendar": date.timestamp() + raw.first_time} if date else {}


def _routes(path: Path, raw: Any, labels: list[str], chosen: list[Choice]) -> list[Route]:
    units = [choice.unit or unit for choice, unit in zip(chosen, _units(path, raw), strict=True)]
    types = raw.get_channel_types()
    stated = [_CHANNEL_TYPES.get(type_, "misc") for type_ in types]
    verdicts = [
        choice.verdict
        or ("markers" if type_ == "stim" else "ignore" if is_time_name(name) else None)
        for choice, type_, name in zip(chosen, types, labels, strict=True)
    ]
    offer = Offer("", "eeg", raw.info["sfreq"], len(labels), labels, units, stated)
    return recognise(offer, column_kinds=verdicts)


def _open(path: Path, **options: object) -> Any:
    if path.suffix.casefold() in _EDF_FAMILY:
        with path.open("rb") as file:
            if file.read(197)[193:] == b"DF+D":
                raise InputError(
                    f"{path}: the recording has interruptions (EDF+D), which would misplace its "
                    "markers. Export each part as a continuous file."
                )
        options |= {"exclude_after_unique": True, "encoding": "latin1"}
    return mne.io.read_raw(path, verbose="critical", **options)


def _labels(path: Path, raw: Any) -> list[str]:
    """Return the channels' names; an EEGLAB file that has none may have a .locs file beside it."""
    names: list[str] = raw.ch_names
    if path.suffix.casefold() == ".set" and all(re.fullmatch(r"EEG \d+", name) for name in names):
        beside = [mne.channels.read_custom_montage(f).ch_names for f in path.parent.glob("*.locs")]
        fitting = [found for found in beside if len(found) == len(names)]
        return fitting[0] if len(fitting) == 1 else names
    return names


def _units(path: Path, raw: Any) -> list[str]:
    """Return the unit of each channel's values as MNE gives them."""
    if path.suffix.casefold() not in _EDF_FAMILY:
        return [_SI_UNITS.get(channel["unit"], "") for channel in raw.info["chs"]]
    # MNE scales only voltages, and has no public record of the other units.
    stated = [raw._orig_units.get(name, "") for name in raw.ch_names]
    return ["V" if unit in ("µV", "mV") else unit for unit in stated]


def _blocks(path: Path, raw: Any, route: Route) -> tuple[float, Iterator[tuple[Array, Array]]]:
    """Return a route's rate, and its times and unscaled values block by block."""
    names = [raw.ch_names[column] for column in route.columns]
    if path.suffix.casefold() in _EDF_FAMILY:
        # Opened with the rest, slower channels would be resampled to the fastest.
        raw = _open(path, include=names, stim_channel=names if route.kind == "markers" else None)
    rate_hz, step = float(raw.info["sfreq"]), _BLOCK_VALUES // len(raw.ch_names)
    picks = [raw.ch_names.index(name) for name in names]

    def read(start: int) -> tuple[Array, Array]:
        values = raw.get_data(picks, start, min(start + step, raw.n_times), verbose="critical").T
        return np.arange(start, start + len(values)) / rate_hz, values

    return rate_hz, map(read, range(0, raw.n_times, step))


def _chunks(path: Path, raw: Any, route: Route) -> Iterator[Chunk]:
    rate_hz, blocks = _blocks(path, raw, route)
    stream = route.stream(path.name, rate_hz)
    for times, values in blocks:
        yield Chunk(stream, times, np.multiply(values, route.scale, order="C"))


def _markers(path: Path, raw: Any, routes: list[Route]) -> Chunk:
    onsets_s = raw.annotations.onset - raw.first_time
    found = list(zip(onsets_s.tolist(), map(_label, raw.annotations.description), strict=True))
    for route in routes:
        if route.kind == "markers":
            trigger = Trigger()
            for times, values in _blocks(path, raw, route)[1]:
                at, codes = trigger.onsets(np.rint(values[:, 0]).astype(np.int64) & _TRIGGER_BITS)
                # A level that is there from the first sample is the channel's resting state.
                found += [(t, code) for t, code in zip(times[at], codes, strict=True) if t > 0]
    found = sorted(set(found))
    stream = Stream("markers", (), name=path.name)
    return Chunk.of_markers(stream, [t for t, _ in found], [label for _, label in found])


def _label(description: str) -> str:
    """Give a stimulus its bare code, and any other entry a colon, so that it cuts no trial."""
    if stimulus := re.fullmatch(r"Stimulus/S? *(.+)", description):
        return stimulus[1]
    if re.match(r"boundary|bad|edge", description, re.IGNORECASE):
        return f"annotation:{description}"
    return re.sub(r"^(Response|Comment|New Segment|SyncStatus)/", r"\1:", str(description))
