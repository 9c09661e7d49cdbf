import io
import math

from insula.service.offline.reporting.spreadsheet import write_csv


def test_written_text_cannot_become_a_formula():
    table = io.StringIO()
    write_csv(table, ["=a", "b"], [[" +1", -1.5], ["x\r=y", math.nan], ["\t@z", None]])
    assert table.getvalue() == "'=a,b\n' +1,-1.5\n\"x\n=y\",\n'\t@z,\n"
