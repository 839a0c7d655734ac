"""The individuals control chart, with limits from the moving range and the Western Electric rules."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from methods.base import Frozen

_D2 = 1.128  # the mean range of two normal values, in standard deviations
# So many of the last so many points lie beyond so many sigma, on one side.
_RULES = (
    (1, 1, 3, "beyond 3 sigma"),
    (2, 3, 2, "2 of 3 beyond 2 sigma"),
    (4, 5, 1, "4 of 5 beyond 1 sigma"),
    (8, 8, 0, "8 in a row on one side"),
)


class Violation(Frozen):
    index: int
    rule: str


class ControlChart(Frozen):
    """Centre and limits are null until two values that differ are there."""

    values: tuple[float, ...]
    centre: float | None = None
    sigma: float | None = None
    lower: float | None = None
    upper: float | None = None
    violations: tuple[Violation, ...] = ()


def control_chart(values: Sequence[float], baseline: int = 20) -> ControlChart:
    """Values are oldest first. The first `baseline` set the limits, so that a slow drift cannot carry them along."""
    first = values[:baseline]
    sigma = fmean(abs(b - a) for a, b in pairwise(first)) / _D2 if len(first) > 1 else 0.0
    if not sigma:
        return ControlChart(values=tuple(values))
    centre = fmean(first)
    scores = [(value - centre) / sigma for value in values]
    violations = [
        Violation(index=index, rule=rule)
        for index, score in enumerate(scores)
        for count, among, beyond, rule in _RULES
        if abs(score) > beyond
        and sum(other * score > 0 and abs(other) > beyond for other in scores[max(index + 1 - among, 0) : index + 1])
        >= count
    ]
    return ControlChart(
        values=tuple(values),
        centre=centre,
        sigma=sigma,
        lower=centre - 3 * sigma,
        upper=centre + 3 * sigma,
        violations=tuple(violations),
    )
