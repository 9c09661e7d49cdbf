"""The frame that every report shares: one HTML file that needs nothing else and prints well.

A report is a template beside its subject, named by its path in `offline/`. It extends
`reporting/base.html`, with the macros of `reporting/parts.html`.
"""

import math
from functools import cache
from importlib.metadata import version
from pathlib import Path

import jinja2


def render(template: str, *, title: str, **values: object) -> str:
    """Fill in a template. Every value is escaped, and a name that is missing is an error."""
    return _environment().get_template(template).render(title=title, **values)


def write(path: Path, template: str, *, title: str, **values: object) -> None:
    """Render a template into a file, making its folder if need be."""
    html = render(template, title=title, **values)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(html, encoding="utf-8", errors="replace")


def number(value: float | None, digits: int = 1) -> str:
    """Format a figure, or a dash for one that could not be measured."""
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    return f"{value:z,.{digits}f}".replace("-", "\N{MINUS SIGN}")


def percent(share: float | None, digits: int = 0) -> str:
    """Format a share of 1 as a percentage."""
    if share is None or not math.isfinite(share):
        return number(None)
    return f"{number(100 * share, digits)}%"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent)
    environment.globals["insula_version"] = version("insula")
    return environment
