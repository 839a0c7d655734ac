"""What each flag and each status of an amount means, in words that stand beside it on pages and in reports."""

from collections.abc import Iterable
from typing import NamedTuple


class Meaning(NamedTuple):
    label: str
    explanation: str = ""


_OF_PEAKS = {
    "skim_or_drop": Meaning(
        "skim or drop line",
        "The choice between a skim and a drop line was close. The other choice gives another area: check the baseline.",
    ),
    "unresolved": Meaning("unresolved", "The peak is poorly separated from a neighbour, so its area is uncertain."),
    "saturated": Meaning("saturated", "The detector was overloaded and the top is flat, so the area is too small."),
    "undersampled": Meaning("too few points", "The peak has fewer than 3 data points across its half height."),
    "cut_off": Meaning("cut off", "The data begins or ends on this peak, so a part of its area is missing."),
    "gap": Meaning("data missing", "Data points are missing within the peak."),
    "near_noise": Meaning("near the noise", "The signal-to-noise ratio is under 3."),
    "baseline_step": Meaning("baseline step", "The baseline changes its level at this peak, so the area is uncertain."),
    "manual": Meaning("integrated by hand", "An analyst changed the baseline or the limits of this peak."),
    "fitted": Meaning(
        "area by peak fit", "The peak overlaps a neighbour. Their area was shared by fitting peak shapes."
    ),
    "fit_failed": Meaning(
        "drop line, no fit",
        "The peak overlaps a neighbour, and no peak shapes fitted them well enough. A drop line divides them instead.",
    ),
}
_OF_RUNS = {
    "partial": Meaning("incomplete run", "The run was stopped before its end."),
    "gaps": Meaning("gaps in the data", "Data points are missing somewhere in the run."),
    "few_points": Meaning("very short signal", "The run has too few data points to be integrated reliably."),
    "flat": Meaning("flat signal", "The signal does not vary: the detector may have been off."),
    "slow_sampling": Meaning("slow sampling", "The data rate was too low for the narrowest peak of the method."),
    "uneven_times": Meaning("uneven times", "The data points are not evenly spaced in time."),
    "spikes_removed": Meaning("spikes removed", "Electrical spikes were ignored in the integration."),
    "blank_subtracted": Meaning("blank subtracted", "A blank run was subtracted before the integration."),
    "signal_lost": Meaning(
        "signal lost", "The signal dies before the end, as when a flame goes out: peaks may be missing."
    ),
    "unassigned_area": Meaning("area outside peaks", "A notable part of the signal belongs to no integrated peak."),
    "oven_off_setpoint": Meaning("oven off its program", "The oven temperature left its program during the run."),
    "flow_off_setpoint": Meaning("flow off its setpoint", "A gas flow left its setpoint during the run."),
    "pressure_off_setpoint": Meaning("pressure off its setpoint", "The inlet pressure left its setpoint in the run."),
}
_OF_AMOUNTS = {
    "ambiguous_identity": Meaning("identity in doubt", "Another peak could be this component as well."),
    "internal_standard_unresolved": Meaning(
        "internal standard unresolved", "The peak of the internal standard is poorly separated from a neighbour."
    ),
    "obscured": Meaning("obscured", "A small amount would be hidden under the peak of a neighbour."),
    "may_include_neighbour": Meaning(
        "may include a neighbour", "Another component elutes at the same time, and is counted with it if present."
    ),
    "broad_base": Meaning("broad base", "Much of the area lies in a broad foot under the peak: check the baseline."),
    "injection_size": Meaning(
        "unusual injection size", "The solvent or main peak is much larger or smaller than in the standards."
    ),
    "not_in_every_injection": Meaning("not in every injection", "Only some injections of the sample show the peak."),
    "not_calibrated": Meaning("not calibrated", "No standard or tabled factor gives this component a response."),
    "not_recorded": Meaning("not recorded", "The run ended before this component was due."),
    "no_root": Meaning("beyond the curve", "The calibration curve never reaches this response."),
    "assumed_factor": Meaning("assumed factor", "The response factor is assumed, not measured."),
    "failed_check": Meaning("failed check", "A check on this component failed."),
    "extrapolated": Meaning(
        "extrapolated", "The amount lies outside the range of the standards. The method allows it."
    ),
    "tabled_factor": Meaning("tabled factor", "The response factor comes from the method, not from a standard."),
    "given_factor": Meaning("given factor", "The response factor was entered in the sequence."),
    "by_difference": Meaning("by difference", "The amount is 100 % less everything else that was found."),
}
_STATUSES = {
    "not_detected": Meaning("not detected", "No peak was found at the time of this component."),
    "below_reporting_limit": Meaning("below the reporting limit", "A peak was found, but it is too small to report."),
    "above_calibration": Meaning("above the calibration", "The amount is above the highest standard."),
    "below_calibration": Meaning("below the calibration", "The amount is below the lowest standard."),
    "outside_scope": Meaning("outside the scope", "The method is not valid at this level."),
    "not_quantified": Meaning("not quantified", "No amount could be calculated."),
}  # fmt: skip
MEANINGS = _OF_PEAKS | _OF_RUNS | _OF_AMOUNTS | _STATUSES
_INHERITED = "_in_standards"
_SHORTENED = {"ambiguous": "ambiguous_identity"}  # as in `ambiguous_in_standards`


def meaning_of(flag: str) -> Meaning:
    """A flag that is not listed, such as one from a third party's driver, is shown in its own words."""
    if flag in MEANINGS:
        return MEANINGS[flag]
    if flag.endswith(_INHERITED):
        own = flag.removesuffix(_INHERITED)
        label, explanation = meaning_of(_SHORTENED.get(own, own))
        return Meaning(f"{label} in a standard", f"In a standard that calibrates this component: {explanation}")
    return Meaning(flag.replace("_", " "))


def labels_of(flags: Iterable[str]) -> str:
    return ", ".join(meaning_of(flag).label for flag in flags)


def explained(flags: Iterable[str]) -> str:
    return " ".join(f"{label[:1].upper()}{label[1:]}. {explanation}" for label, explanation in map(meaning_of, flags))


def legend(flags: Iterable[str]) -> list[Meaning]:
    """The explanations to print under a table that shows these flags, each once."""
    return [meaning for meaning in map(meaning_of, dict.fromkeys(flags)) if meaning.explanation]
