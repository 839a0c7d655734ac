"""What a laboratory's own method may ask for. Peak tables are made up, so each amount has a closed form."""

from dataclasses import replace
from math import log

import pytest
from pytest import approx

from methods import MethodError, Sample, check_samples, evaluate, parse_method
from methods.definition.formula import calculate
from tests.methods.made_up import (
    CONDITIONS,
    amounts_of,
    check_of,
    injection,
    last,
    own_method,
    own_text,
    result_of,
    row,
)

EXTERNAL, INTERNAL = 'scheme = "external_standard"', 'scheme = "internal_standard"'
MARKER = 'role = "internal_standard"'
HEAD = 'format = 1\nid = "own"\ntitle = "Own"\n'


def measured(method, name, kind, areas, amounts=None, **inputs):
    return row(name, kind, injection(method, areas), amounts=amounts, inputs=inputs)


def standards(method, levels=(1, 10), **inputs):
    """100 area units for each unit of a, and 50 for b."""
    return [
        measured(method, f"std {x}", "standard", {"a": 100 * x, "b": 50 * x}, {"a": x, "b": x}, **inputs)
        for x in levels
    ]


def assert_steps_recalculate(outcome):
    for step in (step for result in outcome.results for step in result.steps):
        assert calculate(step.equation, step.inputs) == approx(step.value)


def test_the_least_method_gives_area_percent():
    method = parse_method(HEAD + '[retention_times_min]\na = 2\n[[components]]\nname = "a"', "own.toml")
    outcome = last(method, measured(method, "lot", "sample", {"a": 300, 200.0: 100}))
    assert (amounts_of(outcome), outcome.results[0].unit) == ({"a": 75, "unknown": 25}, "area %")
    assert outcome.reportable


def test_conditions_are_needed_only_to_run_and_times_only_to_identify():
    with pytest.raises(MethodError, match=r"no \[conditions\]"):
        _ = parse_method(own_text().replace(CONDITIONS, 'detector = "ECD"\n'), "own").run_conditions
    with pytest.raises(MethodError, match="detector ecd"):
        _ = parse_method(own_text().replace('"fid"', '"ecd"'), "own").run_conditions
    untimed = parse_method(own_text().replace("b = 4", ""), "own")
    assert untimed.run_conditions.column.length_m == 30
    outcome = last(untimed, measured(untimed, "std", "standard", {"a": 100}, {"a": 1}))
    assert "no retention time for b" in outcome.errors[0] and not outcome.results


def test_a_level_gives_a_row_its_amounts_and_its_own_amount_wins():
    method = own_method(more="[levels]\n1 = { a = 1, b = 1 }\nhigh = { A = 10, b = 10 }")
    outcome = last(
        method,
        measured(method, "low", "standard", {"a": 100, "b": 50}, level="01"),
        measured(method, "high", "standard", {"a": 1000, "b": 400}, {"b": 8}, level="HIGH"),
        measured(method, "lot", "sample", {"a": 400, "b": 100}, level="0", dilution=2),
    )
    assert amounts_of(outcome) == approx({"a": 8, "b": 4})
    problem = check_samples(method, [Sample(name="s", type="standard", inputs={"level": "3"})])[0]
    assert "no level 3. It has: 1, high" in problem.message


def test_dilution_multiplier_and_sample_amount():
    method = own_method()
    stock = measured(method, "stock 1:20", "standard", {"a": 500, "b": 250}, {"a": 100, "b": 100}, dilution=20)
    lot = measured(method, "lot", "sample", {"a": 400}, dilution=25, multiplier=3, sample_amount=0.5)
    outcome = last(method, *standards(method), stock, lot)
    assert (amounts_of(outcome), result_of(outcome, "a").status) == (approx({"a": 4 * 25 * 3 / 0.5}), "ok")
    assert_steps_recalculate(outcome)
    unweighed = last(method, *standards(method), lot, measured(method, "other", "sample", {"a": 300}))
    assert "sample_amount is missing" in unweighed.errors[0]


def test_a_column_that_no_equation_applies_is_not_taken():
    own = '[[equations]]\nname = "result"\nformula = "{}"\n'
    assert own_method(more=own.format("2 * found")).find_input("dilution") is None
    method = own_method(more=own.format("2 * found * dilution"))
    assert method.find_input("sample_amount") is None
    outcome = last(method, *standards(method), measured(method, "lot", "sample", {"a": 400}, dilution=10))
    assert amounts_of(outcome) == approx({"a": 80})
    for_samples = own_method(more=own.format("found * dilution") + 'types = ["sample"]')
    [_, problem] = check_samples(
        for_samples, [Sample(name="s"), Sample(name="c", type="check", inputs={"dilution": 5})]
    )
    assert "no equation of the method applies it to a row of type check" in problem.message
    released = own_method(more='[[inputs]]\nname = "dilution"\ndefault = 1')  # it only records the value
    outcome = last(released, *standards(released), measured(released, "lot", "sample", {"a": 400}, dilution=10))
    assert amounts_of(outcome) == approx({"a": 4})


