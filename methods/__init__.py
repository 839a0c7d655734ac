"""What a method is; identification, calibration, quantitation, quality control and rounding; the standards."""

from methods.base import MethodError
from methods.conditions import Conditions
from methods.control import ControlChart, control_chart
from methods.evaluation import evaluate
from methods.loading import builtin_ids, builtin_text, load_builtin, method_schema, option_names, parse_method
from methods.model import Method
from methods.preflight import Problem, check_samples
from methods.results import Calibration, Check, ComponentResult, Curve, Evaluation, SampleResult, Step
from methods.retiming import measured_times, with_retention_times
from methods.samples import MeasuredSample, Measurement, Sample
from methods.tables import Component, Input, Option
from methods.templates import template_rows, template_samples

__all__ = [
    "Calibration", "Check", "Component", "ComponentResult", "Conditions", "ControlChart", "Curve", "Evaluation",
    "Input", "MeasuredSample", "Measurement", "Method", "MethodError", "Option", "Problem", "Sample", "SampleResult",
    "Step", "builtin_ids", "builtin_text", "check_samples", "control_chart", "evaluate", "load_builtin",
    "measured_times", "method_schema", "option_names", "parse_method", "template_rows", "template_samples",
    "with_retention_times",
]  # fmt: skip
