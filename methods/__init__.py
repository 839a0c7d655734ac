"""What a method is; identification, calibration, quantitation, quality control and rounding; the standards."""

from methods.base import MethodError
from methods.conditions import Conditions
from methods.evaluation import evaluate
from methods.loading import builtin_ids, builtin_text, load_builtin, parse_method
from methods.model import Method
from methods.preflight import check_samples
from methods.results import Calibration, Check, ComponentResult, Evaluation, SampleResult
from methods.samples import MeasuredSample, Measurement, Sample
from methods.templates import template_rows

__all__ = [
    "Calibration", "Check", "ComponentResult", "Conditions", "Evaluation", "MeasuredSample", "Measurement", "Method",
    "MethodError", "Sample", "SampleResult", "builtin_ids", "builtin_text", "check_samples", "evaluate", "load_builtin",
    "parse_method", "template_rows",
]  # fmt: skip
