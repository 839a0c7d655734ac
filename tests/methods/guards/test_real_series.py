"""Real injections with real scatter must not be held. The series are other people's, and no part of the project."""

import json

import pytest

import cds
from integration import integrate
from methods import Measurement, evaluate, parse_method
from tests.methods.guards.batch import doubts
from tests.methods.guards.real_series import first_method_text
from tests.methods.made_up import row


def load(folder):
    series = json.loads((folder / "series.json").read_text(encoding="utf-8"))
    for run in series["runs"]:
        [trace] = cds.read(folder / run["trace"])
        run["measurement"] = Measurement(integrate(trace.time_s, trace.signal), trace.unit, end_s=trace.time_s[-1])
    return series


def first_method(series, calibration=""):
    return parse_method(first_method_text(series, calibration), "lab.toml")


def as_row(series, run, kind, level=0):
    amounts = {each["name"]: level for each in series["analytes"] if level}
    return row(run["trace"], kind, run["measurement"], amounts=amounts)


def held(method, rows):
    outcomes = evaluate(method, rows).samples
    return {each.name[:2]: [*each.errors, *doubts(each)] for each in outcomes if not each.reportable}


@pytest.mark.parametrize("name", ["methane-replicates", "natgas-replicates-a", "natgas-replicates-b"])
def test_replicates_are_not_held(shared, name):
    series = load(shared / "corpus" / "series" / name)
    for standard in series["runs"]:
        others = (as_row(series, run, "sample") for run in series["runs"] if run is not standard)
        assert held(first_method(series), [as_row(series, standard, "standard", 10), *others]) == {}


@pytest.fixture(scope="module")
def grob(shared):
    return load(shared / "corpus" / "series" / "grob-calibration")


@pytest.mark.parametrize("calibrating", ["03 05 07 09 11 13 15 17", "04 06 08 10 12 13 16 17"])
def test_of_the_grob_runs_only_the_two_that_got_half_the_dose_are_held(grob, calibrating):
    rows = [
        as_row(grob, run, "standard", run["level"])
        if run["trace"][:2] in calibrating.split()
        else as_row(grob, run, "sample" if run["level"] else "blank")
        for run in grob["runs"]
    ]
    found = held(first_method(grob, 'model = "linear"\nweights = "1/x^2"'), rows)
    halves = [run["trace"][:2] for run in grob["runs"] if run.get("exclude")]
    assert {number: "injection size" in causes for number, causes in found.items()} == dict.fromkeys(halves, True)
    assert len(halves) == 2
