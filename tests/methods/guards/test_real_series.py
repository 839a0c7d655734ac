"""Real injections with real scatter must not be held. The series are other people's, and no part of the project."""

import json

import pytest

import cds
from integration import integrate
from methods import Measurement, evaluate, parse_method
from tests.methods.guards.batch import doubts
from tests.methods.made_up import row


def load(folder):
    series = json.loads((folder / "series.json").read_text(encoding="utf-8"))
    for run in series["runs"]:
        [trace] = cds.read(folder / run["trace"])
        run["measurement"] = Measurement(integrate(trace.time_s, trace.signal), trace.unit, end_s=trace.time_s[-1])
    return series


def first_method(series, calibration=""):
    """With the times, and every default."""
    head = 'format = 1\nid = "lab"\ntitle = "Lab"\nunit = "mg/L"\n[calibration]\nscheme = "external_standard"'
    times = [f'"{each["name"]}" = {each["retention_time_s"] / 60}' for each in series["analytes"]]
    components = [f'[[components]]\nname = "{each["name"]}"' for each in series["analytes"]]
    return parse_method("\n".join([head, calibration, "[retention_times_min]", *times, *components]), "lab.toml")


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
    """The first injection of each level calibrates, and the second is a sample."""
    rows, levels = [], set()
    for run in series["runs"]:
        kind = "blank" if not run["level"] else "sample" if run["level"] in levels else "standard"
        rows.append(as_row(series, run, kind, run["level"] * (kind == "standard")))
        levels.add(run["level"])
    return rows


def test_the_two_grob_runs_that_got_half_the_dose_are_held(shared):
    series = load(shared / "corpus" / "series" / "grob-calibration")
    found = held(first_method(series, 'model = "linear"\nweights = "1/x^2"'), grob_rows(series))
    halves = [run["trace"][:2] for run in series["runs"] if run.get("exclude")]
    assert ["injection size" in found[number] for number in halves] == [True, True]
