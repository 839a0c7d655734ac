"""Sheets headed as the users of five other data systems head them."""

import openpyxl
import pytest

import methods
from cds.errors import InputError
from cds.formats.sequences.sheet import is_sequence, read_sequence
from cds.processing.sequence_checks import find_problems
from tests.cds.formats.examples import saved

METHOD = """
format = 1
id = "own"
title = "Alcohols"
unit = "mg/L"
components = [{ name = "methanol" }, { name = "ethanol" }]
retention_times_min = { methanol = 1.0, ethanol = 2.0 }
calibration = { scheme = "external_standard" }
levels = { 1 = { methanol = 10, ethanol = 20 }, 2 = { methanol = 50, ethanol = 100 } }
"""
# Each is a standard of level 1 in vial 1, a check of level 2, and 2.5 g of wine diluted tenfold and injected thrice.
SHEETS = {
    "ChemStation": (
        "Line,Location,Sample Name,Method Name,Inj/Location,Sample Type,Cal Level,Sample Amount,Multiplier,Dilution,"
        "Data File,LimsID\n1,Vial 1,Std,A.M,1,Calibration,1,0,1,1,001F0101,\n"
        "2,Vial 2,Chk,A.M,1,Control Sample,2,0,,,002F0201,\n3,Vial 3,Wine,A.M,3,Sample,,2.5,1,10,003F0301,L-7\n"
    ),
    "OpenLab": (
        "Vial,Acq. method,Sample type,Level,Inj/Vial,Volume,Sample name,Sample amount,Dil. factor 1,Dil. factor 2\n"
        "1,a.amx,Cal. Std.,1,1,Use Method,Std,0,,\n2,a.amx,QC check,2,1,1,Chk,0,1,1\n"
        "3,a.amx,Sample,,3,1.0,Wine,2.5,2,5\n"
    ),
    "Empower": (
        "Vial,Inj Vol (uL),# of Injs,Label,SampleName,Level,Function,SampleWeight,Dilution\n,,,,,,Equilibrate,,\n"
        "1,1.0,1,S01,Std,1,Inject Standards,1.0000,1.0000\n2,1.0,1,C01,Chk,2,Inject Controls,1.0000,1.0000\n"
        "3,1.0,3,U01,Wine,,Inject Samples,2.5000,10.0000\n,,,,,,Quantitate,,\n"
    ),
    "Chromeleon": (
        "#;Name;Type;Level;Position;Volume [µl];Instrument Method;Status;Weight;Dilution;Replicates\n"
        "1;Std;Calibration Standard;01;1;1,00;GC;Idle;1,0000;1,0000;\n2;Chk;Check Standard;02;2;1,00;GC;Idle;1;1;\n"
        "3;Wine;Unknown;;3;1,00;GC;Idle;2,5000;10,0000;3\n"
    ),
    "LabSolutions": (
        "Vial#,Tray Name,Sample Name,Sample ID,Sample Type,Level#,Inj. Volume,Sample Amt.,Dil. Factor,No. of Inj.\n"
        "1,1,Std,S1,1:Standard:(I),1,1,1,1,1\n2,1,Chk,C1,2:Control,2,1,1,1,1\n3,1,Wine,L-7,0:Unknown,0,1,2.5,10,3\n"
    ),
}


@pytest.fixture(scope="module")
def method():
    return methods.parse_method(METHOD, "own.toml")


def problems_of(tmp_path, text, method):
    return [" ".join(row.problems) for row in read_sequence(saved(tmp_path, text), method)]


@pytest.mark.parametrize("system", SHEETS)
def test_each_systems_sheet_says_the_same(tmp_path, method, system):
    notes = []
    path = saved(tmp_path, SHEETS[system])
    assert is_sequence(path)
    standard, check, wine = rows = read_sequence(path, method, notify=notes.append)
    assert [(row.sample.name, row.sample.type, row.vial, row.sample.injections) for row in rows] == [
        ("Std", "standard", "1", 1), ("Chk", "check", "2", 1), ("Wine", "sample", "3", 3),
    ]  # fmt: skip
    assert (int(standard.sample.inputs["level"]), int(check.sample.inputs["level"])) == (1, 2)
    assert standard.sample.inputs.get("sample_amount", 1) == 1
    assert (wine.sample.inputs["dilution"], wine.sample.inputs["sample_amount"]) == (10, 2.5)
    assert wine.lims_id == ("L-7" if system in ("ChemStation", "LabSolutions") else None)
    assert wine.sample.volume_ul == (None if system == "ChemStation" else 1)
    assert find_problems(method, rows) == {}
    assert "these columns are not used" in notes[-1]
    assert any("Equilibrate is no injection" in note for note in notes) == (system == "Empower")


