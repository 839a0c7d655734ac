"""What the editor's fields do to a method's text, and the preview of it."""

import tomllib
from dataclasses import replace

import pytest
from pydantic import TypeAdapter

import methods
from cds.processing.files import FileRow, store_files
from cds.store.data.injections import NewInjection
from cds.store.data.results import find_results
from cds.web.editing.changes import AnyChange
from methods.files.editing import MethodText
from tests.cds.api import lab

FIRST = '# ours\nformat = 1\nid = "ours"\ntitle = "Ours"\n'
CHANGE = TypeAdapter(AnyChange)


def changed(text, *changes):
    """Each step must leave a valid method, as the editor demands."""
    for change in changes:
        edited = MethodText(text)
        CHANGE.validate_python(change).apply(edited, methods.parse_method(text, "before"))
        text = edited.text
    return text, methods.parse_method(text, "after")


def name(name, time_s, **more):
    return {"kind": "name", "name": name, "time_s": time_s, **more}


def role(name, role):
    return {"kind": "role", "name": name, "role": role}


TYPED = {"low": "2,5", "high": "10", "other": ""}
CALIBRATED, _ = changed(
    FIRST,
    name("a", 60, amounts=TYPED),
    {"kind": "standards", "levels": TYPED, "unit": "ppm"},
    name("b", 90, amounts=TYPED),
    name("c", 120),
)


def test_the_grids_standards_become_levels_and_only_its_amounts_reach_a_later_component():
    text, method = changed(CALIBRATED, {"kind": "rename", "name": "a", "to": 'α "x"'})
    assert text.startswith("# ours\n")
    assert method.levels == {"low": {'α "x"': 2.5, "b": 2.5}, "high": {'α "x"': 10, "b": 10}, "other": {}}
    assert (method.calibration.scheme, method.unit) == ("external_standard", "ppm")
    assert [entry.response_factor for entry in method.components] == [None] * 3


def test_levels_are_added_renamed_filled_and_removed():
    _, method = changed(
        CALIBRATED,
        {"kind": "level", "level": None, "to": "4"},
        {"kind": "amount", "level": "4", "name": None, "value": 20},
        {"kind": "amount", "level": "4", "name": "b", "value": None},
        {"kind": "level", "level": "low", "to": "Low"},
        {"kind": "level", "level": "high", "to": None},
    )
    assert method.levels == {"Low": {"a": 2.5, "b": 2.5}, "other": {}, "4": {"a": 20, "c": 20}}


def test_an_internal_standard_sets_the_scheme_and_does_not_keep_an_analytes_amounts():
    text, method = changed(CALIBRATED, role("b", "internal_standard"))
    assert (method.calibration.scheme, method.levels["low"]) == ("internal_standard", {"a": 2.5})
    text, method = changed(text, role("c", "internal_standard"), name("d", 150))
    assert [method.internal_standard_of(entry).name for entry in method.analytes] == ["b", "b"]
    text, method = changed(text, {"kind": "remove", "name": "b"})
    assert [method.internal_standard_of(entry).name for entry in method.analytes] == ["c", "c"]
    _, method = changed(text, role("c", "excluded"))
    assert (method.calibration.scheme, method.excluded_peaks[0].retention_times_s) == ("external_standard", (120,))


@pytest.mark.parametrize("first", ["area_percent", "normalisation", "standard_addition"])
@pytest.mark.parametrize("second", ["area_percent", "normalisation", "external_standard", "standard_addition"])
def test_any_scheme_can_follow_any_other_and_take_another_peak(first, second):
    schemes = ({"kind": "scheme", "scheme": scheme} for scheme in (first, second))
    _, method = changed(CALIBRATED, *schemes, name("d", 150))
    assert method.calibration.scheme == second
    assert {entry.response_factor for entry in method.components} == {1 if method.normalises else None}


