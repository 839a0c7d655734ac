"""The grid in which a sequence is built or lengthened, and what a method asks of a dropped file."""

from dataclasses import asdict
from typing import Any

from fastapi import Response
from pydantic import BaseModel, Field

from cds.errors import ConflictError
from cds.store import Store
from cds.store.data import sequences
from cds.store.data.calibrations import get_calibration, list_calibrations
from cds.store.data.method_versions import method_text, parsed
from cds.web.cells import cells_of, check_cells, columns_of, own_spelling, recorded_columns
from cds.web.pages.method_library import method_titles
from cds.web.routing import MaybeId, Text, Visiting, page_router
from methods import Method, template_rows

router = page_router()


class MethodChoice(BaseModel):
    """A method with its options, or else the method of a sequence."""

    method: Text = ""
    options: dict[str, str] = Field(default_factory=dict)
    sequence_id: MaybeId = None

    def load(self, store: Store) -> Method:
        if self.sequence_id is None:
            return parsed(method_text(store, self.method), self.options)
        if method := sequences.method_of(store, sequences.get_sequence(store, self.sequence_id)):
            return method
        raise ConflictError(f"sequence {self.sequence_id} holds imported files and has no method")


class SequenceGrid(MethodChoice):
    rows: list[dict[str, str]] = Field(max_length=sequences.MOST_ROWS)
    calibration: MaybeId = None


class GridHeader(MethodChoice):
    labels: list[str] = Field(max_length=2000)


@router.get("/sequences/new")
def new_sequence(visit: Visiting, method: Text = "", instrument: Text = "", like: MaybeId = None) -> Response:
    visit.actor.require("submit")
    store, titles = visit.store, method_titles(visit.store)
    start: dict[str, Any] = {"options": {}, "rows": None}
    if like is not None:
        model = sequences.get_sequence(store, like)
        method, instrument = model.method or "", model.instrument or ""
        rows = [sample.row.model_copy(update={"lims_id": None}) for sample in sequences.list_samples(store, like)]
        start = {"options": model.options, "rows": [cells_of(row) for row in rows]}
    last_used = next((s.method for s in sequences.list_sequences(store, limit=20) if s.method), None)
    instruments = visit.instruments()
    return visit.show(
        "sequences/grid.html",
        sequence=None,
        methods=titles,
        method=method or last_used,
        instruments=instruments,
        instrument=instrument,
        start=start | {"simulators": [status.name for status in instruments if status.simulated]},
    )


@router.get("/sequences/{sequence_id}/add")
def more_rows(visit: Visiting, sequence_id: int) -> Response:
    visit.actor.require("submit")
    MethodChoice(sequence_id=sequence_id).load(visit.store)
    sequence = sequences.get_sequence(visit.store, sequence_id)
    simulated = any(status.simulated for status in visit.instruments() if status.name == sequence.instrument)
    vials = [sample.row.vial or "" for sample in sequences.list_samples(visit.store, sequence_id)]
    free = max((str(int(vial) + 1) for vial in vials if vial.isdecimal() and len(vial) < 6), key=int, default="")
    start = {"sequence_id": sequence_id, "simulated": simulated, "rows": [{"type": "sample", "vial": free}]}
    return visit.show("sequences/grid.html", sequence=sequence, start=start)


@router.get("/pages/methods")
def method_choices(visit: Visiting) -> list[tuple[str, str]]:
    return method_titles(visit.store)


@router.post("/pages/grid/form")
def method_form(visit: Visiting, choice: MethodChoice) -> dict[str, Any]:
    method = choice.load(visit.store)
    return {
        "recorded_columns": [asdict(column) for column in recorded_columns(method)],
        "takes_standards": "standard" in method.sample_types,
        "levels": list(method.levels),
        "options": [option.model_dump() | {"chosen": method.chosen[option.name]} for option in method.options],
        "columns": [asdict(column) for column in columns_of(method)],
        "template": template_rows(method),
        "inputs": [entry.name for entry in method.inputs if not entry.per_component],
        "internal_standards": [f"amount:{entry.name}" for entry in method.internal_standards if not entry.amount],
        "analytes": [f"amount:{entry.name}" for entry in method.components if entry.role != "internal_standard"],
        "names_channels": bool(method.channels),
        "calibrations": [
            {"id": record.id, "simulated": record.simulated, "created_at": record.created_at}
            for record in list_calibrations(visit.store, method=method.id, limit=30)
            if record.options == method.chosen
        ],
    }


@router.post("/pages/grid/header")
def spell_header(visit: Visiting, header: GridHeader) -> list[str]:
    method = header.load(visit.store) if header.method or header.sequence_id else None
    return [own_spelling(label, method) for label in header.labels]


@router.post("/pages/grid/check")
def check_grid(visit: Visiting, grid: SequenceGrid) -> list[dict[str, Any]]:
    store, calibration_id, earlier = visit.store, grid.calibration, []
    if grid.sequence_id is not None:
        calibration_id = sequences.get_sequence(store, grid.sequence_id).calibration_id
        earlier = [sample.row for sample in sequences.list_samples(store, grid.sequence_id)]
    calibration = get_calibration(store, calibration_id).calibration if calibration_id else None
    return [asdict(problem) for problem in check_cells(grid.rows, grid.load(store), calibration, earlier)]
