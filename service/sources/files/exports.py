"""The text files that known apps write, each described once: how to tell it, and what it holds.

A file that is not here is read by its names and values alone, as most are.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from insula.service.sources.files.details import json_in, stated_rate_hz
from insula.service.sources.files.heading import Heading, find_samples, numbered, split

ECG_LEADS = r"(ml ?)?i{1,3}|av[rlf]|v[1-6]?|mcl ?1?"


@dataclass(frozen=True)
class Export:
    name: str
    mark: str
    """A pattern that is found near the start of its files, and of no others."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """`KIND[:UNIT]`, as `--column` takes it, for the columns whose whole name matches a pattern."""
    heading: Callable[[Sequence[str]], Heading | None] | None = None
    """Reads the lines above the samples, where they are not a header with details above it."""
    refusal: str = ""
    """Why its files cannot be read as they are, and what to do."""

    def holds(self, column: str) -> str:
        fitting = (v for k, v in self.columns.items() if re.fullmatch(k, column, re.IGNORECASE))
        return next(fitting, "")


def _apple_heading(lines: Sequence[str]) -> Heading | None:
    """One number a line, under details in the wearer's language, which may use decimal commas."""
    starts = (at for at, line in enumerate(lines) if re.fullmatch(r'"?-?\d+([.,]\d+)?"?,?', line))
    start = next(starts, 0)
    rate = re.search(r"(\d{3}(?:[.,]\d+)?)\W*(?:hertz|hz)", "\n".join(lines[:start]), re.IGNORECASE)
    separator = "," if lines[start].endswith(",") else ";"
    return rate and Heading(separator, ["ECG"], start, rate_hz=float(rate[1].replace(",", ".")))


def _biopac_heading(lines: Sequence[str]) -> Heading | None:
    """After `N channels` come each one's name and unit, then the header and a row of counts."""
    found = ((at, re.match(r"(\d{1,3}) channels?\W*$", line)) for at, line in enumerate(lines))
    at, count = next(((at, int(match[1])) for at, match in found if match), (0, 0))
    listed = [line.strip(' ,;\t"') for line in lines[at + 1 : at + 1 + 2 * count]]
    rest = lines[at + 1 + 2 * count :]
    if not count or len(rest) < 3:
        return None
    separator = next((mark for mark in "\t;," if mark in rest[0]), "\t")
    names = [name for name in split(rest[0], separator) if name]
    n_times = len(names) - count
    return Heading(
        separator,
        names,
        len(lines) - len(rest) + 2,
        units=[""] * n_times + listed[1::2],
        meanings=[""] * n_times + listed[::2],
        rate_hz=stated_rate_hz(lines[:at]),
    )


# From PLUX's data sheets: a sensor's unit, and how much of it the converter's full range spans.
_PLUX_RANGES = {
    ("bitalino", "EDA"): ("uS", 3.3 / 0.132),
    ("bitalino", "EEG"): ("uV", 3.3e6 / 41_782),
    ("biosignalsplux", "EDA"): ("uS", 3.0 / 0.12),
    ("biosignalsplux", "EEG"): ("uV", 3.0e6 / 41_990),
}
_PLUX_SENSORS = {"PZT": "resp", "RIP": "resp", "TEMP": "misc", "SPO2": "misc"}


def _opensignals_heading(lines: Sequence[str]) -> Heading | None:
    """JSON lists each device's columns and sensors. Those of a second device are left unnamed."""
    samples = find_samples(lines)
    try:
        device = min(json_in(lines[:3]).values(), key=lambda each: each.get("position", 0))
        names, rate_hz = list(map(str, device["column"])), float(device["sampling rate"])
        n_other = len(names) - len(device["sensor"])
        sensors = ["misc"] * n_other + [str(sensor).upper() for sensor in device["sensor"]]
        steps = [2 ** min(int(bits), 32) for bits in device["resolution"]][::-1]
        maker = str(device["device"]).partition("_")[0]
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    if not samples or n_other < 0 or not steps:
        return None
    ranges = [_PLUX_RANGES.get((maker, sensor), ("", 0.0)) for sensor in sensors]
    spans = {at: span for at, (_, span) in enumerate(ranges) if span}
    return replace(
        samples,
        names=names + numbered(len(samples.names))[len(names) :],
        is_named=True,
        units=[unit for unit, _ in ranges],
        meanings=[_PLUX_SENSORS.get(sensor, sensor) for sensor in sensors],
        # The resolutions end with the sensors', whether or not they list the other columns.
        scales={
            at: span / steps[min(len(names) - 1 - at, len(steps) - 1)]
            for at, span in spans.items()
            if not device.get("convertedValues")
        },
        rate_hz=rate_hz,
    )


