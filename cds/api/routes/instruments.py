"""Instruments, now and as it happens."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from cds.acquisition.status import InstrumentStatus
from cds.api.auth import current_actor
from cds.api.calls import Call, Reading
from cds.api.shapes import Items, Name, gives
from cds.errors import CdsError
from cds.site import control
from methods.base import Frozen

router = APIRouter(tags=["Instruments"])
_POLL_S, _SILENCE_S = 0.25, 5


class EventQuery(Frozen):
    instrument: Name | None = Field(None, description="send this instrument's signal too")
    seconds: float | None = Field(None, ge=0, description="end the stream after this long; 0 gives one look")


@router.get("/instruments")
def list_instruments(call: Reading) -> Items[InstrumentStatus]:
    """Those of this server, of other processes on its store, and of the site's PCs."""
    return Items(items=control.instruments(call.store, call.station))


@router.get("/events", **gives("text/event-stream"))
def stream_events(call: Reading, request: Request, query: Annotated[EventQuery, Query()]) -> Response:
    """Server-sent events.

    `status` holds what `GET /instruments` gives, at each change and at least every 5 s. `signal` holds the new points
    of `instrument`, from its injection on if `reset` is set. From another PC, a run comes whole once it has ended.
    """
    if query.instrument:
        control.find_instrument(call.store, call.station, query.instrument)
    watch = _Watch(call, request, query.instrument)
    headers = {"X-Accel-Buffering": "no"}  # for a proxy in front
    return StreamingResponse(_stream(watch, query.seconds), media_type="text/event-stream", headers=headers)


@dataclass
class _Watch:
    """What one listener has been told."""

    call: Call
    request: Request
    instrument: str | None
    run: str | None = None
    offset: int = 0
    status: str = ""
    status_at: float = 0

    def new_events(self) -> str:
        current_actor(self.request).require("read")  # a revoked token ends its streams too
        events = ""
        status = _event("status", list_instruments(self.call))
        if status != self.status or time.monotonic() > self.status_at + _SILENCE_S:
            events, self.status, self.status_at = status, status, time.monotonic()
        if self.instrument and self.call.station:
            live = self.call.station.live(self.instrument, self.run, self.offset)
            if (live.run, live.offset) != (self.run, self.offset):
                events += _event("signal", live)
                self.run, self.offset = live.run, live.offset
        return events


async def _stream(watch: _Watch, seconds: float | None) -> AsyncIterator[str]:
    started = time.monotonic()
    yield "retry: 2000\n\n"
    while not watch.request.app.state.closing.is_set():
        try:
            events = await run_in_threadpool(watch.new_events)
        except CdsError:  # on connecting again, the listener is told the cause
            return
        if events:
            yield events
        if seconds is not None and time.monotonic() - started >= seconds:
            return
        await asyncio.sleep(_POLL_S)


def _event(name: str, data: BaseModel) -> str:
    return f"event: {name}\ndata: {data.model_dump_json()}\n\n"
