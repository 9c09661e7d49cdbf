"""Which rows of a BrainFlow board's data hold which signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from insula.dsp.errors import InputError
from insula.service.signals import UNITS, Kind, Stream

_ROWS: dict[Kind, tuple[str, ...]] = {
    "eeg": ("eeg_channels",),
    "ecg": ("ecg_channels",),
    "acc": ("accel_channels",),
    "ppg": ("ppg_channels", "optical_channels"),
    "eda": ("eda_channels",),
    "temp": ("temperature_channels",),
}


@dataclass(frozen=True)
class Quirks:
    """What a board's description does not say."""

    ppg: tuple[str, ...] = ()
    """The name of each optical row. Blank is one to leave out, as for ambient light."""
    command: str = ""
    """Switches on what is off by default."""
    other_info: str = ""
    has_usual_units: bool = True
    """Acceleration in g and battery in percent; and its thermometer, if any, is on the skin."""


# From BrainFlow's drivers and manual. The first name that a board's name starts with applies.
_QUIRKS = {
    # Which of its 16 optical rows are ambient light is disputed. This preset gives only four lit
    # ones, which versions of BrainFlow put in different places among the first eight.
    "muse-s-athena": Quirks(tuple(f"optical{n + 1}" for n in range(8)), other_info="preset=p1035"),
    "muse-s": Quirks(ppg=("", "infrared", "red"), command="p61"),
    "muse-2016": Quirks(),
    "muse-2": Quirks(ppg=("", "infrared", "red"), command="p50"),
    "emotibit": Quirks(ppg=("infrared", "red", "green")),
    **dict.fromkeys(("explore", "shimmer", "biolistener"), Quirks(has_usual_units=False)),
}


@dataclass(frozen=True)
class Signal:
    stream: Stream
    rows: list[int]


@dataclass(frozen=True)
class Preset:
    """One of a board's buffers, each of which has its own rate and stamps."""

    number: int
    signals: list[Signal]
    time_row: int
    battery_row: int | None


def quirks_of(board: str) -> Quirks:
    return next((quirks for start, quirks in _QUIRKS.items() if board.startswith(start)), Quirks())


def presets_of(
    board: str, descriptions: Mapping[int, Mapping[str, Any]], electrodes: Sequence[str] = ()
) -> list[Preset]:
    """Read BrainFlow's description of each preset. A kind comes from the first that has it."""
    quirks, presets = quirks_of(board), []
    taken: set[Kind] = set()
    for number, description in sorted(descriptions.items()):
        found = (_signal(board, kind, description, electrodes) for kind in _ROWS)
        signals = [signal for signal in found if signal and signal.stream.kind not in taken]
        taken.update(signal.stream.kind for signal in signals)
        battery_row = description.get("battery_channel") if quirks.has_usual_units else None
        presets.append(Preset(number, signals, description["timestamp_channel"], battery_row))
    if not taken:
        raise InputError(f"{board} has no signal that Insula reads, such as EEG, ECG or PPG.")
    return presets


def _signal(
    board: str, kind: Kind, description: Mapping[str, Any], electrodes: Sequence[str]
) -> Signal | None:
    quirks = quirks_of(board)
    rows: list[int] = next((description[key] for key in _ROWS[kind] if key in description), [])
    if kind == "ecg":  # An input that could take either is listed as both.
        rows = [row for row in rows if row not in description.get("eeg_channels", ())]
    if not rows or (kind == "temp" and not quirks.has_usual_units):
        return None
    names: Sequence[str] = [f"{kind}{n + 1}" for n in range(len(rows))] if rows[1:] else [kind]
    if kind == "eeg":
        if electrodes and len(electrodes) != len(rows):
            raise InputError(
                f"--electrodes has {len(electrodes)} names, but {board} has {len(rows)} EEG "
                "channels. Leave a name blank for one that is not used, as in Fp1,,C3."
            )
        listed = description.get("eeg_names", "").replace(",", " ").split()
        names = electrodes or (listed if len(listed) == len(rows) else names)
    names = {"acc": tuple("xyz"), "ppg": quirks.ppg}.get(kind) or names
    kept = [(row, name) for row, name in zip(rows, names, strict=False) if name]
    unit = UNITS.get(kind, "") if quirks.has_usual_units or kind != "acc" else ""
    channels, rate_hz = tuple(name for _, name in kept), float(description["sampling_rate"])
    stream = Stream(kind, channels, rate_hz, unit, simulated=board == "synthetic")
    return Signal(stream, [row for row, _ in kept]) if kept else None