def test_a_peak_on_another_channel_adds_that_channel_with_settings_of_its_own():
    event = {"kind": "off", "start_s": None, "end_s": 30.0}
    text, method = changed(
        FIRST,
        name("a", 60, channel="FID", quantified="FID"),
        name("b", 60, channel="TCD", quantified="FID"),
        {"kind": "integration", "channel": "TCD", "key": "min_height", "value": 2},
        {"kind": "event", "channel": "TCD", "index": 0, "event": event},
    )
    assert [(entry.name, entry.channel) for entry in method.components] == [("a", "FID"), ("b", "TCD")]
    assert tomllib.loads(text)["channels"][1]["integration"] == {
        "min_height": 2,
        "events": [{"kind": "off", "end_s": 30}],
    }
    assert method.channels[0].integration is None
    _, method = changed(text, {"kind": "remove", "name": "a"})
    assert ([channel.name for channel in method.channels], method.integration.min_height) == (["TCD"], 2)


@pytest.mark.parametrize("key", methods.builtin_ids())
def test_a_built_in_method_takes_changes_and_keeps_its_comments(key):
    before, old = methods.builtin_text(key), methods.load_builtin(key)
    first = old.analytes[0].name
    text, method = changed(
        before,
        name(first, 100.2),
        {"kind": "rename", "name": first, "to": "ours"},
        {"kind": "identification", "key": "window_pct", "value": 2.5},
        {"kind": "event", "index": 99, "event": {"kind": "split", "at_s": 50}},
    )
    assert method.component("ours").retention_times_s == pytest.approx((100.2,))
    assert (method.identification.window_pct, method.integration.events[-1].at_s) == (2.5, 50)
    assert text.count("#") == before.count("#")


def test_the_preview_gives_the_amounts_of_the_unsaved_text_and_stores_nothing(sqlite_store, visit):
    traces = [lab.trace(lab.STANDARD), lab.trace({"benzene": 3}, 1)]
    rows = [FileRow(lab.row(f"r{n}"), (NewInjection([trace]),)) for n, trace in enumerate(traces)]
    store_files(sqlite_store, lab.ADMIN, "files", rows, None)
    cells = [
        {"file": "(run 1)", "name": "std", "type": "Std", "amount:*": "10"},
        {"file": "(run 2)", "name": "fuel", "dilution": "2"},
    ]
    request, analyst = {"text": lab.METHOD, "run": 2, "trace": 2, "runs": [1, 2], "rows": cells}, visit("analyst")
    answer = lab.ok(analyst.post("/pages/methods/amounts", json=request))
    assert (answer["results"][0]["reported"], answer["names"]) == ("6.00", {"2": ["benzene"]})
    higher, _ = changed(lab.METHOD, {"kind": "integration", "key": "min_height", "value": 400})
    assert lab.ok(analyst.post("/pages/methods/peaks", json=request | {"text": higher}))["peaks"] == []
    assert find_results(sqlite_store) == []
    assert visit("viewer").post("/pages/methods/amounts", json=request).status_code == 403


def test_two_named_peaks_move_all_the_times_whatever_the_shift(sqlite_store, visit):
    late = lab.trace(lab.STANDARD)
    rows = [FileRow(lab.row("late"), (NewInjection([replace(late, time_s=2 * late.time_s + 100)]),))]
    store_files(sqlite_store, lab.ADMIN, "files", rows, None)
    new_s = {each: 2 * time_s + 100 for each, time_s in lab.TIMES_S.items()}
    text, _ = changed(lab.METHOD, *(name(each, new_s[each]) for each in ("benzene", "toluene")))
    named = [{"name": each, "time_s": new_s[each], "was_s": [lab.TIMES_S[each]]} for each in ("benzene", "toluene")]
    answer = visit("analyst").post("/pages/methods/check", json={"text": text, "retiming": {"run": 1, "named": named}})
    times_s = {entry["name"]: entry["times_s"][0] for entry in lab.ok(answer)["form"]["components"]}
    assert times_s == pytest.approx(new_s, abs=0.1)
