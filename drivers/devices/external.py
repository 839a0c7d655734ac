"""The oven and the inlet of a GC that runs its own method. Nothing is set, read or made safe."""

from drivers.bench import Bench
from drivers.roles import Device, Hazard, Inlet, Oven
from drivers.settings import DriverSettings
from methods.definition.conditions import Conditions


class _NotControlled(Device):
    def prepare(self, conditions: Conditions) -> None:
        """The method is entered on the GC itself."""

    def make_safe(self) -> None:
        """The GC guards itself."""

    def hazards(self) -> list[Hazard]:
        return [Hazard(self.name, "manual", "use the GC's own panel")]


class ExternalOven(_NotControlled, Oven):
    name = "oven (run by the GC)"
    steered = False


class ExternalInlet(_NotControlled, Inlet):
    name = "inlet (run by the GC)"


class ExternalOvenSettings(DriverSettings):
    def build(self, bench: Bench) -> Oven:
        return ExternalOven()


class ExternalInletSettings(DriverSettings):
    def build(self, bench: Bench) -> Inlet:
        return ExternalInlet()
