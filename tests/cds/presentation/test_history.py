import csv
import io
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import methods
from cds.presentation.audit import audit_csv
from cds.presentation.flags import MEANINGS, meaning_of
from cds.presentation.history import versions_of
from cds.presentation.labels import column_label, person
from cds.processing.changes.revisions import correct_row
from tests.cds import small_lab as lab
from tests.cds.presentation.batch import batch, with_sample

WEIGHED = lab.METHOD.replace(
    'unit = "mg/L"',
    'unit = "mg/L"\ninputs = [{ name = "sample_mass_mg", unit = "mg", default = 400 }]\n'
    'equations = [{ name = "result", formula = "found * 400 / sample_mass_mg" }]',
)


def weighed(name, mass_mg):
    return with_sample(lab.sample("lot", 25), name=name, inputs={"sample_mass_mg": mass_mg})


def test_a_correction_shows_as_old_and_new_value(sqlite_store):
    [first] = batch(sqlite_store, [weighed("lot", 400.0)], WEIGHED)
    correct_row(sqlite_store, lab.ADMIN, first.sample_id, weighed("=lot", 500.0)[0], "=misread")
    newest, oldest = versions_of(sqlite_store, first.sample_id)
    changes = ["Name: lot → =lot", "Sample mass: 400 mg → 500 mg", "ethanol: 25.00 mg/L → 20.00 mg/L"]
    assert ([str(each) for each in newest.differences], oldest.differences) == (changes, [])

    def exported(**filters):
        return list(csv.DictReader(io.StringIO(audit_csv(sqlite_store, **filters).decode("utf-8-sig"))))

    [entry] = exported(action="row corrected", since=datetime.now(UTC) - timedelta(hours=1))
    assert entry["What happened"] == "test (command line) corrected the row of sample lot."
    assert (sorted(entry["Details"].split("; ")), entry["Reason"]) == (changes[:2], "'=misread")
    assert exported(until=datetime.now(UTC) - timedelta(hours=1)) == []
    assert not any(re.search(r"[{}]|is recorded with", " ".join(row.values())) for row in exported())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("solids_pct", ("Solids", "%")),
        ("sample_mass_g", ("Sample mass", "g")),
        ("amount:methanol", ("Known amount of methanol", "mg/L")),
        ("oven_c", ("Oven temperature", "°C")),
    ],
)
def test_columns_have_labels_with_units(name, expected):
    assert column_label(name, methods.load_builtin("epa-1671")) == expected


def test_callers_are_named_in_words():
    assert [person(name) for name in ("Ann", "token:3:LIMS")] == ["Ann", "LIMS (token 3)"]


def test_every_flag_in_the_manual_has_an_explanation():
    pages = "".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parents[3] / "docs").rglob("*.md"))
    tables = re.findall(r"^\| flag \|.*\n((?:\|.*\n)+)", pages, re.MULTILINE | re.IGNORECASE)
    listed = {
        flag for table in tables for row in table.splitlines() for flag in re.findall(r"`(\w+)`", row.split("|")[1])
    }
    assert len(listed & MEANINGS.keys()) > 10
    assert [flag for flag in listed if not meaning_of(flag).explanation] == []