def marked_standards(method, **marker):
    return [measured(method, f"std {x}", "standard", {"a": 100 * x, "b": 500}, {"a": x, **marker}) for x in (1, 10)]


@pytest.mark.parametrize(("area", "stated"), [(500, {"b": 5}), (1000, {"b": 10}), (250, {"b": 2.5}), (500, {})])
def test_the_stated_amount_of_internal_standard_enters_the_result(area, stated):
    method = own_method(INTERNAL, MARKER)
    lot = measured(method, "lot", "sample", {"a": 400, "b": area}, stated)
    evaluation = evaluate(method, [*marked_standards(method, b=5), lot])
    for outcome in (evaluation.samples[-1], last(method, lot, calibration=evaluation.calibrations[0])):
        assert (amounts_of(outcome), outcome.reportable) == (approx({"a": 4}), True)
        assert_steps_recalculate(outcome)


def test_standards_may_differ_in_their_internal_standard():
    method = own_method(INTERNAL, MARKER)
    rows = [
        *marked_standards(method, b=5),
        measured(method, "std", "standard", {"a": 500, "b": 1000}, {"a": 5, "b": 10}),
    ]
    lot = {"a": 400, "b": 500}
    assert amounts_of(last(method, *rows, measured(method, "lot", "sample", lot, {"b": 5}))) == approx({"a": 4})
    assert "amount:b is missing" in last(method, *rows, measured(method, "lot", "sample", lot)).errors[0]


def test_an_amount_of_internal_standard_is_never_guessed_nor_applied_twice():
    method = own_method(INTERNAL, MARKER)
    doubled = measured(method, "lot", "sample", {"a": 400, "b": 1000}, {"b": 10})
    assert "the standards do not" in last(method, *marked_standards(method), doubled).errors[0]
    usual = own_method(INTERNAL, MARKER + "\namount = 5")
    assert amounts_of(last(usual, *marked_standards(usual), doubled)) == approx({"a": 4})
    equation = '\n[[equations]]\nname = "{}"\nformula = "{} internal_standard_amount"'
    own = own_method(INTERNAL, MARKER + equation.format("level", "amount /") + equation.format("result", "found *"))
    assert amounts_of(last(own, *marked_standards(own, b=5), doubled)) == approx({"a": 4})


def test_each_analyte_has_its_own_internal_standard():
    text = own_text(INTERNAL, times="a = 2\ni = 3\nb = 4\nj = 5")
    for name, line in (("a", 'internal_standard = "i"'), ("i", MARKER), ("j", MARKER)):
        text = text.replace(f'name = "{name}"', f'name = "{name}"\n{line}')
    with pytest.raises(MethodError, match=r"components\[b\].internal_standard: missing. It is one of: i, j"):
        parse_method(text, "own")
    method = parse_method(text.replace('name = "b"', 'name = "b"\ninternal_standard = "j"'), "own")
    outcome = last(
        method,
        measured(method, "std", "standard", {"a": 100, "i": 200, "b": 300, "j": 400}, {"a": 10, "b": 10}),
        measured(method, "lot", "sample", {"a": 50, "i": 200, "b": 270, "j": 360}),
    )
    assert amounts_of(outcome) == approx({"a": 5, "b": 10})


@pytest.mark.parametrize(("plan", "own", "a"), [('\nresponse = "height"', "", 4), ("", 'response = "height"', 4.8)])
def test_response_by_height(plan, own, a):
    method = own_method(EXTERNAL + plan, own)
    broader = row("lot", "sample", injection(method, {"a": 480, "b": 240}, width_s=1.8))  # the standards' are 1.5 s
    outcome = last(method, *standards(method), broader)
    assert amounts_of(outcome) == approx({"a": a, "b": 4})
    by_area = evaluate(own_method(), standards(method)).calibrations[0]
    assert "the stored calibration is for" in last(method, broader, calibration=by_area).errors[0]


@pytest.mark.parametrize("plan", ['blank = "subtract"', 'model = "linear"'])
def test_a_blank_is_subtracted_from_samples(plan):
    """The diluent holds 2 mg/L, and the sample 6."""
    method = own_method(f'{EXTERNAL}\n{plan}\nsample_blank = "subtract"', times="a = 2")
    made = [measured(method, f"std {x}", "standard", {"a": 100 * (x + 2)}, {"a": x}) for x in (1, 5, 10)]
    blank, lot = measured(method, "diluent", "blank", {"a": 200}), measured(method, "lot", "sample", {"a": 800})
    for rows in ([blank, *made, lot], [*made, lot, blank]):
        outcome = evaluate(method, rows).samples[rows.index(lot)]
        assert (amounts_of(outcome), outcome.reportable) == (approx({"a": 6}), True)
        assert rows.index(blank) in outcome.depends_on
        assert_steps_recalculate(outcome)


