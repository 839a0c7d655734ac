"""A method's `[alkanes]` table, from a run of n-alkanes."""

from collections.abc import Mapping, Sequence
from statistics import median

from integration import Peak
from methods.base import MethodError
from methods.files.editing import MethodText
from methods.files.loading import parse_method

_SOLVENT_RATIO = 10.0  # a peak before the alkanes that is this many times their size is the solvent
_IMPURITY_SHARE = 0.3  # of the smallest alkane: a larger extra peak could be an alkane itself


def alkane_times(peaks: Sequence[Peak], carbons: Sequence[int]) -> dict[int, float]:
    """Seconds by carbon number: the largest peaks, but for the solvent. Doubt is an error."""
    count = len(carbons)
    by_size = sorted((peak for peak in peaks if peak.area > 0), key=lambda peak: -peak.area)
    usual = median(peak.area for peak in by_size[: count + 1]) if by_size else 0.0
    first_s = min((p.retention_time_s for p in by_size[:count] if p.area <= _SOLVENT_RATIO * usual), default=0.0)
    by_size = [peak for peak in by_size if peak.area <= _SOLVENT_RATIO * usual or peak.retention_time_s > first_s]
    chosen, others = by_size[:count], by_size[count:]
    rivals = [peak for peak in others if peak.area > _IMPURITY_SHARE * chosen[-1].area]
    large = [peak for peak in (*chosen, *rivals) if peak.area >= usual / _SOLVENT_RATIO]
    if len(large) != count or rivals:
        times = ", ".join(f"{time_s / 60:.2f}" for time_s in sorted(peak.retention_time_s for peak in large))
        raise MethodError(
            f"{count} alkanes are listed, but the run does not have exactly {count} large peaks beside the solvent. "
            f"Its large peaks are at: {times or 'none'} (min)"
        )
    return dict(zip(sorted(carbons), sorted(peak.retention_time_s for peak in chosen), strict=True))


def with_alkanes(
    text: str, times_s: Mapping[int, float], channel: str = "", options: Mapping[str, str] | None = None
) -> str:
    edited = MethodText(text, options)
    edited.set(("alkanes", "times_min"), {carbons: round(time_s / 60, 4) for carbons, time_s in times_s.items()})
    edited.set(("alkanes", "channel"), channel or None)
    parse_method(edited.text, "the method with its alkanes", options)
    return edited.text
