"""One contract for every driver: on the in-process simulator, on the emulators directly, and over real ports."""

import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import simulator
from drivers import MissingVialError
from drivers.devices.samplers.manual import ManualInjection
from drivers.rig.registry import _BUILT_IN
from drivers.rig_operations import diagnose, make_safe
from drivers.roles import WholeGc
from drivers.safety import read_hazards
from methods.definition.flow import column_flow_ml_min
from simulator.emulators.fusion.modules import GasModules
from simulator.emulators.samplers import OwnSampler
from tests.drivers.fusion import METHOD, STREAMS, direct_fusion, served_fusion
from tests.drivers.rigs import VIALS, Setup, acquire, assert_safe, conditions, direct, get_ready, served, tcd_conditions

LAYOUTS = {
    "fid": (conditions, {}),
    "tcd-valves": (tcd_conditions, {"sampler": "vici"}),
    "two-on-a-digitiser": (conditions, {"meter": "dataq-di-2008", "second_detector": True}),
    "two-on-a-35900e": (conditions, {"meter": "hp-35900e", "second_detector": True}),
    "own-gc-35900e": (tcd_conditions, {"meter": "hp-35900e", "sampler": "own-gc"}),
    "own-gc": (tcd_conditions, {"sampler": "own-gc"}),
}
CASES = [f"{layout} {transport}" for layout in LAYOUTS for transport in ("direct", "pty", "socket")]
CASES = [
    transport for transport in CASES if transport not in ("own-gc-35900e pty", "own-gc-35900e socket")
]  # they add nothing
CASES += [
    "fid simulator",
    "tcd-valves simulator",
    "start-line direct",
    "manual direct",
    "fusion direct",
    "fusion socket",
]


class Contacts:
    """A GC's start relay on CTS and its ready line on DSR, which no emulated port can carry."""

    def sense(self, line):
        return self.sampler.starting(self.clock.now_s()) if line == "cts" else self.sampler.ready

    def close(self):
        pass


def start_line_rig():
    def edit(tables):
        tables.update(oven={"driver": "external"}, inlet={"driver": "external"})
        tables["detector"] = {k: v for k, v in tables["detector"][0].items() if not isinstance(v, dict)}
        tables["autosampler"] = {"driver": "start-line", "port": "contacts", "ready": "dsr"}

    contacts = Contacts()
    setup = direct(tcd_conditions(), edit=edit, ports={"contacts": contacts})
    setup.rack.machine.set_total_flow(51 * column_flow_ml_min(setup.conditions.column, "He", 60.0, 40.0))
    contacts.clock = setup.rig.clock
    contacts.sampler = OwnSampler(setup.rack.machine, [1, 2], lambda: True)
    return setup


def manual_rig(stack):
    setup = direct()
    reading, writing = os.pipe()
    keyboard, keys = stack.enter_context(os.fdopen(reading)), stack.enter_context(os.fdopen(writing, "wb", 0))

    class Analyst:
        def write(self, text):
            if "Inject" in text:
                setup.rack.machine.inject_from(int(text.split("'")[1]))
                keys.write(b"\r\n")

        def flush(self):
            pass

    setup.rig = replace(setup.rig, autosampler=ManualInjection(30, setup.rig.clock, keyboard, Analyst()))
    return setup


@pytest.fixture(params=CASES)
def setup(request):
    layout, transport = request.param.split()
    if transport == "pty" and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    with ExitStack() as stack:
        if layout == "fusion":
            yield direct_fusion() if transport == "direct" else stack.enter_context(served_fusion())
            return
        if layout not in LAYOUTS:
            yield start_line_rig() if layout == "start-line" else manual_rig(stack)
            return
        method, options = LAYOUTS[layout]
        if transport == "simulator":
            yield Setup(simulator.simulated_rig(method(), VIALS), None, method())
        elif transport == "direct":
            yield direct(method(), **options)
        else:
            yield stack.enter_context(served(method(), transport=transport, **options))


