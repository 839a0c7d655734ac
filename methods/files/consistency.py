"""What the tables of a method must agree on, beyond what each can check of itself."""

from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from methods.calculation.levels import level_key
from methods.calculation.worksheet import LATER_NAMES, MEASURED_NAMES, PEAK_NAMES
from methods.definition import defaults
from methods.definition.channels import channel_methods
from methods.definition.formula import names_in, own_names_in, references_in
from methods.definition.model import Method, suggestion
from methods.definition.rules import Resolution
from methods.definition.schema import Component
from methods.names import plain_name

_RULE_FORMULAS = ("condition", "value", "min", "max", "below", "max_sd")
_RECIPE_FORMULAS = ("condition", "analyte_mg_ml", "known_content", "internal_standard_mg_ml", "outside_pct")


def faults(method: Method) -> Iterator[str]:
    yield from _name_faults(method)
    yield from _level_faults(method)
    if channel_faults := list(_channel_faults(method)):
        yield from channel_faults
    else:
        for on_channel in channel_methods(method):
            yield from _scheme_faults(on_channel)
            yield from _internal_standard_faults(on_channel)
    yield from _formula_faults(method)
    yield from _calculated_faults(method)


def _named(method: Method) -> tuple[Component, ...]:
    return (*method.components, *method.excluded_peaks, method.unknown, *method.derived)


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
    if any(entry.role == "derived" for entry in method.components):
        yield "components: a result that is derived from others goes in [[groups]] or [[calculated]]"
    summable = [name for entry in (*method.components, method.unknown) for name in (entry.name, *entry.aliases)]
    for group in method.groups:
        members = [method.find_component(name) for name in group.components]
        for name, member in zip(group.components, members, strict=True):
            if member is None or member.role == "derived":
                yield f"groups[{group.name}]: no component is named {name}.{suggestion(name, summable)}"
            elif member.role == "internal_standard" or (member is method.unknown and not method.normalises):
                yield f"groups[{group.name}]: {name} has no result to add up"
            elif members.count(member) > 1:
                yield f"groups[{group.name}]: {member.name} is listed twice"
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


def _level_faults(method: Method) -> Iterator[str]:
    if method.levels and method.find_input("level") != defaults.LEVEL:
        yield "inputs: a method with [levels] has the column level already"
    keys = Counter(map(level_key, method.levels))
    names = [entry.name for entry in method.components]
    for level, amounts in method.levels.items():
        if keys[level_key(level)] > 1:
            yield f"levels: two are named {level}"
        for name in amounts:
            if method.find_component(name) not in method.components:
                yield f"levels.{level}: no component is named {name}.{suggestion(name, names)}"


def _channel_faults(method: Method) -> Iterator[str]:
    names = [channel.name for channel in method.channels]
    counts = Counter(map(plain_name, names))
    yield from (f"channels: two are named {name}" for name in names if counts[plain_name(name)] > 1)
    placed = [(f"components[{entry.name}]", entry.channel) for entry in method.components]
    placed += [(f"excluded_peaks[{entry.name}]", entry.channel) for entry in method.excluded_peaks]
    placed += [("alkanes", method.alkanes.channel)] if method.alkanes else []
    for place, channel in placed:
        if channel and channel not in names:
            yield f"{place}.channel: {channel} is not in [[channels]], which has: {', '.join(names) or 'none'}"
        elif not channel and len(names) > 1:
            yield f"{place}.channel: missing. It is one of: {', '.join(names)}"
    if len(names) < 2:
        return
    if method.identification.relative_to:
        yield "identification.relative_to: with several channels, give it in the identification of its own channel"
    if method.unknown.retention_times_s:
        yield f"retention_times_min: with several channels, {method.unknown.name} can have no time"
    if method.normalises and not method.calibration.tabled_only:
        yield (
            "calibration: normalisation over several channels takes tabled factors, so set tabled_only. To normalise "
            'calibrated amounts, use external_standard with the result "100 * found / sum(found)"'
        )
    for name in names if not method.normalises else ():
        if all(entry.channel != name for entry in method.analytes):
            yield f"channels[{name}]: no analyte is measured on it"
    channel_of = {entry.name: entry.channel for entry in _named(method)}
    for rule in (rule for rule in method.checks if isinstance(rule, Resolution)):
        pair = (method.find_component(name) for name in rule.components)
        if len({channel_of[entry.name] for entry in pair if entry}) > 1:
            yield f"checks[{rule.name}].components: a resolution is between two peaks of one channel"


