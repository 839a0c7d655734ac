"""What the tables of a method must agree on, beyond what each can check of itself."""

from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from methods.calculation.worksheet import MEASURED_NAMES
from methods.definition.formula import names_in
from methods.definition.model import Method, plain_name, suggestion
from methods.definition.schema import Component

_RULE_FORMULAS = ("condition", "value", "min", "max", "below", "max_sd")
_RECIPE_FORMULAS = ("condition", "analyte_mg_ml", "known_content", "internal_standard_mg_ml", "outside_pct")


def faults(method: Method) -> Iterator[str]:
    yield from _name_faults(method)
    yield from _scheme_faults(method)
    yield from _formula_faults(method)


def _named(method: Method) -> tuple[Component, ...]:
    return (*method.components, *method.excluded_peaks, method.unknown)


def _name_faults(method: Method) -> Iterator[str]:
    names = [name for entry in _named(method) for name in (entry.name, *entry.aliases)]
    counts = Counter(name for entry in _named(method) for name in {*map(plain_name, (entry.name, *entry.aliases))})
    yield from (f"components: two are named {name}" for name in dict.fromkeys(names) if counts[plain_name(name)] > 1)
    for table, entries in (("inputs", method.inputs), ("checks", method.checks)):
        yield from (f"{table}: two are named {n}" for n, count in Counter(e.name for e in entries).items() if count > 1)
    cited = [(f"checks[{rule.name}].components", name) for rule in method.checks for name in rule.components]
    cited += [(f"example[{row.name}]", name) for row in method.example for name in (*row.amounts, *row.true)]
    cited += [("preparation.background", name) for recipe in method.preparation for name in recipe.background]
    for place, name in cited:
        if plain_name(name) not in counts:
            yield f"{place}: no component is named {name}.{suggestion(name, names)}"
    for component in method.components:
        if not component.retention_times_s:
            yield f"retention_times_min: {component.name} has no time, and no relative_retention"
    typed = [(f"equations[{equation.name}].types", kind) for equation in method.equations for kind in equation.types]
    typed += [(f"inputs[{entry.name}].required_for", kind) for entry in method.inputs for kind in entry.required_for]
    typed += [
        (f"checks[{r.name}].{k}", getattr(r, k)) for r in method.checks for k in ("next", "opened_by") if hasattr(r, k)
    ]
    typed += [(f"example[{row.name}].type", row.type) for row in method.example]
    for place, kind in typed:
        if kind not in (*method.sample_types, "standard"):
            yield f"{place}: {kind} is no sample type of this method. It has: {', '.join(method.sample_types)}"
    for row in method.example:
        yield from (f"example[{row.name}]: no input is named {n}" for n in row.inputs if not method.find_input(n))


def _scheme_faults(method: Method) -> Iterator[str]:
    plan = method.calibration
    roles = Counter(component.role for component in method.components)
    if roles["main"] > 1:
        yield "components: only one may have the role main"
    if roles["internal_standard"] != (plan.scheme == "internal_standard"):
        yield "components: the scheme internal_standard, and no other, takes one component with that role"
    if method.normalises and (plan.model != "mean_factor" or plan.fallback or plan.blank != "ignore"):
        yield "calibration: normalisation takes mean factors, with no fallback and no blank"
    if method.normalises and not plan.tabled_only and not (method.main and method.main.response_factor):
        yield "components: measured factors are relative to a main component with a response_factor; or set tabled_only"
    if method.normalises and method.unknown.response_factor is None:
        yield "unknown: normalisation counts unknown peaks, so give their name and response_factor"
    if plan.scheme == "standard_addition" and (plan.model != "linear" or plan.origin != "ignore"):
        yield 'calibration: standard addition takes model = "linear" and a free origin'


def _formula_faults(method: Method) -> Iterator[str]:
    given = {entry.name.partition(":")[0] for entry in method.inputs if entry.kind != "text"}
    constants = {*method.constants, *(name for entry in _named(method) for name in entry.constants)}
    equations = method.equations_by_name
    for name in sorted((given | constants) & {*equations, *MEASURED_NAMES} | given & constants):
        yield f"{name} is already the name of an input, a constant, an equation or a measured value"
    for name in sorted(equations.keys() & MEASURED_NAMES):
        yield f"equations[{name}]: that is the name of a measured value"
    known = sorted({*given, *constants, *equations, *MEASURED_NAMES})

    formulas: list[tuple[str, object, list[str]]] = []
    for equation in method.equations:
        formulas += [(f"equations[{equation.name}]", text, known) for text in (equation.formula, equation.condition)]
    for rule in method.checks:
        formulas += [(f"checks[{rule.name}].{key}", getattr(rule, key, None), known) for key in _RULE_FORMULAS]
    for recipe in method.preparation:
        texts = [*(getattr(recipe, key) for key in _RECIPE_FORMULAS), *recipe.others_mg_ml.values()]
        formulas += [("preparation", text, [*known, "content"]) for text in texts]
    for entry in method.components:
        if limits := entry.precision:
            texts = [limits.repeatability, limits.reproducibility, limits.intermediate]
            formulas += [(f"components[{entry.name}].precision", text, ["x"]) for text in texts]
    for place, text, allowed in formulas:
        for name in sorted(names_in(text) - set(allowed)) if isinstance(text, str) else ():
            yield f"{place}: nothing is named {name}.{suggestion(name, allowed)}"
    yield from (f"reporting.also: no equation is named {n}" for n in method.reporting.also if n not in equations)

    uses = {
        name: {used for entry in entries for used in names_in(entry.formula) | names_in(entry.condition or "0")}
        for name, entries in equations.items()
    }
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        yield f"equations: these depend on each other in a circle: {', '.join(error.args[1][1:])}"
