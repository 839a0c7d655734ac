"""`cds site`: an instrument PC's link to the central server."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from cds.cli.commands.administration.serve import PortOption, RigsOption, Service, SpeedOption
from cds.errors import InputError

if TYPE_CHECKING:
    from cds.client import Client
    from cds.store import Store

app = typer.Typer()
site = typer.Typer(help="Link this PC to a site's central server.", no_args_is_help=True)
app.add_typer(site, name="site")

ServerOption = Annotated[str, typer.Option(metavar="URL", envvar="CDS_SITE_SERVER", help="The central server.")]
TokenOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Holds this PC's token; without it, CDS_SITE_TOKEN does.")
]
AuthorityOption = Annotated[
    Path | None, typer.Option(metavar="FILE.pem", help="The private authority that signed the server's certificate.")
]


@site.command()
def run(
    server: ServerOption,
    token_file: TokenOption = None,
    ca_file: AuthorityOption = None,
    instrument: RigsOption = None,
    simulator_speed: SpeedOption = None,
    port: PortOption = 8000,
) -> None:
    """Serve this PC's own pages and instruments, forward all it records, and take worklists from the server."""
    from cds.site.pc import linked

    with _client(server, token_file, ca_file) as client:
        Service(port, instrument, simulator_speed).run(lambda store, station: linked(store, station, client))


@site.command()
def sync(
    server: ServerOption,
    token_file: TokenOption = None,
    ca_file: AuthorityOption = None,
    everything: Annotated[bool, typer.Option("--all", help="Offer every sequence again.")] = False,
) -> None:
    """Forward what is new, once. Exit code 1 if anything is left, or differs at the server."""
    from cds.cli.output import say
    from cds.site.forwarding import Forwarder, forget
    from cds.store import Store

    with _client(server, token_file, ca_file) as client, Store() as store:
        if everything:
            forget(store, client.url)
        say(f"Sequences forwarded: {Forwarder(store, client).forward()}.")
        _show(store, client.url, asked=True)


@site.command()
def status(token_file: TokenOption = None, ca_file: AuthorityOption = None) -> None:
    """Show what waits to be forwarded, and what differed at the server. Exit code 1 if there is either.

    With this PC's token, the server is asked whether it still has what it once confirmed.
    """
    from cds.site.forwarding import last_server, notice_restored_server
    from cds.store import Store
    from cds.store.data.epochs import require_sending

    with Store() as store:
        require_sending(store)
        server = last_server(store) or ""
        if asked := bool(server and (token_file or os.environ.get("CDS_SITE_TOKEN"))):
            with _client(server, token_file, ca_file) as client:
                notice_restored_server(store, client)
        _show(store, server, asked=asked)


def _show(store: "Store", server: str, *, asked: bool) -> None:
    from cds.cli.output import print_table, say, when
    from cds.site.forwarding import last_contact, unsettled
    from cds.store.data.sequences import get_sequence

    rows = [
        [str(state.sequence_id), get_sequence(store, state.sequence_id).name, text]
        for state in unsettled(store, server)
        for text in ([state.error or "waits to be forwarded"] if state.waiting else state.differences)
    ]
    if rows:
        print_table(server or "No server has been reached yet", [">Sequence", "Name", "State"], rows)
        raise typer.Exit(1)
    if asked or not server:
        say(f"{server} has all that this PC has." if server else "This PC has nothing to forward.")
    else:
        say(f"Nothing waits. The last sequence went to {server} at {when(last_contact(store, server))}.")
        say("The server was not asked whether it still has them all. To ask, give --token-file.")


def _client(server: str, token_file: Path | None, ca_file: Path | None) -> "Client":
    """The token is never an option, since a command line is visible to other users."""
    from cds.cli.output import tell
    from cds.client import Client
    from cds.formats.text.decoding import read_text

    token = read_text(token_file) if token_file else os.environ.get("CDS_SITE_TOKEN", "")
    if not token.strip():
        raise InputError(
            "give this PC's token in --token-file or CDS_SITE_TOKEN. "
            "Make it at the server: cds token create --role instrument --name PC"
        )
    client = Client(server, token, ca_file=ca_file, retries=0)
    if client.url.startswith("http:") and urlsplit(client.url).hostname not in ("localhost", "127.0.0.1", "::1"):
        tell("Warning: the token and the data cross the network unencrypted. Serve the server with TLS.")
    return client
