"""`cds predict`, `cds simulate`, `cds fit` and `cds optimize`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli.options import (
    CompoundsOption,
    JsonOption,
    MethodOption,
    PlotOption,
    SetOption,
    check_output_path,
    parse_assignments,
)
from cds.cli.output import print_json, print_table, say, tell
from cds.errors import InputError

if TYPE_CHECKING:
    from cds.formats.method_files import LoadedMethod
    from cds.sequence import Row

app = typer.Typer()

PredictionPlotOption = Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw the predicted chromatogram.")]
_USUAL_MIN_K = 0.5  # below this, a peak is hard to tell from whatever else is unretained
_LEAST_POINTS_PER_SIGMA = 2  # about five across the width at half height
_USUAL_FLOW_RANGE = 3  # down to a third of the present flow, and up to three times it


@app.command()
def predict(
    method: MethodOption,
    assignments: SetOption = None,
    compounds: CompoundsOption = None,
    plot: PredictionPlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Retention times, widths and critical pairs, from a column, an oven program and compounds' names."""
    from cds.cli.predictions import show_separation
    from cds.formats.simulator_tables import load_library
    from simulator.development.separation import separation_of

    check_output_path(plot)
    loaded = _load(method, assignments).method
    separation = separation_of(loaded, load_library(compounds))
    show_separation(loaded, separation, plot, as_json)
    if separation.problem:
        raise InputError(f"{method}: {separation.problem}")


@app.command()
def simulate(
    method: MethodOption,
    out: Annotated[Path, typer.Option("--out", "-o", help="The chromatogram: .csv, or .cdf for ANDI.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same signal.")] = 0,
    true: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A component's amount, in the method's unit.")
    ] = None,
    fault: Annotated[list[str] | None, typer.Option(metavar="KIND", help="Such as leak or ghost-peaks.")] = None,
    row: Annotated[
        str | None, typer.Option(metavar="NAME", help="A row of the method's template; by default the first sample.")
    ] = None,
    ideal: Annotated[bool, typer.Option("--ideal", help="No noise, scatter, tailing, overload or bleed.")] = False,
    realistic: Annotated[bool, typer.Option("--realistic", help="With the noise and tails of real traces.")] = False,
    plot: PlotOption = None,
    assignments: SetOption = None,
    compounds: CompoundsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write one simulated chromatogram, and print what is truly in it."""
    import simulator
    from cds.formats import export
    from cds.formats.simulator_tables import load_library
    from cds.trace import Trace
    from simulator.instrument.preparation import prepare_vial

    check_output_path(out)
    check_output_path(plot)
    formats = {".csv": "csv", ".cdf": "andi"}
    if out.suffix.lower() not in formats:
        raise InputError(f"{out}: the name must end in .csv or .cdf")
    if ideal and realistic:
        raise InputError("give --ideal or --realistic, not both")
    loaded = _load(method, assignments)
    chosen, conditions = _template_row(loaded, row, true or []), loaded.method.run_conditions
    run = simulator.simulate(
        conditions,
        prepare_vial(loaded.method, chosen.sample, chosen.truth),
        seed=seed,
        faults=fault or (),
        library=load_library(compounds),
        imperfections=simulator.Imperfections.named("ideal" if ideal else "realistic" if realistic else "default"),
    )
    notes = {"simulated": "true", "seed": str(seed), "method": loaded.method.id}
    title = f"{chosen.sample.name} (simulated)"
    trace = Trace(run.time_s, run.signal, run.unit, conditions.detector.kind.upper(), title, metadata=notes)
    plain = out.suffix.lower() == ".csv"  # scripts count on the bare header `time_s,signal`
    export.write(out, formats[out.suffix.lower()], Trace(run.time_s, run.signal) if plain else trace)
    if plot:
        from cds.presentation.plotting import plot_chromatogram
        from integration import integrate

        found = integrate(run.time_s, run.signal, loaded.method.integration)
        names = [
            max(inside, key=lambda each: abs(each.area)).component if inside else None
            for inside in ([t for t in run.truth if p.start_s <= t.retention_time_s <= p.end_s] for p in found.peaks)
        ]
        plot_chromatogram(trace, found, plot, names=names, title=title)
    if as_json:
        print_json({"file": str(out), "seed": seed, "unit": run.unit, "truth": [asdict(peak) for peak in run.truth]})
        return
    rows = [(p.component, f"{p.retention_time_s / 60:.3f}", f"{p.area:.6g}", f"{p.mass_ng:.4g}") for p in run.truth]
    print_table(
        f"Truly in {chosen.sample.name}", ("compound", ">time, min", f">area, {run.unit} s", ">ng on column"), rows
    )
    say(f"Wrote {len(run.time_s):,} points to {out}.")


@app.command()
def fit(
    times: Annotated[Path, typer.Argument(help="A table of method, compound, retention_time_min (or _s), formula.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The compounds' CSV; by default in the data folder.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit compounds for the simulator from their times under two or more programs."""
    from cds.formats.simulator_tables import compounds_folder, read_measured_runs, write_fits
    from simulator import SimulationError, builtin_library
    from simulator.development.fitting import fit_compounds, flow_warning

    _check_target(out, times)
    runs, formulas = read_measured_runs(times)
    try:
        fits = fit_compounds(runs)
    except SimulationError as error:
        raise InputError(f"{times}: {error}") from None
    if out is None:
        out = compounds_folder() / f"{times.stem}.csv"
        if out.exists():
            raise InputError(f"{out} is there already. To replace it, name it with --out.")
        out.parent.mkdir(parents=True, exist_ok=True)
    write_fits(out, fits, formulas)
    warnings = list(filter(None, [flow_warning(fits, builtin_library())]))
    for warning in warnings:
        tell(f"Warning: {warning}")
    if as_json:
        print_json({"file": str(out), "compounds": [asdict(each) for each in fits], "warnings": warnings})
        return
    rows = [
        (f.compound, f"{f.tchar_c:.2f}", f"{f.theta_k:.2f}", str(f.runs), f"{100 * f.worst_error:.2f}", f.doubt)
        for f in fits
    ]
    print_table("", ("compound", ">Tchar, C", ">theta, K", ">runs", ">worst error, %", "doubt"), rows)
    say(f"Wrote {out}. Two runs can always be matched: prove the fit on a program that is not among them.")


