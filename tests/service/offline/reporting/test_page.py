import base64
import math

from insula.service.offline.reporting import page
from insula.service.offline.reporting.charts import chart


def test_a_title_stays_text():
    html = page.render("reporting/base.html", title="<script>{{ 7 * 7 }}")
    assert "&lt;script&gt;{{ 7 * 7 }}" in html
    assert "<script>" not in html


def test_a_figure_that_was_not_measured_is_a_dash():
    assert page.number(math.nan) == page.percent(None) == "\N{EN DASH}"
    assert (page.number(-0.01), page.number(1234.56), page.percent(0.5)) == (
        "0.0",
        "1,234.6",
        "50%",
    )


def test_any_label_can_be_drawn():
    with chart(1, 2) as drawn:
        drawn.figure.subplots().set_title("$\\nonsense{$ 心")
    assert base64.b64decode(drawn.uri.partition(",")[2]).startswith(b"\x89PNG")
