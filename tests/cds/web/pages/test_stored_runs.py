"""Files taken in by the pages, found again, and given a method later."""

import re
from dataclasses import replace

import pytest

from cds.formats import export
from cds.store.data.results import current_results
from cds.store.data.run_search import find_runs
from cds.store.data.sequences import list_sequences
from cds.store.integrity.verify import verify
from cds.web.run_cells import starting_rows
from tests.cds.api import lab
from tests.cds.formats import examples

STANDARD, FUEL = lab.trace_csv(lab.STANDARD), lab.trace_csv({"benzene": 2}, 1)


@pytest.fixture
def analyst(sqlite_store, visit):
    lab.add_method(sqlite_store)
    return visit("analyst")


def upload(client, files, **form):
    return client.post("/pages/uploads", files=[("files", entry) for entry in files.items()], data=form)


def test_runs_from_several_uploads_are_found_and_become_one_calibrated_sequence(sqlite_store, analyst):
    again = lab.trace_csv({"benzene": 2.02}, 2)
    for name, content in (("Std 10.csv", STANDARD), ("Топливо;1.csv", FUEL), ("100%.csv", again)):
        lab.ok(upload(analyst, {name: content}))
    for words, found in {"std 10": [1], "Топливо": [2], "%": [3], "": [3, 2, 1], "std fuel": []}.items():
        assert [run.id for run in find_runs(sqlite_store, search=words, without_method=True)] == found
    assert "Std 10.csv" in analyst.get("/runs", params={"search": "std"}).text

    rows = [
        {"file": "Std 10", "name": "std", "type": "standard", "amount:*": "10"},
        {"file": "Топливо,1.csv; 100%.csv", "name": "fuel", "dilution": "5"},
    ]
    request = {"name": "Monday", "method": "solvents", "runs": [1, 2, 3], "rows": rows}
    for wrong, cause in (("other.csv", "does not name one of these runs"), ("Std 10", "is named twice")):
        spoilt = request | {"rows": [rows[0], rows[1] | {"file": wrong}]}
        assert cause in lab.refusal(analyst.post("/pages/runs/quantify", json=spoilt), 422)
    assert lab.ok(analyst.post("/pages/runs/quantify", json=request)) == {"url": "/sequences/4"}
    fuel = current_results(sqlite_store, 4)[-1]
    assert (len(fuel.injections), lab.amounts_of(fuel)["benzene"]) == (2, pytest.approx(5 * 2.01, rel=0.002))
    assert find_runs(sqlite_store, without_method=True) == []
    assert [run.method for run in find_runs(sqlite_store)] == ["solvents"] * 3
    assert verify(sqlite_store).problems == []


def test_the_grid_is_filled_from_the_headers_in_the_order_of_injection(sqlite_store, analyst):
    def shimadzu(clock, header):
        text = examples.shimadzu(acquired=f"3/14/2024 {clock}:05:00 PM")
        return text.replace("Sample Name\tmix, 5 µl", header).encode()

    files = {
        "a.txt": shimadzu(3, "Sample Name\twine\nSample Type\t0:Unknown\nLevel\t1\nDilution Factor\t20"),
        "b.txt": shimadzu(2, "Sample Name\tmix\nSample Type\t1:Standard:(I)\nLevel\t2\nDilution Factor\t1"),
        "c.txt": shimadzu(1, "Sample Name\tBlank_1"),
    }
    assert lab.ok(upload(analyst, files))["url"].startswith("/runs/quantify?sequence=1")
    assert starting_rows(find_runs(sqlite_store)) == [
        {"cells": {"file": "c.txt", "name": "Blank_1", "type": "blank"}, "examples": ["type"]},
        {"cells": {"file": "b.txt", "name": "mix", "type": "standard", "level": "2"}, "examples": []},
        {"cells": {"file": "a.txt", "name": "wine", "type": "sample", "dilution": "20"}, "examples": []},
    ]


def test_with_a_sheet_the_files_are_calculated_at_once_and_what_it_ignores_is_said(sqlite_store, analyst):
    sheet = f'Data File,Sample Type,Update RF,amount:benzene,"amount:{lab.DCE}",amount:toluene\n'
    sheet += "s.csv,Std,No,10,10,10\nf.csv\n"
    answer = lab.ok(upload(analyst, {"s.csv": STANDARD, "f.csv": FUEL, "sheet.csv": sheet.encode()}, method="solvents"))
    assert (answer["url"], answer["notes"]) == ("/sequences/1", ["sheet.csv: these columns are not used: Update RF."])
    assert lab.amounts_of(current_results(sqlite_store, 1)[-1])["benzene"] == pytest.approx(2, rel=0.002)


def test_an_error_names_a_field_of_the_dialog_and_no_option_of_a_command(sqlite_store, analyst):
    for content, form, words in [
        (FUEL, {"method": "solvents"}, "under “Calibration”"),
        (FUEL, {"method": "solvents", "set": "type=standard"}, "“Known amount of benzene”"),
        (FUEL, {"method": "solvents", "set": "dilution=ten"}, "'ten' is not a number"),
        (FUEL.replace(b"time_s", b"time"), {}, "under “Time unit”"),
        (examples.masshunter().replace("FID", "ECD").encode(), {"method": "solvents"}, "under “Channel”"),
        (export.render("csv", replace(lab.trace({}), channel="")), {"method": "astm-d3545-ethyl"}, "“Water”"),
    ]:
        message = lab.refusal(upload(analyst, {"run.csv": content}, **form), 422)
        assert words in message
        assert not re.search(r"--\w|`cds |[a-z]_[a-z]+ is", message)
    assert list_sequences(sqlite_store) == []
