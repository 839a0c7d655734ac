"""The roles of a GC, and the serial devices that play them."""

from drivers.bench import Bench
from drivers.clock import Clock, WallClock
from drivers.errors import (
    DeviceTimeoutError,
    DriverError,
    FlameOutError,
    InjectionUncertainError,
    MissingVialError,
    RigFileError,
    SetpointError,
)
from drivers.link import Link, Question, text_question
from drivers.rig_file import load_rig
from drivers.roles import Autosampler, Detector, Device, Inlet, Oven, Points, Reading, Rig
from drivers.settings import DriverSettings, PortSettings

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
