"""What the store's queries give back. The API serves these models as they are."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from cds.sequence import Row
from cds.store.access import Role
from methods.base import is_empty
from methods.results import Calibration, Check, Expression, SampleResult, Status

SequenceState = Literal["draft", "queued", "running", "paused", "done", "halted", "aborted", "failed"]
RowState = Literal["pending", "running", "done", "failed", "skipped"]
InjectionState = Literal["complete", "partial", "set_aside"]
ResultStatus = Literal["provisional", "reportable", "not_reportable", "approved", "rejected", "stale", "superseded"]
Meaning = Literal["reviewed", "approved", "rejected", "withdrawn"]
NullableFlag = Annotated[bool, BeforeValidator(bool)]  # null in the rows from before its column existed


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Authored(Record):
    created_at: datetime
    created_by: str
    reason: str


class MethodVersion(Authored):
    id: int
    key: str = Field(description="the id that the file gives itself")
    version: int
    title: str
    sha256: str
    built_in: bool = Field(description="false for a lab's own file, even one that kept a built-in id")
    text: str


class ExcludedPoint(Record):
    sample_id: int
    injection_id: int
    component: str
    reason: str


class SequenceRecord(Record):
    id: int
    uid: str
    name: str
    method_id: int | None = Field(description="null for files that were imported but not quantified")
    method: str | None
    options: dict[str, str]
    instrument: str | None
    calibration_id: int | None = Field(description="a stored calibration, for a sequence with no standards")
    excluded: tuple[ExcludedPoint, ...]
    state: SequenceState
    error: str
    created_at: datetime
    created_by: str


class SampleRecord(Record):
    id: int
    uid: str
    sequence_id: int
    position: int
    row: Row
    state: RowState
    error: str


class TraceRecord(Record):
    id: int
    channel: str
    unit: str
    points: int
    end_s: float | None
    flags: tuple[str, ...]
    sha256: str


class InjectionRecord(Record):
    id: int
    uid: str
    sample_id: int
    state: InjectionState = Field(description="only a complete injection is quantified")
    injected_at: datetime | None
    instrument: str | None
    simulated: bool
    file_id: int | None
    file_name: str | None
    note: str
    created_at: datetime
    traces: tuple[TraceRecord, ...] = Field(description="the first is the one that is quantified")


class CalibrationRecord(Authored):
    id: int
    sequence_id: int
    slot: int = Field(description="which of its sequence's calibrations, where brackets give several")
    version: int
    method_id: int
    options: dict[str, str]
    simulated: bool
    superseded: bool
    calibration: Calibration


class Amount(Record):
    component: str
    amount: float | None = Field(description="unrounded; null when there is no number to give")
    reported: str
    unit: str
    status: Status
    flags: tuple[str, ...]
    also: tuple[Expression, ...]


class MethodUsed(Record):
    id: int
    key: str
    version: int
    sha256: str
    built_in: bool
    options: dict[str, str]


class InjectionUsed(Record):
    id: int
    injected_at: datetime | None
    instrument: str | None
    file_name: str | None
    channel: str = Field("", exclude_if=is_empty, description="with several channels, an injection is listed for each")
    trace_id: int
    trace_sha256: str
    integration_id: int
    integrator_version: str
    manual: bool


class Summary(Record):
    """The part of a result that never changes."""

    name: str
    type: str
    lims_id: str | None
    simulated: bool = Field(description="true when any signal behind it came from the simulator")
    inputs: dict[str, float | str]
    known_amounts: dict[str, float]
    results: tuple[Amount, ...]
    checks: tuple[Check, ...]
    errors: tuple[str, ...]
    notes: tuple[str, ...]
    method: MethodUsed
    injections: tuple[InjectionUsed, ...]
    software_version: str


class Result(Summary, Authored):
    """One version of a sample's result."""

    id: int
    sample_id: int
    sequence_id: int
    version: int
    calibration_id: int | None
    status: ResultStatus
    locked: bool
    reviewed: bool
    attention: int = Field(description="how much a reviewer should look: 0 for nothing doubtful")


class FeedItem(Result):
    """A result version as it entered `status`. The same `id` comes again when its status changes."""

    cursor: str
    changed_at: datetime


class Signature(Record):
    id: int
    result_id: int
    name: str
    meaning: Meaning
    comment: str
    result_sha256: str
    at: datetime
    self_approved: NullableFlag = Field(False, description="the signer had changed this version, in a one-person lab")


class ResultDetail(Result):
    outcome: SampleResult = Field(description="with the steps behind each amount, and the names of the peaks")
    signatures: tuple[Signature, ...]


class AuditEntry(Record):
    id: int
    at: datetime
    actor: str
    action: str
    subject: str
    sequence_id: int | None
    reason: str
    detail: dict[str, Any]
    hash: str


class User(Record):
    id: int
    name: str
    role: Role
    active: bool
    temporary_password: NullableFlag = Field(False, description="an admin set it, so it cannot sign until changed")


class Token(Record):
    id: int
    name: str
    role: Role
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


class Instrument(Record):
    name: str
    simulated: bool
    status: dict[str, Any]
    seen_at: datetime
