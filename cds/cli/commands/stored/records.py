"""`cds results`, `calibrations`, `report` and `letterhead`: looking at and printing what is stored."""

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
    calibration: Annotated[int | None, typer.Option(metavar="ID", help="Report a calibration instead.")] = None,
    certificate: Annotated[
        bool, typer.Option("--certificate", help="One page for the customer; for a sequence, a zip file of them.")
    ] = False,
    summary: Annotated[bool, typer.Option("--summary", help="Only the sequence's table of results.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE.pdf", help="[default: result-ID.pdf]")] = None,
) -> None:
    """Write a PDF: the full record of a result or a sequence, a certificate, a summary or a calibration report."""
    from cds import reports
    from cds.cli.output import say
    from cds.formats.atomic import atomic_write
    from cds.store import Store

    ids = {"result": result_id, "sequence": sequence, "calibration": calibration}
    given = [(subject, number) for subject, number in ids.items() if number is not None]
    if len(given) != 1:
        raise InputError("give a result's id, or --sequence ID, or --calibration ID; `cds results` lists the first two")
    [(subject, number)] = given
    documents = {
        ("result", False, False): (reports.sample_report, "result-{}.pdf"),
        ("result", True, False): (reports.certificate, "certificate-{}.pdf"),
        ("sequence", False, False): (reports.sequence_report, "sequence-{}.pdf"),
        ("sequence", True, False): (reports.certificates, "certificates-{}.zip"),
        ("sequence", False, True): (reports.summary_report, "summary-{}.pdf"),
        ("calibration", False, False): (reports.calibration_report, "calibration-{}.pdf"),
    }
    if (subject, certificate, summary) not in documents:
        raise InputError("give either --certificate, with a result or a sequence, or --summary, with a sequence")
    write, name = documents[subject, certificate, summary]
    options.check_output_path(out)
    with Store(create=False) as store:
        data = write(store, number)
    target = out or Path(name.format(number))
    with atomic_write(target) as file:
        file.write(data)
    say(f"Wrote {target}")


@app.command()
def letterhead(
    name: Annotated[str | None, typer.Option(help="The lab's name.")] = None,
    address: Annotated[list[str] | None, typer.Option(metavar="LINE", help="Once for each line.")] = None,
    logo: Annotated[Path | None, typer.Option(metavar="FILE", help="A PNG or JPEG picture.")] = None,
) -> None:
    """Show or change the name, address and logo at the head of certificates and reports."""
    from pydantic import ValidationError

    from cds.cli.output import say
    from cds.formats.limits import read_bytes
    from cds.presentation.logo import logo_png
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.data.letterhead import Letterhead, get_letterhead, set_letterhead

    with Store() as store:
        old = get_letterhead(store)
        try:
            new = Letterhead(
                name=old.name if name is None else name,
                address="\n".join(address) if address else old.address,
                logo_png=logo_png(read_bytes(logo), str(logo)) if logo else old.logo_png,
            )
        except ValidationError as error:
            raise InputError(f"--{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
        set_letterhead(store, local_actor(), new)
    say("\n".join(filter(None, [new.name or "No name is set.", new.address, "With a logo." * bool(new.logo_png)])))
