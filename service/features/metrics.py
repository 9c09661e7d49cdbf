"""The service's health in numbers, for Prometheus. No label or value names a participant."""

import asyncio
from bisect import bisect_left
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from itertools import accumulate
from statistics import fmean
from typing import NoReturn

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from insula.service.events.base import Reading
from insula.service.live.feature import Feature, in_background
from insula.service.live.feed import Feed
from insula.service.live.service import Service
from insula.service.signals import KINDS

DELAY_BOUNDS_S = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 3.0)
# A stream sheds only once it is seconds behind, so one that does is seen before it closes.
TALLY_S = 1.0
# A reading counts towards signal quality for this long, by its participant's own time.
CURRENT_S = 10.0


class Metrics(Feature, Collector):
    """Lives on the event loop. All but the delay is worked out when it is asked for."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._delay_counts = [0] * (len(DELAY_BOUNDS_S) + 1)
        self._delay_sum_s = 0.0
        self._n_shed = 0
        self._tallied: dict[Feed, int] = {}
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with in_background(self._keep_tally()):
            yield

    def on_delay(self, delay_s: float) -> None:
        self._delay_counts[bisect_left(DELAY_BOUNDS_S, delay_s)] += 1
        self._delay_sum_s += abs(delay_s)

    async def _keep_tally(self) -> NoReturn:
        while True:
            await asyncio.sleep(TALLY_S)
            self._tally()

    def collect(self) -> Iterator[Metric]:
        self._tally()
        buckets = zip(
            [*map(str, DELAY_BOUNDS_S), "+Inf"], accumulate(self._delay_counts), strict=True
        )
        yield HistogramMetricFamily(
            "insula_delay_seconds",
            "From a chunk's arrival to the publishing of its events.",
            list(buckets),
            self._delay_sum_s,
        )
        for name, (meaning, value) in (self._numbers() | self._service.numbers()).items():
            family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            yield family(f"insula_{name}", meaning, value)
        yield self._streams()
        yield from self._quality()

    def _tally(self) -> None:
        """Keep the count of shed samples from falling when a stream closes."""
        feeds = self._service.roster.feeds.values()
        for feed in {*self._tallied, *feeds}:
            self._n_shed += feed.n_shed - self._tallied.get(feed, 0)
        self._tallied = {feed: feed.n_shed for feed in feeds}

    def _numbers(self) -> dict[str, tuple[str, float]]:
        hub, lanes = self._service.hub, self._service.lanes
        backlogs = [0, *(lane.backlog for lane in lanes.values())]
        queues = [0, *map(len, hub.subscribers)]
        return {
            "participants": ("Participants in this node's memory.", len(lanes)),
            "subscribers": ("Open sockets, devices' too.", len(hub.subscribers)),
            "backlog_jobs": ("Chunks and commands that wait to be processed.", sum(backlogs)),
            "longest_backlog_jobs": ("The most that wait for one participant.", max(backlogs)),
            "queued_events": ("Events that wait to be sent.", sum(queues)),
            "longest_queue_events": ("The most that wait for one subscriber.", max(queues)),
            "events_dropped_total": ("Events that slow subscribers lost.", hub.n_dropped),
            "samples_shed_total": ("Samples dropped to stay current under load.", self._n_shed),
        }

    def _streams(self) -> Metric:
        family = GaugeMetricFamily("insula_streams", "Streams on offer.", labels=["kind", "status"])
        counts = {(kind, status): 0 for kind in KINDS for status in ("connected", "waiting")}
        for feed in self._service.roster.feeds.values():
            counts[feed.stream.kind, "connected" if feed.lane else "waiting"] += 1
        for labels, count in counts.items():
            family.add_metric(labels, count)
        return family

    def _quality(self) -> Iterator[Metric]:
        counts = GaugeMetricFamily(
            "insula_readings", "Participants, by their current reading.", labels=["type", "valid"]
        )
        quality = GaugeMetricFamily(
            "insula_signal_quality", "Mean quality of current readings, 0 to 1.", labels=["type"]
        )
        for type_, readings in sorted(self._current_readings().items()):
            n_valid = sum(reading.valid for reading in readings)
            counts.add_metric([type_, "true"], n_valid)
            counts.add_metric([type_, "false"], len(readings) - n_valid)
            quality.add_metric([type_], fmean(reading.quality for reading in readings))
        yield from (counts, quality)

    def _current_readings(self) -> dict[str, list[Reading]]:
        readings = defaultdict(list)
        for participant in filter(self._service.roster.of, self._service.lanes):
            latest = self._service.hub.latest.get(participant, {})
            since_s = latest["state"].t - CURRENT_S if "state" in latest else 0.0
            for type_, event in latest.items():
                if isinstance(event, Reading) and event.t > since_s:
                    readings[type_].append(event)
        return readings
