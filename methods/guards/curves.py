"""Guards on the calibration, each asked for the amount that this sample reads from it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf, sqrt

import numpy as np
from numpy.polynomial import polynomial

from methods.calibration.curves import FitError, count_levels, fit_model, inversion, working_range
from methods.definition.formula import FormulaError, calculate
from methods.definition.rules import CalibrationStatistic
from methods.definition.schema import CalibrationPlan
from methods.guards.evidence import Evidence
from methods.guards.guard import Doubt, guard
from methods.results import CalibrationPoint, Curve

Points = tuple[tuple[float, float], ...]

_OUTLIER_SHARE = 0.5  # of the limit: from here on, a standard is an outlier if the others agree
_OUTLIER_RATIO = 6.0  # this much better among themselves
_TRUSTED_POINTS = 3  # overrule an outlier; two agree by chance too, as when a whole tray is off by one place
_TRUSTED_LEVELS, _TRUSTED_SHARE = 4, 2 / 3  # so many levels that agree, and this share of the points, overrule the rest
_READ_BACK = 4 / 3  # times the limit: the method's own fit may be worse than the best line
_SIGNIFICANT = 4.0  # standard deviations of the standards: a smaller misfit may be their own scatter
_OF_FIT = ("residual_pct", "factor_deviation_pct", "rsd_pct")  # a method that checks one of these has set its own limit
_INTERCEPT_SHARE = 0.5  # of the top standard's response may be there at no amount
_ADDITION_REACH = 4.0  # times the largest addition: a longer extrapolation multiplies a 1 % error of the slope past 5 %
_WORST_ERROR = 10.0  # a slipped decimal point: an amount this far under the reporting limit is under it in any case
_ONE_LEVEL_REACH = 10.0  # a single standard's factor rests on the detector's linearity, as its user knows


@dataclass(frozen=True)
class _Agreement:
    """How well the standards agree with each other, whatever weights the method's own fit has."""

    residuals: tuple[float, ...]  # as shares of each response
    outlier: int | None
    outlier_share: float


def _relative_fit(points: Points, powers: Sequence[int]) -> np.ndarray:
    """The coefficients that make the sum of squared relative residuals least."""
    x, y = np.array(points).T
    return np.asarray(np.linalg.lstsq(x[:, None] ** np.array(powers) / y[:, None], np.ones_like(y), rcond=None)[0])


def _residuals(points: Points, powers: Sequence[int], coefficients: np.ndarray) -> np.ndarray:
    x, y = np.array(points).T
    return np.asarray(1 - (x[:, None] ** np.array(powers)) @ coefficients / y)


@lru_cache(maxsize=1024)
def _agreement(points: Points, model: str, least_outlier: float) -> _Agreement:
    """An outlier is a point far from a line, or a line through the origin, on which all the others agree."""
    top = max(x for x, _ in points)
    points = tuple((x / top, y) for x, y in points)
    levels, has_zero = count_levels([x for x, _ in points]), any(x == 0 for x, _ in points)
    powers = [0, 1, 2] if model == "quadratic" else [0, 1]
    if levels < len(powers) or (levels == len(powers) == 2 and not has_zero):
        powers = [1]  # any two levels lie on a line, so only the origin can show that one of them is wrong
    residuals = tuple(_residuals(points, powers, _relative_fit(points, powers)).tolist())
    found = []
    for index, point in enumerate(points):
        others = points[:index] + points[index + 1 :]
        for own in [powers] if has_zero else [powers, [1]]:
            if len(others) > len(own) and count_levels([x for x, _ in others]) > len(own) - (levels == 1):
                coefficients = _relative_fit(others, own)
                share, scatter = (float(np.abs(_residuals(p, own, coefficients)).max()) for p in ((point,), others))
                is_on_the_line = own != powers and max(map(abs, residuals)) < least_outlier / _OUTLIER_RATIO
                if scatter <= least_outlier < share and share > _OUTLIER_RATIO * scatter and not is_on_the_line:
                    found.append((scatter, index, share))
    _, outlier, share = min(found, default=(0.0, None, 0.0))
    return _Agreement(residuals, outlier, share)


def _curves_read(evidence: Evidence) -> Iterator[tuple[Curve, list[CalibrationPoint], float]]:
    """Each curve that gave the row an amount that matters, with its points and the amount that was read from it."""
    row = evidence.row
    for curve in row.calibration.curves if row.calibration and row.sample.type != "standard" else ():
        amount = row.amounts.get(curve.component)
        matters = evidence.margin(curve.component) < _WORST_ERROR
        if amount and amount.values and "given_factor" not in amount.flags and matters:
            points = [point for point in curve.points if not point.excluded and point.y > 0]
            if points:
                yield curve, points, amount.values.get("found", curve.high)