def test_a_factor_that_the_method_cannot_apply_stops_its_row_unless_it_changes_nothing(tmp_path):
    text = "Name,Weight,Dil. Factor,Level,Type\na,1.0,1,,Unknown\nb,1,10,,Unknown\nc,0.4,1,,Unknown\n"
    text += "d,1,1,2,Check Standard\n"
    fine, diluted, weighed, levelled = problems_of(tmp_path, text, methods.load_builtin("astm-d5441-100m"))
    assert not fine
    assert "column Dil. Factor: astm-d5441-100m cannot apply 10" in diluted
    assert "column Weight: astm-d5441-100m cannot apply 0.4" in weighed
    assert "column Level: astm-d5441-100m has no levels" in levelled


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        ("name,Volume\na,1\nb,1.00\nc,2\n", ["", "", "is 2 where other rows have 1"]),
        ("name,type,level,Volume\ns,Std,1,2\na,,,1\nb,,,1\n", ["", "is 1 where", "is 1 where"]),
        ("name,Acq. method\na,x\nb,X\nc,bake\n", ["", "", "one instrument method"]),
        ("name,Status\na,Finished\nb,Interrupted\n", ["", "marked Interrupted"]),
        ("name;lims_id\na;2,02503E+14\nb;2.02503E+14\nc;25E0314\n", ["has rounded", "has rounded", ""]),
        ("name,type,vial,level\na,Std,1,1\nb,Std,1,2\nc,Std,2,1\nd,Std,2,01\n", ["in vial 1", "in vial 1", "", ""]),
        ("name,type,vial,amount:ethanol\na,Std,1,5\nb,check,1,6\n", ["differ in amount:ethanol"] * 2),
        ("name,type,vial,Tray,level\na,Std,1,A,1\nb,Std,1,B,2\n", ["", ""]),
        ("name,type,amount:methanol,amount:ethanol\na,Std,1,2\nb,Std,5,\nc,Std,9,-\n", ["", "ethanol: is empty", ""]),
        ("name,type,amount:methanol,amount:ethanol\na,Std,1,\nb,Std,,2\n", ["", ""]),
    ],
)
def test_what_could_change_a_result_is_a_problem_of_its_row(tmp_path, method, text, causes):
    for problem, cause in zip(problems_of(tmp_path, text, method), causes, strict=True):
        assert cause in problem if cause else not problem


def test_an_ignored_column_is_named_and_an_unknown_one_gets_no_misleading_hint(tmp_path, method, caplog):
    [row] = read_sequence(saved(tmp_path, "name,#dilution,Update RF,Notes\na,5,Replace,shaken\n"), method)
    assert row.sample.inputs == {}
    assert caplog.messages[-1].endswith("these columns are not used: #dilution, Update RF.")
    with pytest.raises(InputError, match=r"'Solution': own has no such column\. The columns"):
        read_sequence(saved(tmp_path, "name,Solution\na,5\n"), method)


def test_a_data_file_named_without_its_ending_and_a_time_of_injection(tmp_path, method):
    (tmp_path / "001F0101.D").mkdir()
    [row] = read_sequence(saved(tmp_path, "Data File,Inject Time\n001F0101,14.03.2024 13:05\n"), method)
    assert (row.files, row.sample.injected_at.isoformat()) == ((str(tmp_path / "001F0101.D"),), "2024-03-14T13:05:00")


def test_a_hidden_row_is_neither_run_nor_dropped(tmp_path, method):
    book = openpyxl.Workbook()
    for row in (["name", "vial"], ["a", 1], [], ["b", 2]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(path := tmp_path / "batch.xlsx")
    assert len(read_sequence(path, method)) == 2
    book.active.row_dimensions[4].hidden = True
    book.save(path)
    with pytest.raises(InputError, match="row 4: is hidden"):
        read_sequence(path, method)
