"""Whether a validation passes: its figures against limits, and against an earlier run's."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from insula.dsp.errors import InputError
from insula.service.offline.reporting import page
from insula.service.offline.validation.figures import FORMAT_VERSION, Figures

Judged = Literal["insula", "device"]

_NAMES = {"insula": "Insula's readings", "device": "the device's own readings"}


class _Figure(NamedTuple):
    section: str
    key: str
    label: str
    unit: str
    slack: float
    """How much worse than an earlier run it may be. Negative where more is better."""

    def of(self, figures: Figures) -> float:
        value = (figures.get(self.section) or {}).get(self.key)
        return value if isinstance(value, int | float) else math.nan

    def shown(self, value: float) -> str:
        return f"{value:.2f} {self.unit}".strip() if self.unit != "%" else page.percent(value, 1)


_ERROR = _Figure("heart_rate", "mae_bpm", "the mean error", "BPM", 0.1)
_COVERAGE = _Figure("heart_rate", "valid_share", "coverage", "%", -0.02)
_INTERVAL_ERROR = _Figure("beats", "ibi_mae_ms", "the interval error", "ms", 0.5)
_F1 = _Figure("beats", "f1", "the beats' F1", "", -0.01)
# A large error may also grow by this share of itself before it is called a regression.
RELATIVE_SLACK = 0.05


@dataclass(frozen=True)
class Gate:
    judged: Judged = "insula"
    max_error_bpm: float | None = None
    min_coverage: float | None = None
    max_interval_error_ms: float | None = None
    earlier: Figures | None = None

    def judge(self, figures: Figures) -> Figures:
        """Return the figures with the limits, whether they were met, and a verdict in words."""
        own = self._own(figures)
        if own is None:
            raise InputError(
                "--gate device: there is no hr or ibi of the device's own to judge. "
                "Name its column with --column NAME=hr."
            )
        checks = [*self._limit_checks(own), *self._regression_checks(own)]
        failures = [text for is_met, text in checks if not is_met]
        if checks and (n_unchecked := self._count_unchecked(figures)):
            failures.append(f"{n_unchecked} of the recordings could not be checked")
        if failures or checks:
            findings = "; ".join(failures or [text for _, text in checks])
            verdict = (
                f"{'Failed' if failures else 'Passed'}, judging {_NAMES[self.judged]}: {findings}."
            )
        else:
            verdict = _summary(self.judged, own)
        return figures | {
            "passed": not failures if checks else None,
            "gate": self.judged,
            "max_error_bpm": self.max_error_bpm,
            "min_coverage": self.min_coverage,
            "max_interval_error_ms": self.max_interval_error_ms,
            "failures": failures,
            "verdict": verdict + self._aside(figures, was_judged=bool(checks)),
        }

    def _own(self, figures: Figures) -> Figures | None:
        own = figures.get("device") if self.judged == "device" else figures
        return own if isinstance(own, dict) else None

    def _count_unchecked(self, figures: Figures) -> int:
        return len(figures["skipped"]) + sum(not self._own(each) for each in figures["recordings"])

    def _limit_checks(self, own: Figures) -> Iterator[tuple[bool, str]]:
        limits = (self.max_error_bpm, self.min_coverage, self.max_interval_error_ms)
        for figure, limit in zip((_ERROR, _COVERAGE, _INTERVAL_ERROR), limits, strict=True):
            if limit is None:
                continue
            if math.isnan(value := figure.of(own)):
                yield False, f"{figure.label} could not be measured"
                continue
            is_met = value <= limit if figure.slack > 0 else value >= limit
            how = "within" if is_met else "over" if figure.slack > 0 else "under"
            bound = page.percent(limit, 1) if figure.unit == "%" else f"{limit:g}"
            yield is_met, f"{figure.label} is {figure.shown(value)}, {how} the limit of {bound}"

    def _regression_checks(self, own: Figures) -> Iterator[tuple[bool, str]]:
        if self.earlier is None:
            return
        if (before := self._own(self.earlier)) is None:
            raise InputError("--compare: the earlier run has no figures of the device's own.")
        worse = []
        for figure in (_ERROR, _COVERAGE, _INTERVAL_ERROR, _F1):
            was, now = figure.of(before), figure.of(own)
            slack = max(figure.slack, RELATIVE_SLACK * was) if figure.slack > 0 else figure.slack
            if not math.isnan(was) and not (now - was) / slack <= 1:
                shown = "not measured" if math.isnan(now) else figure.shown(now)
                worse.append((False, f"{figure.label} was {figure.shown(was)}, and is now {shown}"))
        yield from worse or [(True, "nothing is worse than in the earlier run")]

    def _aside(self, figures: Figures, was_judged: bool) -> str:
        """Whichever side was not judged is told too, so that a pass is not taken for both."""
        if self.judged == "device":
            return f" {_summary('insula', figures)}"
        if not figures["device"]:
            return ""
        hint = " They were not judged: to do that, pass --gate device." if was_judged else ""
        return f" {_summary('device', figures['device'])}{hint}"


def read_earlier(path: Path) -> Figures:
    try:
        # Given bytes, this reads UTF-16 too, which PowerShell's `>` writes.
        figures = json.loads(path.read_bytes())
        is_ours = figures["version"] == FORMAT_VERSION and figures["heart_rate"]["mae_bpm"] >= 0
    except (ValueError, KeyError, TypeError, RecursionError):
        is_ours = False
    if not is_ours:
        raise InputError(f"--compare {path}: this is not the JSON that `insula validate` prints.")
    return dict(figures)


def _summary(judged: Judged, own: Figures) -> str:
    name, rate = _NAMES[judged], own["heart_rate"]
    return (
        f"{name[0].upper()}{name[1:]} are off by {rate['mae_bpm']:.2f} BPM on average, "
        f"and cover {page.percent(rate['valid_share'])} of the windows."
    )
