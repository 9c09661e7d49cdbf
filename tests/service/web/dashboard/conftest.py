import pytest


@pytest.fixture
def page(open_page):
    return open_page(viewport={"width": 1280, "height": 1000})
