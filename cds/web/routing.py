"""What the pages' routes share: who is visiting, errors as pages, and paging."""

from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute
from pydantic import BaseModel, BeforeValidator, Field
from starlette.concurrency import run_in_threadpool

from cds.acquisition.status import InstrumentStatus
from cds.api.auth import CurrentActor, current_actor
from cds.api.problems import STATUSES, problem_for, status_of
from cds.errors import CdsError, InputError, NotAuthenticatedError, NotFoundError
from cds.site import control
from cds.store import Store
from cds.store.access import Actor
from cds.store.database.transaction import LARGEST_ID
from cds.trace import Trace
from cds.web.decimation import RecentTraces
from cds.web.rendering import page

PAGE_SIZE = 100
_EXPLAINED: tuple[type[Exception], ...] = (*STATUSES, RequestValidationError)
_TITLES = {403: "Not allowed", 404: "Not found", 503: "The database is unavailable"}

Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]
# A form sends an empty text for a field that is left open.
MaybeId = Annotated[Annotated[int, Field(ge=1, le=LARGEST_ID)] | None, BeforeValidator(lambda text: text or None)]
Day = Annotated[
    Annotated[date, Field(gt=date(1900, 1, 1), lt=date(9999, 1, 1))] | None, BeforeValidator(lambda text: text or None)
]


class Days(BaseModel):
    """A filter's first and last day, in the reader's own time zone."""

    since: Day = None
    until: Day = None
    utc_offset: int = Field(0, gt=-1440, lt=1440)  # minutes

    @property
    def start(self) -> datetime | None:
        return self._midnight(self.since) if self.since else None

    @property
    def end(self) -> datetime | None:
        return self._midnight(self.until + timedelta(days=1)) if self.until else None

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), timezone(timedelta(minutes=self.utc_offset)))


@dataclass(frozen=True)
class ListPage:
    items: Sequence[Any]
    older: str | None
    newest: str | None


@dataclass(frozen=True)
class Visit:
    request: Request
    store: Store
    actor: Actor

    def show(self, template: str, **values: Any) -> Response:
        return page(template, self.actor, **values)

    def instruments(self) -> list[InstrumentStatus]:
        return control.instruments(self.store, self.request.app.state.station)

    def trace(self, trace_id: int) -> Trace:
        recent: RecentTraces = self.request.app.state.recent_traces
        return recent.get(trace_id)

    def paged(self, found: Sequence[Any]) -> ListPage:
        """`found` is asked for with a limit of one more than a page holds."""
        query = {name: value for name, value in self.request.query_params.items() if name != "before"}
        older = "?" + urlencode({**query, "before": found[PAGE_SIZE - 1].id}) if len(found) > PAGE_SIZE else None
        return ListPage(
            found[:PAGE_SIZE], older, "?" + urlencode(query) if "before" in self.request.query_params else None
        )


def _visit(request: Request, actor: CurrentActor) -> Visit:
    actor.require("read")
    return Visit(request, request.app.state.store, actor)


Visiting = Annotated[Visit, Depends(_visit)]


def visitor(request: Request) -> Actor | None:
    with suppress(NotAuthenticatedError):
        return current_actor(request)
    return None


def redirect(url: str) -> Response:
    return RedirectResponse(url, 303, {"Cache-Control": "no-store"})


def page_router() -> APIRouter:
    return APIRouter(route_class=_PageRoute)


def unknown_address(request: Request, error: Exception) -> Response:
    if request.url.path.startswith("/api/") or "text/html" not in request.headers.get("accept", ""):
        return problem_for(error)
    return _error_page(request, NotFoundError("there is no page at this address"))


class _PageRoute(APIRoute):
    """A page's errors are pages. Those of the routes that scripts call are left to the API's handlers."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_page(request: Request) -> Response:
            try:
                return await handle(request)
            except _EXPLAINED as error:
                if request.method != "GET" or request.url.path.startswith("/pages/"):
                    raise
                return await run_in_threadpool(_error_page, request, error)

        return handle_page


def _error_page(request: Request, error: Exception) -> Response:
    if isinstance(error, NotAuthenticatedError):
        return redirect("/login?" + urlencode({"next": f"{request.url.path}?{request.url.query}".removesuffix("?")}))
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        error = InputError(f"the address has an unusable {fault['loc'][-1]}: {fault['msg']}")
    actor, status = None, status_of(error)
    with suppress(CdsError):
        actor = visitor(request)
    return page(
        "common/error.html", actor, status=status, title=_TITLES.get(status, "That did not work"), message=str(error)
    )
