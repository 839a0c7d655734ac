"""`cds predict`, `cds simulate`, `cds fit` and `cds optimize`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli.options import JsonOption, MethodOption, PlotOption, SetOption, check_output_path, parse_assignments
from cds.cli.output import print_json, print_table, say, tell
from cds.errors import InputError

if TYPE_CHECKING:
    from cds.formats.method_files import LoadedMethod
    from cds.sequence import Row
    from methods import Method
    from simulator.development.separation import Separation

app = typer.Typer()

CompoundsOption = Annotated[
    Path | None, typer.Option("--compounds", metavar="FILE.csv", help="More compounds for the simulator.")
]
_PAIRS_SHOWN = 5
_BASELINE_RESOLUTION = 1.5


@app.command()
def predict(
    method: MethodOption, assignments: SetOption = None, compounds: CompoundsOption = None, as_json: JsonOption = False
) -> None:
    """Retention times, widths and critical pairs, from the method's conditions."""
    from cds.formats.method_files import load_method
    from cds.formats.simulator_tables import load_library
    from simulator.development.separation import separation_of

    loaded = load_method(method, parse_assignments(assignments)).method
    separation = separation_of(loaded, load_library(compounds))
    _show_separation(loaded, separation, as_json)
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
    plot: PlotOption = None,
    assignments: SetOption = None,
    compounds: CompoundsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write one simulated chromatogram, and print what is truly in it."""
    import simulator
    from cds.formats import export
    from cds.formats.method_files import load_method
    from cds.formats.simulator_tables import load_library
    from cds.trace import Trace
    from simulator.instrument.preparation import prepare_vial

    check_output_path(out)
    check_output_path(plot)
    formats = {".csv": "csv", ".cdf": "andi"}
    if out.suffix.lower() not in formats:
        raise InputError(f"{out}: the name must end in .csv or .cdf")
    loaded = load_method(method, parse_assignments(assignments))
    chosen, conditions = _template_row(loaded, row, true or []), loaded.method.run_conditions
    run = simulator.simulate(
        conditions,
        prepare_vial(loaded.method, chosen.sample, chosen.truth),
        seed=seed,
        faults=fault or (),
        library=load_library(compounds),
        imperfections=simulator.Imperfections.none() if ideal else None,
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
    from simulator import SimulationError
    from simulator.development.fitting import fit_compounds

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
    if as_json:
        print_json({"file": str(out), "compounds": [asdict(each) for each in fits]})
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
    assignments: SetOption = None,
    compounds: CompoundsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the shortest oven program that keeps a resolution, and write it as a method."""
    from cds.formats.atomic import atomic_write
    from cds.formats.method_files import load_method
    from cds.formats.simulator_tables import load_library
    from methods import parse_method
    from simulator.development.optimizing import OvenLimits, shortest_program
    from simulator.development.reprogramming import with_program
    from simulator.development.separation import analytes_of, separation_of

    _check_target(out, Path(method))
    ranges = {"--resolution": (resolution, 0.1, 100), "--max-rate": (max_rate, 0.5, 120)}
    for option, (value, low, high) in (ranges | {"--min-c": (min_c, -80, 450), "--max-c": (max_c, -80, 450)}).items():
        if value is not None and not low <= value <= high:
            raise InputError(f"{option} {value:g}: must be from {low} to {high}")
    loaded, library = load_method(method, parse_assignments(assignments)), load_library(compounds)
    before, analytes = loaded.method.run_conditions, analytes_of(loaded.method, library)
    levels = before.oven.corners()[1]
    limits = OvenLimits(min(levels) if min_c is None else min_c, max(levels) if max_c is None else max_c, max_rate)
    keep = keep_unresolved or resolution is None
    program = shortest_program(before, analytes, resolution or _BASELINE_RESOLUTION, limits, keep_unresolved=keep)
    text = with_program(loaded.text, loaded.method, analytes, program)
    with atomic_write(out) as file:
        file.write(text.encode("utf-8"))
    optimized = parse_method(text, str(out), loaded.method.chosen)
    _show_separation(optimized, separation_of(optimized, library), as_json)
    tell(f"Wrote {out}: {program.duration_s / 60:.2f} min instead of {before.oven.duration_s / 60:.2f}.")
    tell("It is a prediction for small peaks, with no bake-out. Run a standard, then `cds methods retime`.")
    stale = [rule.name for rule in optimized.checks if "retention_time_s" in rule.model_dump_json()]
    stale += ["the timed integration events"] * bool(optimized.integration.events)
    if stale:
        tell(f"These still hold the old program's times, and need editing: {'; '.join(stale)}.")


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


def _show_separation(method: "Method", separation: "Separation", as_json: bool) -> None:
    from methods.definition import flow

    conditions = method.run_conditions
    column, gas, oven = conditions.column, conditions.carrier.gas, conditions.oven
    inlet_kpa = flow.inlet_pressure_kpa(conditions, float(oven.initial_c))
    flow_ml_min = flow.column_flow_ml_min(column, gas, inlet_kpa, oven.initial_c)
    holdup_s = flow.holdup_s(column, gas, inlet_kpa, oven.initial_c)
    if as_json:
        start = {"inlet_kpa": inlet_kpa, "flow_ml_min": flow_ml_min, "holdup_s": holdup_s}
        found = {key: value for key, value in asdict(separation).items() if key != "problem"}
        print_json({"method": method.id, "run_s": oven.duration_s, "oven": oven.model_dump(), **start, **found})
        return
    ramps = (f", {ramp.rate_c_min:g} C/min to {ramp.final_c:g} C for {ramp.hold_min:g} min" for ramp in oven.ramps)
    say(f"{method.id}: {oven.initial_c:g} C for {oven.initial_hold_min:g} min{''.join(ramps)}")
    say(
        f"{gas} at {inlet_kpa:.1f} kPa, {flow_ml_min:.2f} mL/min and {100 * column.length_m / holdup_s:.1f} cm/s; "
        f"hold-up {holdup_s / 60:.2f} min; run {oven.duration_s / 60:.2f} min\n"
    )
    rows = [
        (p.component, f"{p.retention_time_s / 60:.3f}", f"{2.3548 * p.sigma_s:.2f}", f"{p.elution_c:.0f}", p.status)
        for p in sorted(separation.peaks + separation.other_peaks, key=lambda peak: peak.retention_time_s)
    ]
    print_table("", ("component", ">time, min", ">width at half height, s", ">oven, C", "retention data"), rows)
    pairs = separation.critical_pairs
    shown = max(_PAIRS_SHOWN, sum(pair.resolution < _BASELINE_RESOLUTION for pair in pairs))
    critical = [(pair.first, pair.second, f"{pair.resolution:.2f}") for pair in pairs[:shown]]
    print_table("Critical pairs", ("first", "second", ">resolution"), critical)
