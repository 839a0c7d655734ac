"""How far the simulated GC is from a perfect one. The defaults are tidier than any real one: see `realistic`."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

from simulator.errors import SimulationError


@dataclass(frozen=True)
class Imperfections:
    """How far the simulated instrument is from an ideal one.

    Scatter is a standard deviation from one injection to the next. A `scale` multiplies the model's own value.
    """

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
    # What the default level lacks.
    measured_noise: bool = False  # the noise and wander of real traces, in place of the data sheets'
    ripple_scale: float = 0  # needs `measured_noise`
    valve_scale: float = 0
    second_tail_scale: float = 0
    adsorption_scale: float = 0
    extra_overload: float = 0  # of capillary columns: 2 makes it three times as much

    @classmethod
    def none(cls) -> Self:
        """Gaussian peaks of exact size, behind the detector's time constant, on a flat baseline."""
        zeros: dict[str, Any] = {each.name: 0 for each in fields(cls)}
        return cls(**zeros)

    @classmethod
    def realistic(cls) -> Self:
        """With what real traces show, as measured on them: see `measured_noise` and `active_sites`."""
        return cls(
            measured_noise=True,
            ripple_scale=1,
            valve_scale=1,
            second_tail_scale=1,
            adsorption_scale=1,
            extra_overload=2,
        )

    @classmethod
    def named(cls, level: str) -> Self:
        """The level `ideal`, `default` or `realistic`."""
        levels: dict[str, Callable[[], Self]] = {"ideal": cls.none, "default": cls, "realistic": cls.realistic}
        if level not in levels:
            raise SimulationError(f"{level}: no such level of imperfection. There are: {', '.join(levels)}")
        return levels[level]()
