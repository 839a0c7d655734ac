"""`cds serve`, and `cds site run`, which is the same with a link to a site's server."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.errors import InputError

if TYPE_CHECKING:
    from cds.acquisition import Station
    from cds.store import Store

app = typer.Typer()
USUAL_SPEED = 60

PortOption = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any that is free.")]
RigsOption = Annotated[
    list[Path] | None, typer.Option("--instrument", metavar="RIG.toml", help="A rig to run. Repeat it for several.")
]
SpeedOption = Annotated[
    float | None,
    typer.Option(
        metavar="N",
        help=f"The instrument `simulator` runs N times as fast as a real one; inf is instant, and 0 leaves it out. "
        f"[default: {USUAL_SPEED}, or 0 with --instrument]",
    ),
]


@dataclass(frozen=True)
class Service:
    port: int
    rigs: list[Path] | None
    simulator_speed: float | None
    host: str = "127.0.0.1"
    certificate: Path | None = None
    key: Path | None = None
    allowed_hosts: tuple[str, ...] = ()

    def run(self, beside: "Callable[[Store, Station], AbstractContextManager[object]] | None" = None) -> None:
        from cds import server
        from cds.acquisition import Station
        from cds.cli.output import say, tell
        from cds.store import Store
        from cds.store.accounts import users

        def greet(url: str) -> None:
            say(f"Serving {url} (the API is described at {url}/api/v1/docs). Ctrl+C stops it.")
            tell(f"The store is {store.name}.")
            if not users.list_users(store):
                tell("Nobody can log in yet. For a first log-in: cds user add NAME --role admin")
            if tls is None and not server.is_loopback(listener):
                tell("Warning: passwords and tokens cross the network unencrypted. Give --tls-cert, or use a proxy.")

        if self.key and not self.certificate:
            raise InputError("--tls-key needs --tls-cert")
        if tls := server.Tls(self.certificate, self.key) if self.certificate else None:
            tls.check()
        logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
        speed = self.simulator_speed if self.simulator_speed is not None or self.rigs else USUAL_SPEED
        # The port first: a second server must be refused before it touches a rig.
        with (
            suppress(KeyboardInterrupt),
            server.listen(self.host, self.port) as listener,
            Store() as store,
            Station(store, self.rigs or (), simulator_speed=speed or None) as station,
            beside(store, station) if beside else nullcontext(),
        ):
            server.serve(store, station, listener=listener, tls=tls, allowed_hosts=self.allowed_hosts, on_started=greet)


@app.command()
def serve(
    port: PortOption = 8000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="0.0.0.0 opens it to other machines.")] = "127.0.0.1",
    instrument: RigsOption = None,
    simulator_speed: SpeedOption = None,
    tls_cert: Annotated[Path | None, typer.Option(metavar="FILE.pem", help="Serve HTTPS with this chain.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE.pem", help="Its key, if that is not in it.")] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A host name to answer to, such as a proxy's.")
    ] = None,
) -> None:
    """Serve the pages and the API, and run the sequences that they queue."""
    Service(port, instrument, simulator_speed, host, tls_cert, tls_key, tuple(allow_host or ())).run()
