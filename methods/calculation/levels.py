"""The amounts that a row takes from the method: those of its level, and of the internal standards."""

import re

from methods.base import MethodError
from methods.definition.model import Method
from methods.names import plain_name
from methods.samples import Sample


def level_key(name: str) -> str:
    """Sheets write one level as 1, 01 or 1.0."""
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", name.strip())
    return number[1] if number else plain_name(name)


def method_amounts(method: Method, sample: Sample) -> dict[str, float]:
    """By component. Raises MethodError for a level that the method does not have."""
    amounts = {entry.name: entry.amount for entry in method.internal_standards if entry.amount}
    level = sample.inputs.get("level")
    # Other systems fill the level in for every row, and take no notice of it in a sample or a blank.
    if not method.levels or level is None or sample.type in ("sample", "blank"):
        return amounts
    by_key = {level_key(name): stated for name, stated in method.levels.items()}
    if level_key(str(level)) not in by_key:
        raise MethodError(f"{method.id} has no level {level}. It has: {', '.join(method.levels)}")
    return amounts | {method.component(name).name: amount for name, amount in by_key[level_key(str(level))].items()}
