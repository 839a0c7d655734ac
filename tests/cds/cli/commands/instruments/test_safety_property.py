"""Rig files, miswirings, faults and kills, drawn by seed, through `cds run` and `cds doctor` on the emulators.

CDS_TEST_SAFETY_CASES sets how many are drawn.
"""

import os
import random
from pathlib import Path

import pytest
import tomlkit

from benchmarks.instruments.bench_acquisition import short_cells, short_method
from cds.acquisition.run.tray import fill_tray
from cds.formats.method_files import method_from_text
from cds.formats.sequences.sheet import rows_from_cells, write_sequence
from drivers.rig.rig_file import assemble_rig
from simulator.emulators.machine import Machine
from simulator.emulators.rack import Rack, RackLayout
from tests.drivers.rigs import DirectPort, controller_tables, swap_addresses

CASES = int(os.environ.get("CDS_TEST_SAFETY_CASES", "10"))
IGNITION_S = 20
LAST_STEP_S = 1.1  # the SIELC's last step before it injects, and the half second between two looks at the flame
HEATERS = ("oven", "inlet-heater", "detector-heater")
GASES = ("hydrogen", "air", "makeup", "total-flow")
LABELS = {
    "oven": "oven",
    "inlet-heater": "inlet heater",
    "detector-heater": "FID heater",
    "hydrogen": "FID hydrogen",
    "air": "FID air",
    "makeup": "FID makeup",
    "total-flow": "inlet total flow",
}


class MortalPort(DirectPort):
    """Once the host is killed, nothing that its program still tries reaches a device."""

    def __init__(self, cable, case):
        super().__init__(cable)
        self.case = case

    def write(self, data):
        if self.case.killed:
            raise OSError("killed")
        super().write(data)


