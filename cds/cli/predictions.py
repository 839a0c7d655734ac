"""A predicted separation, for `cds predict` and `cds optimize` to print and draw."""

from dataclasses import asdict
from pathlib import Path

from cds.cli.output import print_json, print_table, say
from integration.detection.apexes import HALF_WIDTH_SIGMAS
from methods import Method
from methods.definition import flow
from simulator.column.phases import family
from simulator.development.separation import Separation

BASELINE_RESOLUTION = 1.5
_PAIRS_SHOWN = 5


def show_separation(method: Method, separation: Separation, plot: Path | None, as_json: bool) -> None:
    conditions = method.run_conditions
    column, gas, oven = conditions.column, conditions.carrier.gas, conditions.oven
    nominal, factor = flow.initial_flow(conditions), flow.speed_factor(conditions)
    start = nominal._replace(holdup_s=nominal.holdup_s / factor, flow_ml_min=nominal.flow_ml_min * factor)
    peaks = sorted(separation.peaks + separation.other_peaks, key=lambda peak: peak.retention_time_s)
    if plot:
        from cds.presentation.predicted_plot import plot_prediction

        plot_prediction(peaks, oven, plot, f"{method.id}: predicted on {column.phase}")
    if as_json:
        run = {"method": method.id, "run_s": oven.duration_s, "oven": oven.model_dump(), **start._asdict()}
        found = {key: value for key, value in asdict(separation).items() if key != "problem"}
        print_json({**run, "phase_family": family(column.phase), **found})
        return
    ramps = (f", {ramp.rate_c_min:g} C/min to {ramp.final_c:g} C for {ramp.hold_min:g} min" for ramp in oven.ramps)
    say(f"{method.id}: {oven.initial_c:g} C for {oven.initial_hold_min:g} min{''.join(ramps)}")
    say(
        f"{gas} at {start.inlet_kpa:.1f} kPa, {start.flow_ml_min:.2f} mL/min and "
        f"{100 * column.length_m / start.holdup_s:.1f} cm/s; hold-up {start.holdup_s / 60:.2f} min; "
        f"run {oven.duration_s / 60:.2f} min"
    )
    say(f"Phase {column.phase}, of the family {family(column.phase)}\n")
    sources = {source: number for number, source in enumerate(dict.fromkeys(peak.source for peak in peaks), 1)}
    rows = [
        (
            peak.component,
            f"{peak.retention_time_s / 60:.3f}",
            f"{HALF_WIDTH_SIGMAS * peak.sigma_s:.2f}",
            f"{peak.retention_factor:.2f}",
            f"{peak.elution_c:.0f}",
            f"{peak.status} [{sources[peak.source]}]",
        )
        for peak in peaks
    ]
    print_table("", ("component", ">time, min", ">width at half height, s", ">k", ">oven, C", "retention data"), rows)
    for source, number in sources.items():
        say(f"[{number}] {source}")
    if len(sources) > 1:
        say("Two close peaks whose data have different sources may come in the other order.")
    say()
    pairs = separation.critical_pairs
    shown = max(_PAIRS_SHOWN, sum(pair.resolution < BASELINE_RESOLUTION for pair in pairs))
    critical = [(pair.first, pair.second, f"{pair.resolution:.2f}") for pair in pairs[:shown]]
    print_table("Critical pairs", ("first", "second", ">resolution"), critical)
