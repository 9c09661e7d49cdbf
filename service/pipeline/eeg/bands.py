"""The stage that cleans a participant's EEG and reports its bands, electrodes and coherence."""

from collections import deque
from collections.abc import Iterable, Iterator
from math import isclose

import numpy as np

from insula.dsp.eeg.cleaner import Cleaner
from insula.dsp.eeg.coherence import social_brain_columns
from insula.dsp.eeg.layout import Layout
from insula.dsp.eeg.monitor import WINDOWS_PER_S, EegMonitor, Summary, Window
from insula.dsp.eeg.montage import scalp_positions
from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.reasons import Reason
from insula.dsp.spectra import EEG_BANDS_HZ
from insula.service.events.base import Event
from insula.service.events.core import Marker, StreamStatus
from insula.service.events.eeg import EegBands, EegChannel, EegChannels
from insula.service.pipeline.context import Context
from insula.service.pipeline.eeg.coherence import CoherenceMeter
from insula.service.pipeline.eeg.scanner import ScannerCorrection
from insula.service.pipeline.feedback.programme import Hop
from insula.service.pipeline.stage import Block, Stage
from insula.service.signals import Kind

COHERENCE_EVERY_S = 5
# After a gap, a stream whose rate is within this share of what it was keeps its fit.
SAME_RATE = 0.01


class EegStage(Stage):
    kinds = frozenset({"eeg"})
    hears = (Marker,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._scanner = ScannerCorrection(context.config.eeg.slice_marker)
        self._n_requests = self.context.n_eeg_baselines
        self._device: _Device | None = None

    @classmethod
    def warm(cls) -> None:
        monitor = EegMonitor(100.0, [""] * 8, CleaningOptions(filter="blackman-harris"))
        list(monitor.process(np.zeros((200, 8)), np.zeros(200, dtype=np.bool_)))

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, Marker):
            self._scanner.mark(event.t, event.label)
        return ()

    def samples_needed(self, kind: Kind) -> int:
        return self._device.monitor.samples_needed if self._device else 1

    def feed(self, block: Block) -> Iterable[Event]:
        if self._device is None or (block.restart and not self._device.is_source_of(block)):
            self._device = _Device(block, self.context.config.eeg)
        elif block.restart:
            self._device.monitor.restart()
        if self._n_requests != self.context.n_eeg_baselines:
            self._n_requests = self.context.n_eeg_baselines
            self._device.monitor.cleaner.refit()
        return list(self._device.events(self._scanner.process(block), self.context.programme.hops))


class _Device:
    """What belongs to one stream at one rate."""

    def __init__(self, block: Block, options: CleaningOptions) -> None:
        self._stream = block.stream
        self._rate_hz = block.rate_hz
        channels = block.stream.channels
        self.monitor = EegMonitor(block.rate_hz, channels, options)
        self._places = scalp_positions(channels).round(3).tolist()
        columns = social_brain_columns(channels)
        self._coherence = CoherenceMeter(block.rate_hz, columns) if columns else None
        self._n_windows = 0
        self._report = ""

    def is_source_of(self, block: Block) -> bool:
        same_rate = isclose(block.rate_hz, self._rate_hz, rel_tol=SAME_RATE)
        return block.stream is self._stream and same_rate

    def events(self, block: Block, hops: deque[Hop] | None) -> Iterator[Event]:
        for window in self.monitor.process(block.values, block.missing):
            t = float(block.times[window.index])
            if hops is not None:
                faults = window.faults if window.is_whole else [Reason.MISSING] * len(window.faults)
                hops.append(Hop(t, window.hop.copy(), faults, self.monitor.cleaner))
            yield from (self._notice(t, message) for message in self._news() if message)
            yield _bands(t, self.monitor.summarise(window))
            self._n_windows += 1
            if self._n_windows % WINDOWS_PER_S == 0:
                yield _channels(t, window, self.monitor.cleaner.layout, self._places)
            if self._coherence:
                self._coherence.add(window)
                if self._n_windows % (COHERENCE_EVERY_S * WINDOWS_PER_S) == 0:
                    yield self._coherence.reading(t)

    def _news(self) -> Iterator[str]:
        cleaner = self.monitor.cleaner
        if not self._n_windows:
            yield from _limitations(cleaner)
        if cleaner.report != self._report:
            self._report = cleaner.report
            yield cleaner.report

    def _notice(self, t: float, message: str) -> StreamStatus:
        return StreamStatus(
            t=t,
            kind="eeg",
            status="notice",
            name=self._stream.name,
            rate_hz=round(self._rate_hz, 2),
            message=message,
        )


def _limitations(cleaner: Cleaner) -> Iterator[str]:
    if cleaner.skipped:
        yield f"With these channels, cleaning skips {', '.join(cleaner.skipped)}."
    top_hz = min(cleaner.options.high_hz, cleaner.rate_hz / 2)
    cut = [name for name, (_, high_hz) in EEG_BANDS_HZ.items() if high_hz > top_hz]
    if cut:
        yield f"Nothing above {top_hz:.0f} Hz is measured: too little is shown of {', '.join(cut)}."


def _bands(t: float, summary: Summary) -> EegBands:
    total_uv2 = float(summary.power_uv2.sum())
    shares = (summary.power_uv2 / max(total_uv2, 1e-9)).round(4).tolist()
    return EegBands(
        t=t,
        valid=not summary.reason,
        quality=round(summary.quality, 2),
        reason=summary.reason,
        power_uv2=round(total_uv2, 2),
        channels_used=summary.n_usable,
        **dict(zip(EEG_BANDS_HZ, shares, strict=True)),
    )


def _channels(t: float, window: Window, layout: Layout, places: list[list[float]]) -> EegChannels:
    powers_uv2 = window.power_uv2.T.round(2).tolist()
    channels = [
        EegChannel(
            name=name,
            placed=bool(layout.placed[column]),
            x=places[column][0],
            y=places[column][1],
            valid=not window.faults[column],
            quality=round(float(window.quality[column]), 2),
            reason=window.faults[column],
            **{
                f"{band}_uv2": uv2
                for band, uv2 in zip(EEG_BANDS_HZ, powers_uv2[column], strict=True)
            },
        )
        for column, name in enumerate(layout.names)
    ]
    return EegChannels(t=t, channels=channels)