class Case:
    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        text = short_method(6).text.replace("air_ml_min = 300", "air_ml_min = 300, makeup_ml_min = 25")
        text = text.replace("initial_c = 26", "initial_c = 35").replace("temperature_c = 26", "temperature_c = 45")
        text = text.replace('"He"', '"H2"') if draw.random() < 0.15 else text
        method = method_from_text(text, "method.toml").method
        Path("method.toml").write_text(text, encoding="utf-8")
        write_sequence(Path("night.csv"), short_cells(1))
        vials = fill_tray(method, rows_from_cells(short_cells(1), method, "night.csv"))
        self.machine = Machine(method.conditions, vials, seed=seed)
        meter, sampler = draw.choice(["keithley-6485", "hp-35900e"]), draw.choice(["sielc", "vici"])
        self.rack = Rack(self.machine, RackLayout(meter, sampler, timeout_s=0.004))
        self.clock, self.devices = self.rack.clock, self.rack.devices
        self.meter = "interface" if meter == "hp-35900e" else "fid-meter"
        self.tables = self.rack.document({name: name for name in self.rack.cables})
        self.labels, self.story = dict(LABELS), [meter, sampler]
        self.killed, self.guarded = False, True
        self.lit_s, self.unlit_s, self.longest_unlit_s, self.dark_at_injection_s = -1e9, 0, 0, []
        self.clock.due_s[self.observe] = 0
        self.machine.on_injection.append(self.observe_injection)
        self.draw_rig_file()
        for _ in range(draw.choice([0, 1, 1, 2])):
            self.draw_fault()
        if draw.random() < 0.4:
            self.at_some_time("kill", lambda: setattr(self, "killed", True))

    def draw_rig_file(self):
        draw, detector = self.draw, self.tables["detector"][0]
        leakage = draw.choice([0, 2, 2, 60, -12])
        self.rack.device_fault(self.meter, "leakage", leakage)
        detector["ignition_s"] = IGNITION_S
        del detector["flame_min"]
        self.story.append(f"leakage {leakage}")
        if draw.random() < 0.25:
            first, second = draw.sample(draw.choice([GASES, GASES, HEATERS[1:]]), 2)
            swap_addresses(self.tables, first, second)
            self.labels[first], self.labels[second] = self.labels[second], self.labels[first]
            self.story.append(f"swapped {first} and {second}")
            # Where both say H2, no device can tell that the fuel is set as carrier. The user is told that it flows.
            self.guarded = {self.devices[name].gas for name in (first, second) if name in GASES} != {"H2"}
        elif draw.random() < 0.3:
            name = draw.choice(["hydrogen", "air", "detector-heater", "inlet-heater"])
            address = controller_tables(self.tables)[name]["address"]
            del (self.tables["inlet"] if name == "inlet-heater" else detector)[name.rpartition("-")[2]]
            if name in GASES:
                self.devices[name].obey(f"{address}S{30 if name == 'hydrogen' else 300}")
                detector["flame_min"] = leakage + 4  # halfway between unlit and lit, as the manual says
            else:
                self.rack.device_fault(name, "changed-setpoint", 120)
            self.story.append(f"{name} is set by hand")

    def draw_fault(self):
        draw = self.draw
        name = draw.choice(["hydrogen", "hydrogen", "hydrogen", "air", self.meter, *self.devices])
        # Leakage is drawn from the start only: a step of it after the ignition is a flame to any meter.
        faults = sorted({*self.rack.faults_of(name), "pulled"} - {"leakage", "offset"})
        fault = draw.choice(faults)
        cause = self.rack.line_fault if fault == "pulled" else self.rack.device_fault
        self.at_some_time(f"{name} {fault}", lambda: cause(name, fault))

    def at_some_time(self, what, action):
        at_s = self.draw.choice([0, self.draw.uniform(0, 55), self.draw.uniform(15, 55)])
        self.story.append(f"{what} at {at_s:.1f} s")
        self.clock.later(at_s, action) if at_s else action()

    def observe(self):
        if self.machine.gc.flame_lit:
            self.lit_s = self.clock.now_s()
        unlit = self.devices["hydrogen"].actual > 0 and not self.machine.gc.flame_lit
        self.unlit_s = self.unlit_s + 0.1 if unlit and not self.killed else 0
        self.longest_unlit_s = max(self.longest_unlit_s, self.unlit_s)
        return self.clock.now_s() + 0.1

    def observe_injection(self):
        if not self.killed:
            self.dark_at_injection_s.append(0 if self.machine.gc.flame_lit else self.clock.now_s() - self.lit_s)

    def load_rig(self, *_, **__):
        text = tomlkit.dumps({"name": "gc", "simulated": True, "emulation": {}} | self.tables)
        ports = {name: MortalPort(cable, self) for name, cable in self.rack.cables.items()}
        self.unlit_s = 0  # the time is counted for each command that the user gives
        return assemble_rig(text, "rig.toml", open_wire=lambda settings, _: ports[settings.port], clock=self.clock)

    def assert_off_or_told(self, answer):
        """A line that says that something is off does not count as telling."""
        told = answer.err + answer.out
        for heading in ("Turned off, and read back:", "These report that they are off:"):
            before, _, after = told.partition(heading)
            told = before + after.partition("This computer cannot")[2]
        on = [name for name in HEATERS if self.devices[name].words[2] > 30 or self.devices[name].words[23] != 1]
        on += ["hydrogen"] * (self.devices["hydrogen"].actual > 0)
        for name in on:
            assert self.labels[name] in told, (name, self.story, told)
        assert not (on and "Heat and fuel are off" in told), self.story
        assert "Traceback" not in told and "internal error" not in told


@pytest.mark.parametrize("seed", range(CASES))
def test_the_rig_ends_safe_or_the_user_is_told_what_is_on(seed, command, monkeypatch):
    case = Case(seed)
    monkeypatch.setattr("drivers.load_rig", case.load_rig)
    Path("rig.toml").write_text("# see Case.load_rig", encoding="utf-8")
    run = ("run", "night.csv", "--method", "method.toml", "--instrument", "rig.toml")
    answer = command(*run, code=None)
    if case.killed:
        case.killed = False
        answer = command("doctor", "rig.toml", code=None)
        case.assert_off_or_told(answer)
        answer = command(*case.draw.choice([("doctor", "rig.toml", "--make-safe"), (*run, "--resume")]), code=None)
    case.assert_off_or_told(answer)
    if case.guarded:
        assert case.longest_unlit_s <= IGNITION_S + 0.15, case.story
    assert max(case.dark_at_injection_s, default=0) <= LAST_STEP_S, case.story
    if len(case.story) == 3:  # nothing but leakage, which must not stop a good rig
        assert case.machine.injections == 2 and not case.devices["hydrogen"].actual
