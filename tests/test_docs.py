import re
from pathlib import Path

import pytest
from fastapi import FastAPI

from insula.service import limits
from insula.service.config import load_config
from insula.service.config.protocols import load_protocol
from insula.service.web.routes import ROUTERS

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("clients/*/README.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_config_examples_load(page, tmp_path):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"
    for example in re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL):
        (tmp_path / "example.toml").write_text(example)
        load = load_protocol if "[[block]]" in example else load_config
        assert load(tmp_path / "example.toml").version == 1


def test_every_limit_is_documented_with_its_value():
    rows = re.findall(
        r"\| ([\d,]+)( [MG]iB)? \| `(MAX_\w+)` \|", (ROOT / "docs/limits.md").read_text()
    )
    units = {"": 1, " MiB": 1 << 20, " GiB": 1 << 30}
    documented = {name: int(number.replace(",", "")) * units[unit] for number, unit, name in rows}
    assert documented == {k: v for k, v in vars(limits).items() if k.startswith("MAX_")}


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\((docs/[\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert linked == {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}


def test_the_code_names_only_pages_that_exist():
    sources = [
        *ROOT.glob("service/**/*.py"),
        *ROOT.glob("service/**/*.js"),
        *ROOT.glob("deploy/*.*"),
    ]
    named = {name for file in sources for name in re.findall(r"docs/[\w-]+\.md", file.read_text())}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_every_listed_route_is_served():
    application = FastAPI()
    for router in ROUTERS:
        application.include_router(router)
    paths = application.openapi()["paths"]
    served = {(method.upper(), path) for path, methods in paths.items() for method in methods}
    page = (ROOT / "docs/routes.md").read_text().replace(" R", " P/recordings/{recording}")
    rows = re.findall(r"`([A-Z][A-Z, ]+) (\S+)`", page)
    listed = {
        (method, re.sub("^P", "/v1/participants/{participant}", path))
        for methods, path in rows
        for method in methods.split(", ")
    }
    assert len(listed) > 80 and listed - served == set()
