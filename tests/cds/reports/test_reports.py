import io

import pytest
from pypdf import PdfReader

import methods
from cds.acquisition import run_simulated
from cds.errors import NotFoundError
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.changes import revisions
from cds.reports import certificate, sample_report, sequence_report, summary_report
from cds.store.data.results import current_results
from tests.cds import small_lab as lab
from tests.cds.presentation.batch import batch
from tests.cds.processing.changes.test_revisions import edit
from tests.cds.small_lab import STANDARDS, approve, measure, sample, standard


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def test_a_name_appears_as_typed(sqlite_store):
    name = r"<script>alert(1)</script> & <b> Проба №7 µg $\frac{$ 50%"
    [result] = batch(sqlite_store, [sample(name, 25)])
    assert f"{name} (sample)" in text_of(sample_report(sqlite_store, result.id))


def test_a_report_tells_what_was_done_by_hand_and_who_signed(sqlite_store):
    *_, first = measure(sqlite_store, [*STANDARDS, (standard(30)[0], 20), sample("lot", 25)])
    revisions.exclude_point(sqlite_store, lab.ANALYST, first.calibration_id, "ethanol", 3, "the vial leaked")
    signed = approve(sqlite_store, edit(sqlite_store, first))
    text = text_of(sample_report(sqlite_store, signed.id))
    for wanted in ("ethanol 12.50 mg/L", "the front is a ghost", "the vial leaked", "reviewer approved", "L-lot"):
        assert wanted in text
    assert signed.injections[0].trace_sha256 in text
    assert "SUPERSEDED" not in text
    assert "SUPERSEDED" in text_of(sample_report(sqlite_store, first.id))


def test_a_sequence_report_holds_every_row_and_its_failed_check(sqlite_store):
    results = measure(sqlite_store, [*STANDARDS, sample("lot " + "long " * 600, 25), (standard(20, "check")[0], 15)])
    pdf = sequence_report(sqlite_store, results[0].sequence_id)
    text = text_of(pdf)
    assert all(f"no. {result.id}, version" in text for result in results)
    assert "Check standard" in text.partition("Failed checks")[2][:200]
    assert "NOT REPORTABLE" in text
    assert "None yet" in text_of(sequence_report(sqlite_store, lab.plan(sqlite_store, STANDARDS)))
    with pytest.raises(NotFoundError):
        sequence_report(sqlite_store, 99)


def test_an_epa_report_lets_a_reviewer_trace_the_result(sqlite_store):
    """EPA 1671, 9.2.2.5."""
    loaded = load_method("epa-1671")
    rows = rows_from_cells(methods.template_rows(loaded.method), loaded.method, "the example")
    sequence_id = run_simulated(sqlite_store, lab.ADMIN, loaded, rows, name="batch")
    [sludge] = [result for result in current_results(sqlite_store, sequence_id) if result.name == "sludge"]
    text = text_of(sample_report(sqlite_store, sludge.id))
    summary = summary_report(sqlite_store, sequence_id)
    assert len(PdfReader(io.BytesIO(summary)).pages) <= 3
    assert f"sludge sample reportable ND {sludge.results[1].reported} mg/kg" in text_of(summary)
    for result in current_results(sqlite_store, sequence_id):
        assert len(PdfReader(io.BytesIO(certificate(sqlite_store, result.id))).pages) == 1
    assert "effluent" not in text
    column = loaded.method.conditions.column
    for wanted in (
        "SIMULATED",
        f"Injected {sludge.injections[0].injected_at:%Y-%m-%d %H:%M:%S} UTC",
        "Injection log of the sequence",
        "performance standard",
        "Sample mass 5.12 g",
        "µL injected",
        f"{column.length_m:g} m × {column.bore_mm:g} mm",
        "40 °C for 2 min; 10 °C/min to 180 °C",
        "FID, 300 °C",
        "Calculation",
        "Dry weight = wet / (solids / 100)",
        "sample mass = 5.12 g",
    ):
        assert wanted in text
