"""Things done to a whole rig, in which one device's failure must not hide or hinder the others."""

from collections.abc import Callable, Iterable

from drivers.errors import DriverError, SetpointError
from drivers.roles import Device, Rig
from methods.definition.conditions import Conditions


def diagnose(rig: Rig, conditions: Conditions | None = None) -> list[str]:
    """Connect every device, and list all that is wrong. No setpoint is changed. The caller closes the devices."""
    problems = rig.limits.problems(conditions) if conditions else []
    for device in rig.devices:
        try:
            device.connect()
            problems += device.problems(conditions) if conditions else []
        except DriverError as error:
            problems += str(error).splitlines()
    return list(dict.fromkeys(problems))


def make_safe(rig: Rig) -> list[str]:
    """Fuel first, then heat, on every device, whatever the others do. Gives what failed."""
    devices: tuple[Device, ...] = (*rig.detectors, rig.oven, rig.inlet, rig.autosampler)
    failures = []
    for device in devices:
        try:
            device.make_safe()
        except DriverError as error:
            failures += str(error).splitlines()
        except Exception as error:  # a bug in one driver must not leave the others hot
            failures.append(f"{device.name}: {error!r}")
    return list(dict.fromkeys(failures))


def do_all(steps: Iterable[Callable[[], object]]) -> None:
    """Try every step, then raise the one failure, or one error with a line for each."""
    failures = []
    for step in steps:
        try:
            step()
        except DriverError as error:
            failures.append(error)
    if len(failures) == 1:
        raise failures[0]
    if failures:
        raise DriverError("\n".join(dict.fromkeys(map(str, failures))))


def refuse(problems: list[str]) -> None:
    if problems:
        raise SetpointError("\n".join(problems))
