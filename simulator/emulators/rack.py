"""A set of emulated devices on one simulated GC, and the rig file that describes it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from simulator.emulators.alicat import EmulatedAlicat
from simulator.emulators.cable import Cable
from simulator.emulators.dataq import EmulatedDataq
from simulator.emulators.device import DeviceFaults, EmulatedDevice, Source, size
from simulator.emulators.device_set import DeviceSet, Table
from simulator.emulators.eurotherm import EmulatedEurotherm, Zone
from simulator.emulators.hp35900e import EmulatedHp35900e
from simulator.emulators.machine import Machine
from simulator.emulators.meters import MAINS_HZ, EmulatedHp34401a, EmulatedKeithley
from simulator.emulators.samplers import EmulatedSielc, EmulatedVici, OwnSampler
from simulator.errors import SimulationError
from simulator.instrument.machine import Kind, Supply
from simulator.instrument.machine import Zone as ZoneName
from simulator.instrument.simulation import simulate
from simulator.instrument.vial import Vial
from simulator.signal.detectors import MODELS

MeterName = Literal["keithley-6485", "hp-34401a", "dataq-di-2008", "hp-35900e"]
SamplerName = Literal["sielc", "vici", "own-gc"]

_UNITS = {"fid": "pA", "tcd": "mV"}
_USUAL_METERS: dict[Kind, MeterName] = {"fid": "keithley-6485", "tcd": "hp-34401a"}
_DIGITISERS = ("dataq-di-2008", "hp-35900e")
_FLAME_ML_MIN: dict[Supply, float] = {"hydrogen": 30, "air": 300}
_FLOW_FULL_SCALE, _PRESSURE_FULL_SCALE = 5000, 1500
_MOST_POSITIONS = {"sielc": 998, "vici": 40, "own-gc": 100_000}


@dataclass(frozen=True)
class RackLayout:
    meter: MeterName | None = None  # by default the usual one for the method's detector
    sampler: SamplerName = "sielc"
    second_detector: bool = False
    order: Sequence[str] = ()  # of a GC that runs its own list: the vial of each injection
    timeout_s: float = 2
    step_s: float = 0.5  # how much signal the host fetches at a time


class Rack(DeviceSet):
    def __init__(self, machine: Machine, layout: RackLayout) -> None:
        super().__init__(machine.clock, machine.on_injection)
        self.machine = machine
        conditions = machine.gc.conditions
        self._conditions, self._layout = conditions, layout
        self._clock, self._gc = self.machine.clock, self.machine.gc
        self._own_gc = layout.sampler == "own-gc"
        self._wiring: dict[str, dict[str, EmulatedDevice]] = {}
        self._analog_inputs: dict[int, Source] = {}
        # Beside a 35900E, a DI-2008 carries only the start contact: emulated ports have no control lines.
        self._digitiser = EmulatedDataq(self._clock, {} if layout.meter == "hp-35900e" else self._analog_inputs)
        self._interface = EmulatedHp35900e(self._clock, self._analog_inputs)
        self._measured: dict[str, Kind] = {}  # by each meter, the first if there are two
        if self._own_gc and layout.meter not in (None, *_DIGITISERS):
            raise SimulationError(f"a GC that runs its own method is emulated with {' or '.join(_DIGITISERS)}")
        kinds: list[Kind] = ["fid", "tcd"] if conditions.detector.kind == "fid" else ["tcd", "fid"]
        self.tables = {
            "poll_s": layout.step_s,
            "limits": {"oven_max_c": 450, "column_max_c": conditions.column.max_c or 450},
            "oven": self._oven(),
            "inlet": self._inlet(),
            "detector": [self._detector(kind) for kind in kinds[: 1 + layout.second_detector]],
            "autosampler": self._autosampler(),
        }
        self.cables = {name: Cable(devices, layout.timeout_s) for name, devices in self._wiring.items()}

    def faults_of(self, device: str) -> DeviceFaults:
        """The device's own, and those of its cable and of the detector behind it."""
        machine, faults = self.machine, super().faults_of(device)
        faults["wrong-baud"] = lambda _: self._cable_of(device).wrong_baud.add(device)
        if kind := self._measured.get(device):
            faults["leakage"] = lambda value: machine.leakage.update({kind: size(value, 2)})
        if device in _FLAME_ML_MIN:
            power_cycle = faults["power-cycle"]

            def interrupt_gas(value: float | None) -> None:
                power_cycle(value)
                machine.blow_out_flame()

            faults["power-cycle"] = interrupt_gas
        if device == "hydrogen":
            faults["blow-out"] = lambda _: machine.blow_out_flame()
            faults["no-ignition"] = lambda _: machine.break_igniter()
        return faults

    def _plug(self, cable: str, name: str, device: EmulatedDevice) -> Table:
        self._wiring.setdefault(cable, {})[name] = self.devices[name] = device
        return {"port": cable, "timeout_s": self._layout.timeout_s}

    def _controller(self, name: str, zone: Zone) -> Table:
        address = len(self._wiring.get("heat", ())) + 1
        port = self._plug("heat", name, EmulatedEurotherm(self._clock, address, zone))
        return {"driver": "eurotherm-2400", **port, "address": address}

    def _heater(self, zone: ZoneName) -> Table:
        block = Zone(partial(self._gc.zone_c, zone), partial(self._gc.set_zone, zone))
        return self._controller(f"{zone}-heater", block)

    def _next_gas_address(self) -> str:
        return chr(ord("A") + len(self._wiring.get("gas", ())))

    def _flow(self, name: str, gas: str, control: Callable[[float], None]) -> Table:
        address = self._next_gas_address()
        device = EmulatedAlicat(self._clock, address, _FLOW_FULL_SCALE, control, gas=gas)
        return {**self._plug("gas", name, device), "address": address}

    def _supply(self, name: str, gas: str, supply: Supply) -> Table:
        return self._flow(name, gas, partial(self.machine.set_supply, supply))

    def _oven(self) -> Table:
        if self._own_gc:
            return {"driver": "external"}
        zone = Zone(self._gc.oven_c, self._gc.set_oven, self._gc.run_oven)
        return {**self._controller("oven", zone), "tolerance_c": 0.2}

    def _inlet(self) -> Table:
        if self._own_gc:
            return {"driver": "external"}
        address = self._next_gas_address()
        device = EmulatedAlicat(
            self._clock, address, _PRESSURE_FULL_SCALE, self.machine.set_pressure, self._gc.inlet_kpa
        )
        pressure = {"address": address, "unit": "kPaG", "full_scale": _PRESSURE_FULL_SCALE}
        table = {"driver": "alicat", "pressure": self._plug("gas", "pressure", device) | pressure}
        if self._conditions.inlet.mode == "split":
            self.machine.set_total_flow(0)
            table["total_flow"] = self._flow("total-flow", self._conditions.carrier.gas, self.machine.set_total_flow)
        elif self._conditions.inlet.mode == "splitless":
            table["vent_flow"] = self._supply("vent-flow", self._conditions.carrier.gas, "split")
        return {**table, "heater": self._heater("inlet")}

    def _detector(self, kind: Kind) -> Table:
        wanted = self._conditions.detector
        first = kind == wanted.kind
        chosen = self._layout.meter or ("dataq-di-2008" if self._own_gc else None)
        meter = chosen if chosen and (first or chosen in _DIGITISERS) else _USUAL_METERS[kind]
        table = {"driver": meter, "kind": kind, **self._meter(kind, meter)}
        self._measured.setdefault(table["port"], kind)
        if self._own_gc:
            return table
        if kind == "fid":
            table["flame_min"] = round(MODELS[kind].background / 4, 3)
            for gas, usual in _FLAME_ML_MIN.items():
                fixed = {} if getattr(wanted, f"{gas}_ml_min") else {"flow_ml_min": usual}
                table[gas] = self._supply(gas, "H2" if gas == "hydrogen" else "Air", gas) | fixed
        if first and wanted.makeup_ml_min:
            table["makeup"] = self._supply("makeup", "N2", "makeup")
        if first and wanted.reference_ml_min:
            table["reference"] = self._flow("reference", self._conditions.carrier.gas, lambda ml_min: None)
        return {**table, "heater": self._heater("detector")} if first else table

    def _meter(self, kind: Kind, meter: MeterName) -> Table:
        full_scale, name = MODELS[kind].full_scale, f"{kind}-meter"
        if meter == "keithley-6485":
            if kind != "fid":
                raise SimulationError("the keithley-6485 measures an FID's current, but this method has a TCD")
            port = self._plug(name, name, EmulatedKeithley(self._clock, self.machine.probe(kind, 1e-12)))
            range_a = float(f"2e{max(math.ceil(math.log10(full_scale * 1e-12 / 2)), -9)}")
            return {**port, "baud": 57600, "range_a": range_a, "block_s": self._layout.step_s}
        if meter == "hp-34401a":
            per_volt = 1000 if kind == "tcd" else full_scale
            port = self._plug(name, name, EmulatedHp34401a(self._clock, self.machine.probe(kind, 1 / per_volt)))
            range_v = 10 ** math.ceil(math.log10(full_scale / per_volt))
            return {**port, "range_v": range_v, "mains_hz": MAINS_HZ, "unit": _UNITS[kind], "scale": per_volt}
        if meter == "hp-35900e":  # the detector's whole range on a 1 V output
            self._analog_inputs[index := len(self._analog_inputs)] = self.machine.probe(kind, 1 / full_scale)
            port = self._plug("interface", "interface", self._interface)
            scale = {"unit": _UNITS[kind], "scale": full_scale}
            return {**port, "input": "AB"[index], "block_s": self._layout.step_s, **scale}
        # Sixteen bits do not cover a detector's range, so the output is attenuated to suit the tray.
        per_volt = float(f"{1.5 * self._tallest(kind):.2g}")
        self._analog_inputs[len(self._analog_inputs)] = self.machine.probe(kind, 1 / per_volt)
        port = self._plug("digitiser", "digitiser", self._digitiser)
        return {**port, "input": len(self._analog_inputs), "range_v": 1, "unit": _UNITS[kind], "scale": per_volt}

    def _tallest(self, kind: Kind) -> float:
        detector = self._conditions.detector.model_copy(update={"kind": kind})
        conditions = self._conditions.model_copy(update={"detector": detector})
        vials = self._gc.vials.values() or [Vial({})]
        return max(float(abs(simulate(conditions, vial, library=self._gc.library).signal).max()) for vial in vials)

    def _autosampler(self) -> Table:
        labels, sampler = list(self._gc.vials), self._layout.sampler
        most = _MOST_POSITIONS[sampler]
        if len(labels) > most:
            raise SimulationError(f"the emulated {sampler} sampler holds {most} vials, not {len(labels)}")
        tray: Table = {"loop_ul": self._conditions.inlet.volume_ul}
        if set(labels) <= {str(position) for position in range(1, most + 1)}:
            positions = {label: int(label) for label in labels}
        else:
            tray["positions"] = positions = {label: position for position, label in enumerate(labels, 1)}
            self.machine.labels = {position: label for label, position in positions.items()}
        if sampler == "own-gc":
            order = [positions.get(label, 0) for label in self._layout.order or labels] or [0]
            own = OwnSampler(self.machine, order, lambda: self._digitiser.began_s is not None)
            self._digitiser.digital = own.digital
            return {"driver": "dataq-start", **self._plug("digitiser", "digitiser", self._digitiser), "ready": 1}
        if sampler == "vici":
            return {"driver": "vici", **tray, "flush_s": 5, **self._valves(most)}
        size = max([40, *positions.values()])
        port = self._plug(
            "sampler", "sampler", EmulatedSielc(self._clock, self.machine.load, self.machine.inject, size)
        )
        return {"driver": "sielc", **port, "tray_size": size, **tray}

    def _valves(self, ports: int) -> Table:
        selector = EmulatedVici(self._clock, "1", ports=ports)

        def on_move(position: str) -> None:
            if position == "B":
                self.machine.inject_from(int(selector.position))

        valve = EmulatedVici(self._clock, "2", on_move=on_move)
        return {
            "selector": {**self._plug("valves", "selector", selector), "address": "1"},
            "valve": {**self._plug("valves", "valve", valve), "address": "2"},
        }
