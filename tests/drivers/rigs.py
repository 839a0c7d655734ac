"""Emulated rigs for the tests, and the least of runners."""

import time
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import tomlkit

from drivers import load_rig
from drivers.rig.rig_file import assemble_rig
from drivers.rig_operations import diagnose
from drivers.roles import WholeGc
from methods.definition.conditions import Conditions
from simulator.emulators import serve
from simulator.emulators.machine import Machine
from simulator.emulators.rack import Rack, RackLayout
from simulator.instrument.vial import Vial

FID = {
    "column": {"phase": "PDMS", "length_m": 10, "bore_mm": 0.25, "film_um": 0.25, "max_c": 320},
    "carrier": {"gas": "He", "pressure_kpa": 60},
    "oven": {
        "initial_c": 40,
        "initial_hold_min": 0.2,
        "ramps": [{"rate_c_min": 40, "final_c": 60, "hold_min": 0.3}],
        "equilibration_min": 0.05,
    },
    "inlet": {"temperature_c": 120, "volume_ul": 0.5, "split_ratio": 50},
    "detector": {"kind": "fid", "temperature_c": 130, "hydrogen_ml_min": 30, "air_ml_min": 300, "makeup_ml_min": 25},
}
VIALS = {"1": Vial({"benzene": 20, "toluene": 10}), "2": Vial({"toluene": 20})}


def conditions(**changes):
    """A one-minute run. Each keyword is a table, whose keys replace the usual ones."""
    return Conditions.model_validate({table: FID[table] | changes.get(table, {}) for table in FID})


def tcd_conditions():
    detector = {"kind": "tcd", "temperature_c": 130, "rate_hz": 10, "reference_ml_min": 20}
    return Conditions.model_validate(FID | {"detector": detector})


class DirectPort:
    """A driver joined to an emulated cable with no port in between."""

    def __init__(self, cable):
        self.cable = cable

    def write(self, data):
        self.cable.from_host(data)

    def read(self, *, wait):
        if wait and not self.cable.arrived:
            time.sleep(0.002)
        self.cable.deliver()
        data = bytes(self.cable.arrived)
        self.cable.arrived.clear()
        return data

    def close(self):
        pass


@dataclass
class Setup:
    rig: object
    rack: Rack
    conditions: Conditions
    rig_text: str = ""

    @property
    def gc(self):
        return self.rack.machine.gc

    @property
    def devices(self):
        return self.rack.devices


def direct(method=None, *, edit=lambda tables: None, faults=(), ports=None, **layout):
    """The real drivers on the emulators, in this thread. `edit` changes the rig file's tables."""
    method = method or conditions()
    rack = Rack(Machine(method, VIALS, faults=faults), RackLayout(timeout_s=0.05, **layout))
    tables = rack.document({name: name for name in rack.cables})
    edit(tables)
    text = tomlkit.dumps({"simulated": True, "emulation": {}} | tables)

    def open_wire(settings, levels):
        return ports[settings.port] if ports and settings.port in ports else DirectPort(rack.cables[settings.port])

    return Setup(assemble_rig(text, "rig.toml", open_wire=open_wire, clock=rack.machine.clock), rack, method)


def controller_tables(tables):
    """The rig file's table of each controller, by the name of its emulator."""
    inlet, detector = tables["inlet"], tables["detector"][0]
    gases = {gas: detector[gas] for gas in ("hydrogen", "air", "makeup")}
    heaters = {"oven": tables["oven"], "inlet-heater": inlet["heater"], "detector-heater": detector["heater"]}
    return gases | heaters | {"total-flow": inlet["total_flow"]}


def swap_addresses(tables, first, second):
    one, other = (controller_tables(tables)[name] for name in (first, second))
    one["address"], other["address"] = other["address"], one["address"]


@contextmanager
def served(method=None, *, speed=1e5, **options):
    method = method or conditions()
    with serve(method, VIALS, speed=speed, **options) as emulation:
        rig = load_rig(emulation.rig_text, "rig.toml")
        try:
            yield Setup(rig, emulation.rack, method, emulation.rig_text)
        finally:
            for device in rig.devices:
                device.close()


def get_ready(rig, method):
    assert diagnose(rig, method) == []
    for device in rig.devices:
        device.prepare(method)
    for _ in range(2000):
        if all([device.ready() for device in rig.devices]):  # noqa: C419  (each must be asked)
            rig.clock.sleep(2)
            return
        rig.clock.sleep(1)
    raise AssertionError("the rig did not become ready")


@dataclass
class Run:
    time_s: list
    signal: list
    readings: list  # the time into the run, and the readings by name
    flags: set

    def peak(self, channel=0):
        """The time of the tallest point, and the area of all that stands above the baseline."""
        time_s, signal = self.time_s[channel], self.signal[channel]
        return time_s[np.argmax(signal)], np.trapezoid(signal - np.median(signal), time_s)


def record(rig, method, vial="1", each_second=lambda elapsed_s: None):
    rig.autosampler.load(vial, method.inlet.volume_ul)
    injected_s = rig.autosampler.inject()
    for device in (*rig.detectors, rig.oven, rig.inlet, rig.autosampler):
        device.start(injected_s)
    points, readings = [[] for _ in rig.detectors], []

    def under_way():
        if isinstance(rig.autosampler, WholeGc):
            return not any(len(each.time_s) for each in points[-1])
        return rig.clock.now_s() - injected_s < method.oven.duration_s

    while under_way():
        elapsed_s = rig.clock.now_s() - injected_s
        readings.append((elapsed_s, {name: r for device in rig.devices for name, r in device.readings().items()}))
        each_second(elapsed_s)
        rig.clock.sleep(1)
        for taken, detector in zip(points, rig.detectors, strict=True):
            taken.append(detector.read())
    for device in rig.devices:
        device.stop()
    return Run(
        [np.concatenate([each.time_s for each in taken]) for taken in points],
        [np.concatenate([each.signal for each in taken]) for taken in points],
        readings,
        {flag for taken in points for each in taken for flag in each.flags},
    )


def acquire(setup, vial="1", **options):
    get_ready(setup.rig, setup.conditions)
    return record(setup.rig, setup.conditions, vial, **options)


def assert_safe(gc):
    """Fuel off, carrier on, and all zones on their way down."""
    assert gc.supply_ml_min("hydrogen") == 0
    assert gc.inlet_kpa() > 10
    gc.clock.sleep(1200)
    assert max(gc.oven_c(), gc.zone_c("inlet"), gc.zone_c("detector")) <= 35
