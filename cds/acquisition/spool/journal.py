"""What happened in a sequence, as entries that the store can be told later, and the plan that they add up to."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from cds.sequence import Row
from cds.store.access import Actor
from cds.store.records import Record, RowState, SequenceState
from methods.results import Calibration
from methods.samples import Measurement


class PlannedRow(Record):
    uid: str
    row: Row
    state: RowState = "pending"
    complete: tuple[str, ...] = Field((), description="the uids of the injections that count")
    set_aside: int = 0

    @property
    def to_inject(self) -> int:
        if self.state not in ("pending", "running"):
            return 0
        return max(self.row.sample.injections - len(self.complete), 0)


class Opened(Record):
    """The first entry: all that it takes to create the sequence, or to judge its checks, without the store."""

    kind: Literal["opened"] = "opened"
    format: Literal[1] = 1
    uid: str
    name: str
    actor: Actor
    method_text: str
    options: dict[str, str]
    instrument: str
    simulated: bool
    fingerprint: str | None = None
    calibration_id: int | None = None
    calibration: Calibration | None = None
    rows: tuple[PlannedRow, ...]
    measured: dict[str, Measurement] = Field(default_factory=dict, description="from before a resumption, by uid")


class RowsChanged(Record):
    """Someone added, moved, corrected or skipped rows in the store."""

    kind: Literal["rows_changed"] = "rows_changed"
    rows: tuple[PlannedRow, ...]


class RowMarked(Record):
    kind: Literal["row_marked"] = "row_marked"
    row_uid: str
    state: RowState
    error: str = ""


class InjectionBegun(Record):
    """Written before the sampler is told to inject."""

    kind: Literal["injection_begun"] = "injection_begun"
    uid: str
    row_uid: str


class InjectionEnded(Record):
    kind: Literal["injection_ended"] = "injection_ended"
    uid: str
    row_uid: str
    size: int | None = Field(None, description="of the run file, if the run is complete")
    fault: str = Field("", description="why it is not")


class SetAside(Record):
    """The injection no longer counts, and its row is to be injected again."""

    kind: Literal["set_aside"] = "set_aside"
    uid: str
    row_uid: str
    reason: str


class SequenceMarked(Record):
    kind: Literal["sequence_marked"] = "sequence_marked"
    state: SequenceState
    error: str = ""


class Delivered(Record):
    """The store has the first `count` entries."""

    kind: Literal["delivered"] = "delivered"
    count: int


Entry = Opened | RowsChanged | RowMarked | InjectionBegun | InjectionEnded | SetAside | SequenceMarked
LINE: TypeAdapter[Entry | Delivered] = TypeAdapter(Annotated[Entry | Delivered, Field(discriminator="kind")])


@dataclass
class SequencePlan:
    """The sequence as its entries leave it."""

    rows: dict[str, PlannedRow] = field(default_factory=dict)  # by uid, in the order of running
    state: SequenceState = "running"
    under_way: InjectionBegun | None = None

    def follow(self, entry: Entry) -> None:
        match entry:
            case Opened() | RowsChanged():
                self.rows = {row.uid: row for row in entry.rows}
            case RowMarked():
                self._change(entry.row_uid, state=entry.state)
            case InjectionBegun():
                self.under_way = entry
            case InjectionEnded():
                self.under_way = None
                if entry.size is not None:
                    row = self.rows[entry.row_uid]
                    state = "done" if row.to_inject == 1 else row.state
                    self._change(row.uid, complete=(*row.complete, entry.uid), state=state)
            case SetAside():
                row = self.rows[entry.row_uid]
                kept = tuple(uid for uid in row.complete if uid != entry.uid)
                self._change(row.uid, complete=kept, set_aside=row.set_aside + 1, state="pending")
            case SequenceMarked():
                self.state = entry.state

    def next_row(self) -> PlannedRow | None:
        """A row's replicates stay together, whatever is moved ahead of it."""
        waiting = [row for row in self.rows.values() if row.to_inject]
        return next((row for row in waiting if row.state == "running"), waiting[0] if waiting else None)

    def _change(self, uid: str, **fields: object) -> None:
        self.rows[uid] = self.rows[uid].model_copy(update=fields)
