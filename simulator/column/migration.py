"""Bands moving through a column: when each leaves, and how wide it is then.

The model is that of Leppert et al., J. Chromatogr. A 1620 (2020) 460985. A band moves at u / (1 + k), where the gas
velocity u follows from compressible flow. On its way it gains H dx of variance, and it expands with the gas.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from methods.definition import flow
from methods.definition.conditions import Column, Gas
from simulator.column.compounds import Solute
from simulator.column.phases import phase_ratio
from simulator.column.retention import Retention
from simulator.column.run_profile import Array, RunProfile

_GAS_MASS_AND_VOLUME = {"He": (4.003, 2.67), "H2": (2.016, 6.12), "N2": (28.01, 18.5), "Ar": (39.95, 16.2)}
_PENTANE_IN_HELIUM_M2_S = 3.177e-5  # at 40 C and 1 atm
_PACKED_FILM_M = 2e-6
_LARGEST_LN_K = 27
_LOWEST_OUTLET_KPA = 0.001  # at a perfect vacuum the gas would leave infinitely fast
_SEGMENTS = 64
_MOST_ROUNDS, _SETTLED = 30, 1e-6  # of the sum under a changing pressure; the share of the column
_STEADY_KPA = 1e-9
_FULLER_M2_S, _FULLER_EXPONENT = 1e-7, 1.75
_PACKING_MASS_TRANSFER = 0.1  # omega in the gas term of van Deemter's equation, omega dp^2 u / D


@dataclass(frozen=True)
class Band:
    """A band as it leaves the column."""

    time_s: float
    sigma_s: float
    oven_c: float
    retention_factor: float
    plate_height_m: float  # averaged along the column


def _retention_factors(retentions: Sequence[Retention], column: Column, oven_c: Array) -> Array:
    """One row for each compound."""
    a, b, c = np.array([(each.a, each.b, each.c) for each in retentions]).T[:, :, None]
    kelvin = oven_c + flow.ZERO_C_K
    factors: Array = np.exp(np.minimum(a + b / kelvin + c * np.log(kelvin), _LARGEST_LN_K)) / phase_ratio(column)
    return factors


def _pressure(position: Array | float, inlet: Array | float, outlet: float) -> Array:
    """Absolute pressures, at a position from 0 to 1."""
    return np.sqrt(np.square(inlet) * (1 - position) + outlet**2 * position)


def _velocity_times_pressure(column: Column, gas: Gas, oven_c: Array, inlet: Array, outlet: float) -> Array:
    """u p in m/s x kPa, which is the same all along the column: B (pi^2 - po^2) / (2 eta L), by Darcy's law."""
    permeability = flow.conductance_m4(column) / flow.gas_section_m2(column)
    return 1000 / 2 * permeability * (inlet**2 - outlet**2) / (flow.viscosity_pa_s(gas, oven_c) * column.length_m)


def passage_times(
    column: Column, gas: Gas, profile: RunProfile, retentions: Sequence[Retention], positions: Array
) -> Array:
    """When each compound (rows) passes each position from 0 to 1 (columns); infinity where it never does.

    Progress is counted as the share of the initial hold-up time that lies behind a position. In that measure a band's
    speed does not depend on where it is, as long as the pressure stays as it was, so one sum over time is the answer.
    Where the pressure changes, the sum is repeated with the positions of the one before until it settles.
    """
    inlet, outlet = profile.inlet_kpa + flow.AMBIENT_KPA, max(profile.outlet_kpa, _LOWEST_OUTLET_KPA)
    start = float(inlet[0])
    squares, cubes = start**2 - outlet**2, start**3 - outlet**3
    # The average velocity is that at the outlet times James and Martin's factor, 3/2 po (pi^2 - po^2) / (pi^3 - po^3).
    gas_speed = _velocity_times_pressure(column, gas, profile.oven_c, inlet, outlet) * 1.5 * squares / cubes
    gas_speed *= profile.speed_factor
    speed = gas_speed / column.length_m / (1 + _retention_factors(retentions, column, profile.oven_c))
    half_steps = np.diff(profile.time_s) / 2
    progress = np.zeros_like(speed)
    np.cumsum((speed[:, 1:] + speed[:, :-1]) * half_steps, axis=1, out=progress[:, 1:])
    for _ in range(_MOST_ROUNDS if np.ptp(inlet) > _STEADY_KPA else 0):
        before = np.minimum(progress, 1)
        at_start = np.cbrt(outlet**3 + cubes * (1 - before))
        position = np.minimum((start**2 - at_start**2) / squares, 1)
        local = speed * at_start / _pressure(position, inlet, outlet) if profile.outlet_kpa else speed * start / inlet
        np.cumsum((local[:, 1:] + local[:, :-1]) * half_steps, axis=1, out=progress[:, 1:])
        if np.abs(np.minimum(progress, 1) - before).max() < _SETTLED:
            break
    wanted = (start**3 - _pressure(positions, start, outlet) ** 3) / cubes
    return np.array([np.interp(wanted, row, profile.time_s, right=np.inf) for row in progress])


