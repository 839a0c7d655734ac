"""What the calculations are given: samples as a sequence describes them, and their integrated injections."""

from dataclasses import dataclass, field
from datetime import datetime

from pydantic import Field, PositiveFloat

from integration import Integration
from methods.base import Frozen


def _is_none(value: object) -> bool:
    return value is None


class Sample(Frozen):
    """One row of a sequence, without the simulator's true amounts, which the analysis must never see."""

    name: str
    type: str = "sample"
    injections: int = Field(1, ge=1, le=100)
    inputs: dict[str, float | str] = Field(default_factory=dict)
    amounts: dict[str, float] = Field(default_factory=dict, description="known amounts, by component")
    place: str = Field("", description="where it was written, for messages: 'batch.csv, row 4'")
    # Left out of JSON while empty, so that stored rows keep their checksums and released clients can read them.
    injected_at: datetime | None = Field(None, exclude_if=_is_none, description="for a file that states no time")
    volume_ul: PositiveFloat | None = Field(None, exclude_if=_is_none, description="compared with the file's header")


class Source(Frozen):
    """What the file or the instrument says about an injection. Whatever is unknown is empty."""

    checksum: str = ""
    channel: str = ""
    detector: str = ""
    instrument: str = ""
    acquisition_method: str = ""
    sample_name: str = Field("", description="from the header of an imported file")
    volume_ul: float | None = None
    dilution: float | None = None
    start_s: float | None = Field(None, description="of a trace that begins after the injection")
    used_for: str = Field("", description="the sample of an earlier sequence that had this very trace")


class PeakName(Frozen):
    """An analyst's decision on the peak that lies at `peak_s`."""

    peak_s: float = Field(description="any time within the peak, usually its apex")
    component: str | None = Field(max_length=120, description="null takes its name away")
    by: str = ""
    reason: str = ""


class Acceptance(Frozen):
    """A reviewer's decision that a guard's doubt does not hold a result. It lapses when the result changes."""

    guard: str
    finding: str = Field(description="the guard's words, as the reviewer saw them")
    reported: dict[str, str] = Field(description="the results that the reviewer saw, by component")
    by: str
    at: datetime
    reason: str


@dataclass(frozen=True)
class Measurement:
    """One integrated injection."""

    integration: Integration
    unit: str
    injected_at: datetime | None = None
    flags: tuple[str, ...] = ()  # doubts from acquisition or import, such as "slow_sampling"
    end_s: float | None = None  # the trace's last time: what elutes later was not looked for
    source: Source = field(default_factory=Source)
    names: tuple[PeakName, ...] = ()  # given by hand
    other_channels: tuple["Measurement", ...] = ()  # the method's second channel and on, in its order


@dataclass(frozen=True)
class MeasuredSample:
    """A sample with the injections made so far: none while it is pending."""

    sample: Sample
    measurements: tuple[Measurement, ...] = ()
    finished: bool = True  # False while more injections are to come
    accepted: tuple[Acceptance, ...] = ()
