"""The bench work: what a row of a sequence puts into its vial. It follows the method's recipes, never its equations."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from methods.base import MethodError
from methods.calculation.preflight import vet
from methods.calculation.sample_state import parent_index, place_of
from methods.calculation.worksheet import Worksheet
from methods.definition.formula import FormulaError, LackingError, calculate
from methods.definition.model import ROUTINE_TYPES, SPIKE_TYPES, Method
from methods.definition.schema import Component, Recipe
from methods.files.templates import template_samples
from methods.samples import Sample
from simulator.instrument.vial import Vial

_PER_MILLION = ("mg/kg", "mg/l", "ppm", "ug/g", "µg/g", "ug/ml", "µg/ml")
_ORGANIC_MG_ML, _AQUEOUS_MG_ML = 800.0, 1000.0


def prepare_vial(method: Method, sample: Sample, truth: Mapping[str, float]) -> Vial:
    """`truth` is in the unit of the row's results. With none, a row holds what it states, or else a typical sample."""
    sample = _cleaned(method, sample)
    recipe = _recipe(method, sample)
    vial: dict[str, float] = {}

    def add(compounds: Sequence[str], mg_ml: float) -> None:
        for compound in compounds if mg_ml > 0 else ():
            vial[compound] = vial.get(compound, 0.0) + mg_ml / len(compounds)

    for name, content in _contents(method, sample, truth, recipe).items():
        component = method.component(name)
        if content and not component.compounds:
            raise MethodError(
                f"{place_of(sample)}: {method.id} names no compound for the simulator to put in as {name}"
            )
        add(component.compounds, _work(method, sample, recipe.analyte_mg_ml, component, content))
    for marker in method.internal_standards:
        given = {method.component(name).name: amount for name, amount in truth.items()}
        if marker.name in given:  # the analyst added another amount than the sequence says
            sample = sample.model_copy(update={"amounts": {**sample.amounts, marker.name: given[marker.name]}})
        if recipe.internal_standard_mg_ml and given.get(marker.name) != 0:
            add(marker.compounds, _work(method, sample, recipe.internal_standard_mg_ml, marker))
    for compound, formula in recipe.others_mg_ml.items():
        add([compound], _work(method, sample, str(formula)))
    return Vial(vial)


def true_amounts(method: Method, sample: Sample, truth: Mapping[str, float]) -> dict[str, float]:
    """What a perfect analysis would report of all that the vial holds, the main component included."""
    if method.calibration.scheme == "area_percent":  # a share of the area is no amount in the vial
        return {}
    sample = _cleaned(method, sample)
    amounts = _contents(method, sample, truth, _recipe(method, sample))
    if method.main and method.main.name in amounts and not method.normalises:
        purity_pct = 100 * amounts.pop(method.main.name) / _whole(method)
        if sample.type in ROUTINE_TYPES:
            amounts[method.main.name] = purity_pct
    return amounts


def sequence_truths(
    method: Method, samples: Sequence[Sample], truths: Sequence[Mapping[str, float]]
) -> list[dict[str, float]]:
    """A spiked row with no truth of its own holds what its unspiked sample does, and what was added."""
    rows = [_cleaned(method, sample) for sample in samples]
    filled = [dict(truth) for truth in truths]
    for index, sample in enumerate(rows):
        parent = parent_index(rows, index) if sample.type in SPIKE_TYPES else None
        if parent is not None and truths[parent] and not truths[index]:
            filled[index] = _sum(method, _named(method, truths[parent]), sample.amounts)
    return filled


def _cleaned(method: Method, sample: Sample) -> Sample:
    return vet(method, [sample])[0][0]


def _whole(method: Method) -> float:
    """All of the sample, in the method's unit."""
    return 1e6 if method.unit.lower() in _PER_MILLION else 100.0


def _recipe(method: Method, sample: Sample) -> Recipe:
    sheet = Worksheet(method, sample, None)
    for recipe in method.preparation:
        with suppress(LackingError, FormulaError):
            if (not recipe.types or sample.type in recipe.types) and sheet.holds(recipe.condition):
                return recipe
    per_unit = (_ORGANIC_MG_ML if _whole(method) == 100 else _AQUEOUS_MG_ML) / _whole(method)  # injected as it is
    diluted = " * sample_amount / (dilution * multiplier)" * method.applies_dilution
    return Recipe(
        analyte_mg_ml=f"content * {per_unit}{diluted}", internal_standard_mg_ml=f"internal_standard_amount * {per_unit}"
    )


def _work(
    method: Method, sample: Sample, formula: str, component: Component | None = None, content: float = 0
) -> float:
    """A weighing that the row lacks is taken from the method's example: it was made, but not written down."""
    sheet = Worksheet(method, sample, component, {"content": content})

    def weighed(name: str) -> float:
        with suppress(LackingError):
            return sheet(name)
        for usual, _ in sorted(template_samples(method), key=lambda row: row[0].type != sample.type):
            with suppress(LackingError):
                return Worksheet(method, usual, component)(name)
        return 0.0

    try:
        return calculate(formula, weighed)
    except FormulaError:
        return 0.0


def _outside_pct(method: Method, sample: Sample, recipe: Recipe) -> float:
    sheet = Worksheet(method, sample, None)
    return calculate(recipe.outside_pct, lambda name: sheet.optional(name) or 0.0)


def _named(method: Method, amounts: Mapping[str, float]) -> dict[str, float]:
    return {method.component(name).name: amount for name, amount in amounts.items()}


def _sum(method: Method, first: Mapping[str, float], second: Mapping[str, float]) -> dict[str, float]:
    names = [name for name in {**first, **second} if method.component(name).role != "internal_standard"]
    return {name: first.get(name, 0.0) + second.get(name, 0.0) for name in names}


def _stated(method: Method, sample: Sample, recipe: Recipe) -> dict[str, float]:
    stated = {}
    for component in method.components:
        for formula in (recipe.known_content, "amount"):
            with suppress(LackingError, FormulaError):
                stated[component.name] = calculate(formula, Worksheet(method, sample, component))
                break
    return _sum(method, stated, {})


def _contents(method: Method, sample: Sample, truth: Mapping[str, float], recipe: Recipe) -> dict[str, float]:
    typical = next((true for example, true in template_samples(method) if example.type == "sample"), {})
    stated, given = _stated(method, sample, recipe), _sum(method, _named(method, truth), {})
    if sample.type in SPIKE_TYPES:
        contents = given or _sum(method, typical, stated)
    elif sample.type in ROUTINE_TYPES or not (stated or sample.type == "blank"):
        contents = given or stated or typical
    else:
        contents = _sum(method, _named(method, recipe.background), stated) | given
    if any(amount < 0 for amount in contents.values()):
        raise MethodError(f"{place_of(sample)}: a true amount is negative")

    main = method.main
    if main and recipe.has_main and not (method.normalises and sample.type == "blank" and not contents):
        whole = _whole(method)
        others = sum(amount for name, amount in contents.items() if name != main.name)
        balance = whole * (1 - _outside_pct(method, sample, recipe) / 100) - others
        if balance < 0:
            raise MethodError(f"{place_of(sample)}: the true amounts add up to more than the whole sample")
        contents[main.name] = balance
    return contents