def test_which_blank_is_subtracted_and_when_none_can_be():
    method = own_method(EXTERNAL + '\nsample_blank = "subtract"')
    first, second = (measured(method, f"blank {n}", "blank", {"a": 100 * n}) for n in (1, 2))
    lot = measured(method, "lot", "sample", {"a": 800, "b": 100}, dilution=10)
    named = measured(method, "lot", "sample", {"a": 800, "b": 100}, blank="blank 1")
    assert amounts_of(last(method, *standards(method), first, second, lot)) == approx({"a": 60, "b": 20})
    assert amounts_of(last(method, *standards(method), first, second, named)) == approx({"a": 7, "b": 2})
    assert "type blank" in last(method, *standards(method), lot).errors[0]
    assert evaluate(method, [*standards(method), lot, row("b", "blank", finished=False)]).samples[2].provisional
    cut = row("cut", "blank", injection(method, {"a": 100}, flags=("partial",)))
    spoiled = last(method, *standards(method), cut, lot)
    assert (spoiled.reportable, check_of(spoiled, "subtracted blank").passed) == (False, False)


@pytest.mark.parametrize(
    ("amount", "status"),
    [(9.9, "ok"), (10.1, "ok"), (2, "ok"), (25.14, "above_calibration"), (0.5, "below_calibration")],
)
def test_one_level_has_a_working_range(amount, status):
    method = own_method()
    outcome = last(method, *standards(method, [10]), measured(method, "lot", "sample", {"a": 100 * amount}))
    assert result_of(outcome, "a").status == status


DERIVED = """
constants.heat = 30
[constants]
heat = 10
[[groups]]
name = "both"
components = ["a", "b"]
[[calculated]]
name = "ratio"
formula = 'result("a") / result("b")'
unit = ""
[[calculated]]
name = "mean heat"
formula = 'sum(result * heat) / result("both")'
unit = "MJ"
[[checks]]
kind = "specification"
name = "total"
components = ["both"]
max = "7"
"""


def derived(areas):
    method = own_method(more=DERIVED)
    return last(method, *standards(method), measured(method, "lot", "sample", areas))


def test_groups_and_calculated_results():
    outcome = derived({"a": 600, "b": 100})
    assert amounts_of(outcome) == approx({"a": 6, "b": 2, "both": 8, "ratio": 3, "mean heat": (60 + 60) / 8})
    assert (result_of(outcome, "mean heat").unit, check_of(outcome, "total").passed) == ("MJ", False)
    assert_steps_recalculate(outcome)


@pytest.mark.parametrize(
    ("areas", "both", "ratio"),
    [
        ({"a": 600}, "ok", "not_quantified"),
        ({150.0: 10}, "not_detected", "not_quantified"),
        ({"a": 2000, "b": 100}, "above_calibration", "above_calibration"),
        ({"a": 900, "b": 10}, "ok", "below_calibration"),  # b is rough, but only 2 % of the sum
        ({"a": 200, "b": 40}, "below_calibration", "below_calibration"),
    ],
)
def test_a_derived_result_is_no_better_than_its_parts(areas, both, ratio):
    outcome = derived(areas)
    assert (result_of(outcome, "both").status, result_of(outcome, "ratio").status) == (both, ratio)


def test_equations_and_checks_see_other_components():
    method = own_method(
        more='[[equations]]\nname = "result"\nformula = "100 * found / sum(found)"\n[[checks]]\nkind = "limit"\n'
        'name = "raw total"\nvalue = "sum(found)"\nper_component = false\nmin = 9\nmax = 11'
    )
    outcome = last(method, *standards(method), measured(method, "lot", "sample", {"a": 600, "b": 100}))
    assert amounts_of(outcome) == approx({"a": 75, "b": 25})
    assert (check_of(outcome, "raw total").value, outcome.reportable) == (approx(8), False)


@pytest.mark.parametrize(
    ("table", "index"),
    [("", 800 + 100 * (4 - 3) / (6 - 3)), ('index = "kovats"\nholdup_min = 1', 800 + 100 * log(3 / 2) / log(5 / 2))],
)
def test_retention_indices(table, index):
    text = f"{HEAD}[alkanes]\ntimes_min = {{ 7 = 2, 8 = 3, 9 = 6 }}\n{table}\n"
    text += '[[components]]\nname = "b"\nretention_index = '
    method = parse_method(f"{text}{index}", "own")
    assert method.component("b").retention_time_s == approx(240)
    outcome = last(method, measured(method, "lot", "sample", {"b": 100, 180.0: 50, 400.0: 50}))
    assert result_of(outcome, "b").also[0].amount == approx(index)
    assert "Retention indices of unidentified peaks: 800 at 3.00 min." in outcome.notes
    with pytest.raises(MethodError, match="outside the alkanes, which cover 700 to 900"):
        parse_method(f"{text}950", "own")


