"""One injection: what went onto the column, and the signal that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from methods.definition import flow
from methods.definition.conditions import Conditions, DetectorConditions
from simulator.column import phases
from simulator.column.compounds import Solute, build_compound
from simulator.column.migration import Band, migrate
from simulator.column.retention import Retention, typical_dcp_j_mol_k, typical_theta_k
from simulator.column.run_profile import INLET_RANGE_KPA, OVEN_RANGE_C, Array, RunProfile
from simulator.signal import active_sites
from simulator.signal.detectors import MODELS, area_per_ng, time_constant_s
from simulator.signal.faults import SimulatedFault
from simulator.signal.imperfections import Imperfections
from simulator.signal.inlet import injection_sigma_s, transmitted_share
from simulator.signal.measured_noise import injection_upset, valve_switch
from simulator.signal.shapes import SLOW_TAIL_SHARE, TabulatedShape, peak_shape

_LEAD_SIGMAS = 8
_OVERLOAD_PER_NG_IN_MG = 2e-6  # twice the mass fraction of solute in the phase of one plate
_PACKED_OVERLOAD = 0.15  # set so that 5 uL does not overload the column of ASTM D3545, as its 5.1 found
_BLEED = build_compound("column bleed", "C2H6OSi", {"fid_carbons": 2})
_BLEED_NG_S_PER_MG = 0.14  # 4 pA from a 30 m x 0.25 mm x 0.25 um siloxane at its limit
_SILOXANE_LIMIT_C = 325
_BLEED_LIMITS_C = {phases.WAX: 210, phases.FLUOROPROPYL: 250}  # where each bleeds as a siloxane does at its limit
_BLEED_E_FOLD_K = 32
_VALVE_RETURNS_AT = 0.98  # of the run

# The faults, as `FAULTS` describes them.
_SPIKES_PER_HOUR = 120
_LEAK_KEEPS = 0.7
_AGED_FILM, _AGED_TAILING, _AGED_BLEED = 0.9, 3, 5
_GHOST_STARTS, _GHOST_SPAN = (0.1, 0.25), 0.2  # shares of the run: ghost n comes n spans after a time between these
_GHOST_LEAST_K = 0.05
_GHOST_NG = {"fid": 1, "tcd": 300}  # and up to three times that
_VALVE_FAULT_AT = 0.5  # of the run


@dataclass(frozen=True)
class TruePeak:
    """What is really in the signal. Area and height are those before the detector saturates."""

    component: str
    retention_time_s: float  # of the apex
    sigma_s: float  # before tails and overload
    area: float
    height: float
    mass_ng: float  # on the column


@dataclass(frozen=True)
class _Arrival:
    solute: Solute
    band: Band
    mass_ng: float
    flow_ml_min: float


class SimulatedInjection:
    """`conditions` hold the volume, split ratio and inlet temperature that there really were."""

    def __init__(
        self,
        conditions: Conditions,
        imperfections: Imperfections,
        faults: Mapping[str, SimulatedFault],
        random: np.random.Generator,
    ) -> None:
        if "ageing-column" in faults:
            conditions, imperfections = _aged(conditions, imperfections)
        if "spikes" in faults:
            imperfections = replace(imperfections, spikes_per_hour=_SPIKES_PER_HOUR)
        self.conditions, self.imperfections, self.faults = conditions, imperfections, faults
        self._random = random
        self._oven_error_k, pressure_error, self._start_error_s, volume_error = random.normal(
            0, (imperfections.oven_sd_k, imperfections.pressure_rsd, imperfections.start_sd_s, imperfections.volume_rsd)
        ).tolist()
        self._pressure_share, self._volume_share = 1 + pressure_error, 1 + volume_error
        self._on_column: list[tuple[Solute, float]] = []
        self._arrivals: list[_Arrival] = []
        self._shapes: dict[str, list[tuple[TabulatedShape, float]]] = {}

    def introduce(self, contents: Sequence[tuple[Solute, float]]) -> None:
        """Each solute with its concentration in mg/mL."""
        inlet, imperfections = self.conditions.inlet, self.imperfections
        volume_ul = inlet.volume_ul * self._volume_share * (_LEAK_KEEPS if "leak" in self.faults else 1)
        for solute, mg_ml in contents:
            share = transmitted_share(inlet, solute.retention, imperfections.discrimination) / (1 + inlet.split_ratio)
            scatter = 1 + self._random.normal(0, imperfections.compound_rsd)
            self._on_column.append((solute, 1000 * mg_ml * volume_ul * share * scatter))
        if "ghost-peaks" in self.faults:
            self._on_column += [self._ghost(number) for number in (1, 2, 3)]

    def _ghost(self, number: int) -> tuple[Solute, float]:
        """Septum bleed and the like: something that elutes within the run, some hundred times the noise."""
        conditions = self.conditions
        earliest, latest = (start + _GHOST_SPAN * number for start in _GHOST_STARTS)
        at_s = conditions.oven.duration_s * self._random.uniform(earliest, latest)
        oven_c = float(conditions.oven.temperature_c(at_s))
        inlet_kpa, carrier = flow.inlet_pressure_kpa(conditions, oven_c, at_s), conditions.carrier
        holdup_s = flow.holdup_s(conditions.column, carrier.gas, inlet_kpa, oven_c, carrier.outlet_kpa)
        earlier_c = conditions.oven.temperature_c(np.linspace(0, at_s, 50))
        time_as_hot_s = at_s * float(np.mean(np.exp((earlier_c - oven_c) / typical_theta_k(oven_c))))
        k = max(time_as_hot_s / holdup_s - 1, _GHOST_LEAST_K * number)
        film_ratio = 1 / (4 * k * phases.phase_ratio(conditions.column))
        retention = Retention.from_characteristic(
            oven_c, typical_theta_k(oven_c), typical_dcp_j_mol_k(oven_c), film_ratio
        )
        name = f"ghost {number}"
        mass_ng = self._random.uniform(1, 3) * _GHOST_NG[conditions.detector.kind]
        return Solute(name, build_compound(name, "C12H26", {}), retention), mass_ng

    @property
    def finished(self) -> bool:
        return not self._on_column

    def advance(self, profile: RunProfile, until_s: float) -> None:
        """Fix the peaks that begin by `until_s`. The others still feel what the oven and inlet will do."""
        column, gas, inlet = self.conditions.column, self.conditions.carrier.gas, self.conditions.inlet
        profile = RunProfile(
            profile.time_s,
            np.clip(profile.oven_c + self._oven_error_k, *OVEN_RANGE_C),
            np.maximum(profile.inlet_kpa * self._pressure_share, INLET_RANGE_KPA[0]),
            self.conditions.carrier.outlet_kpa,
            flow.speed_factor(self.conditions),
        )
        flows = flow.column_flow_ml_min(column, gas, profile.inlet_kpa, profile.oven_c, profile.outlet_kpa)
        sigma_s = injection_sigma_s(inlet, flows[0] * (1 + inlet.split_ratio), profile.inlet_kpa[0])
        bands = migrate(column, gas, profile, [solute for solute, _ in self._on_column], sigma_s)
        waiting = []
        for (solute, mass_ng), band in zip(self._on_column, bands, strict=True):
            if band and band.time_s - _LEAD_SIGMAS * band.sigma_s <= until_s:
                flow_ml_min = float(np.interp(band.time_s, profile.time_s, flows))
                self._arrivals.append(_Arrival(solute, band, mass_ng, flow_ml_min))
            else:
                waiting.append((solute, mass_ng))
        self._on_column = waiting

    def withdraw_after(self, time_s: float) -> None:
        """The oven or inlet was given a new order: peaks that have not begun by `time_s` are open again."""
        later = [a for a in self._arrivals if a.band.time_s - _LEAD_SIGMAS * a.band.sigma_s > time_s]
        if later:
            self._arrivals = [arrival for arrival in self._arrivals if arrival not in later]
            self._on_column += [(arrival.solute, arrival.mass_ng) for arrival in later]
            self._shapes.clear()

    def peaks_signal(self, time_s: Array, detector: DetectorConditions) -> Array:
        signal = np.zeros_like(time_s)
        for shape, area in self._shapes_on(detector):
            if area:
                shape.add_to(signal, time_s, area)
        return signal

    def bleed_signal(self, oven_c: Array, detector: DetectorConditions, flow_ml_min: float) -> Array:
        column = self.conditions.column
        limit_c = _BLEED_LIMITS_C.get(phases.family(column.phase), _SILOXANE_LIMIT_C)
        ng_s = _BLEED_NG_S_PER_MG * phases.phase_mg_per_m(column) * column.length_m * self.imperfections.bleed_scale
        response = area_per_ng(detector.kind, _BLEED, self.conditions.carrier.gas, flow_ml_min)
        return response * ng_s * np.exp((oven_c - limit_c) / _BLEED_E_FOLD_K)

    def valve_signal(self, time_s: Array, detector: DetectorConditions) -> Array | float:
        """A laboratory times its valves away from its peaks: one switches before any can come, and back at the end."""
        conditions, unit = self.conditions, MODELS[detector.kind].unit
        duration_s = conditions.oven.duration_s
        signal: Array | float = 0.0
        if scale := self.imperfections.valve_scale:
            holdup_s = flow.initial_flow(conditions).holdup_s
            there, back = (valve_switch(time_s, at_s, unit) for at_s in (holdup_s / 2, _VALVE_RETURNS_AT * duration_s))
            signal = scale * (injection_upset(time_s, unit) + there - back)
        if fault := self.faults.get("valve-switch"):
            at_s = _VALVE_FAULT_AT * duration_s if fault.after_s is None else fault.after_s
            signal = signal + valve_switch(time_s, at_s, unit)
        return signal

    def truth(self, detector: DetectorConditions) -> tuple[TruePeak, ...]:
        peaks = (
            TruePeak(a.solute.name, shape.apex_s, a.band.sigma_s, area, area * float(shape.density.max()), a.mass_ng)
            for a, (shape, area) in zip(self._arrivals, self._shapes_on(detector), strict=True)
            if area
        )
        return tuple(sorted(peaks, key=lambda peak: peak.retention_time_s))

    def _shapes_on(self, detector: DetectorConditions) -> list[tuple[TabulatedShape, float]]:
        """Each arrival's shape and area."""
        shapes = self._shapes.setdefault(detector.kind, [])
        shapes += [self._shape(arrival, detector) for arrival in self._arrivals[len(shapes) :]]
        return shapes

    def _shape(self, arrival: _Arrival, detector: DetectorConditions) -> tuple[TabulatedShape, float]:
        band, compound, column = arrival.band, arrival.solute.compound, self.conditions.column
        imperfections = self.imperfections
        # A solute that swells the film is held more strongly, in step with its share of one plate's phase.
        in_film = band.retention_factor / (1 + band.retention_factor)
        plate_mg = phases.phase_mg_per_m(column) * band.plate_height_m
        overload = _OVERLOAD_PER_NG_IN_MG * in_film**2 * arrival.mass_ng / plate_mg
        overload *= _PACKED_OVERLOAD if column.kind == "packed" else 1 + imperfections.extra_overload
        covers_active_sites = phases.family(column.phase) in (phases.WAX, phases.FLUOROPROPYL)
        tailing = compound.tailing * imperfections.tailing_scale * (0.5 if covers_active_sites else 1)
        delay_s = band.sigma_s * active_sites.delay_sigmas(tailing, arrival.mass_ng, column)
        second_tail = active_sites.second_tail_share(tailing, arrival.mass_ng, column)
        shape = peak_shape(
            band.time_s + self._start_error_s + imperfections.adsorption_scale * delay_s,
            band.sigma_s,
            overload * imperfections.overload_scale,
            tailing,
            time_constant_s(detector),
            min(SLOW_TAIL_SHARE + imperfections.second_tail_scale * second_tail, 1),
        )
        shape = replace(shape, long_tail_share=imperfections.second_tail_scale * active_sites.LONG_TAIL_SHARE)
        flow_ml_min = arrival.flow_ml_min + (detector.makeup_ml_min or 0)
        return shape, arrival.mass_ng * area_per_ng(detector.kind, compound, self.conditions.carrier.gas, flow_ml_min)


def _aged(conditions: Conditions, imperfections: Imperfections) -> tuple[Conditions, Imperfections]:
    column = conditions.column
    worn = {
        "film_um": column.film_um and _AGED_FILM * column.film_um,
        "loading_pct": _AGED_FILM * column.loading_pct,
        "efficiency": column.efficiency / 2,
    }
    return (
        conditions.model_copy(update={"column": column.model_copy(update=worn)}),
        replace(
            imperfections,
            tailing_scale=_AGED_TAILING * imperfections.tailing_scale,
            bleed_scale=_AGED_BLEED * imperfections.bleed_scale,
        ),
    )