def _kubios_heading(lines: Sequence[str]) -> Heading | None:
    """The intervals are the first two columns of a table of spectra, below the results."""
    for at, line in enumerate(lines):
        if found := re.match(r"\W*Time\s*([,;\t])\s*RR interval", line, re.IGNORECASE):
            cells = split(line, found[1])
            first = next(column for column, cell in enumerate(cells) if cell)
            names = [""] * first + ["Time", "RR interval"] + [""] * (len(cells) - first)
            return Heading(found[1], names, at + 2, units=split(lines[at + 1], found[1]))
    return None


def _brainflow(boards: str, width: int, columns: Mapping[str, str]) -> Export:
    """With no header, a board is told by its width. Each row ends with a time and a marker."""
    value = r"-?\d+\.\d{6}"
    mark = rf"\A({value}[\t,]){{{width - 2}}}\d{{10}}\.\d{{6}}[\t,]{value}$"
    ending = {str(width - 1): "time:s", str(width): "markers", ".*": "ignore"}
    return Export(f"BrainFlow's file for {boards}", mark, {**columns, **ending})


EXPORTS = (
    Export(
        "Polar Sensor Logger's file",
        r"\APhone (Data RX )?timestamp\W",
        {r"channel \d": "ppg", r"[XYZ] \[mg\]": "acc:mg", r"[XYZ] \[(dps|G)\]": "ignore"},
    ),
    Export(
        "Polar Flow's export",
        r"^Sample rate\WTime\WHR \(bpm\)",
        # Its temperature is the watch's, of the air.
        {r"HR \(bpm\)": "hr", "Time": "time", ".*": "ignore"},
    ),
    Export("Kubios's results", r"^\W*Kubios HRV", heading=_kubios_heading),
    Export("OpenSignals' file", r"\A# OpenSignals Text File Format", heading=_opensignals_heading),
    Export(
        "EmotiBit's parsed file",
        r"\A[^\n]*\bEmotiBitTimestamp\W+PacketNumber\b",
        {
            "P[GIR]": "ppg",
            "A[XYZ]": "acc:g",
            "EA": "eda:uS",
            "T[01]|TH": "temp:degC",
            "HR": "hr:bpm",
            "BI": "ibi:ms",
            r"(?!.*Timestamp$).*": "ignore",
        },
    ),
    Export(
        "EmotiBit's raw file",
        r"\A(\d+,\d+,\d+,[A-Z][A-Z0-9%],\d,\d+\b[^\n]*\n){3}",
        refusal="Run EmotiBit's DataParser on it, and name the folder that it writes",
    ),
    Export(
        "Emotiv's export",
        r"\Atitle:.*\b(headset type|labels):",
        {
            "MarkerValueInt|MARKER": "markers",
            r"Marker.+|EEG\.Marker.*|(CQ|EQ|MOT|PM|POW|FE|MC)[._].*": "ignore",
            r"TIME_STAMP_m?s|SYNC|RAW_CQ|EEG\.(RawCq|Battery.*|Counter)": "ignore",
        },
    ),
    Export(
        "EmbracePlus's export",
        r"\Aunix_timestamp,(eda|temperature)$",
        {"eda": "eda:uS", "temperature": "temp:degC"},
    ),
    Export("an Apple Watch's ECG", r'^[^\n,]+,"?Watch\d+,\d+', heading=_apple_heading),
    Export("BIOPAC's text", r"sec/sample\W*\n\d+ channels?\b", heading=_biopac_heading),
    Export("PhysioNet's text", r"\A\W*(Elapsed time|sample #|Time and date)'", {ECG_LEADS: "ecg"}),
    _brainflow("a Ganglion", 15, {"[2-5]": "eeg:uV", "[6-8]": "acc:g"}),
    _brainflow("a Unicorn", 19, {"[1-8]": "eeg:uV", "9|1[01]": "acc:g"}),
    _brainflow("a Cyton", 24, {"[2-9]": "eeg:uV", "1[0-2]": "acc:g"}),
    _brainflow("a Cyton with a Daisy", 32, {"[2-9]|1[0-7]": "eeg:uV", "1[89]|20": "acc:g"}),
    _brainflow("four electrodes, as a Muse has", 8, {"[2-5]": "eeg:uV"}),
    _brainflow("a Muse's accelerometer", 9, {"[2-4]": "acc:g"}),
)


def known_export(lines: Sequence[str]) -> Export | None:
    start = "\n".join(line[:4000] for line in lines[:20])
    return next((each for each in EXPORTS if re.search(each.mark, start, re.MULTILINE)), None)
