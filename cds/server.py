"""Serving the API and the pages with uvicorn."""

import errno
import ipaddress
import os
import socket
import ssl
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from cds.acquisition import Station
from cds.api.app import create_app
from cds.errors import CdsError, InputError
from cds.exchange.background import background_tasks
from cds.store import Store
from cds.web.pages import add_pages

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_GRACE_S = 10


@dataclass(frozen=True)
class Tls:
    """PEM files. The key may stand in the certificate's file."""

    certificate: Path
    key: Path | None = None

    def check(self) -> None:
        for path in (self.certificate, self.key):
            if path is not None and not path.is_file():
                raise InputError(f"{path}: no such file")
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(self.certificate, self.key, password="")
        except OSError as error:
            names = " and ".join(str(path) for path in (self.certificate, self.key) if path)
            cause = "not a PEM certificate with its own unencrypted key" if isinstance(error, ssl.SSLError) else error
            raise InputError(f"{names}: {cause}") from None


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, tls: Tls | None, on_started: Callable[[], None]) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="warning",
            access_log=False,  # a log-in link's secret stands in its URL
            server_header=False,
            lifespan="off",
            timeout_graceful_shutdown=_GRACE_S,
            ssl_certfile=tls.certificate if tls else None,
            ssl_keyfile=tls.key if tls else None,
        )
        super().__init__(config)
        self._app, self._on_started = app, on_started

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._on_started()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.closing.set()
        await super().shutdown(sockets)


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes any that is free."""
    try:
        family, kind, protocol, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))  # IPv4 first
    except (OSError, UnicodeError):
        raise InputError(f"--host {host}: no such address") from None
    listener = socket.socket(family, kind, protocol)  # asyncio turns Nagle's delay off only where TCP is named
    try:
        if os.name == "posix":  # on Windows it would let two servers share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except OSError as error:
        listener.close()
        if error.errno == errno.EADDRINUSE:
            raise CdsError(f"port {port} is in use: stop what serves there, or choose another with --port") from None
        raise CdsError(f"cannot listen on {host} port {port}: {error.strerror}") from None
    return listener


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def serve(
    store: Store,
    station: Station | None = None,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    listener: socket.socket | None = None,
    tls: Tls | None = None,
    allowed_hosts: Collection[str] = (),
    on_started: Callable[[str], None] = lambda url: None,
) -> None:
    """Until Ctrl+C or SIGTERM. A `listener` from `listen` stands in for `host` and `port`."""
    with listener or listen(host, port) as listening, background_tasks(store):
        _build(store, station, listening, tls, allowed_hosts, on_started).run([listening])


@contextmanager
def serving(store: Store, station: Station | None = None, *, background: bool = True) -> Iterator[str]:
    """Serve from a thread on a free loopback port, and give the base URL. Without `background`, no webhook is sent."""
    url: Future[str] = Future()

    def run() -> None:
        try:
            server.run([listener])
        except BaseException as error:
            if url.done():
                raise
            url.set_exception(error)

    with listen("127.0.0.1", 0) as listener, background_tasks(store) if background else nullcontext():
        server = _build(store, station, listener, None, (), url.set_result)
        thread = threading.Thread(target=run, name="server", daemon=True)
        thread.start()
        try:
            yield url.result()
        finally:
            server.should_exit = True
            thread.join()


def _build(
    store: Store,
    station: Station | None,
    listener: socket.socket,
    tls: Tls | None,
    allowed_hosts: Collection[str],
    on_started: Callable[[str], None],
) -> _Server:
    address, port = listener.getsockname()[:2]
    hosts = [*_LOOPBACK_NAMES, address, *allowed_hosts] if is_loopback(listener) or allowed_hosts else None
    shown = socket.gethostname() if ipaddress.ip_address(address).is_unspecified else address
    url = f"{'https' if tls else 'http'}://{f'[{shown}]' if ':' in shown else shown}:{port}"
    app = create_app(store, station, hosts=hosts)
    add_pages(app)
    return _Server(app, tls, lambda: on_started(url))
