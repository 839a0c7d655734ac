"""The typed tables of a rig file. A driver is its settings class: that checks the keys and builds the device."""

from abc import abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING, Literal

from pydantic import AfterValidator, Field

from drivers.roles import Device
from methods.base import Frozen

if TYPE_CHECKING:
    from drivers.bench import Bench

Role = Literal["oven", "inlet", "detector", "autosampler"]


def one_of(choices: Collection[float]) -> AfterValidator:
    """For numbers, which `Literal` cannot hold."""

    def check(value: float) -> float:
        if value not in choices:
            raise ValueError(
                f"should be one of {', '.join(f'{choice:g}' for choice in sorted(choices))}, not {value:g}"
            )
        return value

    return AfterValidator(check)


class PortSettings(Frozen):
    """Where a device is plugged in. A driver overrides the defaults with its maker's."""

    port: str = Field(pattern=r"^[^\x00-\x1f]{1,250}$", description="COM3, /dev/ttyUSB0 or a pyserial URL")
    baud: int = Field(9600, ge=50, le=4_000_000)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    timeout_s: float = Field(1, gt=0, le=60, description="for one reply, in real time")

    @property
    def framing(self) -> str:
        return f"{self.baud} baud {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"


class DriverSettings(Frozen):
    """One role's table, without its `driver` key."""

    @abstractmethod
    def build(self, bench: "Bench") -> Device:
        """The device, not yet connected. Raises ValueError for settings that contradict others."""
