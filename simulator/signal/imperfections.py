"""How far the simulated GC is from a perfect one. The defaults are those of a well-kept instrument."""

from dataclasses import dataclass, fields
from typing import Self

from simulator.errors import SimulationError


@dataclass(frozen=True)
class Imperfections:
    """Scatter is a standard deviation from one injection to the next. A `scale` multiplies the model's own value."""

    volume_rsd: float = 0.005
    compound_rsd: float = 0.0025  # of each compound against the others
    discrimination: float = 0.03
    carry_over: float = 2e-6
    oven_sd_k: float = 0.03
    pressure_rsd: float = 0.0002
    start_sd_s: float = 0.02
    spikes_per_hour: float = 1
    noise_scale: float = 1
    drift_scale: float = 1
    bleed_scale: float = 1
    tailing_scale: float = 1
    overload_scale: float = 1

    @classmethod
    def none(cls) -> Self:
        """Gaussian peaks of exact size, behind the detector's time constant, on a flat baseline."""
        return cls(**{each.name: 0 for each in fields(cls)})

    @classmethod
    def named(cls, level: str) -> Self:
        levels = {"ideal": cls.none, "default": cls}
        if level not in levels:
            raise SimulationError(f"{level}: no such level of imperfection. There are: {', '.join(levels)}")
        return levels[level]()
