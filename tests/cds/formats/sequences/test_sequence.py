from datetime import datetime

import openpyxl
import pytest

import methods
from cds.errors import InputError, TooLargeError
from cds.formats import limits
from cds.formats.sequences.sheet import is_sequence, read_sequence, rows_from_cells, write_sequence
from tests.cds.formats import examples
from tests.cds.formats.examples import saved

CLEAN = (
    "name,type,vial,collected_at,solids_pct,amount:methanol,true:tetrahydrofuran\n"
    "Süd 1,sample,1,2024-03-04 10:30,12.5,,0.25\n"
    "Std,standard,2,2024-03-25 18:07,,1250.5,\n"
)
WAYS = {
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1250,5", "1.250,5"),
    "titles and blanks": "Samples\nBy,QC\n\n" + CLEAN.replace("\nStd", "\n,\nStd") + "Total,,3,,12.5\n",
    "case and spaces": CLEAN.replace("name,type", "Sample Name, TYPE ").replace("solids_pct", "Solids %")
    .replace("amount:methanol", " Amount : METHANOL").replace("standard", " Standard")
    .replace("tetrahydrofuran", "thf"),
    "dates": CLEAN.replace("2024-03-04 10:30", "3/4/2024 10:30 AM").replace("2024-03-25 18:07", "3/25/24 6:07 PM"),
    "spreadsheet numbers": CLEAN.replace(",1,", ",1.0,").replace("12.5", "12.5%"),
    "other columns": CLEAN.replace("furan", "furan,Notes,#rack").replace("0.25", "0.25,shaken,B"),
    "decomposed": CLEAN.replace("ü ", "u\u0308\u00a0").replace("ü", "u\u0308"),
}  # fmt: skip


@pytest.fixture(scope="module")
def method():
    return methods.load_builtin("epa-1671")


def contents(rows):
    return [
        (r.sample.name, r.sample.type, r.vial, r.sample.inputs, r.sample.amounts, r.truth, r.problems) for r in rows
    ]


EXPECTED = [
    (
        "Süd 1",
        "sample",
        "1",
        {"collected_at": "2024-03-04T10:30:00", "solids_pct": 12.5},
        {},
        {"tetrahydrofuran": 0.25},
        (),
    ),
    ("Std", "standard", "2", {"collected_at": "2024-03-25T18:07:00"}, {"methanol": 1250.5}, {}, ()),
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sequence_reads_the_same_however_it_was_saved(tmp_path, method, way, encoding):
    path = saved(tmp_path, WAYS[way].replace("\n", "\r\n"), encoding=encoding)
    assert is_sequence(path)
    assert contents(read_sequence(path, method)) == EXPECTED


def test_a_workbook_gives_what_its_cells_show(tmp_path, method):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Batch")
    sheet.append(CLEAN.split("\n")[0].split(","))
    sheet.append(["Süd 1", "sample", 1.0, datetime.fromisoformat("2024-03-04 10:30"), 0.125, None, 0.25])
    sheet.append(["Std", "standard", 2, "2024-03-25 18:07", None, 1250.5])
    sheet.append(["sum", "sample", 3, None, "=E2*2"])
    sheet["E2"].number_format = "0.0%"
    book.save(path := tmp_path / "batch.xlsx")
    *rows, uncalculated = read_sequence(path, method)
    assert is_sequence(path)
    assert contents(rows) == EXPECTED
    assert "sheet Batch, row 4, column solids_pct: '=E2*2 (not calculated" in uncalculated.problems[0]


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("solids_pct", "about 3", "is not a number"),
        ("solids_pct", "1,234", "could be 1.234 or 1234"),
        ("amount:methanol", "-1", "below zero"),
        ("injections", "1.5", "whole number"),
        ("collected_at", "01/02/2024", "day or the month"),
    ],
)
def test_a_bad_cell_is_its_rows_problem_alone(tmp_path, method, column, cell, cause):
    good, bad = read_sequence(saved(tmp_path, f"name;dilution;{column}\ngood;2.5\n\nbad;;{cell}\n"), method)
    assert (good.problems, good.sample.inputs) == ((), {"dilution": 2.5})
    [problem] = bad.problems
    assert f"run.txt, row 4, column {column}: " in problem and cause in problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,solid_pct\na,1\n", "Did you mean solids_pct?"),
        ("name,amount:metanol\na,1\n", "Did you mean methanol?"),
        ("name,methanol\na,1\n", "Did you mean amount:methanol?"),
        ("name,amount:THF,amount:tetrahydrofuran\na,1,2\n", "twice"),
        ("name,solids_pct\na,1,5\n", "row 2: has a cell under no header"),
        ('name,vial\n"a,1\nb,2\n', "row 2: a quotation mark"),
        ("name,vial\n", "no rows"),
        ("time_s,signal\n0,1\n", "not a sequence"),
    ],
)
def test_an_unusable_table_is_refused(tmp_path, method, text, message):
    with pytest.raises(InputError) as refusal:
        read_sequence(saved(tmp_path, text), method)
    assert message in str(refusal.value)


def test_files_are_found_beside_the_sequence(tmp_path, method):
    odd = saved(tmp_path, "", "16;10.json")
    rows = read_sequence(saved(tmp_path, "file\nruns\\a.cdf; b.cdf\n16;10.json\n"), method)
    assert [row.files for row in rows] == [(str(tmp_path / "runs/a.cdf"), str(tmp_path / "b.cdf")), (str(odd),)]
    assert [(row.sample.name, row.sample.injections) for row in rows] == [("a", 2), ("16;10", 1)]


def test_defaults_fill_empty_cells_and_keep_their_own_decimal_mark(tmp_path, method):
    rows = read_sequence(saved(tmp_path, "name;dilution\na;2,5\nb;\n"), method, {"dilution": "1.234"})
    assert [row.sample.inputs["dilution"] for row in rows] == [2.5, 1.234]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_what_is_written_reads_back_and_names_stay_text(tmp_path, method, suffix):
    cells = [{"name": name, "lims_id": "007"} for name in ("=1+1", "1,2-dichloroethane", "'=x", "-5", "@µ", 'a "b"')]
    write_sequence(path := tmp_path / f"batch{suffix}", cells)
    assert [{"name": row.sample.name, "lims_id": row.lims_id} for row in read_sequence(path, method)] == cells


@pytest.mark.parametrize("name", examples.TEXT_FORMATS)
def test_no_trace_passes_for_a_sequence(tmp_path, name):
    assert not is_sequence(saved(tmp_path, examples.TEXT_FORMATS[name]()))
    assert not is_sequence(saved(tmp_path, "Name,mix\nVial,3\nType,sample\n" + examples.plain()))


def test_too_many_rows(method, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SEQUENCE_ROWS", 2)
    with pytest.raises(TooLargeError):
        rows_from_cells([{"name": "a"}] * 3, method, "grid")
