"""The four roles of a GC, and the rig that casts them.

The runner calls, on every device: `connect`; `problems`; then for each injection `prepare`, `ready` until it is
true, `Autosampler.load`, `Autosampler.inject`, `start`, `readings` and `Detector.read` until the run is over, and
`stop`; `standby` after the last one, or `make_safe` after any fault; `hazards`; and `close`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.limits import Limits
from drivers.timing.clock import Clock
from methods.definition.conditions import Conditions


@dataclass(frozen=True)
class Reading:
    """A value that a device measured, and its setpoint if it has one."""

    actual: float
    setpoint: float | None = None


@dataclass(frozen=True)
class Points:
    """Detector points, timed in seconds from the injection."""

    time_s: NDArray[np.float64]
    signal: NDArray[np.float64]
    flags: tuple[str, ...] = ()  # for the whole trace: `gaps` says that points were lost
    metadata: Mapping[str, str] = field(default_factory=dict)  # to be stored with the trace


HazardState = Literal["on", "off", "unknown", "manual", "unreported"]


@dataclass(frozen=True)
class Hazard:
    """A heater or a supply of fuel.

    `on` and `off` are what its controller reports, and `unknown` means that it gave no answer that can be trusted.
    `manual` is one that this computer does not turn off. `unreported` is one whose driver cannot ask.
    """

    name: str
    state: HazardState
    detail: str

    @classmethod
    def unreadable(cls, name: str, error: Exception) -> Self:
        return cls(
            name, "unknown", str(error).removeprefix(f"{name}: ") if isinstance(error, DriverError) else repr(error)
        )

    def __str__(self) -> str:
        return f"{self.name}: {self.detail}"


class Device(ABC):
    """The base class of the four roles.

    Steps that a device has no use for do nothing. Any step may raise `DriverError`.
    """

    name: str

    def connect(self) -> None:  # noqa: B027
        """Open the port and check that the expected device answers."""

    def problems(self, conditions: Conditions) -> list[str]:
        """Every reason why it cannot run these conditions. Changes nothing."""
        return []

    @abstractmethod
    def prepare(self, conditions: Conditions) -> None:
        """Send the initial setpoints and read them back."""

    def ready(self) -> bool:
        """Whether it has reached the setpoints of `prepare`."""
        return True

    def start(self, injected_s: float) -> None:  # noqa: B027
        """The run began at `injected_s` on the rig's clock."""

    def readings(self) -> dict[str, Reading]:
        """Values by name and unit, such as `oven_c`. Called about once a second: a device that the host steers
        through a run does its steering here."""
        return {}

    def stop(self) -> None:  # noqa: B027
        """The run is over."""

    def standby(self) -> None:
        """Rest until the next sequence."""
        self.make_safe()

    @abstractmethod
    def make_safe(self) -> None:
        """Heat and fuel off, carrier left on. Must work in any state, and more than once."""

    def hazards(self) -> list[Hazard]:
        """Each of its heaters and fuel supplies, as the hardware reports it now. Changes nothing, and must work
        without `connect`."""
        return [Hazard(self.name, "unreported", "its driver cannot read back whether heat and fuel are off")]

    def close(self) -> None:  # noqa: B027
        """Release the port."""


class Oven(Device):
    """Runs the temperature program from `start`. Reads `oven_c`."""

    steered = True  # False for a GC that runs its own method


class Inlet(Device):
    """Holds the carrier and the split. Reads `inlet_kpa` (gauge) and `inlet_c`."""


class Detector(Device):
    """Records one channel of signal, which has the name `channel` and the unit `unit`."""

    channel: str
    unit: str

    @abstractmethod
    def read(self) -> Points:
        """The points that came since the last call, which may be none."""

    def require_flame(self) -> None:
        """A quick look just before an injection. Raises `FlameOutError` if it needs a flame and has none."""


class Autosampler(Device):
    """Whatever makes an injection: a sampler, a valve, a GC's start signal or a person."""

    picks_vial = True  # False where the host only hears of each start, and the GC's own list says which vial that was
    # Set by the runner, and called on each turn of a long wait before the injection. What it raises ends the wait.
    while_waiting: Callable[[], None] = staticmethod(lambda: None)
    # Set by the runner too, and quick. For a sampler that draws within `inject`, which stops at what it raises.
    while_drawing: Callable[[], None] = staticmethod(lambda: None)

    def hazards(self) -> list[Hazard]:
        return []

    def vial_problem(self, vial: str) -> str | None:
        """Why it cannot find a vial of this name, as far as is known without asking it. A row with none gives ""."""
        return None

    @abstractmethod
    def load(self, vial: str, volume_ul: float) -> None:
        """Take up the sample. Raises `MissingVialError`."""

    @abstractmethod
    def inject(self) -> float:
        """Inject, or wait for whoever does, and return that moment on the rig's clock."""


class WholeGc(Autosampler):
    """A GC that is told to run a method which it stores. It brings its own detectors, each of which hands over its
    whole trace once the run is over. No conditions are sent, so `problems` and `prepare` are not called."""

    detectors: tuple[Detector, ...]
    run_s = 0.0  # of the stored method, known after `connect`

    @abstractmethod
    def announce(self, sample: str, key: str) -> None:
        """Called before `load`. `key` is the same at every attempt at one injection, and at no other, so that a run
        that was made before a crash can be fetched instead of repeated."""


@dataclass(frozen=True)
class Rig:
    """One gas chromatograph: the devices that play its roles, with their clock and limits."""

    name: str
    oven: Oven
    inlet: Inlet
    detectors: tuple[Detector, ...]  # the first is quantified, unless the method names channels
    autosampler: Autosampler
    clock: Clock
    simulated: bool = False  # stored with each run, so that a simulated result never passes for a real one
    poll_s: float = 0.2  # on the rig's clock
    limits: Limits = field(default_factory=Limits)
    ports: tuple[str, ...] = ()  # each under one spelling

    @property
    def devices(self) -> tuple[Device, ...]:
        return (self.oven, self.inlet, *self.detectors, self.autosampler)
