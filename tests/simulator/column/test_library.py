import csv
from importlib.resources import files

import pytest

from simulator import SimulationError, builtin_library
from simulator.column.phases import listed_family, listed_phases

ROW = {"compound": "x", "phase": "DB-1", "Tchar_C": "80", "theta_char_K": "30", "phi0_film_over_diameter": "0.001"}


def solute(library, name, phase="PDMS"):
    return library.solutes([name], phase)[0]


@pytest.mark.parametrize("table", ["compounds.csv", "retention.csv", "measured.csv"])
def test_every_value_says_what_it_is_and_where_it_is_from(table):
    rows = list(csv.DictReader((files("simulator") / "data" / table).read_text(encoding="utf-8").splitlines()))
    assert {row["status"] for row in rows} <= {"measured", "fitted", "estimated"}
    assert all(row["source"] for row in rows)


def test_the_glycols_are_estimates():
    solutes = builtin_library().solutes(["MEG", "DEG", "TEG", "TeEG", "PentaEG", "MPG", "DPG", "TPG", "TePG"], "wax")
    assert {each.retention.status for each in solutes} == {"estimated"}


@pytest.mark.parametrize(
    ("expected", "names"),
    [
        ("PDMS", ["pdms", "DB-1", "HP-1ms", "Rtx-1", "SPB-1 Sulfur", "Petrocol DH", "100 % dimethylpolysiloxane"]),
        ("PDMS", ["HP-PONA", "CP-Sil 5 CB", "USP G1", "methyl silicone", "polydimethylsiloxane", "DB-1 (our old one)"]),
        ("5% phenyl", ["DB-5ms", "Rxi5SilMS", "5 % phenyl 95 % methyl polysiloxane", "5% diphenyl", "CP-Sil 8"]),
        ("5% phenyl", ["Agilent DB-5", "Zebron ZB-5", "SH-Rxi-5ms", "G27", "(5%-Phenyl)-methylpolysiloxane"]),
        ("5% phenyl", ["Agilent J&W HP-5ms Ultra Inert, 30 m x 0.25 mm x 0.25 µm", "Rtx®–5"]),
        ("wax", ["DB-Wax", "Stabilwax", "polyethylene glycol", "Carbowax 20M", "USP G16", "ZB-WAXplus"]),
        ("wax", ["PEG-20M", "bonded polyethylene glycol", "PerkinElmer Elite-WAX"]),
        ("QF-1", ["Rtx-200", "20 % QF-1 on Chromosorb P"]),
        ("6% cyanopropylphenyl", ["DB-624", "USP G43"]),
        ("high cyanopropyl", ["CP-Sil 88", "CP-Sil 84"]),
        ("50% phenyl", ["DB-17", "HP-50+"]),
        (None, ["CP-Sil 58", "DB-51", "Apiezon wax", "15% phenyl", "DB-1 / DB-Wax", "Agilent", ""]),
    ],
)
def test_trade_names_of_phases(expected, names):
    assert {name: listed_family(name) for name in names} == dict.fromkeys(names, expected)


def test_no_two_families_share_a_name():
    assert [phase for phase in listed_phases() if listed_family(phase.name) != phase.family] == []


def test_an_unknown_phase_is_refused_with_the_nearest_names_and_a_polar_one_is_not_guessed():
    with pytest.raises(SimulationError, match=r"does not know the phase DB-Wux.*DB-Wax \(wax\)"):
        solute(builtin_library(), "methane", "DB-Wux")
    with pytest.raises(SimulationError, match="no retention data for it on the phase CP-Sil 88, which is of the fam"):
        solute(builtin_library(), "toluene", "CP-Sil 88")


def test_a_compound_is_found_by_name_synonym_or_cas_number():
    found = builtin_library().solutes(["4-methylphenol", "p-Cresol", "106-44-5"], "DB-5")
    assert {(each.compound.name, each.retention.status) for each in found} == {("4-methylphenol", "measured")}
    assert found[0].retention.source == "Brehmer 2022 on Rxi-5ms"


def test_every_cas_number_has_its_check_digit():
    for entry in builtin_library().search():
        if entry.cas:
            check, *digits = map(int, reversed(entry.cas.replace("-", "")))
            assert sum(place * digit for place, digit in enumerate(digits, 1)) % 10 == check, entry.name


def test_a_users_index_is_an_estimate_and_one_that_cannot_serve_stops_only_its_own_use():
    rows = [{"compound": "x", "phase": phase, "retention_index": "900"} for phase in ("DB-1", "DB-624")]
    library = builtin_library().with_rows(("mine.csv", row) for row in rows)
    assert (solute(library, "x").retention.status, solute(library, "x").retention.source) == ("estimated", "mine.csv")
    with pytest.raises(SimulationError, match="x: its retention_index on DB-624 cannot be used"):
        solute(library, "x", "DB-624")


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
    ],
)
def test_a_bad_row_is_named_with_its_column(change, message):
    with pytest.raises(SimulationError, match=f"mine.csv, row 2, column {message}"):
        builtin_library().with_rows([("mine.csv, row 2", ROW | change)])
