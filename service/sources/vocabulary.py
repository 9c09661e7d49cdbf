"""The words and units that devices and people use for each kind of signal."""

import re
import unicodedata
from typing import Literal

from insula.dsp.eeg.montage import electrode
from insula.service.signals import UNITS, Kind

Verdict = Kind | Literal["ignore"] | None
"""A kind; "ignore" for something that is known not to be ours; None when the text says nothing."""

# The first match wins, so what is derived from a signal ("ECG quality", "pulse rate") comes first.
_NAMES: dict[Kind | Literal["ignore"], str] = {
    "ignore": (
        r"gyr\w*|mag|magn\w*|norm|batt\w*|counter|index|packet|aux\w*|[hv]?eog\w*|emg\w*|misc|"
        r"ambient|impedance|resistance|quality|confidence|valid\w*|interpolated|cq|hsi|sqi|status|"
        r"delta|theta|alpha|beta|gamma|fft|psd|power|focus|peaks?|phase|tonic|phasic|scr|hrv|"
        r"variability|rmssd|sdnn|range|gaze|pos|position|humidity|(resp\w*|rsp|breath\w*) ?rate|"
        r"sampl\w* ?rate|frequency|amplitude|rise|sync|seq|sequence|amb|secondary timestamp"
    ),
    "ibi": r"ibis?|rri?|r r|ppi|(rr|nn|pp|beat) ?intervals?|inter ?beat\w*",
    "hr": r"hr|bpm|(heart|pulse|ppg|ecg) ?rate",
    "spo2": r"s[pa] ?o 2|oxygen saturation",
    "markers": r"markers?|triggers?|trig|events?|sti|stim|stimulus|annotations?|elements",
    "ppg": r"ppg\w*|bvp|(photo)?pleth\w*|blood ?volume\w*|optics",
    "acc": r"acc[xyz]?|accel\w*",
    "ecg": r"e[ck]g|electrocardio\w*",
    "eda": r"eda|gsr|electrodermal\w*|galvanic\w*|skin ?conductance",
    "resp": r"resp|respirat\w*|rsp|breath|breathing",
    "temp": r"(skin)?temp|(skin)?temperature|skt|thermopile",
    "pupil": r"pupil\w*|diameter",
    "eeg": r"eeg|exg",
}
# Ear and mastoid sites have the names that many boards give their analogue inputs.
_NOT_ONLY_ELECTRODES = (None, "A1", "A2", "M1", "M2")
# Whole labels that suggest a kind only when nothing better does.
_HINTS: dict[Kind, str] = {
    "ppg": r"(led )?(pulse( wave)?|green|red|ir|infra ?red)( \d+)?",
    "acc": r"(a ?)?[xyz]",
}

_STANDARD_GRAVITY = 9.80665
_SCALES: dict[Kind, dict[str, float]] = {
    "acc": {"g": 1.0, "mg": 1e-3, "millig": 1e-3, "1/64g": 1 / 64, "g/64": 1 / 64}
    | dict.fromkeys(("m/s2", "m/s/s", "ms-2", "ms2", "mps2"), 1 / _STANDARD_GRAVITY),
    "ibi": {"ms": 1.0, "s": 1e3, "us": 1e-3, "1/1024s": 1000 / 1024},
    "hr": {"bpm": 1.0, "1/min": 1.0, "beats/min": 1.0, "hz": 60.0},
    "eeg": {"uv": 1.0, "mv": 1e3, "v": 1e6, "nv": 1e-3},
    "eda": {"us": 1.0, "umho": 1.0, "ns": 1e-3, "ms": 1e3, "s": 1e6},
    "temp": {"degc": 1.0, "c": 1.0},
    "spo2": {"%": 1.0, "percent": 1.0},
}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "squared": "2",
    "micro|μ": "u",
    "milli(?!g)": "m",
    "nano": "n",
    "volts?": "v",
    "seconds?|secs?|siemens": "s",
    "minutes?|mins": "min",
    "hours?|hrs?": "h",
    "days?": "d",
    "met(er|re)s?": "m",
    "per(?!cent)": "/",
    "degrees?|°": "deg",
    "celsius": "c",
}
# A factor cannot turn these into their kind's unit.
_INCONVERTIBLE = re.compile(
    r"(k|kilo|m|mega)?(ohms?|ω)|(deg)?(f|fahrenheit)|k|kelvin|[mu]?v|adc|counts?|lsb"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*")


def words(text: str) -> str:
    """Spell a name as lower-case words: `PPGInfrared_2` is `ppg infrared 2`."""
    text = unicodedata.normalize("NFKC", text)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def named_kind(text: str) -> Verdict:
    """Return the kind that a stream's type or name, or a channel's label, states outright."""
    spelled = words(text)
    return next(
        (kind for kind, name in _NAMES.items() if re.search(rf"\b({name})\b", spelled)), None
    )


def hinted_kind(label: str) -> Kind | None:
    """Return the kind that a label such as `green`, `x` or `TP9` suggests."""
    if electrode(label) not in _NOT_ONLY_ELECTRODES:
        return "eeg"
    return next((kind for kind, hint in _HINTS.items() if re.fullmatch(hint, words(label))), None)


def split_unit(label: str) -> tuple[str, str]:
    """Return a label's name and the unit in its brackets, or else the ending that may be one."""
    if found := _BRACKETED.fullmatch(label):
        return found[1], found[2]
    ending = re.search(r"[_ /](m[/_]s\^?[2²]|[^_ /]+)$|(?<=[a-z])([A-Z][a-z]*)$", label.strip())
    return label.strip(), (ending[1] or ending[2]) if ending else ""


def unit_scale(kind: Kind, unit: str) -> float | None:
    """Return the factor from `unit` to the kind's entry in `UNITS`; None if that is not known."""
    return _SCALES[kind].get(_symbol(unit)) if kind in UNITS else None


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit of time, however it is spelled."""
    return _SECONDS.get(_symbol(unit))


def contradicts(kind: Kind, unit: str) -> bool:
    """Whether a unit shows that a channel is not usable as `kind`, as `HR` in microvolts is not."""
    if kind in ("hr", "ibi"):
        return not unit_scale(kind, unit) and any(unit_scale(other, unit) for other in UNITS)
    return kind in ("eda", "temp") and bool(_INCONVERTIBLE.fullmatch(_symbol(unit)))


def _symbol(unit: str) -> str:
    symbol = re.sub(r"[\s_^*()\[\]]", "", unicodedata.normalize("NFKC", unit).casefold())
    for spelling, letter in _SPELLINGS.items():
        symbol = re.sub(spelling, letter, symbol)
    return symbol
