"""A detector's signal with what is known about it, whether acquired or imported."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]  # not from `integration`, which importing `cds.client` must not need


@dataclass(frozen=True)
class VendorPeak:
    """A row of the peak table that another system wrote. Area is in signal unit x s."""

    retention_time_s: float
    area: float
    height: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    name: str = ""
    code: str = ""


@dataclass(frozen=True, eq=False)
class Monitor:
    """An actual temperature, pressure or flow through a run."""

    time_s: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """The signal of one detector during one run, with its times in seconds and what its file says about it."""

    time_s: Array
    signal: Array
    unit: str = ""
    channel: str = ""
    sample_name: str | None = None
    injected_at: datetime | None = None  # without a zone where the file names none
    vendor_peaks: tuple[VendorPeak, ...] = ()
    metadata: dict[str, str] = field(default_factory=dict)
    monitors: dict[str, Monitor] = field(default_factory=dict)  # by name and unit, such as "oven_c"
    flags: tuple[str, ...] = ()  # such as "partial" or "slow_sampling"

    @property
    def simulated(self) -> bool:
        """Kept in the metadata, so that it goes out with an ANDI or JSON export and comes back in."""
        return self.metadata.get("simulated") == "true"