def _internal_standard_faults(method: Method) -> Iterator[str]:
    """`method` is that of one channel: an area is only ever divided by another of the same signal."""
    names = [entry.name for entry in method.internal_standards]
    if bool(names) != (method.calibration.scheme == "internal_standard"):
        yield "components: the scheme internal_standard, and no other, takes a component with that role on each channel"
        return
    for entry in method.components:
        place, named = f"components[{entry.name}]", entry.internal_standard
        if named and method.find_component(named) not in method.internal_standards:
            yield f"{place}.internal_standard: {named} is not one of those on its channel: {', '.join(names) or 'none'}"
        elif not named and len(names) > 1 and entry.role == "analyte":
            yield f"{place}.internal_standard: missing. It is one of: {', '.join(names)}"
        if entry.amount is not None and entry.role != "internal_standard":
            yield f"{place}.amount: only an internal standard has one. The amounts in standards go in [levels]"


def _scheme_faults(method: Method) -> Iterator[str]:
    plan = method.calibration
    roles = Counter(component.role for component in method.components)
    if roles["main"] > 1:
        yield "components: only one may have the role main"
    if not method.normalises and not method.components:
        yield f"components: the scheme {plan.scheme} needs at least one"
    if plan.sample_blank == "subtract" and plan.scheme not in ("external_standard", "internal_standard"):
        yield "calibration.sample_blank: only external_standard and internal_standard can subtract a blank"
    if plan.scheme == "area_percent" and any(method.response_of(entry) != plan.response for entry in method.components):
        yield "components: area_percent cannot add areas to heights, so a component has no response of its own"
    if method.normalises and (plan.model != "mean_factor" or plan.fallback or plan.blank != "ignore"):
        yield "calibration: normalisation takes mean factors, with no fallback and no blank"
    if method.normalises and not plan.tabled_only and not (method.main and method.main.response_factor):
        yield "components: measured factors are relative to a main component with a response_factor; or set tabled_only"
    if method.normalises and method.unknown.response_factor is None:
        yield "unknown: normalisation counts unknown peaks, so give their name and response_factor"
    if plan.scheme == "standard_addition" and (plan.model != "linear" or plan.origin != "ignore"):
        yield 'calibration: standard addition takes model = "linear" and a free origin'


def _calculated_faults(method: Method) -> Iterator[str]:
    example = method.components[0].name if method.components else "NAME"
    for number, entry in enumerate(method.calculated):
        place, later = f"calculated[{entry.name}]", method.derived[len(method.groups) + number :]
        for name in sorted(own_names_in(entry.formula) & {*PEAK_NAMES, "found", "result", "response", "amount"}):
            yield f'{place}: say whose {name} is meant, such as {name}("{example}") or sum({name})'
        for cited in references_in(entry.formula).values():
            if method.find_component(cited.component or "") in later:
                yield f"{place}: {cited.component} is not worked out before it: put that one first"


def _formula_faults(method: Method) -> Iterator[str]:
    given = {entry.name.partition(":")[0] for entry in method.inputs if entry.kind != "text"}
    constants = {*method.constants, *(name for entry in _named(method) for name in entry.constants)}
    equations = method.equations_by_name
    for name in sorted((given | constants) & {*equations, *MEASURED_NAMES} | given & constants):
        yield f"{name} is already the name of an input, a constant, an equation or a measured value"
    for name in sorted(equations.keys() & MEASURED_NAMES):
        yield f"equations[{name}]: that is the name of a measured value"
    known = sorted({*given, *constants, *equations, *MEASURED_NAMES, *LATER_NAMES})

    formulas: list[tuple[str, object, list[str]]] = []
    for equation in method.equations:
        formulas += [(f"equations[{equation.name}]", text, known) for text in (equation.formula, equation.condition)]
    for rule in method.checks:
        formulas += [(f"checks[{rule.name}].{key}", getattr(rule, key, None), known) for key in _RULE_FORMULAS]
    formulas += [(f"calculated[{entry.name}]", entry.formula, known) for entry in method.calculated]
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
        for cited in references_in(text).values() if isinstance(text, str) else ():
            if cited.component is not None and method.find_component(cited.component) is None:
                names = [entry.name for entry in method.components]
                yield f"{place}: no component is named {cited.component}.{suggestion(cited.component, names)}"
    yield from (f"reporting.also: no equation is named {n}" for n in method.reporting.also if n not in equations)

    uses = {
        name: {used for entry in entries for used in names_in(entry.formula) | names_in(entry.condition or "0")}
        for name, entries in equations.items()
    }
    uses |= {name: {"response"} for name in ("found", "corrected_area", "total_area")}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        yield f"equations: these depend on each other in a circle: {', '.join(error.args[1][1:])}"
