import asyncio
import re
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from insula.service.clock import now
from insula.service.features.metrics import Metrics
from insula.service.limits import MAX_QUEUED_EVENTS
from insula.service.live.feed import Feed
from insula.service.live.hub import Subscriber
from insula.service.signals import Chunk, Stream
from insula.service.store import Store
from support.clients import tool
from support.cluster import Wristband
from support.deploy import DEPLOY
from support.devices import unique
from support.live import bare_service


def values(families):
    return {
        (sample.name.removeprefix("insula_"), *sorted(sample.labels.values())): sample.value
        for family in families
        for sample in family.samples
    }


@pytest.fixture(scope="module")
def scraped(service):
    who = unique()
    before = service.http.get("/metrics").text
    with (
        service.events(participant=who) as events,
        Wristband(lambda: service.ingest(who), head_start_s=12),
    ):
        events.until(type="heart_rate", valid=True)
        return SimpleNamespace(who=who, before=before, text=service.http.get("/metrics").text)


def test_a_wristband_shows_in_delay_streams_and_quality_but_not_by_name(scraped):
    before, after = (
        values(text_string_to_metric_families(text)) for text in (scraped.before, scraped.text)
    )
    assert after["delay_seconds_count",] > before["delay_seconds_count",]
    assert after["delay_seconds_sum",] > before["delay_seconds_sum",]
    assert after["streams", "connected", "ppg"] >= 1
    assert after["readings", "heart_rate", "true"] >= 1
    assert 0 < after["signal_quality", "heart_rate"] <= 1
    assert scraped.who not in scraped.text


def test_promtool_has_no_complaint(scraped):
    line = [tool("promtool"), "check", "metrics"]
    result = subprocess.run(line, input=scraped.text, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_every_metric_is_documented(scraped):
    manual = (DEPLOY.parent / "docs/deploy.md").read_text()
    names = re.findall(r"# TYPE insula_(\w+)", scraped.text)
    assert names and [name for name in names if f"`{name}`" not in manual] == []


def test_queues_and_drops_are_counted_and_counts_outlive_their_source(tmp_path):
    async def overload():
        service = bare_service(store := Store(tmp_path))
        metrics, slow = Metrics(service), Subscriber(None, set())
        service.hub.subscribe(slow)
        for _ in range(MAX_QUEUED_EVENTS + 5):
            slow.put("{}")
        feed = Feed(Stream("hr", ("hr",)), "ann", "ingest", "strap", "strap")
        service.roster.offer(feed)
        for lag_s in (0, 10, 10):
            feed.push(
                Chunk(feed.stream, np.array([now() - lag_s]), np.array([[70.0]])), now(), True
            )
        during = values(metrics.collect())
        service.hub.unsubscribe(slow)
        service.roster.withdraw(feed)
        store.close()
        return during, values(metrics.collect())

    during, after = asyncio.run(overload())
    assert (during["queued_events",], after["queued_events",]) == (MAX_QUEUED_EVENTS, 0)
    assert during["events_dropped_total",] == after["events_dropped_total",] == 5
    assert during["samples_shed_total",] == after["samples_shed_total",] == 2
