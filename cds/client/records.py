"""The API's answers as a client reads them. `/api/v1/docs` describes each field.

The server has its own models of these, which rest on the package `methods`. These ones import nothing of it, so that
they work in a project with a `methods.py` of its own. They also read the answers of a newer server: a status is any
text, and a field that is not declared here is kept as an attribute, as plain JSON data.
"""

from datetime import datetime

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class Step(Record):
    name: str
    equation: str
    clause: str = ""
    inputs: dict[str, float] = {}
    value: float
    unit: str = ""


class Expression(Record):
    label: str
    amount: float
    reported: str
    unit: str


class Amount(Record):
    component: str
    amount: float | None
    reported: str
    unit: str
    status: str
    flags: tuple[str, ...] = ()
    also: tuple[Expression, ...] = ()


class ComponentResult(Amount):
    retention_time_s: float | None = None
    area: float | None = None
    rounding: str = ""
    steps: tuple[Step, ...] = ()


class Reading(Record):
    component: str
    passed: bool | None
    value: float | None = None
    limit: str = ""
    detail: str = ""


class Check(Record):
    name: str
    passed: bool | None
    value: float | None = None
    limit: str = ""
    clause: str = ""
    detail: str = ""
    on_failure: str = "continue"
    blocks: bool = False
    readings: tuple[Reading, ...] = ()


class SampleResult(Record):
    name: str
    type: str
    results: tuple[ComponentResult, ...] = ()
    checks: tuple[Check, ...] = ()
    peak_names: tuple[tuple[str | None, ...], ...] = ()
    errors: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    reportable: bool
    provisional: bool = False
    calibration_index: int | None = None
    depends_on: tuple[int, ...] = ()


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
    trace_id: int
    trace_sha256: str
    integration_id: int
    integrator_version: str
    manual: bool


class Result(Record):
    """One version of a sample's result."""

    id: int
    sample_id: int
    sequence_id: int
    version: int
    status: str
    name: str
    type: str
    lims_id: str | None
    simulated: bool
    inputs: dict[str, float | str]
    known_amounts: dict[str, float]
    results: tuple[Amount, ...]
    checks: tuple[Check, ...]
    errors: tuple[str, ...]
    notes: tuple[str, ...]
    method: MethodUsed
    calibration_id: int | None
    injections: tuple[InjectionUsed, ...]
    software_version: str
    locked: bool
    reviewed: bool
    attention: int
    created_at: datetime
    created_by: str
    reason: str


class FeedItem(Result):
    """A result version as it entered `status`. The same `id` comes again when its status changes."""

    cursor: str
    changed_at: datetime


class Signature(Record):
    id: int
    result_id: int
    name: str
    meaning: str
    comment: str
    result_sha256: str
    at: datetime
    self_approved: bool = False


class ResultDetail(Result):
    """A result with the whole outcome of its calculation, and its signatures."""

    outcome: SampleResult
    signatures: tuple[Signature, ...]


class Sample(Record):
    name: str
    type: str = "sample"
    injections: int = 1
    inputs: dict[str, float | str] = {}
    amounts: dict[str, float] = {}
    place: str = ""


class Row(Record):
    sample: Sample
    vial: str | None = None
    files: tuple[str, ...] = ()
    lims_id: str | None = None
    truth: dict[str, float] = {}
    problems: tuple[str, ...] = ()


class SampleRecord(Record):
    id: int
    uid: str
    sequence_id: int
    position: int
    row: Row
    state: str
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
    state: str
    injected_at: datetime | None
    instrument: str | None
    simulated: bool
    file_id: int | None
    file_name: str | None
    note: str
    created_at: datetime
    traces: tuple[TraceRecord, ...]


class SampleDetail(SampleRecord):
    """A row of a sequence, with its injections and its newest result."""

    injections: list[InjectionRecord]
    result: Result | None


class ExcludedPoint(Record):
    sample_id: int
    injection_id: int
    component: str
    reason: str


class SequenceRecord(Record):
    """A sequence's name, method, instrument and state, without its rows."""

    id: int
    uid: str
    name: str
    method_id: int | None
    method: str | None
    options: dict[str, str]
    instrument: str | None
    calibration_id: int | None
    excluded: tuple[ExcludedPoint, ...]
    state: str
    error: str
    created_at: datetime
    created_by: str


class RowProblem(Record):
    sample_id: int | None
    message: str


class SequenceDetail(SequenceRecord):
    """A sequence with its rows, injections, results and problems."""

    samples: list[SampleRecord]
    injections: list[InjectionRecord]
    results: list[Result]
    problems: list[RowProblem]
