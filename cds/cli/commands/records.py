"""`cds results`, `calibrations` and `report`: looking at what is stored."""

from pathlib import Path
from typing import Annotated

import typer

from cds.cli import options
from cds.errors import InputError

app = typer.Typer()
LimitOption = Annotated[int, typer.Option(min=1, max=100_000, help="How many of the newest to list.")]
ResultArgument = Annotated[int | None, typer.Argument(metavar="[RESULT_ID]", show_default=False)]


@app.command()
def results(
    result_id: ResultArgument = None,
    search: Annotated[str, typer.Option(help="Part of a sample's name or LIMS id.")] = "",
    limit: LimitOption = 30,
    as_json: options.JsonOption = False,
) -> None:
    """List stored results, or show one with its steps."""
    from cds.cli.output import print_json, print_table, when
    from cds.cli.results import print_steps, show_results
    from cds.store import Store
    from cds.store.data.results import find_results, get_result

    with Store() as store:
        if result_id is not None:
            result = get_result(store, result_id)
            show_results([result], as_json=as_json)
            if not as_json:
                print_steps(result)
            return
        found = find_results(store, search=search, limit=limit)
    if as_json:
        print_json({"samples": [result.model_dump(mode="json") for result in found]})
        return
    rows = [
        [str(r.id), r.name, r.type, r.method.key, str(r.sequence_id), str(r.version), r.status, when(r.created_at)]
        for r in found
    ]
    print_table("", [">Id", "Sample", "Type", "Method", ">Sequence", ">Version", "Status", "Made"], rows)


@app.command()
def calibrations(limit: LimitOption = 30) -> None:
    """List the calibrations that --calibration can name."""
    from cds.cli.output import print_table, when
    from cds.store import Store
    from cds.store.data.calibrations import list_calibrations
    from cds.store.data.method_versions import get_version

    with Store() as store:
        rows = [
            [
                str(record.id),
                get_version(store, record.method_id).key + (" (simulated)" if record.simulated else ""),
                str(record.sequence_id),
                str(record.version),
                ", ".join(curve.component for curve in record.calibration.curves),
                str(sum(check.passed is False for check in record.calibration.checks)),
                when(record.created_at),
            ]
            for record in list_calibrations(store, limit=limit)
        ]
    print_table("", [">Id", "Method", ">Sequence", ">Version", "Components", ">Failed checks", "Made"], rows)


@app.command()
def report(
    result_id: ResultArgument = None,
    sequence: Annotated[int | None, typer.Option(metavar="ID", help="Report a whole sequence instead.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.pdf", help="[default: result-ID.pdf]")] = None,
) -> None:
    """Write the PDF report of a result or a sequence."""
    from cds.cli.output import say
    from cds.formats.atomic import atomic_write
    from cds.reports import sample_report, sequence_report
    from cds.store import Store

    if (result_id is None) == (sequence is None):
        raise InputError("give a result's id, or --sequence ID; `cds results` lists both")
    options.check_output_path(out)
    with Store(create=False) as store:
        pdf = sequence_report(store, sequence) if sequence is not None else sample_report(store, result_id or 0)
    target = out or Path(f"sequence-{sequence}.pdf" if sequence is not None else f"result-{result_id}.pdf")
    with atomic_write(target) as file:
        file.write(pdf)
    say(f"Wrote {target}")
