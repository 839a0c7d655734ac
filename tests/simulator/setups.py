"""Conditions for the tests, and measurements on a simulated signal that use no product code."""

import numpy as np

from methods.definition.conditions import Conditions
from simulator import Imperfections

IDEAL = Imperfections.none()
ISOTHERMAL = {"initial_c": 100, "initial_hold_min": 12, "ramps": []}
TCD = {"kind": "tcd", "rate_hz": 20}


def conditions(**changes):
    """30 m x 0.25 mm x 0.25 um PDMS in helium. A change to `carrier` replaces it; the others merge."""
    tables = {
        "column": {"phase": "PDMS", "length_m": 30, "bore_mm": 0.25, "film_um": 0.25},
        "carrier": changes.pop("carrier", {"gas": "He", "pressure_kpa": 100}),
        "oven": {"initial_c": 50, "initial_hold_min": 1, "ramps": [{"rate_c_min": 15, "final_c": 200}]},
        "inlet": {"temperature_c": 250, "volume_ul": 1, "split_ratio": 100},
        "detector": {"kind": "fid", "temperature_c": 250, "rate_hz": 50},
    }
    return Conditions.model_validate({name: table | changes.get(name, {}) for name, table in tables.items()})


def moments(run, centre_s, half_width_s):
    """Area, mean, standard deviation and skew of the signal in a window, above the level at its start."""
    window = np.abs(run.time_s - centre_s) < half_width_s
    time_s, signal = run.time_s[window], run.signal[window] - run.signal[window][0]
    area = np.trapezoid(signal, time_s)
    mean = np.trapezoid(signal * time_s, time_s) / area
    second, third = (np.trapezoid(signal * (time_s - mean) ** power, time_s) / area for power in (2, 3))
    return area, mean, second**0.5, third / second**1.5


def half_height_width(run, apex_s):
    signal = run.signal - np.median(run.signal[:100])
    top = int(np.searchsorted(run.time_s, apex_s))
    half = signal[top] / 2
    left, right = top - np.argmax(signal[top::-1] < half), top + np.argmax(signal[top:] < half)
    rise = np.interp(half, signal[left : left + 2], run.time_s[left : left + 2])
    return np.interp(half, signal[right : right - 2 : -1], run.time_s[right : right - 2 : -1]) - rise
