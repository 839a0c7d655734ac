"""What an instrument is doing, as the pages, the API and the command line show it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from cds.store.records import Record

InstrumentState = Literal[
    "idle", "checking", "clearing", "equilibrating", "injecting", "recording", "processing", "paused", "stopping",
    "fault", "offline",
]  # fmt: skip


class ReadingStatus(Record):
    actual: float
    setpoint: float | None = None


class InstrumentStatus(Record):
    name: str
    simulated: bool
    state: InstrumentState = Field("idle", description="`fault` holds the queue until a sequence is started anew")
    local: bool = Field(True, description="false for one that another process or PC runs")
    sequence_id: int | None = None
    sequence: str | None = Field(None, description="the sequence's name")
    sample: str | None = None
    injection: int | None = Field(None, description="which of the sample's injections, from 1")
    injections_done: int = 0
    injections_total: int = 0
    run: str | None = Field(None, description="the uid of the injection under way, or else of the last one")
    elapsed_s: float | None = Field(None, description="since the injection")
    run_s: float | None = Field(None, description="the length of one run")
    time_left_s: float | None = Field(None, description="to the end of the sequence, on the instrument's clock")
    readings: dict[str, ReadingStatus] = Field(default_factory=dict, description="by name and unit, such as `oven_c`")
    error: str = ""
    queue: tuple[int, ...] = Field((), description="the ids of the sequences that wait, the next one first")

    @property
    def busy(self) -> bool:
        return self.state not in ("idle", "fault", "offline")


class LiveSeries(Record):
    channel: str
    unit: str
    time_s: list[float]
    signal: list[float]


class LiveData(Record):
    run: str | None = Field(None, description="null before the instrument's first injection")
    sample: str | None = None
    injected_at: datetime | None = None
    reset: bool = Field(False, description="these points start at the injection: drop any that you hold")
    channels: list[LiveSeries] = Field(default_factory=list, description="the first is the one that is quantified")
    oven: LiveSeries | None = None
    offset: int = Field(0, description="opaque: pass it with `run` to get what comes next")
