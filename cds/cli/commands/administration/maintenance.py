"""`cds verify`, `backup`, `restore`, `resume-sending` and `reprocess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli import options
from cds.errors import InputError

if TYPE_CHECKING:
    from cds.store import Store
    from cds.store.integrity.verify import Verification

app = typer.Typer()
_PROBLEMS_SHOWN = 50


@app.command()
def verify(
    recompute: Annotated[bool, typer.Option("--recompute", help="Also work each result out from raw data.")] = False,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="A head printed earlier, which the trail must still hold.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Check the audit chain and every checksum."""
    from dataclasses import asdict

    from cds.cli.output import print_json, progress_bar, say
    from cds.store import Store
    from cds.store.integrity.verify import verify as verify_store

    with Store(create=False) as store, progress_bar() as progress:
        task = progress.add_task("Checking", total=None)
        found, recomputed = verify_store(store, known_head=head), 0
        older: list[str] = []
        progress.remove_task(task)
        if recompute:
            from cds.processing.reprocessing.recompute import Recomputer, current_by_evaluation

            recomputer = Recomputer(store)
            for group in progress.track(list(current_by_evaluation(store).items()), description="Recomputing"):
                found.problems += recomputer.differences(*group)
                recomputed += len(group[1])
            older = recomputer.older
    if as_json:
        print_json({"intact": not found.problems, **asdict(found), "recomputed": recomputed, "older_integrator": older})
    else:
        _report(store.name, found)
        if recompute:
            say(f"{recomputed - len(older)} results were recomputed from their raw data.")
        if older:
            say(f"{len(older)} results rest on an older integrator's peaks, and follow from those. That is no damage:")
        for line in older[:_PROBLEMS_SHOWN]:
            say(f"  {line}")
    raise typer.Exit(1 if found.problems else 0)