def expected_run(setup, vial):
    """The unit, the time of the tallest peak, the total area, and the length of the shortest trace."""
    if isinstance(setup.rig.autosampler, WholeGc):
        return "counts", 12, nitrogen_response() * STREAMS[vial]["nitrogen"], 21
    run = simulator.simulate(setup.conditions, VIALS[vial])
    area = np.trapezoid(run.signal - np.median(run.signal), run.time_s)
    return run.unit, run.time_s[np.argmax(run.signal)], area, setup.conditions.oven.duration_s


def nitrogen_response():
    signal = GasModules(METHOD, {1: {"nitrogen": 1}}, seed=1).record(1, 1)["moduleA"]
    return np.sum(signal - np.median(signal)) / 50


def test_two_runs_give_the_simulators_chromatograms_and_the_rig_ends_safe(setup):
    rig, method = setup.rig, setup.conditions
    for vial in VIALS:
        run = acquire(setup, vial)
        unit, expected_apex_s, expected_area, run_s = expected_run(setup, vial)
        apex_s, area = run.peak()
        assert rig.detectors[0].unit == unit
        assert apex_s == pytest.approx(expected_apex_s, abs=0.3)
        # The volume injected varies by a per cent or so from one injection to the next.
        assert area == pytest.approx(expected_area, 0.06)
        for time_s, signal in zip(run.time_s, run.signal, strict=True):
            assert np.isfinite(signal).all()
            assert 0 <= time_s[0] < 0.3
            assert time_s[-1] > run_s - 1.5
            assert 0 < np.diff(time_s).min() <= np.diff(time_s).max() <= 1.01 / method.detector.rate_hz
        if rig.oven.steered:
            for elapsed_s, readings in run.readings:
                assert readings["oven_c"].actual == pytest.approx(method.oven.temperature_c(elapsed_s), abs=0.5)
                assert readings["inlet_kpa"].actual == pytest.approx(60, abs=0.5)
                assert readings["inlet_c"].actual == pytest.approx(120, abs=3)
    assert make_safe(rig) == make_safe(rig) == []
    assert read_hazards(rig).unsafe == []
    if setup.rack and rig.oven.steered:
        assert (setup.gc.supply_ml_min("hydrogen"), setup.devices["oven"].words[2]) == (0, 30)


def test_can_be_made_safe_in_any_state_and_connected_again(setup):
    assert make_safe(setup.rig) == []
    for _ in range(2):
        assert diagnose(setup.rig) == diagnose(setup.rig, setup.conditions) == []
        for device in setup.rig.devices:
            assert device.name
            device.stop()
            device.standby()
        for device in (*setup.rig.devices, *setup.rig.devices):
            device.close()


@pytest.mark.parametrize("build", [direct, partial(direct, tcd_conditions(), sampler="vici")])
def test_made_safe_in_mid_run(build):
    setup = build()
    get_ready(setup.rig, setup.conditions)
    for device in setup.rig.devices:
        device.start(setup.rig.clock.now_s())
    setup.rig.clock.sleep(30)
    assert setup.gc.oven_c() > 45
    assert make_safe(setup.rig) == []
    assert_safe(setup.gc)


@pytest.mark.parametrize("sampler", ["sielc", "vici"])
@pytest.mark.parametrize("vial", ["41", "0", "", "A1", "²", "1\r>1 B3=1"])
def test_a_vial_that_is_no_position_is_missing_and_nothing_is_injected(sampler, vial):
    setup = direct(sampler=sampler)
    assert "no position from 1 to 40" in setup.rig.autosampler.vial_problem(vial)
    with pytest.raises(MissingVialError):
        setup.rig.autosampler.load(vial, 0.5)
    setup.rig.clock.sleep(60)
    assert setup.rack.machine.injections == 0


def test_the_contract_covers_every_built_in_driver():
    covered = {"autosampler.start-line", "autosampler.manual", "gc.inficon-fusion"}
    for method, options in LAYOUTS.values():
        tables = direct(method(), **options).rack.tables
        covered |= {f"{role}.{tables[role]['driver']}" for role in ("oven", "inlet", "autosampler")}
        covered |= {f"detector.{table['driver']}" for table in tables["detector"]}
    assert covered == set(_BUILT_IN)
