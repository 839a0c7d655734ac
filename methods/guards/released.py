"""Results and calibrations as a release from before the guards would have given them.

What such a release stored keeps its status until it is recalculated, so that is what it must be compared with.
"""

from methods.results import DEVIATION, Calibration, SampleResult

MANUAL_IN_STANDARDS = "manual_in_standards"


def predates_guards(result: SampleResult) -> bool:
    return bool(result.results) and not any(check.guard for check in result.checks)


def result_without_guards(result: SampleResult) -> SampleResult:
    checks = tuple(check for check in result.checks if not check.guard)
    is_held = result.errors or result.provisional or any(check.blocks for check in checks)
    return result.model_copy(
        update={
            "checks": checks,
            "results": tuple(each.model_copy(update={"flags": _flags(each.flags)}) for each in result.results),
            "notes": _notes(result.notes),
            "reportable": bool(result.results) and not is_held,
        }
    )


def calibration_without_guards(calibration: Calibration) -> Calibration:
    curves = tuple(curve.model_copy(update={"flags": _flags(curve.flags)}) for curve in calibration.curves)
    return calibration.model_copy(
        update={"reference": None, "other_peaks_s": (), "curves": curves, "notes": _notes(calibration.notes)}
    )


def _flags(flags: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(flag for flag in flags if flag != MANUAL_IN_STANDARDS)


def _notes(notes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(note for note in notes if not note.startswith(DEVIATION))
