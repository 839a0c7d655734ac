"""Real injections with real scatter must not be held. The series are other people's, and no part of the project."""

import json

import pytest

import cds
from integration import integrate
from methods import Measurement, evaluate, parse_method
from tests.methods.guards.batch import doubts
from tests.methods.guards.real_series import first_method_text, row_types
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
    first, *others = series["runs"]
    rows = [as_row(series, first, "standard", 10), *(as_row(series, run, "sample") for run in others)]
    assert held(first_method(series), rows) == {}


def grob_rows(series):
    pairs = zip(series["runs"], row_types(series), strict=True)
    return [as_row(series, run, kind, run["level"] * (kind == "standard")) for run, kind in pairs]


def test_the_two_grob_runs_that_got_half_the_dose_are_held(shared):
    series = load(shared / "corpus" / "series" / "grob-calibration")
    found = held(first_method(series, 'model = "linear"\nweights = "1/x^2"'), grob_rows(series))
    halves = [run["trace"][:2] for run in series["runs"] if run.get("exclude")]
    assert ["injection size" in found[number] for number in halves] == [True, True]
