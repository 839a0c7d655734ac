"""Whether a rig's heat and fuel are off, going only by what its devices report."""

from dataclasses import dataclass

from drivers.rig_operations import make_safe
from drivers.roles import Hazard, HazardState, Rig

NOT_SAFE = "THE RIG MAY NOT BE SAFE. Turn off its heat and fuel by hand"
BY_HAND = "This computer cannot turn these off. See to them by hand"


@dataclass(frozen=True)
class SafetyReport:
    hazards: tuple[Hazard, ...]
    failures: tuple[str, ...] = ()  # of the commands to turn them off

    def lines(self, *states: HazardState) -> list[str]:
        return list(dict.fromkeys(str(hazard) for hazard in self.hazards if hazard.state in states))

    @property
    def unsafe(self) -> list[str]:
        """What should be off, and is not known to be."""
        return list(dict.fromkeys([*self.failures, *self.lines("on", "unknown")]))

    @property
    def by_hand(self) -> list[str]:
        return self.lines("manual", "unreported")

    @property
    def needs_shut_down(self) -> bool:
        return bool(self.lines("on", "unknown", "unreported"))


def read_hazards(rig: Rig) -> SafetyReport:
    """Ask each device about its heaters and its fuel. Nothing is changed. The caller closes the devices."""
    hazards: list[Hazard] = []
    for device in (*rig.detectors, rig.oven, rig.inlet, rig.autosampler):
        try:
            hazards += device.hazards()
        except Exception as error:  # a bug in one driver must not hide the state of the others
            hazards.append(Hazard.unreadable(device.name, error))
    return SafetyReport(tuple(hazards))


def shut_down(rig: Rig) -> SafetyReport:
    """Turn off fuel and heat, and then read each back."""
    failures = make_safe(rig)
    return SafetyReport(read_hazards(rig).hazards, tuple(failures))
