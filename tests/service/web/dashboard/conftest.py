import pytest
from playwright.sync_api import expect

from support.service import PATIENCE_S


@pytest.fixture
def page(browser):
    """A page that fails its test if a script throws, breaks the CSP, or leaves the service."""
    expect.set_options(timeout=1000 * PATIENCE_S)
    context = browser.new_context(viewport={"width": 1280, "height": 1000})
    faults = []
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    yield page
    context.close()
    assert faults == []
