"""All that can be known to be wrong with a sequence before anything is injected."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

from methods.base import MethodError
from methods.calculation.levels import method_amounts
from methods.calculation.sample_state import parent_index, place_of
from methods.calculation.worksheet import PEAK_NAMES, Worksheet
from methods.definition import defaults
from methods.definition.channels import channel_methods
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import SPIKE_TYPES, UNKNOWN_TYPES, Method, suggestion
from methods.definition.schema import Component, Input
from methods.results import Calibration
from methods.samples import Sample

NO_BLANK = "the calibration subtracts a blank, and no usable row has the type blank"
_USUAL_SIZE = "a number between 1e-15 and 1e15 in size"
_MOST_TOTAL_PCT = 100.5  # stated amounts are rounded
_ANY_DIVISOR = 2.5  # stands in for another component's result: neither 0 nor 1
_STAND_INS = dict.fromkeys(
    [*PEAK_NAMES, "internal_standard_area", "internal_standard_height", "found", "corrected_area", "total_area"], 1.0
)


@dataclass(frozen=True)
class SequenceProblem:
    """`index` is the row's place in the sequence, or None for the sequence as a whole."""

    index: int | None
    message: str


class _DryRun(Worksheet):
    """Goes on past a missing value, so as to name them all at once."""

    def __init__(self, method: Method, sample: Sample, component: Component) -> None:
        super().__init__(method, sample, component, _STAND_INS, across=lambda cited: _ANY_DIVISOR)
        self.lacking: list[str] = []
        self.operands: set[str] = set()

    def operand(self, name: str) -> float:
        self.operands.add(name)
        try:
            return self(name)
        except LackingError as error:
            self.lacking.append(error.name)
            return 1.0 + len(self.lacking) / 7


def check_samples(
    method: Method, samples: Sequence[Sample], *, calibration: Calibration | None = None
) -> list[SequenceProblem]:
    """Find the problems of a sequence's rows before anything is injected.

    `calibration` is a stored one, for a sequence with no standards of its own.
    """
    vetted, channels = vet(method, samples), channel_methods(method)
    problems = [SequenceProblem(index, message) for index, (_, messages) in enumerate(vetted) for message in messages]
    standards = [sample for sample, messages in vetted if sample.type == "standard" and not messages]
    blanks = [sample for sample, messages in vetted if sample.type == "blank" and not messages]
    if standards or calibration is None:
        covered = {name for sample in standards for name in known_components(method, sample)}
    else:
        covered = {curve.component for curve in calibration.curves}
        if cause := basis_fault(method, calibration):
            problems.append(SequenceProblem(None, cause))
    for index, (sample, messages) in enumerate(vetted):
        if not messages and (
            cause := next(filter(None, (calibration_fault(m, sample, covered) for m in channels)), "")
        ):
            problems.append(SequenceProblem(index, f"{place_of(sample)}: {cause}"))
    if standards and not blanks and method.calibration.blank == "subtract":
        problems.append(SequenceProblem(None, NO_BLANK))
    return sorted(problems, key=lambda problem: -1 if problem.index is None else problem.index)


def calibration_basis(method: Method) -> str:
    plan = method.calibration
    roles = [f"{entry.role} {entry.name}" for entry in method.components if entry.role != "analyte"]
    responses = method.equations_by_name["response"]
    response = f"response {responses[-1 if method.applies_internal_standard_amount else 0].formula}"
    own = [f"{entry.name} by {entry.response}" for entry in method.analytes if entry.response]
    own += [f"{entry.name} against {entry.internal_standard}" for entry in method.analytes if entry.internal_standard]
    own += [f"{entry.name} on {entry.channel}" for entry in method.analytes if entry.channel]
    parts = [plan.scheme, method.detector_kind, *roles, plan.factor, plan.level_unit or method.unit, response, *own]
    return ", ".join(filter(None, parts))


def basis_fault(method: Method, calibration: Calibration) -> str | None:
    if calibration.basis in ("", own := calibration_basis(method)):
        return None
    return f"the stored calibration is for ({calibration.basis}), and the method is now ({own})"


