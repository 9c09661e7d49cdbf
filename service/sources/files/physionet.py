"""PhysioNet's WFDB records, through the wfdb package."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from insula.dsp.errors import InputError
from insula.service.signals import WAVEFORMS, Chunk, Recording
from insula.service.sources.files.choices import Choices, left_out, listing
from insula.service.sources.files.exports import ECG_LEADS
from insula.service.sources.files.text import refusing
from insula.service.sources.recognise import Offer, Route, recognise
from insula.service.sources.vocabulary import Verdict

# Read at a time: more is slightly faster, and holds more memory.
_BLOCK_VALUES = 1 << 20
# A slower record holds a monitor's numbers, such as its pulse and breathing rates.
_LEAST_WAVEFORM_HZ = 2.5


def read_wfdb(path: Path, choices: Choices) -> Iterator[Recording]:
    # An absolute path keeps the library from taking a name for a cloud address.
    name = str(path.absolute().with_suffix(""))
    with refusing(path, "a WFDB record"):
        header = wfdb.rdheader(name)
        step = max(_BLOCK_VALUES // header.n_sig, 1)
        starts = range(0, header.sig_len or 1, step)
        ends = (min(start + step, header.sig_len) if header.sig_len else None for start in starts)
        records = (wfdb.rdrecord(name, *span) for span in zip(starts, ends, strict=True))
        first = next(records)
        routes, notices = _routes(path, first, choices)
        streams = [r.stream(path.name, float(first.fs) * (r.kind in WAVEFORMS)) for r in routes]
        for start, record in zip(starts, itertools.chain([first], records), strict=True):
            times = np.arange(start, start + len(record.p_signal)) / record.fs
            parts = zip(routes, streams, strict=True)
            chunks = [Chunk(stream, times, route.take(record.p_signal)) for route, stream in parts]
            yield Recording(path.name, chunks, notices=notices, layout="a WFDB record")


def _routes(path: Path, record: Any, choices: Choices) -> tuple[list[Route], list[str]]:
    labels = [(label or "").strip(" ,") for label in record.sig_name]
    chosen = choices.for_columns(labels, str(path))
    verdicts = [
        choice.verdict or _verdict(label, record.fs)
        for choice, label in zip(chosen, labels, strict=True)
    ]
    units = [choice.unit or unit for choice, unit in zip(chosen, record.units, strict=True)]
    offer = Offer(rate_hz=record.fs, n_channels=len(labels), labels=labels, units=units)
    routes = [
        route
        for route in recognise(offer, column_kinds=verdicts)
        if route.kind != "markers"
        and (record.fs > _LEAST_WAVEFORM_HZ or route.kind not in WAVEFORMS)
    ]
    if not routes:
        raise InputError(
            f"{path}: no channel is a signal that Insula reads (found: {listing(labels)}). "
            "Say what one holds with --column NAME=KIND."
        )
    return routes, left_out(labels, chosen, routes)


def _verdict(label: str, rate_hz: float) -> Verdict:
    is_lead = re.fullmatch(ECG_LEADS, label, re.IGNORECASE)
    return "ecg" if is_lead and rate_hz > _LEAST_WAVEFORM_HZ else None