def on_two_channels(calibration=EXTERNAL, more=""):
    """a and b elute at the same time, on different detectors."""
    text = own_text(calibration, more + '\n[[channels]]\nname = "TCD"\n[[channels]]\nname = "FID"', "a = 2\nb = 2")
    text = text.replace('name = "a"', 'name = "a"\nchannel = "tcd"').replace(
        'name = "b"', 'name = "b"\nchannel = "FID"'
    )
    return (
        text
        if "normalisation" not in calibration
        else text.replace("\nchannel =", "\nresponse_factor = 2\nchannel =", 1)
    )


def both(method, name, kind, a, b, amounts=None, units=("mV", "pA"), **flags):
    second = injection(method, {"b": b}, unit=units[1], **flags)
    return row(
        name, kind, replace(injection(method, {"a": a}, unit=units[0]), other_channels=(second,)), amounts=amounts
    )


def test_two_channels_give_one_result_and_one_calibration():
    method = parse_method(on_two_channels(more='[[groups]]\nname = "both"\ncomponents = ["a", "b"]'), "own")
    made = [both(method, f"std {x}", "standard", 100 * x, 50 * x, {"a": x, "b": x}) for x in (1, 10)]
    lot = both(method, "lot", "sample", 400_000, 100, units=("uV", "pA"))
    evaluation = evaluate(method, [*made, lot])
    [calibration] = evaluation.calibrations
    assert [curve.component for curve in calibration.curves] == ["a", "b"]
    assert not check_samples(method, [lot.sample], calibration=calibration)
    for outcome in (evaluation.samples[-1], last(method, lot, calibration=calibration)):
        assert (amounts_of(outcome), outcome.reportable) == (approx({"a": 4, "b": 2, "both": 6}), True)
        assert outcome.peak_names == (("a",), ("b",))
    cut = last(method, *made, both(method, "lot", "sample", 400, 100, flags=("partial",)))
    assert (cut.reportable, check_of(cut, "signal whole").detail) == (False, "FID: the run is incomplete")


def test_normalisation_spans_the_channels_and_area_percent_does_not():
    more = "response_factor = 1\n[unknown]\nname = 'rest'\nresponse_factor = 1"
    method = parse_method(on_two_channels('scheme = "normalisation"\ntabled_only = true', more), "own")
    assert amounts_of(last(method, both(method, "lot", "sample", 100, 600))) == approx({"a": 25, "b": 75})
    method = parse_method(on_two_channels('scheme = "area_percent"'), "own")
    outcome = last(method, both(method, "lot", "sample", 100, 600))
    assert amounts_of(outcome) == approx({"a": 100, "b": 100})
    assert "Area % is that of each channel's own total." in outcome.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (on_two_channels().replace('channel = "FID"', ""), "components[b].channel: missing. It is one of: TCD, FID"),
        (on_two_channels().replace('channel = "FID"', 'channel = "ECD"'), "ECD is not in [[channels]]"),
        (on_two_channels(INTERNAL, MARKER), "channels[FID]: no analyte is measured on it"),
        (own_text(more='[[groups]]\nname = "g"\ncomponents = ["a", "c"]'), "groups[g]: no component is named c"),
        (own_text(more='[[groups]]\nname = "g"\ncomponents = ["a", "A"]'), "a is listed twice"),
        (own_text(more='[[groups]]\nname = "a"\ncomponents = ["b"]'), "two are named a"),
        (
            own_text(more="[[calculated]]\nname = 'r'\nformula = 'result(\"c\")'"),
            "calculated[r]: no component is named c",
        ),
        (own_text(more="[[calculated]]\nname = 'r'\nformula = '2 * found'"), 'such as found("a")'),
        (own_text(more="[[calculated]]\nname = 'r'\nformula = 'result(\"r\")'"), "r is not worked out before it"),
        (own_text(more="[[equations]]\nname = 'response'\nformula = 'found(\"a\")'"), "circle"),
        (own_text(more="[levels]\n1 = { c = 1 }"), "levels.1: no component is named c"),
        (own_text().replace('unit = "mg/L"', ""), "state their unit"),
        (own_text(more="[alkanes]\ntimes_min = { 8 = 3, 9 = 2 }"), "each alkane must elute after"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_fault_in_the_method_is_named(text, message):
    with pytest.raises(MethodError) as raised:
        parse_method(text, "own.toml")
    assert message in str(raised.value)
