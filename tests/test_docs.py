import re
from pathlib import Path

import pytest

from insula.service import limits
from insula.service.config import load_config
from insula.service.config.protocols import load_protocol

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
