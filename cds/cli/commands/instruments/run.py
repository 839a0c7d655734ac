"""`cds run`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli import options
from cds.errors import CdsError, InputError

if TYPE_CHECKING:
    from cds.acquisition import InstrumentStatus
    from cds.store import Store
    from methods import Method

app = typer.Typer()


@app.command()
def run(
    sequence: Annotated[Path, typer.Argument(metavar="SEQUENCE", show_default=False)],
    method: options.MethodOption,
    instrument: Annotated[
        Path | None, typer.Option(metavar="RIG.toml", help="The rig to run on. Without it, the simulator.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on where this sequence was stopped.")] = False,
    assignments: options.SetOption = None,
    calibration: options.CalibrationOption = None,
    plot: options.PlotOption = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Simulator: the seed of its noise.  [default: 0]")] = None,
    speed: Annotated[
        float | None, typer.Option(help="Simulator: so many times as fast as real time.  [default: instant]")
    ] = None,
    faults: Annotated[
        list[str] | None,
        typer.Option("--fault", metavar="KIND[@INJECTION]", help="Simulator: such as flame-out@2."),
    ] = None,
    realistic: Annotated[
        bool, typer.Option("--realistic", help="Simulator: give the signal the imperfections of a real GC's.")
    ] = False,
    traffic_log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rig: write down every byte to and from its devices.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Acquire a sequence, then integrate, quantify and store each run.

    Ctrl-C keeps the run under way as a partial one, and makes the rig safe.
    """
    from cds.acquisition.run import launch
    from cds.acquisition.run.tray import SamplerTray, Tray
    from cds.acquisition.sync.store_link import StoreLink
    from cds.cli.output import tell
    from cds.cli.results import exit_code, plot_results, show_results
    from cds.formats.method_files import load_method
    from cds.formats.sequences.sheet import read_sequence
    from cds.formats.text.decoding import read_text
    from cds.store.access import local_actor
    from cds.store.data.calibrations import choose_calibration
    from cds.store.data.results import current_results
    from drivers import load_rig
    from simulator import Imperfections

    options.check_output_path(plot)
    options.check_output_path(traffic_log)
    _check_choices(instrument, traffic_log, seed, speed, faults, realistic)
    loaded = load_method(method, options.parse_assignments(assignments))
    rows = read_sequence(sequence, loaded.method, defaults=loaded.inputs)
    tray: Tray
    if instrument is None:
        rig, tray = launch.simulated_bench(
            loaded.method,
            seed=seed or 0,
            faults=faults or (),
            speed=speed or math.inf,
            imperfections=Imperfections.realistic() if realistic else None,
        )
        tell("No --instrument was given: these runs are simulated.")
    else:
        rig = load_rig(read_text(instrument), str(instrument), traffic_log=traffic_log)
        tray = SamplerTray(rig.autosampler)
        if not rig.simulated and any(row.truth for row in rows):
            tell(f"The true: columns are for the simulator, and are left out on {rig.name}.")
    with StoreLink() as link:
        link.refuse_if_unfit()
        chosen = None
        if calibration is not None:
            chosen = choose_calibration(
                link.get(), calibration, loaded.method, simulated=rig.simulated, instrument=rig.name
            )
        job = launch.Job(loaded, rows, sequence.absolute().stem, chosen, resume)
        with _progress() as on_progress:
            outcome = launch.run_job(link, local_actor(), job, rig, tray, on_progress, tell)
        if outcome.waiting_in or outcome.sequence_id is None:
            raise CdsError(f"{outcome.error}\n{launch.undelivered_message(outcome)}".strip())
        store = link.get()
        results = current_results(store, outcome.sequence_id)
        truths = None if instrument or as_json else _truths(store, outcome.sequence_id, loaded.method)
        show_results(results, as_json=as_json, truths=truths)
        if plot:
            plot_results(store, results, plot)
    if outcome.state == "done":
        raise typer.Exit(exit_code(results))
    tell(f"{'Error: ' * (outcome.state == 'failed')}{outcome.error}")
    tell(f"Sequence {outcome.sequence_id} is not finished. The same command with --resume goes on with it.")
    raise typer.Exit(3 if outcome.state == "halted" else 1)


def _check_choices(
    instrument: Path | None,
    traffic_log: Path | None,
    seed: int | None,
    speed: float | None,
    faults: list[str] | None,
    realistic: bool,
) -> None:
    given = [flag for flag, value in (("--seed", seed), ("--speed", speed), ("--fault", faults)) if value is not None]
    given += ["--realistic"] * realistic
    if instrument and given:
        raise InputError(f"{given[0]} is for the simulator: with --instrument, give it to `cds emulate` instead")
    if traffic_log and not instrument:
        raise InputError("--traffic-log needs --instrument: the simulator has no serial lines")
    if speed is not None and not speed > 0:
        raise InputError(f"--speed {speed:g}: it must be above 0")


def _truths(store: "Store", sequence_id: int, method: "Method") -> dict[int, dict[str, float]]:
    from cds.acquisition.run.tray import true_contents
    from cds.store.data.sequences import list_samples

    samples = list_samples(store, sequence_id)
    return {samples[i].id: truth for i, truth in true_contents(method, [sample.row for sample in samples]).items()}


@contextmanager
def _progress() -> Iterator[Callable[["InstrumentStatus"], None]]:
    """A bar on a terminal; in a log, a line for each injection and each pause."""
    from cds.cli.output import progress_bar, tell

    bar = progress_bar()
    bar.columns = bar.columns[:-1]  # the runner knows the time left better
    task = bar.add_task("Checking", total=None)
    last = None

    def show(status: "InstrumentStatus") -> None:
        nonlocal last
        recording = status.state == "recording" and status.run_s
        done = status.injections_done + ((status.elapsed_s or 0) / recording if recording else 0)
        bar.update(task, description=_describe(status), completed=done, total=status.injections_total or None)
        if bar.disable and status.state in ("recording", "paused") and (status.state, status.run) != last:
            tell(_describe(status))
        last = (status.state, status.run)

    with bar:
        yield show


def _describe(status: "InstrumentStatus") -> str:
    doing = status.state.capitalize()
    if status.sample is not None and status.state in ("injecting", "recording"):
        name = "".join(letter if letter.isprintable() else "?" for letter in status.sample)
        doing += f" {status.injections_done + 1} of {status.injections_total}: {name}"
    if status.time_left_s is None:
        return doing
    hours, minutes = divmod(math.ceil(status.time_left_s / 60), 60)
    return f"{doing}; {f'{hours} h ' * bool(hours)}{minutes} min left"
