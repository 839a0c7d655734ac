"""Against runs that Leppert and co-workers measured (MIT licence), with the parameters that they published."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from methods.definition.conditions import Column, OvenProgram
from simulator import Library
from simulator.column.migration import migrate
from simulator.column.retention import Retention
from simulator.column.run_profile import RunProfile, time_grid
from simulator.development.fitting import MeasuredRun, fit_compounds

MIX = ["mix_comp1", *(f"mix_meas{number}" for number in range(1, 8))]
ALKANES = ["alkanes_progA", "alkanes_progC", "alkanes_progD"]


def load(shared, name):
    run = json.loads((shared / "physics" / "runs" / f"{name}.json").read_text(encoding="utf-8"))
    size, oven = run["column"], run["oven"]
    column = Column(
        phase=size["phase"], length_m=size["length_m"], bore_mm=size["inner_diameter_mm"], film_um=size["film_um"]
    )
    ramps = [
        {"rate_c_min": r["rate_C_per_min"], "final_c": r["to_C"], "hold_min": r["hold_min"]} for r in oven["ramps"]
    ]
    program = OvenProgram(initial_c=oven["initial_C"], initial_hold_min=oven["initial_hold_min"], ramps=ramps)
    time_s = time_grid(*program.corners())
    inlet_pa = np.interp(time_s, program.corners()[0], np.repeat(run["inlet_Pa_abs_at_each_plateau"], 2))
    profile = RunProfile(time_s, program.temperature_c(time_s), inlet_pa / 1000 - 101.325, run["outlet_Pa_abs"] / 1000)
    times_s = {peak["compound"]: peak["tR_s"] for peak in run["peaks"]}
    return MeasuredRun(name, column, run["carrier"], profile, times_s), run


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
