import tomllib
from contextlib import suppress

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from methods import (
    MethodError,
    Sample,
    builtin_ids,
    builtin_text,
    check_samples,
    load_builtin,
    parse_method,
)
from methods.definition.formula import FormulaError, calculate
from methods.files.loading import method_schema
from tests.methods.made_up import injection, last, own_text, row

EQUATION = '[[equations]]\nname = "result"\nformula = "{}"'


def test_the_thirteen_match_the_schema():
    validator = jsonschema.Draft202012Validator(method_schema())
    assert len(builtin_ids()) == 13
    for id in builtin_ids():
        assert load_builtin(id).id == id
        validator.validate(tomllib.loads(builtin_text(id)))
    assert not validator.is_valid(tomllib.loads(own_text(more="respons_factor = 1")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("format = ", "not valid TOML"),
        ("x" * 1_000_001, "1,000,000 characters"),
        (own_text().replace("format = 1", "format = 2"), "format: Input should be 1"),
        (
            own_text(more="respons_factor = 1"),
            "components[b].respons_factor: unknown key. Did you mean response_factor?",
        ),
        (own_text(more="retention_time_min = 1"), "Times go in [retention_times_min]"),
        (own_text().replace("length_m = 30", "length_m = -30"), "conditions.column.length_m: Input should be greater"),
        (own_text(calibration=""), "calibration.scheme: missing"),
        (own_text().replace("b = 4", "c = 4"), "no component is named c"),
        (own_text().replace("b = 4", "b = nan"), "retention_times_min.b"),
        (own_text(more='aliases = ["A"]'), "two are named"),
        (own_text('scheme = "internal_standard"'), "a component with that role"),
        (own_text('scheme = "normalisation"'), "main component"),
        (own_text(more=EQUATION.format("fonud * 2")), "equations[result]: nothing is named fonud. Did you mean found?"),
        (own_text(more=EQUATION.format("result + 1")), "circle"),
        (own_text(more=EQUATION.format("found.real")), "not allowed in a formula"),
        (own_text(more=EQUATION.format("found ^ 2")), "not allowed in a formula"),
        (own_text(more=EQUATION.format("open(found)")), "not allowed in a formula"),
        (own_text(more=EQUATION.format("found") + '\ntypes = ["sampel"]'), "sampel is no sample type"),
        (own_text(more='[[inputs]]\nname = "area"'), "area is already the name"),
        (own_text(more='[[checks]]\nkind = "limit"\nname = "x"\nvalue = "area"'), "checks[x]: give min, max or below"),
        (own_text(more='[[checks]]\nkind = "limits"\nname = "x"'), "checks[x]: Input tag 'limits'"),
        (own_text(more='[[variants]]\nwhen.colour = "red"'), "no option colour"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_names_the_file_the_place_and_the_cause(text, message):
    with pytest.raises(MethodError, match=r"^own\.toml: ") as raised:
        parse_method(text, "own.toml")
    assert message in str(raised.value)


def test_a_file_from_windows_reads_the_same():
    assert parse_method("\ufeff" + own_text().replace("\n", "\r\n"), "x") == parse_method(own_text(), "x")


def test_options():
    assert load_builtin("astm-e2409-eg", {"matrix": "deg"}).chosen == {"matrix": "DEG", "technique": "internal"}
    with pytest.raises(MethodError, match="choose one of MEG, DEG"):
        load_builtin("astm-e2409-eg", {"matrix": "water"})


@given(
    st.sampled_from(builtin_ids()),
    st.integers(0, 10**6),
    st.sampled_from(["0", '""', "[]", "{}", "-1", "1e999", "[1]"]),
)
def test_a_mangled_file_is_read_or_refused(id, place, value):
    lines = builtin_text(id).splitlines()
    keyed = [number for number, line in enumerate(lines) if " = " in line]
    number = keyed[place % len(keyed)]
    lines[number] = f"{lines[number].partition(' = ')[0]} = {value}"
    with suppress(MethodError):
        assert parse_method("\n".join(lines), "x").components


@pytest.mark.parametrize("formula", ["1 / 0", "sqrt(-1)", "9**9**9", "(-8)**0.5", "1e308 * 10"])
def test_arithmetic_without_a_result_is_an_error(formula):
    with pytest.raises(FormulaError):
        calculate(formula, {})


@pytest.mark.parametrize(
    ("id", "fields", "message"),
    [
        ("astm-d5441-100m", {}, "water_pct is missing (water, by"),
        ("astm-d5441-100m", {"inputs": {"water_pct": -1}}, "water_pct is -1.0, but must be at least 0"),
        ("astm-d5441-100m", {"inputs": {"water_pct": "dry"}}, "must be a number"),
        ("astm-d5441-100m", {"inputs": {"water_pc": 1}}, "Did you mean water_pct?"),
        ("astm-d5441-100m", {"type": "spike"}, "no sample type spike"),
        ("astm-d5441-100m", {"type": "check", "amounts": {"metanol": 1}}, "Did you mean methanol?"),
        ("astm-d5441-100m", {"type": "check", "amounts": {"methanol": 3000}}, "add up to 3000"),
        ("astm-e2409-eg", {"inputs": {"m1": 0.15, "m2": 50, "sample_mass_g": 0.5}}, "stock_added_g is missing"),
        ("astm-e2409-eg", {"inputs": {"sample_mass_g": 0}}, "sample_mass_g is 0.0, but must be above 0"),
        ("en-14667", {"inputs": {"sample_mass_mg": 400}}, "no calibration"),
        ("en-14667", {"inputs": {"sample_mass_mg": 0.4}}, "must be at least 10"),
        ("epa-1671", {}, "amount:tetrahydrofuran is missing (the internal standard)"),
        ("epa-1671", {"amounts": {"THF": 0}}, "must be above 0"),
        ("epa-1671", {"amounts": {"THF": 50}, "inputs": {"collected_at": "Monday"}}, "must be a date"),
        (
            "epa-1671",
            {"type": "spike", "amounts": {"THF": 50, "MeOH": 5}, "inputs": {"spike_of": "x"}},
            "no sample is named x",
        ),
    ],
)
def test_a_bad_row_is_named_before_any_injection(id, fields, message):
    problem = check_samples(load_builtin(id), [Sample(name="lot 7", place="batch.csv, row 4", **fields)])[0]
    assert problem.index == 0
    assert problem.message.startswith("batch.csv, row 4 (lot 7): ")
    assert message in problem.message


def test_a_bad_row_does_not_stop_the_others():
    method = load_builtin("astm-d5441-100m")
    run = injection(method, {"MTBE": 1e5})
    assert last(
        method, row("bad", "sample", run), row("lost", "sample"), row("good", "sample", run, water_pct=0)
    ).reportable
