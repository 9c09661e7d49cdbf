import os
import uuid
from pathlib import Path

import pytest

from support.ordering import in_working_order
from support.service import running_service

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Each test process, with all that it starts, sees its own LSL streams and no others.
os.environ.pop("LSLAPICFG", None)
os.environ["INSULA_LSL_SESSION"] = uuid.uuid4().hex


def pytest_configure(config):
    # Left to itself, xdist hands out the modules with the fewest tests last, and those are slow.
    config.option.loadscopereorder = False


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items[:] = in_working_order(items)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("INSULA_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real recordings: set INSULA_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """One running service for the tests that need nothing special. Use your own participant ids.

    It ends with its module, or a later test's LSL outlet might take it for the awaited listener.
    """
    with running_service(tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with running_service(tmp_path_factory.mktemp("demo"), command="demo") as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    from support.browser import chromium

    with chromium() as launched:
        yield launched


@pytest.fixture
def open_page(browser):
    from support.browser import pages_of

    with pages_of(browser) as open_one:
        yield open_one
