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
    """Write one CSV file for each result that this folder has not had yet.

    What a file cannot put right, such as a value to take back, becomes a notice in the subfolder `attention`. The exit
    code is 1 until a person has dealt with each notice and deleted it.
    """
    from cds.cli.output import say, tell
    from cds.exchange.csv_mapping import read_mapping
    from cds.exchange.watched_folder import ATTENTION, WatchedFolder
    from cds.store import Store

    def write_new() -> list[Path]:
        for path in watched.export():
            if path.parent != folder / ATTENTION:
                say(str(path))
        notices = watched.open_notices()
        for path in (path for path in notices if path not in named):
            tell(f"The LIMS needs a correction by hand. Do what this notice says, and then delete it: {path}")
        named.update(notices)
        return notices

    layout = read_mapping(mapping)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    named: set[Path] = set()
    last_failure = ""
    with Store() as store, suppress(KeyboardInterrupt):
        watched = WatchedFolder(store, layout, folder)
        if after is not None:
            watched.go_to(after)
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
