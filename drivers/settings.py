"""The typed tables of a rig file. A driver is its settings class: that checks the keys and builds the device."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Literal

from pydantic import AfterValidator

from drivers.bench import Bench
from drivers.roles import Device
from methods.base import Frozen

Role = Literal["oven", "inlet", "detector", "autosampler", "gc"]


def one_of(choices: Collection[float]) -> AfterValidator:
    """For numbers, which `Literal` cannot hold."""

    def check(value: float) -> float:
        if value not in choices:
            raise ValueError(
                f"should be one of {', '.join(f'{choice:g}' for choice in sorted(choices))}, not {value:g}"
            )
        return value

    return AfterValidator(check)


class DriverSettings(Frozen):
    """The base class of a driver's settings, which checks its table in the rig file and builds the device.

    One role's table, without its `driver` key.
    """

    @abstractmethod
    def build(self, bench: Bench) -> Device:
        """The device, not yet connected. Raises ValueError for settings that contradict others."""
