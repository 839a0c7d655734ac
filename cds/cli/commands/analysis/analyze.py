"""`cds analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from cds.cli import options
from cds.errors import InputError

app = typer.Typer()


@app.command()
def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE_OR_SEQUENCE...", show_default=False)],
    method: options.MethodOption,
    assignments: options.SetOption = None,
    calibration: options.CalibrationOption = None,
    channel: options.ChannelOption = None,
    time_unit: options.TimeUnitOption = None,
    plot: options.PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Quantify existing chromatograms, and store them.

    Give one sequence table with a `file` column, or any number of chromatograms, each as one sample.
    """
    from cds.cli.output import progress_bar
    from cds.cli.results import exit_code, plot_results, show_results
    from cds.formats.method_files import load_method
    from cds.formats.sequences.sheet import is_sequence, read_sequence
    from cds.processing.files import injection_as_row, read_injections, read_rows, store_files
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.data.results import current_results

    options.check_output_path(plot)
    loaded = load_method(method, options.parse_assignments(assignments))
    tables = [path for path in files if path.is_file() and is_sequence(path)]
    if tables and len(files) > 1:
        raise InputError(f"{tables[0]}: a sequence is analysed on its own, without other files")
    with progress_bar() as progress:
        if tables:
            listed = read_sequence(tables[0], loaded.method, defaults=loaded.inputs)
            task = progress.add_task("Reading", total=len(listed))
            rows = read_rows(
                listed, loaded.method, channel=channel, time_unit=time_unit, advance=lambda: progress.advance(task)
            )
        else:
            runs = read_injections(files, loaded.method, channel=channel, time_unit=time_unit)
            rows = [injection_as_row(*run, loaded) for run in progress.track(runs, len(files), description="Reading")]
    with Store() as store:
        name = files[0].absolute().stem + (f" and {len(files) - 1} more" if len(files) > 1 else "")
        with progress_bar() as progress:
            progress.add_task("Integrating and quantifying", total=None)
            sequence = store_files(store, local_actor(), name, rows, loaded, calibration=calibration)
        results = current_results(store, sequence.id)
        show_results(results, as_json=as_json)
        if plot:
            plot_results(store, results, plot)
    raise typer.Exit(exit_code(results))
