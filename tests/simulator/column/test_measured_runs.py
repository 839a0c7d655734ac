"""Against runs that Leppert and co-workers measured (MIT licence), with the built-in and the published parameters."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from methods.definition import flow
from methods.definition.conditions import Carrier
from simulator import Library, builtin_library, predict
from simulator.column.migration import migrate
from simulator.column.retention import Retention
from simulator.development.fitting import MeasuredRun, fit_compounds, flow_warning
from tests.simulator.setups import conditions

MIX = ["mix_comp1", *(f"mix_meas{number}" for number in range(1, 8))]
ALKANES = ["alkanes_progA", "alkanes_progC", "alkanes_progD"]


def conditions_of(run):
    """As a user would write the run in a method file."""
    size, oven, pressures = (
        run["column"],
        run["oven"],
        [pa / 1000 - 101.325 for pa in run["inlet_Pa_abs_at_each_plateau"]],
    )
    ramps = [
        {"rate_c_min": r["rate_C_per_min"], "final_c": r["to_C"], "hold_min": r["hold_min"]} for r in oven["ramps"]
    ]
    carrier = {"gas": run["carrier"], "pressure_kpa": pressures[0], "outlet_kpa": run["outlet_Pa_abs"] / 1000}
    if pressures[-1] != pressures[0]:
        (ramp,) = ramps
        rate = (pressures[1] - pressures[0]) * ramp["rate_c_min"] / (ramp["final_c"] - oven["initial_C"])
        carrier |= {
            "initial_hold_min": oven["initial_hold_min"],
            "ramps": [{"rate_kpa_min": rate, "final_kpa": pressures[1]}],
        }
    return conditions(
        column={
            "phase": size["phase"],
            "length_m": size["length_m"],
            "bore_mm": size["inner_diameter_mm"],
            "film_um": size["film_um"],
        },
        carrier=carrier,
        oven={"initial_c": oven["initial_C"], "initial_hold_min": oven["initial_hold_min"], "ramps": ramps},
    )


def load(shared, name):
    run = json.loads((shared / "physics" / "runs" / f"{name}.json").read_text(encoding="utf-8"))
    return MeasuredRun.under(name, conditions_of(run), {peak["compound"]: peak["tR_s"] for peak in run["peaks"]}), run


def builtin_errors(shared, names, change=lambda setup: setup):
    """Of `predict` with the built-in library alone."""
    found = []
    for measured, run in (load(shared, name) for name in names):
        peaks = predict(change(conditions_of(run)), measured.times_s)
        found += [peak.retention_time_s / measured.times_s[peak.component] - 1 for peak in peaks]
    return np.abs(found)


def with_holdup_and_a_flow_that_is_off(setup):
    start = flow.initial_flow(setup)
    carrier = Carrier(
        gas="He", flow_ml_min=round(1.3 * start.flow_ml_min, 1), outlet_kpa=0, holdup_min=start.holdup_s / 60
    )
    return setup.model_copy(update={"carrier": carrier})


def bands(shared, name, **column):
    measured, run = load(shared, name)
    with (shared / "physics" / run["parameters"]).open(encoding="utf-8") as file:
        library = Library().with_rows(("", row) for row in csv.DictReader(file))
    solutes = library.solutes(measured.times_s, measured.column.phase)
    return migrate(measured.column.model_copy(update=column), measured.gas, measured.profile, solutes), run["peaks"]


def errors(shared, names, mine, theirs):
    pairs = [pair for name in names for pair in zip(*bands(shared, name), strict=True)]
    return np.abs([getattr(band, mine) / peak[theirs] - 1 for band, peak in pairs])


def left_out_errors(shared, names, left_out):
    runs = {name: load(shared, name)[0] for name in names}
    unseen = runs.pop(left_out)
    fits = fit_compounds(list(runs.values()))
    retentions = {
        fit.compound: Retention.from_characteristic(fit.tchar_c, fit.theta_k, fit.dcp_j_mol_k) for fit in fits
    }
    return np.abs([unseen.time_s(retentions[name]) / time_s - 1 for name, time_s in unseen.times_s.items()])


def test_every_time_of_the_mixture_is_within_half_a_percent(shared):
    assert errors(shared, MIX, "time_s", "tR_s").max() < 0.005


def test_the_alkanes_times_and_widths(shared):
    assert errors(shared, ALKANES, "time_s", "tR_s").mean() < 0.015
    assert errors(shared, ALKANES, "sigma_s", "sigma_s").max() < 0.2


def test_the_solver_meets_an_outside_solution(shared):
    found, peaks = bands(shared, "alkanes_progD", efficiency=1)
    by_name = {peak["compound"]: band for peak, band in zip(peaks, found, strict=True)}
    for name, time_s, sigma_s in (("C9", 140.735, 0.3892), ("C21", 1849.79, 0.6391), ("C30", 2154.34, 0.2856)):
        assert by_name[name].time_s == pytest.approx(time_s, rel=1e-4)
        assert by_name[name].sigma_s == pytest.approx(sigma_s, rel=0.01)


@pytest.mark.parametrize(
    ("names", "left_out"),
    [
        (MIX[1:], "mix_meas4"),
        (["mix_meas2", "mix_meas6", "mix_meas4"], "mix_meas4"),
        (ALKANES, "alkanes_progD"),
        (ALKANES, "alkanes_progC"),
    ],
)
def test_a_fit_predicts_a_program_that_it_has_not_seen(shared, names, left_out):
    assert left_out_errors(shared, names, left_out).max() < 0.005


def test_runs_that_are_alike_are_fitted_with_a_doubt(shared):
    runs = [load(shared, name)[0] for name in ("alkanes_progC", "alkanes_progD")]  # the same up to 180 C
    fits = fit_compounds([replace(run, times_s={name: run.times_s[name] for name in ("C12", "C28")}) for run in runs])
    assert ["too alike" in fit.doubt for fit in fits] == [True, False]


def test_the_builtin_library_predicts_the_runs(shared):
    assert builtin_errors(shared, MIX).max() < 0.02
    assert builtin_errors(shared, MIX, with_holdup_and_a_flow_that_is_off).mean() < 0.01
    assert builtin_errors(shared, ALKANES).mean() < 0.015


@pytest.mark.parametrize(("speed_factor", "warning"), [(1, ""), (0.7, "below"), (1.4, "above")])
def test_a_fit_to_real_times_warns_of_a_wrong_flow_alone(shared, speed_factor, warning):
    runs = [load(shared, name)[0] for name in ("mix_meas2", "mix_meas5")]
    runs = [
        replace(r, profile=replace(r.profile, speed_factor=speed_factor), times_s=dict(list(r.times_s.items())[:4]))
        for r in runs
    ]
    for library in (builtin_library(), Library()):
        found = flow_warning(fit_compounds(runs), library)
        assert warning in found if warning else not found
