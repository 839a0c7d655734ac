import csv
from importlib.resources import files

import pytest

from simulator import SimulationError, builtin_library
from simulator.column.phases import family

ROW = {"compound": "x", "phase": "DB-1", "Tchar_C": "80", "theta_char_K": "30", "phi0_film_over_diameter": "0.001"}


def solute(library, name, phase="PDMS"):
    return library.solutes([name], phase)[0]


@pytest.mark.parametrize("table", ["compounds.csv", "retention.csv"])
def test_every_value_says_what_it_is_and_where_it_is_from(table):
    rows = list(csv.DictReader((files("simulator") / "data" / table).read_text(encoding="utf-8").splitlines()))
    assert {row["status"] for row in rows} == {"measured", "fitted", "estimated"}
    assert all(row["source"] for row in rows)


def test_the_glycols_are_estimates():
    solutes = builtin_library().solutes(["MEG", "DEG", "TEG", "TeEG", "PentaEG", "MPG", "DPG", "TPG", "TePG"], "wax")
    assert {each.retention.status for each in solutes} == {"estimated"}


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        ("PDMS", ["pdms", "DB-1", "HP-1ms", "Rtx-1", "SPB-1 Sulfur", "Petrocol DH", "100 % dimethylpolysiloxane"]),
        ("5% phenyl", ["DB-5ms", "Rxi5SilMS", "5 % phenyl 95 % methyl polysiloxane", "5% diphenyl"]),
        ("wax", ["DB-Wax", "Stabilwax", "polyethylene glycol", "Carbowax 20M"]),
        (None, ["DB-17", "DB-1701", "HP-50", "35% phenyl methylpolysiloxane", "DB-624"]),
    ],
)
def test_trade_names_of_phases(expected, names):
    known = ("PDMS", "5% phenyl", "wax", "QF-1")
    assert {family(name) if family(name) in known else None for name in names} == {expected}


def test_k_is_one_at_tchar_and_falls_by_e_over_theta():
    retention = solute(builtin_library().with_rows([("", ROW)]), "X").retention
    assert retention.ln_distribution(80) == pytest.approx(5.52146, rel=1e-5)  # ln of the phase ratio, 250
    assert (retention.ln_distribution(79.99) - retention.ln_distribution(80.01)) / 0.02 == pytest.approx(1 / 30)


def test_a_labs_row_wins_on_its_phase_and_keeps_the_rest():
    library = builtin_library().with_rows([("", ROW | {"compound": "MTBE"})])
    mine, builtin = (solute(each, "methyl tert-butyl ether") for each in (library, builtin_library()))
    assert (mine.retention.status, builtin.retention.status) == ("measured", "fitted")
    assert mine.compound == builtin.compound
    assert solute(library, "MTBE", "wax") == solute(builtin_library(), "MTBE", "wax")
    assert solute(library, "MTBE", "DB-5").retention.status == "estimated"


def test_a_phase_of_the_labs_own_and_rows_that_are_suspect():
    rows = [ROW | {"phase": "DB-624", "suspect": "1", "Tchar_C": "10"}, ROW | {"phase": "db 624"}]
    library = builtin_library().with_rows(("", row) for row in rows)
    assert solute(library, "x", "DB-624").retention.ln_distribution(80) == pytest.approx(5.52146, rel=1e-5)
    assert not library.has("x", "PDMS")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"compound": " "}, "compound: the name is missing"),
        ({"theta_char_K": "0"}, "theta_char_k: '0' is not a number from 3"),
        ({"Tchar_C": "nan"}, "tchar_c"),
        ({"phi0_film_over_diameter": ""}, "phi0_film_over_diameter: Tchar_C means nothing"),
        ({"Tchar_C": ""}, "Tchar_C: give it"),
        ({"phase": ""}, "phase"),
        ({"formula": "c4h10"}, "formula"),
        ({"formula": "C4Xx"}, "formula.*Xx"),
        ({"status": "guessed"}, "status"),
        ({"Tchar_C": "", "retention_index": "900", "phase": "DB-624"}, "retention_index: an index serves only"),
    ],
)
def test_a_bad_row_is_named_with_its_column(change, message):
    with pytest.raises(SimulationError, match=f"mine.csv, row 2, column {message}"):
        builtin_library().with_rows([("mine.csv, row 2", ROW | change)])