@app.command()
def optimize(
    method: MethodOption,
    out: Annotated[Path, typer.Option("--out", "-o", help="The new method file.")],
    resolution: Annotated[
        float | None, typer.Option(help="For every pair. By default 1.5, with --keep-unresolved.")
    ] = None,
    keep_unresolved: Annotated[
        bool, typer.Option("--keep-unresolved", help="A pair that is under it now need only stay as it is.")
    ] = False,
    min_c: Annotated[float | None, typer.Option(help="By default the method's lowest temperature.")] = None,
    max_c: Annotated[float | None, typer.Option(help="By default the method's highest temperature.")] = None,
    max_rate: Annotated[float, typer.Option(help="The fastest ramp that your oven follows, in C/min.")] = 40,
    min_k: Annotated[
        float | None,
        typer.Option(
            help=f"The least retention factor. By default {_USUAL_MIN_K}, or what a compound has now if that is less."
        ),
    ] = None,
    vary_flow: Annotated[bool, typer.Option("--vary-flow", help="Change the carrier's flow too.")] = False,
    min_flow: Annotated[float | None, typer.Option(help="In mL/min; by default a third of the present flow.")] = None,
    max_flow: Annotated[float | None, typer.Option(help="In mL/min; by default three times the present flow.")] = None,
    plot: PredictionPlotOption = None,
    assignments: SetOption = None,
    compounds: CompoundsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the shortest oven program that keeps a resolution, and write it as a method."""
    from cds.cli.predictions import BASELINE_RESOLUTION, show_separation
    from cds.formats.atomic import atomic_write
    from cds.formats.simulator_tables import load_library
    from methods import parse_method
    from methods.definition.flow import initial_flow
    from simulator.column.run_profile import FASTEST_RAMP_C_MIN, OVEN_RANGE_C, check_program
    from simulator.development.optimizing import shortest_conditions
    from simulator.development.program_space import ProgramLimits
    from simulator.development.reprogramming import with_conditions
    from simulator.development.separation import analytes_of, separation_of

    _check_target(out, Path(method))
    check_output_path(plot)
    for option, value, low, high in (
        ("--resolution", resolution, 0.1, 100),
        ("--max-rate", max_rate, 0.5, FASTEST_RAMP_C_MIN),
        ("--min-c", min_c, *OVEN_RANGE_C),
        ("--max-c", max_c, *OVEN_RANGE_C),
        ("--min-k", min_k, 0, 100),
        ("--min-flow", min_flow, 0.01, 1000),
        ("--max-flow", max_flow, 0.01, 1000),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{option} {value:g}: must be from {low} to {high}")
    loaded, library = _load(method, assignments), load_library(compounds)
    before, analytes = loaded.method.run_conditions, analytes_of(loaded.method, library)
    check_program(before)
    levels, present_ml_min = before.oven.corners()[1], initial_flow(before).flow_ml_min
    flows = min_flow or present_ml_min / _USUAL_FLOW_RANGE, max_flow or present_ml_min * _USUAL_FLOW_RANGE
    limits = ProgramLimits(
        min(levels) if min_c is None else min_c,
        max(levels) if max_c is None else max_c,
        max_rate,
        flows if vary_flow or min_flow or max_flow else None,
    )
    after = shortest_conditions(
        before,
        analytes,
        resolution or BASELINE_RESOLUTION,
        limits,
        keep_unresolved=keep_unresolved or resolution is None,
        min_k=_USUAL_MIN_K if min_k is None else min_k,
        keep_low_k=min_k is None,
    )
    text = with_conditions(loaded.text, loaded.method, analytes, after)
    with atomic_write(out) as file:
        file.write(text.encode("utf-8"))
    optimized = parse_method(text, str(out), loaded.method.chosen)
    separation = separation_of(optimized, library)
    show_separation(optimized, separation, plot, as_json)
    tell(f"Wrote {out}: {after.oven.duration_s / 60:.2f} min instead of {before.oven.duration_s / 60:.2f}.")
    tell("It is a prediction for small peaks, with no bake-out. Run a standard, then `cds methods retime`.")
    if min_k is None and (
        weak := [peak.component for peak in separation.peaks if peak.retention_factor < _USUAL_MIN_K]
    ):
        tell(f"As before, k is under {_USUAL_MIN_K} for {', '.join(weak)}. A thicker film or a cooler start raises it.")
    if after.detector.rate_hz * min(peak.sigma_s for peak in separation.peaks) < _LEAST_POINTS_PER_SIGMA:
        tell(f"The peaks are narrow for {after.detector.rate_hz:g} Hz: raise conditions.detector.rate_hz.")
    stale = [rule.name for rule in optimized.checks if "retention_time_s" in rule.model_dump_json()]
    stale += ["the timed integration events"] * bool(optimized.integration.events)
    if stale:
        tell(f"These still hold the old program's times, and need editing: {'; '.join(stale)}.")


def _load(method: str, assignments: list[str] | None) -> "LoadedMethod":
    from cds.formats.simulator_tables import load_sketch

    loaded, assumed = load_sketch(method, parse_assignments(assignments))
    if assumed:
        tell(f"Assumed, since {method} does not say: {', '.join(assumed)}.")
    return loaded


def _check_target(out: Path | None, source: Path) -> None:
    if check_output_path(out) and out and out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"{out}: this would overwrite the file that is being read; give another name")


def _template_row(loaded: "LoadedMethod", name: str | None, true: list[str]) -> "Row":
    from cds.formats.sequences.sheet import rows_from_cells
    from methods import template_rows

    template = template_rows(loaded.method)
    if name is None:
        cells = next((cells for cells in template if cells["type"] == "sample"), template[0])
    elif not (cells := next((cells for cells in template if cells["name"].casefold() == name.casefold()), {})):
        raise InputError(f"--row {name}: the template's rows are {', '.join(cells['name'] for cells in template)}")
    for pair in true:
        component, equals, amount = pair.rpartition("=")
        if not equals or not amount.strip():
            raise InputError(f"--true {pair}: write it as NAME=VALUE, such as --true methanol=0.3")
        cells[f"true:{loaded.method.component(component.strip()).name}"] = amount
    (row,) = rows_from_cells([cells | loaded.inputs], loaded.method, "the simulated sample")
    if row.problems:
        raise InputError("\n".join(row.problems))
    return row
