"""The steps of a calculation with labels and units, in place of the names that a method file uses."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from cds.presentation.labels import column_label, label_and_unit, sentence, with_unit
from cds.presentation.results import figure
from methods import ComponentResult, Method
from methods.results import Step

_DIGITS = 8
_MOST_REPEATED_INPUTS = 3  # a step with more, such as the total area, is given once for all components
_WORDS = {
    "amount": "known amount",
    "found": "amount found",
    "blank_found": "amount found in the blank",
    "sample_amount": "amount of sample taken",
    "holdup_s": "hold-up time",
    "width_half_s": "width at half height",
}
_SIGNS = {"**": "^", "*": "×", " - ": " − "}
# Either `result("methane")` or a plain name. A function such as `sqrt` stays as it is.
_NAME = re.compile(r"""(?P<quantity>\w+)\((?P<quote>["'])(?P<component>.*?)(?P=quote)\)|\b[^\W\d]\w*\b(?!\()""")
_TERM_OF_A_SUM = re.compile(r"a\d+_(\w*)")  # `a3_n_butanol`: the third term is that of n-butanol


class Term(NamedTuple):
    label: str
    value: str
    unit: str

    def __str__(self) -> str:
        return f"{self.label} = {self.value} {self.unit}".rstrip()


class WordedStep(NamedTuple):
    result: Term
    clause: str
    equation: str
    inputs: list[Term]


class StepWording:
    def __init__(self, method: Method) -> None:
        self._method = method
        self._components = {re.sub(r"[^A-Za-z0-9]", "_", entry.name): entry.name for entry in method.components}
        self._known: dict[str, tuple[str, str]] = {}

    def of(self, steps: Sequence[Step]) -> list[WordedStep]:
        """A value that an earlier step gave keeps that step's unit."""
        units: dict[str, str] = {}
        worded = []
        for step in steps:
            title, colon, explanation = step.name.partition(": ")
            injection, comma, name = title.rpartition(", ")
            words, unit = self._words_and_unit(name)
            heading = explanation if explanation.startswith(words) else f"{words}{colon}{explanation}"
            label = sentence(f"{injection}{comma}{heading}")
            result = Term(label, figure(step.value, _DIGITS), step.unit or unit)
            inputs = self._inputs(step, units)
            worded.append(WordedStep(result, step.clause, self._formula(step.equation, inputs), [*inputs.values()]))
            units[name] = result.unit
        return worded

    def _inputs(self, step: Step, units: dict[str, str]) -> dict[str, Term]:
        terms = {}
        for name, value in step.inputs.items():
            words, unit = self._words_and_unit(name) if name.isidentifier() else (self._formula(name, {}), "")
            unit = step.unit if step.name == "mean" else units.get(name, unit)
            terms[name] = Term(words, figure(value, _DIGITS), unit)
        # `mass_g` and `mass_mg` must not read alike.
        clashing = {a.label for a in terms.values() for b in terms.values() if a.label == b.label and a.unit != b.unit}
        return {
            name: term._replace(label=with_unit(term.label, term.unit)) if term.label in clashing else term
            for name, term in terms.items()
        }

    def _formula(self, formula: str, inputs: dict[str, Term]) -> str:
        def worded(found: re.Match[str]) -> str:
            if found["quantity"]:
                return f"{self._words_and_unit(found['quantity'])[0]} of {found['component']}"
            return inputs[found[0]].label if found[0] in inputs else self._words_and_unit(found[0])[0]

        return _NAME.sub(worded, _with_signs(formula))

    def _words_and_unit(self, name: str) -> tuple[str, str]:
        if name not in self._known:
            self._known[name] = self._look_up(name)
        return self._known[name]

    def _look_up(self, name: str) -> tuple[str, str]:
        is_input = self._method.find_input(name) is not None
        if not is_input and (term := _TERM_OF_A_SUM.fullmatch(name)):
            return self._components.get(term[1], term[1].replace("_", " ")), ""
        if is_input:
            label, unit = column_label(name, self._method)
        elif name.endswith("_c"):  # in a formula it is more often a coefficient than a temperature
            label, unit = name.replace("_", " "), ""
        else:
            label, unit = label_and_unit(name)
        return _WORDS.get(name, name[:1] + label[1:]), unit


@lru_cache(maxsize=256)
def _with_signs(formula: str) -> str:
    """A component's name, in quotes, stays as it is."""
    return re.sub(r"""(["']).*?\1|\*\*?| - """, lambda found: _SIGNS.get(found[0], found[0]), formula)


def distinct_steps(components: Iterable[ComponentResult]) -> Iterator[tuple[ComponentResult, list[Step]]]:
    """A long step that all components share comes with the first one only."""
    seen: list[Step] = []
    for component in components:
        if fresh := [step for step in component.steps if step not in seen]:
            seen += (step for step in fresh if len(step.inputs) > _MOST_REPEATED_INPUTS)
            yield component, fresh