def _diffusion_m2_s(solutes: Sequence[Solute], gas: Gas, oven_c: Array) -> Array:
    """In the gas at 1 atm, by Fuller."""
    gas_mass, gas_volume = _GAS_MASS_AND_VOLUME[gas]
    mass, volume = np.array([(s.compound.molar_mass, s.compound.diffusion_volume) for s in solutes]).T[:, :, None]
    size = np.sqrt(1 / mass + 1 / gas_mass) / (np.cbrt(volume) + np.cbrt(gas_volume)) ** 2
    diffusion: Array = _FULLER_M2_S * (oven_c + flow.ZERO_C_K) ** _FULLER_EXPONENT * size
    return diffusion


def _plate_height_m(column: Column, k: Array, velocity: Array, in_gas: Array, in_film: Array) -> Array:
    """Golay's equation for an open tube, and van Deemter's for a packing."""
    if column.kind == "packed":
        grain, film = column.particle_um * 1e-6, _PACKED_FILM_M
        in_gas_terms = grain + in_gas / velocity + _PACKING_MASS_TRANSFER * grain**2 * velocity / in_gas
    else:
        bore, film = column.bore_mm / 1000, (column.film_um or 0) * 1e-6
        flow_shape = (1 + 6 * k + 11 * k**2) / (96 * (1 + k) ** 2)
        in_gas_terms = 2 * in_gas / velocity + flow_shape * bore**2 * velocity / in_gas
    height: Array = (in_gas_terms + 2 / 3 * k / (1 + k) ** 2 * film**2 * velocity / in_film) / column.efficiency
    return height


def migrate(
    column: Column, gas: Gas, profile: RunProfile, solutes: Sequence[Solute], injection_sigma_s: float = 0
) -> list[Band | None]:
    """A band for each solute, or None for one that is still on the column when the profile ends."""
    if not solutes:
        return []
    retentions = [solute.retention for solute in solutes]
    edges = np.linspace(0, 1, _SEGMENTS + 1)
    positions = np.concatenate(([0], (edges[1:] + edges[:-1]) / 2, [1]))  # inlet, each segment's middle, outlet
    times = passage_times(column, gas, profile, retentions, positions)
    oven_c = np.interp(times, profile.time_s, profile.oven_c)
    inlet = np.interp(times, profile.time_s, profile.inlet_kpa) + flow.AMBIENT_KPA
    outlet = max(profile.outlet_kpa, _LOWEST_OUTLET_KPA)

    pressure = _pressure(positions, inlet, outlet)
    velocity = _velocity_times_pressure(column, gas, oven_c, inlet, outlet) / pressure * profile.speed_factor
    k = _retention_factors(retentions, column, oven_c)
    in_gas = _diffusion_m2_s(solutes, gas, oven_c) * flow.AMBIENT_KPA / pressure
    in_film = _diffusion_m2_s(solutes, "He", oven_c) * column.film_diffusion_m2_s / _PENTANE_IN_HELIUM_M2_S
    heights = _plate_height_m(column, k, velocity, in_gas, in_film)[:, 1:-1]

    # The gas expands by a ratio of two pressures that are taken at the same instant.
    entering, leaving = (_pressure(ends, inlet[:, 1:-1], outlet) for ends in (edges[:-1], edges[1:]))
    from_entering = np.cumprod((entering / leaving)[:, ::-1], axis=1)[:, ::-1]
    from_middle = from_entering * pressure[:, 1:-1] / entering
    band_speed = velocity / (1 + k)
    variance_m2 = (heights * from_middle**2).sum(axis=1) * column.length_m / _SEGMENTS
    variance_m2 += (injection_sigma_s * band_speed[:, 0] * from_entering[:, 0]) ** 2
    rows = np.column_stack(
        (times[:, -1], np.sqrt(variance_m2) / band_speed[:, -1], oven_c[:, -1], k[:, -1], heights.mean(axis=1))
    )
    return [Band(*row) if row[0] < np.inf else None for row in rows.tolist()]
