"""Finding a driver by its name in a rig file: ours, and those that other packages declare."""

from importlib.metadata import EntryPoint, entry_points

from drivers.settings import DriverSettings, Role

GROUP = "cds_gc.drivers"  # each entry point is named <role>.<driver>

_BUILT_IN = {
    "oven.eurotherm-2400": "drivers.devices.oven:EurothermOvenSettings",
    "oven.external": "drivers.devices.external:ExternalOvenSettings",
    "inlet.alicat": "drivers.devices.inlet:AlicatInletSettings",
    "inlet.external": "drivers.devices.external:ExternalInletSettings",
    "detector.keithley-6485": "drivers.devices.detectors.keithley:KeithleySettings",
    "detector.hp-34401a": "drivers.devices.detectors.hp34401a:Hp34401aSettings",
    "detector.dataq-di-2008": "drivers.devices.detectors.dataq:DataqSettings",
    "detector.hp-35900e": "drivers.devices.detectors.hp35900e:Hp35900eSettings",
    "autosampler.sielc": "drivers.devices.samplers.sielc:SielcSettings",
    "autosampler.vici": "drivers.devices.samplers.vici:ViciSamplerSettings",
    "autosampler.start-line": "drivers.devices.samplers.start_line:StartLineSettings",
    "autosampler.dataq-start": "drivers.devices.samplers.start_line:DataqStartSettings",
    "autosampler.manual": "drivers.devices.samplers.manual:ManualSettings",
    "gc.inficon-fusion": "drivers.devices.fusion.gc:FusionSettings",
}


def driver_names(role: Role) -> list[str]:
    names = {*_BUILT_IN, *entry_points(group=GROUP).names}
    return sorted(name.removeprefix(f"{role}.") for name in names if name.startswith(f"{role}."))


def find_driver(role: Role, driver: str) -> type[DriverSettings]:
    """Raises ValueError. Another package cannot replace a built-in driver, and is imported only when it is named."""
    name = f"{role}.{driver}"
    if name in _BUILT_IN:
        found = [EntryPoint(name, _BUILT_IN[name], GROUP)]
    else:
        found = list(entry_points(group=GROUP, name=name))
    if not found:
        raise ValueError(f"there is no {role} driver {driver!r}. There are: {', '.join(driver_names(role))}")
    try:
        settings = found[0].load()
    except Exception as error:  # another package's import can fail in any way
        raise ValueError(f"{driver!r} cannot be loaded from {found[0].value}: {error!r}") from error
    if not (isinstance(settings, type) and issubclass(settings, DriverSettings)):
        raise ValueError(f"{found[0].value} is not a subclass of drivers.DriverSettings")
    return settings
