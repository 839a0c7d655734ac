import re

from tests.cds.api import lab
from tests.cds.web.reading import text_of


def test_a_control_chart_marks_an_outlier_and_keeps_simulated_runs_apart(sqlite_store, visit):
    levels = [5.0, 5.1] * 6 + [6.0]
    lab.run(sqlite_store, [(lab.row("QC", "qc"), {"benzene": 50})], simulated=True)
    lab.run(sqlite_store, [(lab.row("QC", "qc"), {"benzene": level}) for level in levels])
    text = text_of(visit("viewer").get("/control-charts"))
    assert "13 results" in text
    assert re.search(r"Run 13, [\d-]+ : beyond 3 sigma", text)
