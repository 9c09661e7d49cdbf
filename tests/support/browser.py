"""Real Chromium, kept off the network."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from support.service import PATIENCE_S

LOCAL = re.compile(r"(blob:)?https?://(127\.0\.0\.1|localhost):")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


@contextmanager
def chromium(*arguments):
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("needs Chromium on PATH")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*QUIET, *arguments])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def pages_of(browser):
    """Yield a function that opens a page with no cookies, which is patient with a busy machine.

    The block fails if a script throws, breaks the CSP, opens an alert, or leaves this machine.
    """
    pages, faults = [], []

    def open_page(script="", **options):
        pages.append(page := browser.new_page(**options))
        page.context.set_default_timeout(1000 * PATIENCE_S)
        page.add_init_script(script)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: LOCAL.match(sent.url) or faults.append(sent.url))
        return page

    try:
        yield open_page
    finally:
        for page in pages:
            page.close()
    assert faults == []


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def confirm(page, verb):
    press(page.get_by_role("dialog"), verb)
    expect(page.get_by_role("dialog")).to_have_count(0)
