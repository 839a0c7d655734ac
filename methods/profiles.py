"""What a calibration remembers of its standards, so that the guards can compare later injections with them."""

from datetime import datetime

from pydantic import Field

from methods.base import Frozen
from methods.samples import Source

FIRST_INTEGRATOR = "1"  # the version behind every calibration that does not say


class PeakProfile(Frozen):
    time_s: float
    area: float
    half_width_s: float | None
    mean_width_s: float = Field(description="area over height")
    signal_to_noise: float | None
    doubts: tuple[str, ...] = Field((), description="what was unusual about its integration")


class MatrixPeak(Frozen):
    """The solvent or the main component."""

    name: str = Field(description="empty for a solvent that the method does not name")
    time_s: float
    start_s: float
    end_s: float


class InjectionProfile(Frozen):
    """Areas are in the calibration's signal unit, where the injection's can be converted to it."""

    sample: str
    source: Source
    injected_at: datetime | None
    end_s: float | None
    matrix_area: float | None
    internal_standard_areas: dict[str, float] = Field(description="per stated amount")
    internal_standard_ratios: dict[str, float] = Field(description="the same over the solvent or main peak")
    peaks: dict[str, PeakProfile]
    other_peaks: tuple[tuple[float, float], ...] = Field(description="time and area of unnamed and negative peaks")


class StandardDoubt(Frozen):
    """A guard that failed on a standard, and that no reviewer has accepted."""

    sample_index: int
    sample: str
    guard: str
    component: str = Field(description="empty where it bears on all of the standard")


class StandardsProfile(Frozen):
    conditions: dict[str, str] = Field(description="the method's instrument conditions, by key")
    matrix: MatrixPeak | None
    injections: tuple[InjectionProfile, ...]
    doubts: tuple[StandardDoubt, ...] = ()
    integrator_versions: tuple[str, ...] = Field((FIRST_INTEGRATOR,), description="of its standards and their blanks")
    first_injected_at: datetime | None = None
    last_injected_at: datetime | None = None
