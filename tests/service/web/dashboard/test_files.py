"""The dashboard's own files."""

import re

from insula.service.web.routes.dashboard import FILES


def test_no_script_sets_markup():
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|\beval\(")
    assert [name for name, path in FILES.items() if sinks.search(path.read_text())] == []


def test_only_the_dashboards_own_files_are_served(service):
    assert service.http.get("/static/main.js").headers["content-type"].startswith("text/javascript")
    for name in ("..%2Ftrends.py", "lib", "nothing.js"):
        assert service.http.get(f"/static/{name}").status_code == 404
