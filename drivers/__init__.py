"""The roles of a GC, and the devices that play them. Start at `roles`.

`rig` builds a rig from its file, out of `devices` that talk through a `transport`. `safety` and `rig_operations` make a
rig safe. Hydrogen is shut off in `devices.detectors`: by `detector` at a shutdown, and by `flame` at a flame-out.
"""

from drivers.bench import Bench
from drivers.errors import (
    DeviceTimeoutError,
    DriverError,
    FlameOutError,
    InjectionUncertainError,
    MissingVialError,
    RigFileError,
    SetpointError,
)
from drivers.rig.rig_file import load_rig
from drivers.roles import Autosampler, Detector, Device, Hazard, Inlet, Oven, Points, Reading, Rig
from drivers.settings import DriverSettings
from drivers.timing.clock import Clock, WallClock
from drivers.transport.connection import Link, Question, text_question
from drivers.transport.port_settings import PortSettings

__all__ = [
    "Autosampler",
    "Bench",
    "Clock",
    "Detector",
    "Device",
    "DeviceTimeoutError",
    "DriverError",
    "DriverSettings",
    "FlameOutError",
    "Hazard",
    "InjectionUncertainError",
    "Inlet",
    "Link",
    "MissingVialError",
    "Oven",
    "Points",
    "PortSettings",
    "Question",
    "Reading",
    "Rig",
    "RigFileError",
    "SetpointError",
    "WallClock",
    "load_rig",
    "text_question",
]
