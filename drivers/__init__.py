"""The roles of a GC, and the serial devices that play them."""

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
