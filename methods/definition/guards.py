"""The `[guards]` table: for each guard `false` turns it off, and a number replaces its limit."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, StrictBool

from methods.base import Frozen


def _positive(value: bool | float) -> bool | float:
    if not isinstance(value, bool) and value <= 0:
        raise ValueError("give a limit above 0, or false to turn the guard off")
    return value


Limit = Annotated[StrictBool | float, AfterValidator(_positive)]


def _limit(default: float, description: str) -> Any:
    return Field(float(default), description=description)


class Guards(Frozen):
    """The checks that every method has. `docs/reference/guards.md` gives the reason for each default."""

    precision: float = Field(10.0, gt=0, description="reproducibility, in % of a result, where the method states none")

    injection_size: Limit = _limit(8, "% by which the solvent or main peak may differ from the standards'")
    internal_standard: Limit = _limit(8, "% by which its ratio to the solvent or main peak may differ")
    replicate_injections: StrictBool = True
    carry_over: Limit = _limit(2, "% of an over-range peak that may come again in the next injection")
    peak_width: Limit = _limit(12, "% by which a peak may be wider or narrower than in the standards")
    peak_integration: StrictBool = True
    second_peak: StrictBool = True

    retention: StrictBool = True
    peak_identity: StrictBool = True
    not_detected: StrictBool = True

    run_recorded: StrictBool = True
    scope: Limit = _limit(50, "the least content of the main component, in %")
    unidentified_peaks: Limit = _limit(0.2, "% of the main peak that a purity by difference may leave uncounted")
    excluded_peak: Limit = _limit(3, "factor by which an excluded peak may differ from its stated content")

    detector: StrictBool = True
    file_header: StrictBool = True
    reused_trace: StrictBool = True

    calibration_curve: Limit = _limit(15, "% by which a standard may lie off the line through all of them")
    calibration_range: Limit = _limit(50, "% by which an amount may lie above the calibration's range")
    calibration_age: Limit = _limit(30, "days between the injections of the standards and of the sample")
    instrument_conditions: StrictBool = True
    integrator_version: StrictBool = True
    standards: StrictBool = True
    swapped_vials: Limit = _limit(0.05, "% of unnamed impurities that the only standard may have, and a sample lack")
    controls: Limit = _limit(10, "% by which a control may differ from its stated amount")
    blanks: StrictBool = True

    def limit(self, key: str) -> float:
        """The number that a guard works with; its default where the file only says true or false."""
        value = getattr(self, key)
        return float(type(self).model_fields[key].default if isinstance(value, bool) else value)
