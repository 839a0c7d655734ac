"""The application factory."""

import threading
from collections.abc import Collection
from typing import Literal

from fastapi import FastAPI, Request
from pydantic import BaseModel

from cds import __version__
from cds.acquisition import Station
from cds.api import problems, reference
from cds.api.guard import RequestGuard
from cds.api.routes import (
    calibrations,
    decisions,
    exports,
    injections,
    instruments,
    methods,
    results,
    samples,
    sequences,
    summaries,
    traces,
    uploads,
)
from cds.api.routes.administration import accounts, audit, settings, site, webhooks
from cds.store import Store

PREFIX = "/api/v1"
_RESOURCES = (
    results, sequences, samples, uploads, injections, traces, calibrations, methods, instruments, exports, webhooks,
    audit, accounts, settings, site, summaries, decisions,
)  # fmt: skip


class Health(BaseModel):
    status: Literal["ok"]


def get_health(request: Request) -> Health:
    """Whether the server answers and its store can be written. It needs no token."""
    request.app.state.store.check_writable()
    return Health(status="ok")


def create_app(store: Store, station: Station | None = None, *, hosts: Collection[str] | None = None) -> FastAPI:
    """With `hosts`, a request under any other host name is refused."""
    app = FastAPI(
        title="cds-gc",
        version=__version__,
        description=reference.INTRODUCTION,
        openapi_url=f"{PREFIX}/openapi.json",
        docs_url=None,  # FastAPI's own pages load their scripts from the internet
        redoc_url=None,
        webhooks=webhooks.outgoing,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store, app.state.station = store, station
    app.state.closing = threading.Event()  # set when the server stops, so that endless streams end
    app.add_middleware(RequestGuard, hosts=hosts)
    problems.install(app)
    app.get("/health", tags=["Health"])(get_health)
    for resource in _RESOURCES:
        app.include_router(resource.router, prefix=PREFIX)
    reference.install(app, f"{PREFIX}/docs")
    return app
