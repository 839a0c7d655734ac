"""From peaks to checked results. Start at `evaluation`, which takes a sequence through the stages:

`identification`, `calibration`, `quantitation`, then the method's own `qc` and the `guards` that every method has.
`definition` says what a method is, `files` reads it, and `builtin` holds the standard methods.
"""

from methods.base import MethodError
from methods.calculation.preflight import check_samples
from methods.definition.conditions import Conditions
from methods.definition.model import Method
from methods.evaluation import evaluate
from methods.files.loading import builtin_ids, builtin_text, load_builtin, parse_method
from methods.files.templates import template_rows
from methods.results import Calibration, Check, ComponentResult, Evaluation, SampleResult
from methods.samples import MeasuredSample, Measurement, Sample

__all__ = [
    "Calibration", "Check", "ComponentResult", "Conditions", "Evaluation", "MeasuredSample", "Measurement", "Method",
    "MethodError", "Sample", "SampleResult", "builtin_ids", "builtin_text", "check_samples", "evaluate", "load_builtin",
    "parse_method", "template_rows",
]  # fmt: skip
