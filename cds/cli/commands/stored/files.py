"""`cds import` and `cds export`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli import options
from cds.errors import InputError

if TYPE_CHECKING:
    from cds.importing.importer import Importer, ImportOutcome

app = typer.Typer()

_LONGEST_POLL_S = 1.0


@app.command("import")
def import_files(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE_OR_FOLDER...", show_default=False)],
    method: Annotated[str | None, typer.Option("--method", "-m", help="Quantify each run with this method.")] = None,
    assignments: options.SetOption = None,
    calibration: options.CalibrationOption = None,
    channel: options.ChannelOption = None,
    time_unit: options.TimeUnitOption = None,
    watch: Annotated[bool, typer.Option("--watch", help="Keep importing what appears, until Ctrl+C.")] = False,
    settle_s: Annotated[
        float, typer.Option("--settle", min=0.1, max=86_400, help="With --watch: seconds a file must stay unchanged.")
    ] = 5.0,
    as_json: options.JsonOption = False,
) -> None:
    """Store chromatograms from files and whole folders, each run once.

    A bad file does not stop the others; the exit code is then 2.
    """
    from cds.formats.method_files import load_method
    from cds.formats.text.units import chosen_seconds
    from cds.importing.importer import Importer
    from cds.store import Store
    from cds.store.access import local_actor

    if method is None and (assignments or calibration):
        raise InputError("--set and --calibration need --method")
    if watch and (others := [path for path in paths if not path.is_dir()]):
        raise InputError(f"{others[0]}: --watch needs a folder that exists")
    chosen_seconds(time_unit)
    loaded = load_method(method, options.parse_assignments(assignments)) if method else None
    with Store() as store:
        importer = Importer(store, local_actor(), loaded, calibration, channel, time_unit)
        if watch:
            _watch(importer, paths, settle_s, as_json)
        else:
            raise typer.Exit(_import_once(importer, paths, as_json))


def _import_once(importer: "Importer", paths: list[Path], as_json: bool) -> int:
    from cds.cli.output import print_json, progress_bar, say
    from cds.cli.results import exit_code
    from cds.importing.finding import find_runs

    runs = [(run, run == path) for path in paths for run in (find_runs(path) if path.is_dir() else [path])]
    with progress_bar() as progress:
        outcomes = [importer.take(run, named=named) for run, named in progress.track(runs, description="Importing")]
    for outcome in outcomes:
        _report(outcome, quiet=as_json)
    counts = Counter(outcome.state for outcome in outcomes)
    if as_json:
        print_json({"files": list(map(_as_json, outcomes))})
    else:
        say(
            f"{counts['imported']} imported, {counts['duplicate']} already there, "
            f"{counts['skipped']} skipped, {counts['failed']} failed"
        )
    if counts["skipped"] == len(outcomes):
        raise InputError(f"{', '.join(map(str, paths))}: no chromatogram was found")
    return 2 if counts["failed"] else exit_code([result for outcome in outcomes for result in outcome.results])


def _watch(importer: "Importer", folders: list[Path], settle_s: float, as_json: bool) -> None:
    import json
    import time
    from contextlib import suppress

    from cds.cli.output import tell
    from cds.importing.watching import Watcher

    watcher = Watcher(importer, folders, settle_s)
    with suppress(KeyboardInterrupt):
        tell(f"Watching {', '.join(map(str, folders))}. Ctrl+C stops.")
        while True:
            for outcome in watcher.poll(time.monotonic()):
                _report(outcome, quiet=as_json)
                if as_json:
                    print(json.dumps(_as_json(outcome)), flush=True)
            time.sleep(min(settle_s / 2, _LONGEST_POLL_S))


def _report(outcome: "ImportOutcome", *, quiet: bool) -> None:
    from cds.cli.output import say, tell
    from cds.cli.results import show_results

    if outcome.state in ("failed", "skipped"):
        tell(f"{'Error' if outcome.state == 'failed' else 'Skipped'}: {outcome.message}")
    elif not quiet:
        say(outcome.message)
        show_results(outcome.results)


def _as_json(outcome: "ImportOutcome") -> dict[str, object]:
    return {
        "file": str(outcome.path),
        "state": outcome.state,
        "message": outcome.message,
        "sequence_id": outcome.sequence_id,
        "samples": [result.model_dump(mode="json", exclude={"outcome", "signatures"}) for result in outcome.results],
    }


@app.command()
def export(
    source: Annotated[str | None, typer.Argument(metavar="[FILE_OR_RESULT_ID]", show_default=False)] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The file to write. Its ending tells the format.")
    ] = None,
    sequence: Annotated[
        int | None, typer.Option(metavar="ID", help="Write this sequence's summary instead, as .xlsx or .csv.")
    ] = None,
    chosen: Annotated[
        str | None, typer.Option("--format", help="andi, csv (the signal), peaks-csv, results-csv, xlsx, json or asm.")
    ] = None,
    channel: Annotated[str | None, typer.Option(help="Only this channel of a file.")] = None,
    time_unit: options.TimeUnitOption = None,
    injected_at: Annotated[
        str | None, typer.Option(metavar="'2024-03-31 14:30'", help="For a trace that has no time of injection.")
    ] = None,
    volume_ul: Annotated[
        float | None,
        typer.Option("--injection-volume", min=0, max=1e6, help="In µL, for ASM, where the trace has none."),
    ] = None,
) -> None:
    """Write a chromatogram, a stored result or a sequence's summary for another system.

    Further channels of a file, and further injections of a result, go into files named after the first.
    """
    from dataclasses import replace

    from cds.cli.output import tell
    from cds.exchange.file_export import file_contents, result_contents, target_paths
    from cds.formats.export import FORMATS, format_for, write_content
    from cds.formats.text.dates import parse_datetime
    from cds.store import Store

    options.check_output_path(out)
    if sequence is not None and source is None:
        _export_summary(sequence, out, chosen)
        return
    if source is None or sequence is not None:
        raise InputError("give one of these: a file, a result's id, or --sequence ID")
    if out is None:
        raise InputError("give --out FILE: its ending tells the format")
    name = format_for(out, chosen)
    try:
        given = parse_datetime(injected_at) if injected_at else None
    except ValueError as error:
        raise InputError(f"--injected-at: {error}") from None
    if source.isdecimal() and len(source) < 19 and not Path(source).exists():
        with Store(create=False) as store:
            contents = result_contents(store, int(source))
        name = "results-csv" if name == "csv" and not chosen else name
    else:
        contents = file_contents(Path(source), channel, time_unit, peaks=name != "csv")
    labels = list(contents)[:1] if name == "results-csv" else list(contents)
    targets = target_paths(out, FORMATS[name].suffix, labels)
    if Path(source).exists() and any(target.exists() and target.samefile(source) for target in targets):
        raise InputError(f"{source}: the export would replace its own source. Give --out another name.")
    for label, target in zip(labels, targets, strict=True):
        content = contents[label]
        metadata = ({"injection_volume": f"{volume_ul:g}"} if volume_ul else {}) | content.trace.metadata
        trace = replace(content.trace, injected_at=content.trace.injected_at or given, metadata=metadata)
        write_content(target, name, replace(content, trace=trace))
        tell(f"Wrote {target}" + (f" ({label})" if len(labels) > 1 else ""))


def _export_summary(sequence_id: int, out: Path | None, chosen: str | None) -> None:
    from cds.cli.output import tell
    from cds.formats.atomic import atomic_write
    from cds.formats.export import format_for
    from cds.presentation.summary_sheets import summary_csv, summary_workbook
    from cds.store import Store

    name = format_for(out or "summary.xlsx", chosen)
    if name not in ("xlsx", "csv", "results-csv"):
        raise InputError(f"a sequence's summary is written as xlsx or csv, not as {name}")
    with Store(create=False) as store:
        data = (summary_workbook if name == "xlsx" else summary_csv)(store, sequence_id)
    target = out or Path(f"sequence-{sequence_id}.{'xlsx' if name == 'xlsx' else 'csv'}")
    with atomic_write(target) as file:
        file.write(data)
    tell(f"Wrote {target}")