def calibration_fault(method: Method, sample: Sample, covered: set[str]) -> str | None:
    """Why the row cannot be quantified with curves for the `covered` components."""
    if method.calibration.scheme == "standard_addition" or sample.type == "standard":
        return None
    wanted = [entry for entry in method.analytes if not entry.only_in or sample.type in entry.only_in]
    lacking = [entry.name for entry in wanted if entry.name not in covered and not tabled_factor(method, sample, entry)]
    remedy = "Add rows of type standard, or use a stored calibration"
    if method.normalises and lacking and sample.type != "blank":
        own = f"; or give response_factor:{lacking[0]}" if method.find_input(f"response_factor:{lacking[0]}") else ""
        return f"no measured response factor for {', '.join(lacking)}. {remedy}{own}"
    if not method.normalises and wanted and len(lacking) == len(wanted):
        return f"no calibration. {remedy}"
    return None


def tabled_factor(method: Method, sample: Sample, component: Component) -> float | None:
    """The row's own `response_factor:` column, where the method has one; or else the method's table."""
    given = sample.inputs.get(f"response_factor:{component.name}")
    return given if isinstance(given, float) else component.response_factor


def known_components(method: Method, sample: Sample) -> tuple[str, ...]:
    """Those that the row states a positive amount for, outright or by a weighing."""
    columns = {name.partition(":")[2]: name for name in sample.inputs if not name.startswith("response_factor:")}
    known = []
    for entry in method.components:
        if sample.amounts.get(entry.name):
            known.append(entry.name)
        elif (
            entry.name in columns and entry.name not in sample.amounts and sample.type not in ("sample", "qc", "blank")
        ):
            dry_run = _DryRun(method, sample, entry)
            with suppress(LackingError, FormulaError):
                dry_run("level")
            known += [entry.name] * (f"amount:{entry.name}" not in dry_run.lacking)
    return tuple(known)


def vet(method: Method, samples: Sequence[Sample]) -> list[tuple[Sample, list[str]]]:
    """Each row under the method's own names, with what is wrong with it."""
    cleaned = [_cleaned(method, sample) for sample in samples]
    rows = [sample for sample, _ in cleaned]
    parents = {parent_index(rows, index) for index, sample in enumerate(rows) if sample.type == "addition"}
    untimed = [entry.name for entry in method.components if not entry.retention_times_s]
    weighed = defaults.SAMPLE_AMOUNT in method.inputs and any(
        sample.type == "sample" and sample.inputs.get("sample_amount", 1) != 1 for sample in rows
    )
    for index, (sample, causes) in enumerate(cleaned):
        if not causes:
            causes += _missing(method, sample)
        if untimed:
            causes.append(f"{method.id} has no retention time for {', '.join(untimed)}: name the peak in a run")
        if weighed and sample.type == "sample" and "sample_amount" not in sample.inputs:
            causes.append("sample_amount is missing, and other samples have one: write 1 if it needs none")
        if takes_blank(method, sample) and blank_index(rows, index) is None:
            name = sample.inputs.get("blank")
            causes.append(f"blank: no blank is named {name}" if name else "it needs a row of type blank to subtract")
        if sample.type in SPIKE_TYPES and parent_index(rows, index) is None:
            name = sample.inputs.get("spike_of")
            causes.append(f"spike_of: no sample is named {name}" if name else "no sample comes before this spiked row")
        if method.calibration.scheme == "standard_addition" and sample.type == "sample" and index not in parents:
            causes.append("no row of type addition follows this sample")
    return [(sample, [f"{place_of(sample)}: {cause}" for cause in causes]) for sample, causes in cleaned]


def takes_blank(method: Method, sample: Sample) -> bool:
    """Mixtures of known make-up are made like the standards, so they lose the blank only if the standards do."""
    plan = method.calibration
    is_prepared_alike = sample.type in UNKNOWN_TYPES or plan.blank == "subtract"
    return plan.sample_blank == "subtract" and sample.type != "blank" and is_prepared_alike


def blank_index(samples: Sequence[Sample], index: int) -> int | None:
    """The blank that the row names, or else the last before it, or else the first after it."""
    name = samples[index].inputs.get("blank")
    outwards = chain(range(index - 1, -1, -1), range(index + 1, len(samples)))
    return next((i for i in outwards if samples[i].type == "blank" and name in (None, samples[i].name)), None)


