"""What an instrument PC and its server tell each other. Records go by uid, since each store has its own ids."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from cds.acquisition.status import InstrumentStatus
from cds.sequence import Row
from cds.store.records import Amount, InjectionState, Record, ResultStatus, RowState, SequenceState
from cds.trace import VendorPeak
from methods.samples import PeakName

Action = Literal["start", "pause", "resume", "abort"]
Uid = Annotated[str, Field(pattern=r"^[0-9A-Za-z_.:-]{1,100}$")]
Count = Annotated[int, Field(ge=0, lt=2**31)]
Numbers = Annotated[str, Field(description="little-endian float64 values, in base64")]


class Message(Record):
    # Any limit makes pydantic look at a text, and refuse half a character, which no store could hold.
    model_config = ConfigDict(str_max_length=2**31)


class ListedRow(Message):
    uid: Uid
    row: Row
    state: RowState
    error: str


class ListedInjection(Message):
    uid: Uid
    sample_uid: Uid
    state: InjectionState
    note: str
    integrations: tuple[Count, ...] = Field(description="how many versions each of its traces has")
    peak_names: tuple[tuple[PeakName, ...], ...] = Field((), description="given by hand, for each trace; none if none")


class ListedExclusion(Message):
    injection_uid: Uid
    component: str
    reason: str


class Rejection(Message):
    name: str
    comment: str
    at: datetime


class ListedResult(Message):
    """What the PC found, for comparing. The server works out its own."""

    sample_uid: Uid
    version: int
    status: ResultStatus
    amounts: tuple[Amount, ...]
    rejection: Rejection | None


class AuditedAction(Message):
    """An entry of the PC's audit trail in which someone gave a reason or signed."""

    id: int
    at: datetime
    actor: str
    action: str
    subject: str
    reason: str
    hash: str


class Lender(Message):
    """Whose calibration a sequence borrows."""

    sequence_uid: Uid
    slot: Count


class Manifest(Message):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    format: Literal[1] = 1
    entry: Count = Field(description="the last entry of the PC's audit trail that bears on it")
    release: str
    name: str
    method_text: str | None
    options: dict[str, str]
    lender: Lender | None
    instrument: str | None
    state: SequenceState
    error: str
    rows: tuple[ListedRow, ...] = Field(description="in the order of running")
    injections: tuple[ListedInjection, ...] = Field(description="oldest first")
    exclusions: tuple[ListedExclusion, ...]
    results: tuple[ListedResult, ...]
    # On the network and in stored manifests it keeps its first name.
    actions: tuple[AuditedAction, ...] = Field(validation_alias="deeds", serialization_alias="deeds")


class Receipt(Message):
    wanted: list[str] = Field(description="send these injections, in this order, and then the manifest again")
    differences: list[str] = Field(description="where the server's results are not the PC's")
    checkpoint: str | None = Field(None, description="for asking later whether the server still has all this")


class CheckpointState(Message):
    known: bool = Field(description="if not, the server was restored: offer it every sequence again")


class SentIntegration(Message):
    data: str | None = Field(description="the peak table with its settings and manual edits, as JSON")
    error: str
    created_at: datetime
    created_by: str
    reason: str


class SentTrace(Message):
    model_config = ConfigDict(ser_json_inf_nan="strings")

    time_s: Numbers
    signal: Numbers
    sha256: str
    unit: str
    channel: str
    sample_name: str | None
    injected_at: datetime | None
    vendor_peaks: tuple[VendorPeak, ...]
    metadata: dict[str, str]
    monitors: dict[str, tuple[Numbers, Numbers]]
    flags: tuple[str, ...]
    integrations: tuple[SentIntegration, ...] = Field(description="oldest first")


class SentFile(Message):
    name: str
    data: str = Field(description="in base64")
    sha256: str


class InjectionPayload(Message):
    """One injection, whole."""

    format: Literal[1] = 1
    sample_uid: Uid
    state: InjectionState
    instrument: str | None
    simulated: bool
    note: str
    traces: tuple[SentTrace, ...]
    original: SentFile | None


class Report(Message):
    instruments: tuple[InstrumentStatus, ...] = Field(max_length=100)
    sequence_uids: dict[int, Uid] = Field(description="for the PC's own ids in `instruments`")


class Order(Message):
    uid: Uid
    action: Action
    by: str
    instrument: str
    sequence_uid: Uid
    worklist: Manifest | None = Field(description="for a sequence that the PC does not have yet")


class Orders(Message):
    items: list[Order] = Field(description="oldest first; each comes again until it is answered")


class Answer(Message):
    error: str = Field("", max_length=20_000, description="why the order was not carried out")
