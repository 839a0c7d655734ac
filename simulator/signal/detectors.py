"""The flame ionisation and thermal conductivity detectors: response, time constant and range."""

from dataclasses import dataclass

import numpy as np

from methods.definition.conditions import DetectorConditions, Gas
from simulator.column.compounds import Compound
from simulator.column.run_profile import Array

_FID_PA_S_PER_NG_CARBON = 15  # 0.015 C/g
_TCD_MV_ML_PER_MG = 8000  # for benzene in helium
_BENZENE_RESPONSE_PER_MASS = 100 / 78.11
_CONDUCTIVITY_MW_M_K = {"He": 156, "H2": 187, "N2": 26, "Ar": 18}
_LIGHT_GAS_MW_M_K = 100  # only hydrogen and helium conduct better
_RESPONSE_PER_CONTRAST = 10  # with benzene in helium as 100: a heavy carrier is far less sensitive
_CARBON_G_MOL = 12.011
_COMPRESSION = 0.108  # 1 / sqrt(1 + this) is 0.95
_FID_FILTER_SAMPLES, _FID_SLOWEST_S, _TCD_FILAMENT_S = 0.6, 0.1, 0.2


@dataclass(frozen=True)
class DetectorModel:
    """All in the detector's unit."""

    unit: str
    background: float
    noise: float  # standard deviation at 20 Hz
    wander: float  # standard deviation over tens of seconds
    drift_per_hour: float
    shot_variance: float  # for each unit of signal, at 20 Hz
    flicker: float  # relative standard deviation of the signal
    linear_to: float  # response is 5 % low here
    full_scale: float

    def saturate(self, signal: Array) -> Array:
        compressed: Array = signal / np.sqrt(1 + _COMPRESSION * (signal / self.linear_to) ** 2)
        return compressed


MODELS = {
    "fid": DetectorModel("pA", 8, 0.015, 0.008, 0.15, 3.2e-6, 1e-4, 1e6, 2e6),
    "tcd": DetectorModel("mV", 0.5, 0.003, 0.003, 0.05, 0, 1e-5, 1600, 4000),
}


def time_constant_s(detector: DetectorConditions) -> float:
    """An electrometer's filter follows the data rate; a TCD is as slow as its filament."""
    return min(_FID_FILTER_SAMPLES / detector.rate_hz, _FID_SLOWEST_S) if detector.kind == "fid" else _TCD_FILAMENT_S


def area_per_ng(kind: str, compound: Compound, carrier: Gas, flow_ml_min: float) -> float:
    """In pA s or mV s. An FID counts carbon; a TCD reads concentration, so its area falls as the flow rises."""
    if kind == "fid":
        return _FID_PA_S_PER_NG_CARBON * _CARBON_G_MOL * compound.fid_carbons / compound.molar_mass
    contrast = 1 - compound.conductivity_mw_m_k / _CONDUCTIVITY_MW_M_K[carrier]
    # In a light carrier a heavy molecule acts by its size, which Dietz's responses hold. Else conductivity decides.
    by_size = carrier in ("He", "H2") and compound.conductivity_mw_m_k < _LIGHT_GAS_MW_M_K
    response = compound.tcd_response if by_size else _RESPONSE_PER_CONTRAST * contrast
    sensitivity = _TCD_MV_ML_PER_MG * response / compound.molar_mass / _BENZENE_RESPONSE_PER_MASS
    return sensitivity * 1e-6 * 60 / flow_ml_min
