"""`cds name-peak` and `cds accept`: settling a result that a guard holds."""

from typing import Annotated

import typer

from cds.cli import options
from cds.errors import InputError

app = typer.Typer()
ResultArgument = Annotated[int, typer.Argument(metavar="RESULT_ID", show_default=False)]
ReasonOption = Annotated[str, typer.Option(help="Why. It is audited and printed.", show_default=False)]


@app.command()
def name_peak(
    result_id: ResultArgument,
    reason: ReasonOption,
    at: Annotated[float | None, typer.Option(metavar="MINUTES", help="A time within the peak.")] = None,
    name: Annotated[str | None, typer.Option(metavar="COMPONENT", help="The name to give it.")] = None,
    unname: Annotated[bool, typer.Option("--unname", help="Take the peak's name away instead.")] = False,
    clear: Annotated[bool, typer.Option("--clear", help="Bring all the automatic names back instead.")] = False,
    injection: Annotated[int | None, typer.Option(min=1, help="Which of the result's injections, from 1.")] = None,
    channel: Annotated[str, typer.Option(help="Where the method has several.")] = "",
    as_json: options.JsonOption = False,
) -> None:
    """Name a peak of a stored result by hand, or take its name away."""
    from cds.cli.results import exit_code, show_results
    from cds.processing.changes import decisions
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.data.results import get_result

    if [bool(name), unname, clear].count(True) != 1 or (at is None) != clear:
        raise InputError("give --at with either --name or --unname; or give --clear alone")
    with Store(create=False) as store:
        ids = list(dict.fromkeys(used.id for used in get_result(store, result_id).injections))
        number = injection or 1
        if number > len(ids) or (injection is None and len(ids) > 1):
            raise InputError(f"result {result_id} has {len(ids)} injections: choose one of them with --injection")
        if at is None:
            result = decisions.clear_peak_names(store, local_actor(), ids[number - 1], reason)
        else:
            result = decisions.name_peak(store, local_actor(), ids[number - 1], 60 * at, name, reason, channel)
    results = [result] if result else []
    show_results(results, as_json=as_json)
    raise typer.Exit(exit_code(results))


@app.command()
def accept(
    result_id: ResultArgument,
    guard: Annotated[str, typer.Argument(metavar="GUARD", help='Its name, such as "injection size".')],
    reason: ReasonOption,
    as_json: options.JsonOption = False,
) -> None:
    """Accept a guard's doubt about a stored result. A check of the standard or the method cannot be accepted."""
    from cds.cli.results import exit_code, show_results
    from cds.processing.changes.decisions import accept_doubt
    from cds.store import Store
    from cds.store.access import local_actor

    with Store(create=False) as store:
        result = accept_doubt(store, local_actor(), result_id, guard, reason)
    results = [result] if result else []
    show_results(results, as_json=as_json)
    raise typer.Exit(exit_code(results))
