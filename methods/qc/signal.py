"""The check that every method has: what the amounts rest on was recorded whole."""

from collections.abc import Iterator

from methods.calculation.injection_checks import matrix_name, shows_no_sample
from methods.calculation.sample_state import SampleState
from methods.definition.model import ROUTINE_TYPES, Method
from methods.definition.rules import BaseRule
from methods.identification.naming import Injection
from methods.qc.verdicts import PASSED, Finding, failure, lacking, verdict
from methods.results import Check

SIGNAL = BaseRule(name="signal whole and in range")
_SPOILING_RUN_FLAGS = {"partial": "the run is incomplete", "truncated": "the file is cut short"}
_SPOILING_PEAK_FLAGS = {"saturated": "saturates the detector", "cut_off": "is cut off by the edge of the data"}
_TRIFLE = 1e-4  # of the total area: an unknown so small cannot move a normalised result
_INVISIBLE = 1.0  # signal to noise, as 2 H / h


def signal_check(method: Method, row: SampleState) -> Check:
    check = verdict(SIGNAL, list(dict.fromkeys(_faults(method, row))) or [PASSED])
    return check.model_copy(update={"limit": "no saturated, cut-off or unrecorded peak"})


def _faults(method: Method, row: SampleState) -> Iterator[Finding]:
    if method.normalises:
        used = [entry.name for entry in (*method.components, method.unknown)]
    else:
        used = [name for name, amount in row.amounts.items() if "not_calibrated" not in amount.flags]
        used = [name for name in used if method.component(name).role == "analyte"]
        used = [name for name in used if name in row.known or row.sample.type != "standard"]
        used += [entry.name for entry in method.internal_standards]
    for injection in row.injections:
        if injection.excluded and injection.excluded >= {entry.name for entry in method.analytes} & set(row.known):
            continue
        yield from (
            failure("", cause) for flag, cause in _SPOILING_RUN_FLAGS.items() if flag in injection.measurement.flags
        )
        if row.sample.type in ROUTINE_TYPES:
            yield from _too_little(method, row, injection)
        total = sum(injection.area(name) or 0.0 for name in used)
        late = [name for name in used if name != method.unknown.name and injection.unrecorded(name)]
        if late:
            yield failure(
                "", f"the trace ends at {(injection.measurement.end_s or 0) / 60:.2f} min, before {late[0]} is due"
            )
        for name in used:
            for peak in injection.peaks.get(name, ()) if name not in injection.excluded else ():
                if name != method.unknown.name or peak.area > _TRIFLE * total:
                    causes = [cause for flag, cause in _SPOILING_PEAK_FLAGS.items() if flag in peak.flags]
                    yield from (failure(name, f"its peak {cause}") for cause in causes)


def _too_little(method: Method, row: SampleState, injection: Injection) -> Iterator[Finding]:
    """A failed injection must not read as a clean sample, nor what it carried over as a pure one."""
    if shows_no_sample(method, injection):
        if "flat" in injection.measurement.integration.flags:
            yield failure("", "the detector gave no signal")
        elif matrix := matrix_name(method):
            yield lacking("", f"neither {matrix} nor an analyte has a peak, as after a failed injection")
        elif len(row.injections) == 1:
            yield lacking("", "the trace has no peak at all, as after a failed injection: inject twice to confirm it")
    elif method.normalises and method.main and (limit := method.reporting.reporting_limit):
        signal_to_noise = injection.best_signal_to_noise(injection.tallest(method.main.name))
        if signal_to_noise is not None and signal_to_noise * limit / 100 < _INVISIBLE:
            yield failure("", f"{method.main.name} is so small that {limit:g} {method.unit} would be lost in the noise")
