import csv
import io

import openpyxl
import pytest

from cds.cli.results import show_results
from cds.presentation.replicates import recoveries, replicates
from cds.presentation.summary import summarise
from cds.presentation.summary_sheets import summary_csv, summary_workbook
from cds.store.data.results import current_results
from tests.cds.presentation.batch import batch, with_sample
from tests.cds.small_lab import AREA_PER_MG_L, approve, sample, standard

FORMULA = '=HYPERLINK("x","Проба")'


def test_the_first_sheet_has_numbers_and_users_text_stays_text(sqlite_store):
    first, *_ = batch(sqlite_store, [sample(FORMULA, 25), sample("empty", 0), with_sample(sample("odd", 25), type="x")])
    approve(sqlite_store, first)
    book = openpyxl.load_workbook(io.BytesIO(summary_workbook(sqlite_store, 1)))
    head, *rows = book.worksheets[0].values
    found, empty, odd = (dict(zip(head, row, strict=True)) for row in rows[3:])
    assert list(found.values())[:7] == [FORMULA, f"L-{FORMULA}", "sample", "approved", 1, "no", 25]
    assert (book.worksheets[0]["G5"].number_format, empty["ethanol (mg/L)"]) == ("0.00", "ND")
    assert found["Signatures"].startswith("approved by reviewer")
    assert (odd["Status"], "no sample type" in odd["Why it is held"]) == ("not reportable", True)
    assert [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"] == []
    assert (book["Areas"]["G5"].value, book["Retention times"]["G5"].value) == pytest.approx((2500, 0.5), rel=1e-3)

    lines = list(csv.reader(io.StringIO(summary_csv(sqlite_store, 1).decode("utf-8-sig"))))
    assert (tuple(lines[0]), lines[4][0], lines[4][6]) == (head, f"'{FORMULA}", "25.00")


def test_replicates_are_rows_of_one_name_and_injections_of_one_row(sqlite_store):
    rows = [with_sample(sample(f"{mg_l}", mg_l), name="drum") for mg_l in (19, 20, 21)]
    twice = with_sample(sample("twice", [30, 30.3]), injections=2)
    batch(sqlite_store, [*rows, twice, sample("once", 25), with_sample(rows[0], amounts={"no such": 1})])
    summary = summarise(sqlite_store, 1)
    for quantity, scale in (("amount", 1), ("area", AREA_PER_MG_L)):
        drum, both = (group.spreads["ethanol"] for group in replicates(sqlite_store, summary, quantity))
        assert (drum.count, drum.mean, drum.rsd_pct) == pytest.approx((3, 20 * scale, 5), rel=0.01)
        assert (both.count, both.mean, both.rsd_pct) == pytest.approx((2, 30.15 * scale, 0.7036), rel=0.03)


def test_recovery_is_given_for_controls_only(sqlite_store):
    batch(sqlite_store, [sample("lot", 25), (standard(20, "check")[0], 19)])
    summary = summarise(sqlite_store, 1)
    *others, control = (recoveries(row, summary.method) for row in summary.rows)
    assert (control, any(others)) == ({"ethanol": pytest.approx(95, abs=0.1)}, False)


def test_a_long_sequence_is_printed_as_one_table_that_says_what_is_held(sqlite_store, capsys):
    batch(sqlite_store, [*(sample(f"lot {n}", 20 + n) for n in range(6)), (standard(20, "check")[0], 15)])
    show_results(current_results(sqlite_store, 1))
    printed = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any(line.endswith("lot 5 sample not reportable ! 25.00") for line in printed)
    assert any(line.startswith("lot 5 is not reportable. Check failed: check standard") for line in printed)
    assert printed.count("Summary") == 1
