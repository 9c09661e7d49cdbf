"""The stage that gives `beat` events, from the best source present."""

import math
from array import array
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable

import numpy as np

from insula.dsp.heart.beats import BeatDetector
from insula.dsp.heart.intervals import SHORTEST_MS, Heartbeat
from insula.dsp.heart.strap import StrapBeats
from insula.dsp.heart.wavelet import Waveform
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.heart import Beat, HeartRate
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Block, Stage
from insula.service.signals import Kind

# The most exact first.
SOURCES: tuple[Kind, ...] = ("ecg", "ibi", "ppg")
_RIVALS = {kind: set(SOURCES) - {kind} for kind in SOURCES}
# A source is passed over when another had GRACE_S more of valid intervals in a window of TRIAL_S.
TRIAL_S, GRACE_S = 10.0, 4.0
# That window ends this long ago, so that it does not matter which stream arrives first.
TRIAL_LAG_S = 4.0
# Covers a block, and the wait for its beats.
STAMPS_S = 4.0
# A tracked rate of this quality guides the search for pulses in movement, even if it is not valid.
GUIDING_QUALITY = 0.3

# A beat, after its time on the stream's clock.
_Timed = tuple[float, Heartbeat]


class BeatStage(Stage):
    kinds = frozenset(SOURCES)
    hears = (HeartRate,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._finders: dict[Kind, _WaveformBeats | _IntervalBeats] = {}
        self._recent: dict[Kind, deque[_Timed]] = {kind: deque(maxlen=128) for kind in SOURCES}
        self._given: Beat | None = None
        self._unbroken: Kind | None = None
        self._rates: deque[HeartRate] = deque(maxlen=math.ceil(STAMPS_S))

    @classmethod
    def warm(cls) -> None:
        wave = np.sin(np.arange(320) / 8)
        BeatDetector("ecg", 64.0).process(wave**99)
        pulses = BeatDetector("ppg", 64.0)
        pulses.guide(0.0, 76.0)
        pulses.process(wave, np.outer(wave, np.ones(3)))
        StrapBeats().process(0.0, 800.0)

    def hear(self, event: Event) -> Iterable[Event]:
        """The tracker is fed each block of PPG first, so its rates come before their samples."""
        if isinstance(event, HeartRate) and event.quality >= GUIDING_QUALITY:
            self._rates.append(event)
        return ()

    def feed(self, block: Block) -> Iterable[Event]:
        kind, held = block.stream.kind, []
        if block.restart:
            held = self._give(kind, self._finders[kind].finish()) if kind in self._finders else []
            self._finders[kind] = _IntervalBeats() if kind == "ibi" else _WaveformBeats(block)
        finder = self._finders[kind]
        while kind == "ppg" and self._rates and isinstance(finder, _WaveformBeats):
            finder.guide(self._rates.popleft(), block)
        return held + self._give(kind, finder.feed(block))

    def finish(self) -> Iterable[Event]:
        finders = self._finders.items()
        return [beat for kind, finder in finders for beat in self._give(kind, finder.finish())]

    def _give(self, kind: Kind, found: list[_Timed]) -> list[Beat]:
        given = []
        for time_s, beat in found:
            self._recent[kind].append((time_s, beat))
            if not beat.reason and kind != "ibi":
                self.context.beat_shapes[kind].append(time_s, beat.ibi_ms, beat.height, beat.level)
            if self._is_best(kind, time_s) and self._is_new(kind, time_s):
                follows = self._unbroken == kind
                reason = beat.reason or ("" if follows else Reason.SWITCHED)
                self._given = _event(time_s, beat, kind, reason)
                self._unbroken = kind
                given.append(self._given)
            elif self._unbroken == kind:
                self._unbroken = None
        return given

    def _is_best(self, kind: Kind, time_s: float) -> bool:
        if self.context.flowing.isdisjoint(_RIVALS[kind]):
            return True
        present = [each for each in SOURCES if each == kind or each in self.context.flowing]
        end_s = math.floor(time_s) - TRIAL_LAG_S
        clean_s = {each: self._clean_s(each, end_s) for each in present}
        enough_s = max(clean_s.values()) - GRACE_S
        return kind == next(each for each in present if clean_s[each] >= enough_s)

    def _clean_s(self, kind: Kind, end_s: float) -> float:
        tried = (beat for time_s, beat in self._recent[kind] if end_s - TRIAL_S < time_s <= end_s)
        return sum(beat.ibi_ms for beat in tried if not beat.reason) / 1000

    def _is_new(self, kind: Kind, time_s: float) -> bool:
        """Whether a beat is later than the last one given, and not that one seen by another."""
        if self._given is None:
            return True
        return time_s - self._given.t > (1e-3 if self._given.source == kind else SHORTEST_MS / 1000)


class _WaveformBeats:
    """A detector whose beats are timed by the stream's own stamps."""

    def __init__(self, block: Block) -> None:
        kind: Waveform = "ecg" if block.stream.kind == "ecg" else "ppg"
        self._rate_hz = block.rate_hz
        self._detector = BeatDetector(kind, block.rate_hz, block.values.shape[1])
        self._stamps = array("d")
        self._n_samples, self._n_kept = 0, math.ceil(STAMPS_S * block.rate_hz)

    def guide(self, rate: HeartRate, block: Block) -> None:
        """Take a rate that was read in the block that is about to be fed."""
        sample = self._n_samples + bisect_left(block.times.data, rate.t)
        self._detector.guide(sample / self._rate_hz, rate.bpm)

    def feed(self, block: Block) -> list[_Timed]:
        del self._stamps[: -self._n_kept]
        self._stamps.frombytes(block.times.tobytes())
        self._n_samples += len(block.times)
        found = self._detector.process(block.values, block.acc_g, block.missing)
        return list(map(self._stamped, found))

    def finish(self) -> list[_Timed]:
        return list(map(self._stamped, self._detector.finish()))

    def _stamped(self, beat: Heartbeat) -> _Timed:
        sample = min(int(beat.time_s * self._rate_hz), self._n_samples - 1)
        stamp_s = self._stamps[sample - self._n_samples]
        return stamp_s + beat.time_s - sample / self._rate_hz, beat


class _IntervalBeats:
    def __init__(self) -> None:
        self._strap = StrapBeats()

    def feed(self, block: Block) -> list[_Timed]:
        found = map(self._strap.process, block.times.tolist(), block.values[:, 0].tolist())
        return [(beat.time_s, beat) for beat in found if beat]

    def finish(self) -> list[_Timed]:
        return []


def _event(time_s: float, beat: Heartbeat, kind: Kind, reason: str) -> Beat:
    return Beat(
        t=round(time_s, 4),
        ibi_ms=round(beat.ibi_ms, 2),
        source=kind,
        timing_error_ms=round(beat.timing_error_ms, 1),
        valid=not reason,
        quality=0.0 if reason else round(beat.quality, 3),
        reason=reason,
    )