def _cleaned(method: Method, sample: Sample) -> tuple[Sample, list[str]]:
    causes = []
    kind = sample.type.strip().lower()
    if kind not in method.sample_types:
        causes.append(f"{method.id} has no sample type {sample.type}. It has: {', '.join(method.sample_types)}")
    inputs: dict[str, float | str] = {}
    for name, value in sample.inputs.items():
        entry = method.find_input(name)
        if entry is None:
            causes.append(f"{method.id} has no input {name}.{suggestion(name, [e.name for e in method.inputs])}")
        elif value != "":
            try:
                inputs[entry.name] = _typed(entry, value)
            except ValueError as error:
                causes.append(f"{entry.name} is {value}, but must be {error}")
    amounts: dict[str, float] = {}
    for name, amount in sample.amounts.items():
        try:
            component = method.component(name)
        except MethodError as error:
            causes.append(f"amount:{name}: {error}")
            continue
        if amounts.setdefault(component.name, amount) != amount:
            causes.append(f"amount:{component.name} is given twice")
        if amount < 0 or (amount == 0 and component.role == "internal_standard"):
            causes.append(f"amount:{component.name} is {amount:g}, but must be above 0")
        elif not _is_of_usual_size(amount):
            causes.append(f"amount:{component.name} is {amount:g}, but must be {_USUAL_SIZE}")
    try:
        amounts = method_amounts(method, sample.model_copy(update={"type": kind, "inputs": inputs})) | amounts
    except MethodError as error:
        causes.append(str(error))
    if method.normalises and sum(amounts.values()) > _MOST_TOTAL_PCT:
        causes.append(f"the amounts add up to {sum(amounts.values()):g} {method.unit}")
    return sample.model_copy(update={"type": kind, "inputs": inputs, "amounts": amounts}), causes


def _is_of_usual_size(number: float) -> bool:
    return number == 0 or 1e-15 <= abs(number) <= 1e15


def _typed(entry: Input, value: float | str) -> float | str:
    if entry.kind == "text":
        return value if isinstance(value, str) else f"{value:g}"
    try:
        if entry.kind == "datetime":
            return datetime.fromisoformat(str(value)).isoformat()
        number = float(value)
    except ValueError:
        raise ValueError("a number" if entry.kind == "number" else "a date such as 2025-03-31 14:00") from None
    if not _is_of_usual_size(number):
        raise ValueError(_USUAL_SIZE)
    if entry.above is not None and number <= entry.above:
        raise ValueError(f"above {entry.above:g}")
    if entry.min is not None and number < entry.min:
        raise ValueError(f"at least {entry.min:g}")
    if entry.max is not None and number > entry.max:
        raise ValueError(f"at most {entry.max:g}")
    return number


def _missing(method: Method, sample: Sample) -> Iterator[str]:
    known = [name for name in known_components(method, sample) if method.component(name).role == "analyte"]
    if sample.type in ("standard", *SPIKE_TYPES) and not known:
        level = "a level, or " * bool(method.levels)
        example = method.components[0].name if method.components else "NAME"
        yield f"a row of type {sample.type} needs {level}the amount of an analyte, such as amount:{example}"
        return
    lacking: list[str] = []
    added = (entry.name for entry in defaults.PREPARATION_INPUTS if entry in method.inputs)
    unapplied = {name for name in added if sample.inputs.get(name, 1) != 1}
    for component in map(method.component, known) if sample.type == "standard" else method.analytes:
        dry_run = _DryRun(method, sample, component)
        try:
            for name in ("response", "result", *["level"] * (component.name in known and sample.type == "standard")):
                dry_run(name)
        except LackingError as error:
            dry_run.lacking.append(error.name)
        except FormulaError as error:
            if not dry_run.lacking:
                yield str(error)
                return
        lacking += dry_run.lacking
        unapplied -= dry_run.operands
    for name in sorted(unapplied) if not lacking else ():
        yield f"{name} is given, but no equation of the method applies it to a row of type {sample.type}"
    for name in dict.fromkeys(lacking):
        entry = method.find_input(name)
        about = "the internal standard" if name.startswith("amount:") else entry.description if entry else ""
        yield f"{name} is missing" + (f" ({about})" if about else "")
