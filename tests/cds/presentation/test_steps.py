import methods
from cds.presentation.steps import StepWording
from methods.results import Step

WORDING = StepWording(methods.load_builtin("en-14667"))


def step(name, equation, unit="", **inputs):
    return Step(name=name, equation=equation, inputs=inputs, value=2, unit=unit)


def test_names_become_labels_with_the_units_of_inputs_and_earlier_steps():
    found = step("injection 2, found: read from the calibration", "response / slope", "mg/10 ml", response=4, slope=2)
    result = step("result", "found * 1e2 / sample_mass_mg", "%", found=2, sample_mass_mg=405.1)
    first, second = WORDING.of([found, result])
    assert str(first.result) == "Injection 2, amount found: read from the calibration = 2 mg/10 ml"
    assert second.equation == "amount found × 1e2 / sample mass"
    assert list(map(str, second.inputs)) == ["amount found = 2 mg/10 ml", "sample mass = 405.1 mg"]


def test_two_names_that_differ_only_in_their_unit_stay_apart():
    [worded] = WORDING.of([step("ratio", "mass_mg / mass_g ** factor_c", mass_mg=1, mass_g=2, factor_c=3)])
    assert worded.equation == "mass (mg) / mass (g) ^ factor c"


def test_components_keep_their_own_spelling():
    cited = "result('C4 - iso_2*')"
    [worded] = WORDING.of([step("total_area", f"a1_propan_2_ol - sqrt({cited})", **{cited: 4})])
    assert worded.equation == "propan-2-ol − sqrt(result of C4 - iso_2*)"
    assert str(worded.inputs[0]) == "result of C4 - iso_2* = 4"
