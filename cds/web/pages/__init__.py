"""One module for each part of the menu. Start at `sequences`; `workspace` reviews one sequence as a whole.

None of these routes is in the OpenAPI document or promised to last.
"""

from fastapi import FastAPI

from cds.web import assets
from cds.web.decimation import RecentTraces
from cds.web.editing.preview import MethodPreview
from cds.web.pages import (
    accounts,
    audit,
    calibrations,
    control_charts,
    grid,
    injections,
    instruments,
    lab,
    method_editor,
    method_library,
    results,
    runs,
    sequences,
    stored_runs,
)
from cds.web.pages.workspace import integration, peaks, summary
from cds.web.routing import unknown_address

_PARTS = (
    assets, accounts, instruments, grid, sequences, results, injections, runs, calibrations, control_charts,
    method_editor, method_library, audit, summary, peaks, integration, lab, stored_runs,
)  # fmt: skip


def start_caches(app: FastAPI) -> None:
    app.state.recent_traces = RecentTraces(app.state.store)
    app.state.trial = MethodPreview(app.state.store)


def add_pages(app: FastAPI) -> None:
    start_caches(app)
    for part in _PARTS:
        app.include_router(part.router, include_in_schema=False)
    app.add_exception_handler(404, unknown_address)
