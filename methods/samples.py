"""What the calculations are given: samples as a sequence describes them, and their integrated injections."""

from dataclasses import dataclass
from datetime import datetime

from pydantic import Field

from integration import Integration
from methods.base import Frozen


class Sample(Frozen):
    """One row of a sequence, without the simulator's true amounts, which the analysis must never see."""

    name: str
    type: str = "sample"
    injections: int = Field(1, ge=1, le=100)
    inputs: dict[str, float | str] = Field(default_factory=dict)
    amounts: dict[str, float] = Field(default_factory=dict, description="known amounts, by component")
    place: str = Field("", description="where it was written, for messages: 'batch.csv, row 4'")


@dataclass(frozen=True)
class Measurement:
    """One integrated injection."""

    integration: Integration
    unit: str
    injected_at: datetime | None = None
    flags: tuple[str, ...] = ()  # doubts from acquisition or import, such as "slow_sampling"
    end_s: float | None = None  # the trace's last time: what elutes later was not looked for


@dataclass(frozen=True)
class MeasuredSample:
    """A sample with the injections made so far: none while it is pending."""

    sample: Sample
    measurements: tuple[Measurement, ...] = ()
    finished: bool = True  # False while more injections are to come
