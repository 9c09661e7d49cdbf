"""A doubtful baseline is pointed out, and a new one offered."""

import itertools
import threading
from contextlib import contextmanager

from playwright.sync_api import expect

from support.devices import unique


@contextmanager
def settling_watch(link):
    """A watch's rate, falling from 125 to 80 over 90 s that are sent at once, and then steady."""
    link.send(type="stream", stream=0, kind="hr", rate=1)
    for t in range(90):
        link.send(type="samples", stream=0, t=t, values=[[125 - t / 2]])
    is_off = threading.Event()

    def go_on():
        for t in itertools.takewhile(lambda _: not is_off.wait(1), itertools.count(90)):
            link.send(type="samples", stream=0, t=t, values=[[80]])

    thread = threading.Thread(target=go_on)
    thread.start()
    try:
        yield
    finally:
        is_off.set()
        thread.join()


def test_a_baseline_taken_while_the_rate_fell_can_be_taken_again(page, service):
    who = unique()
    with service.ingest(who) as link, settling_watch(link):
        page.goto(f"{service.url}/#/participant/{who}")
        doubt = page.get_by_text("Heart rate was still settling")
        expect(doubt).to_be_visible()
        page.get_by_role("button", name="Take a new one").click()
        page.get_by_role("dialog").get_by_role("button", name="Start").click()
        expect(page.get_by_text("Taking baseline")).to_be_visible()
        expect(doubt).to_have_count(0)
