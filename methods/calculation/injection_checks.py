"""Whether a sample went into the column, and as much of it as of the standards."""

from methods.calculation.units import signal_factor
from methods.definition.model import Method
from methods.identification.naming import Injection
from methods.results import Calibration

USUAL_SHARE = (0.8, 1.25)
FAILED_SHARE = 0.1


def matrix_name(method: Method) -> str | None:
    """The peak that every sample shows: the main component, or else a solvent that is a reference."""
    solvents = (entry.name for entry in method.excluded_peaks if entry.reference)
    return method.main.name if method.main else next(solvents, None)


def matrix_share(method: Method, injection: Injection, calibration: Calibration | None) -> float | None:
    """The area of that peak over the standards', where amounts rest on bare areas."""
    name = matrix_name(method)
    if not (name and calibration and calibration.matrix_response):
        return None
    factor = signal_factor(injection.measurement.unit, calibration.signal_unit)
    return factor and factor * (injection.area(name) or 0.0) / calibration.matrix_response


def shows_no_sample(method: Method, injection: Injection) -> bool:
    """Neither the matrix nor an analyte has a peak; or nothing has, where the matrix gives none."""
    name = matrix_name(method)
    expected = [name, *(entry.name for entry in method.analytes)] if name else injection.peaks
    return injection.peaks.keys().isdisjoint(expected)