@app.command()
def backup(target: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Copy the store into one new file. Safe during a run."""
    from cds.store import Store
    from cds.store.integrity.backup import back_up

    with Store(create=False) as store:
        found = back_up(store, target)
    _report(f"The backup {target}", found)
    raise typer.Exit(1 if found.problems else 0)


@app.command()
def restore(
    source: Annotated[Path | None, typer.Argument(metavar="[FILE]", show_default=False)] = None,
    accept_damage: Annotated[bool, typer.Option("--accept-damage", help="Even if it does not verify.")] = False,
    in_place: Annotated[
        bool, typer.Option("--in-place", help="With no file: the database was put back by other means.")
    ] = False,
) -> None:
    """Fill an empty store, SQLite or PostgreSQL, from a backup. It sends nothing until `cds resume-sending`."""
    from cds.cli.output import say
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.data.epochs import declare_restored
    from cds.store.integrity.backup import restore as restore_store
    from cds.store.integrity.verify import verify as verify_store

    if (source is None) != in_place:
        raise InputError("give the backup's file, or --in-place for a database that was put back by other means")
    with Store(create=not in_place) as store:
        if source is None:
            declare_restored(store, local_actor())
        else:
            restore_store(store, local_actor(), source, accept_damage=accept_damage)
        _report(f"The restored store {store.name}", verify_store(store))
    say("It sends nothing to a LIMS or to a site's server or PCs until you run: cds resume-sending")


@app.command("resume-sending")
def resume_sending(
    nothing_lost: Annotated[
        bool, typer.Option("--nothing-lost", help="The store was only moved: nothing was changed after the backup.")
    ] = False,
) -> None:
    """Say that this restored store is the one in use, and not a copy for a test.

    Its webhooks and watched folders are told of the restore, and get all valid results again.
    """
    from urllib.parse import urlsplit

    from cds.cli.output import say
    from cds.exchange.webhooks import list_webhooks
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.data import epochs

    with Store(create=False) as store:
        epochs.resume_sending(store, local_actor(), nothing_lost=nothing_lost)
        say("Sending is resumed.")
        for webhook in (webhook for webhook in list_webhooks(store) if webhook.active):
            say(f"Webhook {webhook.id} sends to {urlsplit(webhook.url).netloc}.")


@app.command()
def reprocess(
    sequences: Annotated[list[int] | None, typer.Argument(metavar="[SEQUENCE_ID]...", show_default=False)] = None,
    reason: Annotated[str, typer.Option(help="Kept with each new version.")] = "reprocessed from the command line",
    method: Annotated[
        str | None,
        typer.Option("--method", "-m", help="Use this method. With no ids: on the sequences that have its id."),
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="An option of the method.")
    ] = None,
    calibration: Annotated[int | None, typer.Option(metavar="ID", help="Use this stored calibration.")] = None,
    clear_edits: Annotated[bool, typer.Option("--clear-edits", help="Drop manual integration.")] = False,
    workers: Annotated[int | None, typer.Option(min=1, max=61, help="Processes. [default: one per core]")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the last job that was cut short.")] = False,
) -> None:
    """Integrate and quantify stored runs again, as new versions.

    With no ids it takes every sequence that has a method. Signed results stay as they are.
    """
    from cds.cli.output import progress_bar, say, tell
    from cds.formats.method_files import load_method
    from cds.processing.reprocessing import reprocess as service
    from cds.store import Store
    from cds.store.access import local_actor
    from cds.store.data.method_versions import record_method

    if resume and (sequences or method or assignments or calibration or clear_edits):
        raise InputError("--resume goes on as the job was started: give only --workers or --scheduler with it")
    chosen = options.parse_assignments(assignments)
    loaded = load_method(method, chosen) if method else None
    if loaded and loaded.inputs:
        raise InputError(
            f"--set {', '.join(loaded.inputs)}: an input belongs to a row; correct it on the sequence's page"
        )
    actor = local_actor()
    with (
        Store(create=False) as store,
        service.open_executor(workers, scheduler) as executor,
        progress_bar() as progress,
    ):
        if resume:
            job_id = service.unfinished_job(store)
        else:
            request = service.Request(
                actor=actor,
                reason=reason,
                method_id=record_method(store, actor, loaded.text).id if loaded else None,
                options=chosen,
                calibration_id=calibration,
                clear_edits=clear_edits,
            )
            wanted = sequences or _sequences_with(store, loaded.method.id if loaded else None)
            job_id = service.create_job(store, wanted, request)
        total = len(service.items_left(store, job_id))
        done = list(progress.track(service.run_job(store, job_id, executor), total, description="Reprocessing"))
    failed = [item for item in done if item.error]
    say(f"Reprocessed {sum(item.runs for item in done)} runs in {len(done) - len(failed)} sequences.")
    for item in (item for item in done if item.kept_rows):
        say(
            f"In sequence {item.sequence_id}, {item.kept_rows} rows keep the peaks of an older integrator, because "
            "signed results rest on them. Samples that were reprocessed against those standards are held."
        )
    for item in failed:
        tell(f"Error: sequence {item.sequence_id} is unchanged: {item.error}")
    raise typer.Exit(1 if failed else 0)


def _sequences_with(store: "Store", method: str | None) -> list[int]:
    from cds.store.data.sequences import list_sequences
    from cds.store.database.transaction import LARGEST_ID

    found = list_sequences(store, method=method, limit=LARGEST_ID)
    return [s.id for s in reversed(found) if s.method_id is not None and s.state not in ("draft", "queued")]


def _report(subject: str, found: "Verification") -> None:
    from cds.cli.output import say

    for problem in found.problems[:_PROBLEMS_SHOWN]:
        say(problem)
    for warning in found.warnings[:_PROBLEMS_SHOWN]:
        say(f"Warning: {warning}.")
    verdict = f"does NOT verify: {len(found.problems)} problems in" if found.problems else "is intact:"
    if found.warnings and not found.problems:
        verdict = "is intact, but some of its times are in doubt:"
    say(f"{subject} {verdict} {found.entries} audit entries and {found.rows} sealed rows.")
    say(f"Head of the audit trail: {found.head}")
