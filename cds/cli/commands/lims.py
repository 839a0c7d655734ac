"""`cds lims`: results for a LIMS that reads files."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from cds.errors import CdsError, InputError

app = typer.Typer()
lims = typer.Typer(help="Results for a LIMS that reads files.", no_args_is_help=True)
app.add_typer(lims, name="lims")

_POLL_S = 2


@lims.command()
def export(
    folder: Annotated[Path, typer.Argument(help="The folder that the LIMS watches.")],
    mapping: Annotated[Path, typer.Option(metavar="FILE.toml", help="The layout, columns and names that it wants.")],
    after: Annotated[
        str | None, typer.Option(metavar="CURSOR", help="Go on from this place in the feed; 0 is its beginning.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Keep writing results as they come, until Ctrl+C.")] = False,
) -> None:
    """Write one CSV file for each result that this folder has not had yet. Exit code 1 if one was held back."""
    from cds.cli.output import say, tell
    from cds.exchange import cursors, lims_csv
    from cds.exchange.csv_mapping import read_mapping
    from cds.store import Store
    from cds.store.data.results import read_feed

    def write_new() -> int:
        held_back = 0
        for batch, paths in lims_csv.fill_folder(store, layout, folder, reader):
            for path in paths:
                say(str(path))
            for result_id, cause in batch.held_back.items():
                tell(f"Result {result_id} is held back: {cause}. To go over it again: --after {batch.after}")
            for item in batch.retracted:
                tell(f"Result {item.id} of {lims_csv.sample_id(item)} is {item.status} now: retract it in the LIMS.")
            held_back += len(batch.held_back)
        return held_back

    layout = read_mapping(mapping)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    reader, last_failure = f"folder:{folder.resolve()}:{layout.method or ''}", ""
    with Store() as store, suppress(KeyboardInterrupt):
        if after is not None:
            read_feed(store, after, 1)  # refuses a cursor that is not this feed's
            cursors.move(store, reader, int(after or 0))
        if write_new() and not watch:
            raise typer.Exit(1)
        while watch:
            time.sleep(_POLL_S)
            try:
                write_new()
                last_failure = ""
            except CdsError as error:
                if str(error) != last_failure:
                    tell(f"{error}. Trying again.")
                last_failure = str(error)