@guard(
    "standards that agree",
    "Check the standards' vials and amounts. Correct them, leave a point out, or calibrate again.",
    on_own_injections=False,
)
def calibration_curve(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """The standards agree with each other, the response rises with the amount, and the curve reads them back."""
    for curve, points, found in _curves_read(evidence):
        doubt = (
            _disagreement(evidence, curve, points, found, limit_pct)
            or _flatness(evidence, curve, points, found)
            or _misreading(evidence, curve, points, found, _READ_BACK * limit_pct)
        )
        if doubt:
            yield doubt


def _disagreement(
    evidence: Evidence, curve: Curve, points: Sequence[CalibrationPoint], found: float, limit_pct: float
) -> Doubt | None:
    name, least_pct = curve.component, _OUTLIER_SHARE * limit_pct
    agreement = _agreement(tuple((point.x, point.y) for point in points), curve.model, least_pct / 100)
    if agreement.outlier is not None:
        outlier, off_pct = points[agreement.outlier], 100 * agreement.outlier_share
        if len(points) - 1 < _TRUSTED_POINTS or _moves_result(evidence, curve, points, found, [outlier]):
            seen = f"the standard {outlier.sample} is {off_pct:.0f} % off the line through the others for {name}"
            return Doubt(seen, name, off_pct, f"at most {least_pct:g} %")
        return None
    off_pct, worst = max(
        (100 * abs(share), point.sample) for share, point in zip(agreement.residuals, points, strict=True)
    )
    # Of two standards, each lies only half their difference from the mean; but a bracket is there to take out drift.
    is_bracket = evidence.method.calibration.bracketing in ("overlap", "non_overlap")
    allowed_pct = limit_pct if len(points) > 2 or is_bracket else least_pct
    if off_pct <= allowed_pct:
        return None
    stray = _strays(points, curve.model, least_pct / 100)
    if stray is None or _moves_result(evidence, curve, points, found, stray):
        seen = f"the standards of {name} do not agree: {worst} is {off_pct:.0f} % off the best line"
        return Doubt(seen, name, off_pct, f"at most {allowed_pct:g} %")
    return None


def _strays(points: Sequence[CalibrationPoint], model: str, allowed: float) -> list[CalibrationPoint] | None:
    """The worst points, without which the others agree. None if too few would be left to trust."""
    rest = list(points)
    while count_levels([point.x for point in rest]) >= _TRUSTED_LEVELS and len(rest) / len(points) >= _TRUSTED_SHARE:
        residuals = np.abs(_agreement(tuple((point.x, point.y) for point in rest), model, allowed).residuals)
        if residuals.max() <= allowed:
            return [point for point in points if point not in rest]
        del rest[int(residuals.argmax())]
    return None


def _flatness(evidence: Evidence, curve: Curve, points: Sequence[CalibrationPoint], found: float) -> Doubt | None:
    name, (intercept, slope, *_) = curve.component, curve.coefficients
    if evidence.method.calibration.scheme == "standard_addition":
        if intercept <= _ADDITION_REACH * slope * curve.high:
            return None
        rise_pct = 100 * slope * curve.high / intercept
        seen = f"the additions raise the response of {name} by only {rise_pct:.2g} %"
        return Doubt(seen, name, rise_pct, f"at least {100 / _ADDITION_REACH:g} %")
    share_pct = 100 * abs(intercept) / max(point.y for point in points)
    allowed_pct = 100 * _INTERCEPT_SHARE
    if share_pct <= allowed_pct:
        return None
    seen = f"the curve of {name} misses the origin by {share_pct:.0f} % of the top standard's response"
    return Doubt(seen, name, share_pct, f"at most {allowed_pct:g} %")


def _misreading(
    evidence: Evidence, curve: Curve, points: Sequence[CalibrationPoint], found: float, limit_pct: float
) -> Doubt | None:
    """How far the method's curve is, at this amount, from the smooth curve that follows the standards best."""
    method, name = evidence.method, curve.component
    if method.normalises or evidence.calibrates or curve.levels < 2:
        return None
    coefficients, scatter = _smooth_curve(tuple((point.x / curve.high, point.y) for point in points))
    x = min(max(found, curve.low), curve.high)
    own, best = polynomial.polyval(x, curve.coefficients), polynomial.polyval(x / curve.high, coefficients)
    off_pct = 100 * abs(float((own - best) / (x * polynomial.polyval(x, polynomial.polyder(curve.coefficients)))))
    is_judged = any(isinstance(rule, CalibrationStatistic) and rule.statistic in _OF_FIT for rule in method.checks)
    allowed_pct = limit_pct if is_judged else min(limit_pct, 100 * _SIGNIFICANT * scatter)
    allowed_pct = max(allowed_pct, 100 * evidence.margin(name))
    if off_pct <= allowed_pct:
        return None
    seen = f"near this amount, the curve of {name} misses its standards by {off_pct:.0f} %"
    seen += " (weights such as 1/x^2, or another model, may fit them better)"
    return Doubt(seen, name, off_pct, f"at most {allowed_pct:.2g} %")


@lru_cache(maxsize=1024)
def _smooth_curve(points: Points) -> tuple[tuple[float, ...], float]:
    """A parabola, or a line for three levels or fewer; with the relative standard deviation of the points about it."""
    powers = [0, 1, 2] if count_levels([x for x, _ in points]) > 3 else [0, 1]
    coefficients, freedom = _relative_fit(points, powers), len(points) - len(powers)
    squares = float(np.sum(_residuals(points, powers, coefficients) ** 2))
    return tuple(coefficients.tolist()), sqrt(squares / freedom) if freedom > 0 else inf


def _moves_result(
    evidence: Evidence,
    curve: Curve,
    points: Sequence[CalibrationPoint],
    found: float,
    without: Collection[CalibrationPoint],
) -> bool:
    """Whether the amount would be another, or there would be none, without these points."""
    plan = evidence.method.calibration
    rest = tuple((point.x, point.y) for point in points if point not in without)
    is_addition = plan.scheme == "standard_addition"
    response = 0.0 if is_addition else float(polynomial.polyval(found, curve.coefficients))
    try:
        formula, constants = _refit(plan, curve.model, rest)
        again = calculate(formula, {**constants, "response": response})
    except (FitError, FormulaError):
        return True
    found = -curve.coefficients[0] / curve.coefficients[1] if is_addition else found
    return abs(again - found) > evidence.margin(curve.component) * min(abs(found), abs(again))


@lru_cache(maxsize=1024)
def _refit(plan: CalibrationPlan, model: str, points: Points) -> tuple[str, dict[str, float]]:
    if not points:
        raise FitError("no point is left")
    fitted = fit_model(plan, model, *zip(*points, strict=True))  # type: ignore[arg-type]
    return inversion(plan, fitted.coefficients, fitted.factor)


@guard(
    "standards that pass their own guards",
    "Open the standard's result. Settle its doubt or leave it out of the calibration, and recalculate.",
    on_own_injections=False,
)
def standards(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """A doubt about a standard holds the samples, unless the other standards alone give the same amount."""
    doubts = evidence.reference.doubts if evidence.reference else ()
    doubts = tuple(doubt for doubt in doubts if not (evidence.calibrates and doubt.sample_index == evidence.row.index))
    for curve, points, found in _curves_read(evidence) if doubts else ():
        marker = evidence.method.internal_standard_of(evidence.method.component(curve.component))
        shared = ("", curve.component, *(entry.name for entry in (marker, evidence.method.main) if entry))
        own = [d for d in doubts if d.component in shared and any(p.sample_index == d.sample_index for p in points)]
        doubted = [point for point in points if any(point.sample_index == doubt.sample_index for doubt in own)]
        if doubted and _moves_result(evidence, curve, points, found, doubted):
            for doubt in own:
                yield Doubt(f"the standard {doubt.sample} failed the guard {doubt.guard}", curve.component)


@guard(
    "an amount near the calibrated range",
    "Dilute the sample and inject again, or add a higher standard.",
    on_own_injections=False,
)
def calibration_range(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """A little above the top standard the status says enough; far above, detector or column may be overloaded."""
    plan = evidence.method.calibration
    for name, amount in evidence.row.amounts.items():
        if "no_root" in amount.flags and amount.absent == "above_calibration" and not evidence.calibrates:
            yield Doubt(f"the response of {name} is higher than its curve ever rises", name)
    if plan.scheme not in ("external_standard", "internal_standard") or plan.extrapolate:
        return
    for curve, _, found in _curves_read(evidence):
        reach = 1 + limit_pct / 100
        top = max(working_range(plan, curve)[1], curve.high * max(reach, _ONE_LEVEL_REACH * (curve.levels == 1)))
        if found > top:
            seen = f"{curve.component} is {found / curve.high:.3g} times the top standard"
            yield Doubt(seen, curve.component, found / curve.high, f"at most {top / curve.high:.3g} times")
