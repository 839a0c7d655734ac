"""Fitting response on amount, and reading an amount back."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np

from methods.definition.formula import FormulaError, calculate
from methods.definition.schema import CalibrationPlan, CurveModel
from methods.results import Curve

_POWERS = {"none": (0, 0), "1/x": (1, 0), "1/x^2": (2, 0), "1/y": (0, 1), "1/y^2": (0, 2)}
# The root on the rising branch, written so that a small curvature loses no digits.
_QUADRATIC_ROOT = "2 * (response - intercept) / (slope + sqrt(slope**2 + 4 * curvature * (response - intercept)))"
_SAME_LEVEL = 1.02  # repeated weighings of one level are not several levels


class FitError(ValueError):
    """These points give no usable curve."""


@dataclass(frozen=True)
class CurveFit:
    model: CurveModel
    coefficients: tuple[float, ...]
    factors: tuple[float, ...]
    factor: float | None = None
    r_squared: float | None = None

    @property
    def rsd_pct(self) -> float | None:
        return 100 * stdev(self.factors) / fmean(self.factors) if len(self.factors) > 1 else None


def count_levels(x: Sequence[float]) -> int:
    levels: list[float] = []
    for value in sorted(x):
        if not levels or value > levels[-1] * _SAME_LEVEL:
            levels.append(value)
    return len(levels)


def working_range(plan: CalibrationPlan, curve: Curve) -> tuple[float, float]:
    """The amounts that may be read from the curve: those of its standards, or a span about a single level."""
    if curve.levels != 1:
        return curve.low, curve.high
    return curve.low * plan.one_level_range[0], curve.high * plan.one_level_range[1]


def inversion(
    plan: CalibrationPlan, coefficients: Sequence[float], factor: float | None
) -> tuple[str, dict[str, float]]:
    """The formula that turns `response` into an amount, and its constants."""
    if factor is not None:
        return ("factor * response" if plan.factor == "amount/response" else "response / factor"), {"factor": factor}
    constants = dict(zip(("intercept", "slope", "curvature"), coefficients, strict=False))
    return ("(response - intercept) / slope" if len(coefficients) == 2 else _QUADRATIC_ROOT), constants


def residual_pct(plan: CalibrationPlan, fitted: CurveFit, x: float, y: float) -> float | None:
    """How far the amount read back is from the amount put in."""
    formula, constants = inversion(plan, fitted.coefficients, fitted.factor)
    try:
        return 100 * (calculate(formula, {**constants, "response": y}) / x - 1) if x else None
    except FormulaError:
        return None


def worst_residual_pct(plan: CalibrationPlan, fitted: CurveFit, x: Sequence[float], y: Sequence[float]) -> float:
    residuals = [residual_pct(plan, fitted, *point) for point in zip(x, y, strict=True) if point[0]]
    return max(100.0 if residual is None else abs(residual) for residual in residuals)


def fit(plan: CalibrationPlan, x: Sequence[float], y: Sequence[float]) -> CurveFit:
    """By the plan's model, or its fallback where the factors scatter too much."""
    fitted = fit_model(plan, plan.model, x, y)
    if plan.fallback is None or round(fitted.rsd_pct or 0, 9) < plan.fallback.rsd_pct:
        return fitted
    curves = []
    for model in plan.fallback.models:
        try:
            curves.append(fit_model(plan, model, x, y))
        except FitError:
            continue
        if worst_residual_pct(plan, curves[-1], x, y) <= plan.fallback.residual_pct:
            return curves[-1]
    if not curves:
        raise FitError(f"its factors have an RSD of {fitted.rsd_pct:.1f} %, and no rising curve fits the points")
    return min(curves, key=lambda curve: worst_residual_pct(plan, curve, x, y))


def fit_model(plan: CalibrationPlan, model: CurveModel, x: Sequence[float], y: Sequence[float]) -> CurveFit:
    per_response = plan.factor == "amount/response"
    factors = tuple(a / b if per_response else b / a for a, b in zip(x, y, strict=True) if a > 0 and b > 0)
    if model == "mean_factor":
        if len(factors) < len(x):
            raise FitError("a standard's response is no greater than the blank's")
        factor = fmean(factors)
        return CurveFit(model, (0.0, 1 / factor if per_response else factor), factors, factor)

    powers = np.arange(plan.origin == "force", 2 if model == "linear" else 3)
    amounts, responses = np.array(x, dtype=float), np.array(y, dtype=float)
    x_power, y_power = _POWERS[plan.weights]
    if (x_power and amounts.min() <= 0) or (y_power and responses.min() <= 0):
        raise FitError(f"weights of {plan.weights} cannot take a point at zero")
    weights = 1 / (amounts**x_power * responses**y_power)
    if plan.origin == "include":
        amounts, responses, weights = np.append(amounts, 0), np.append(responses, 0), np.append(weights, weights.mean())
    if count_levels(amounts.tolist()) < len(powers):
        raise FitError(f"a {model} curve needs {len(powers)} levels, and the standards give {count_levels(x)}")
    scale, roots = amounts.max(), np.sqrt(weights / weights.max())
    design = (amounts[:, None] / scale) ** powers
    solution = np.linalg.lstsq(design * roots[:, None], responses * roots, rcond=None)[0]
    coefficients = (*[0.0] * int(powers[0]), *(solution / scale**powers).tolist())
    slopes = [coefficients[1] + 2 * sum(coefficients[2:]) * end for end in (amounts.min(), scale)]
    if min(slopes) * scale <= 1e-9 * np.abs(responses).max():
        raise FitError("the response does not rise with the amount over the whole range")
    spread = float(np.sum(weights * (responses - np.average(responses, weights=weights)) ** 2))
    misfit = float(np.sum(weights * (responses - design @ solution) ** 2))
    return CurveFit(model, coefficients, factors, r_squared=1 - misfit / spread if spread else None)
