"""What every writer is given."""

from dataclasses import dataclass
from itertools import chain, repeat
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cds.trace import Trace
    from integration import Integration, Peak
    from methods.results import SampleResult

ORIGIN = "cds-gc"


@dataclass(frozen=True)
class ReviewState:
    """What has become of a stored result since it was calculated."""

    result_id: int
    version: int
    status: str
    simulated: bool
    signatures: tuple[tuple[str, str, str, str], ...]  # name, meaning, time, comment


@dataclass(frozen=True)
class Content:
    trace: "Trace"
    integration: "Integration | None" = None
    result: "SampleResult | None" = None
    injection: int = 0
    method: str = ""
    analyst: str = ""
    review: ReviewState | None = None

    @property
    def sample_name(self) -> str:
        return self.result.name if self.result else self.trace.sample_name or ""

    @property
    def notes(self) -> str:
        return " ".join((*self.result.errors, *self.result.notes)) if self.result else ""

    @property
    def named_peaks(self) -> "list[tuple[Peak, str]]":
        names = self.result.peak_names[self.injection : self.injection + 1] if self.result else ()
        peaks = self.integration.peaks if self.integration else ()
        return [(peak, name or "") for peak, name in zip(peaks, chain(*names, repeat(None)), strict=False)]
