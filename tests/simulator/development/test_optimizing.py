import pytest

from methods import builtin_text, load_builtin, parse_method
from methods.definition import flow
from methods.definition.conditions import OvenProgram, Ramp
from simulator import SimulationError, builtin_library, critical_pairs, predict
from simulator.development.optimizing import shortest_conditions
from simulator.development.program_space import ProgramLimits
from simulator.development.reprogramming import with_conditions
from simulator.development.separation import Analyte, analytes_of, separation_of
from tests.simulator.setups import conditions

NAMES = ["pentane", "hexane", "benzene", "cyclohexane", "heptane", "toluene", "dodecane"]
ANALYTES = [Analyte(solute.name, solute, True) for solute in builtin_library().solutes(NAMES, "PDMS")]
LIMITS = ProgramLimits(40, 220, 30)


def shortest_program(*arguments, **options):
    return shortest_conditions(*arguments, **options).oven


def outcome(program):
    peaks = predict(conditions().model_copy(update={"oven": program}), NAMES)
    return critical_pairs(peaks)[0].resolution, peaks[-1].retention_time_s


@pytest.mark.parametrize("required", [1.5, 3])
def test_no_single_ramp_on_a_grid_is_quicker(required):
    program = shortest_program(conditions(), ANALYTES, required, LIMITS, keep_unresolved=False)
    resolution, last_s = outcome(program)
    assert required <= resolution < 1.05 * required
    assert last_s < program.duration_s < 1.1 * last_s
    assert 40 <= min(program.corners()[1]) <= max(program.corners()[1]) <= 220
    assert max(ramp.rate_c_min for ramp in program.ramps) <= 30
    grid = [
        outcome(OvenProgram(initial_c=c, initial_hold_min=hold, ramps=[Ramp(rate_c_min=rate, final_c=220, hold_min=5)]))
        for c in range(40, 100, 5)
        for hold in (0, 1, 2, 3)
        for rate in (10, 20, 30)
    ]
    assert last_s <= 1.002 * min(time_s for resolved, time_s in grid if resolved >= required)  # its safety margin


def test_a_resolution_out_of_reach_names_the_pair():
    with pytest.raises(
        SimulationError, match=r"(?s)benzene and cyclohexane: \S+ of 9\.00.*factor of benzene: \S+ of 5"
    ):
        shortest_program(conditions(), ANALYTES[2:4], 9, LIMITS, keep_unresolved=False, min_k=5)


def test_pairs_that_were_unresolved_get_no_worse():
    present, _ = outcome(conditions().oven)
    resolution, _ = outcome(shortest_program(conditions(), ANALYTES, 9, LIMITS, keep_unresolved=True))
    assert 0.98 * present <= resolution < 9


def test_one_compound_has_nothing_to_be_separated_from():
    assert shortest_program(conditions(), ANALYTES[-1:], 1.5, LIMITS, keep_unresolved=False).initial_c > 150


@pytest.mark.parametrize("id", ["astm-e2409-pg", "astm-d3545-ethyl", "epa-1671"])
def test_the_new_file_has_the_new_times_and_all_else_as_it_was(id):
    method = load_builtin(id)
    start_c = method.conditions.oven.initial_c
    program = OvenProgram(initial_c=start_c, initial_hold_min=1, ramps=[Ramp(rate_c_min=20, final_c=195, hold_min=60)])
    new = method.conditions.model_copy(update={"oven": program})
    changed = parse_method(with_conditions(builtin_text(id), method, analytes_of(method), new), "new")
    assert (changed.id, changed.conditions.oven) == (f"{id}-optimized", program)
    assert (changed.checks, changed.equations) == (method.checks, method.equations)
    stated = sorted(time_s for component in changed.components for time_s in component.retention_times_s)
    assert stated == pytest.approx([peak.retention_time_s for peak in separation_of(changed).peaks], rel=0.01)


def test_an_on_column_method_starts_as_cool_as_it_did():
    setup = conditions(inlet={"mode": "on-column", "volume_ul": 0.1})
    assert shortest_program(setup, ANALYTES[-2:], 1.5, LIMITS, keep_unresolved=False).initial_c <= 50


def test_a_least_retention_factor_is_kept():
    def first_k(**options):
        found = shortest_conditions(conditions(), ANALYTES[-2:], 1.5, LIMITS, keep_unresolved=False, **options)
        return predict(found, ["toluene"])[0].retention_factor

    assert first_k() < 0.2
    assert 1 <= first_k(min_k=1) < 1.05


@pytest.mark.parametrize("setting", [{"pressure_kpa": 60, "holdup_min": 2.5}, {"velocity_cm_s": 18}])
def test_a_free_flow_shortens_the_run_and_stays_in_the_methods_terms(setting):
    setup = conditions(carrier={"gas": "He", **setting})
    fixed, free = (
        shortest_conditions(
            setup, ANALYTES[-3:], 2, ProgramLimits(40, 220, 30, flows), keep_unresolved=False, min_k=0.5
        )
        for flows in (None, (0.5, 3))
    )
    assert free.oven.duration_s < 0.7 * fixed.oven.duration_s
    assert flow.initial_flow(free).flow_ml_min == pytest.approx(3, rel=0.002)
    assert free.carrier.model_dump(exclude_defaults=True).keys() == {"gas", *setting}
    assert flow.speed_factor(free) == pytest.approx(flow.speed_factor(setup), rel=1e-5)
