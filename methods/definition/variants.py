"""Options: a file's `[[variants]]` change its tables when their `when` matches what was chosen."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ConfigDict, Field

from methods.base import Frozen, MethodError
from methods.definition.schema import Option

Table = dict[str, Any]


class Variant(Frozen):
    """Any keys of the method file. Tables merge key by key; list entries merge by `name`, or else are added."""

    model_config = ConfigDict(extra="allow")
    when: dict[str, str | tuple[str, ...]] = Field(min_length=1, description="option = choice, or list of choices")

    def wanted(self) -> list[tuple[str, str]]:
        return [
            (name, one) for name, value in self.when.items() for one in ([value] if isinstance(value, str) else value)
        ]

    def applies(self, chosen: Mapping[str, str]) -> bool:
        return {name for name, value in self.wanted() if chosen[name].casefold() == value.casefold()} == set(self.when)


class Choices(Frozen):
    model_config = ConfigDict(extra="ignore")
    options: tuple[Option, ...] = ()
    variants: tuple[Variant, ...] = ()


def choose(options: Sequence[Option], asked: Mapping[str, str]) -> dict[str, str]:
    by_name = {option.name: option for option in options}
    chosen = {option.name: option.default for option in options}
    for name, value in asked.items():
        if name not in by_name:
            raise MethodError(f"there is no option {name}. The options are: {', '.join(by_name) or 'none'}")
        choices = {choice.casefold(): choice for choice in by_name[name].choices}
        if value.strip().casefold() not in choices:
            raise MethodError(f"{name}={value}: choose one of {', '.join(choices.values())}")
        chosen[name] = choices[value.strip().casefold()]
    return chosen


def apply_variants(table: Table, choices: Choices, chosen: Mapping[str, str]) -> Table:
    merged = {key: value for key, value in table.items() if key != "variants"}
    for variant in choices.variants:
        for name, value in variant.wanted():
            choose(choices.options, {name: value})  # a misspelt `when` would silently never apply
        if variant.applies(chosen):
            merged = _merged(merged, variant.model_extra or {})
    return merged


def _merged(base: Table, change: Table) -> Table:
    merged = dict(base)
    for key, value in change.items():
        old = base.get(key)
        if isinstance(old, dict) and isinstance(value, dict) and key not in ("rounding", "carrier"):
            merged[key] = _merged(old, value)
        elif _is_table_list(old) and _is_table_list(value):
            merged[key] = _merged_entries(base[key], value, by_name=key not in ("equations", "preparation"))
        else:
            merged[key] = value
    return merged


def _is_table_list(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(entry, dict) for entry in value)


def _merged_entries(base: list[Table], changes: list[Table], *, by_name: bool) -> list[Table]:
    if not by_name:
        return changes + base  # of these the first that applies is used
    if not any("name" in entry for entry in changes):
        return changes  # oven ramps, integration events
    merged = list(base)
    for change in changes:
        places = [index for index, entry in enumerate(merged) if entry.get("name") == change.get("name")]
        if places:
            merged[places[0]] = _merged(merged[places[0]], change)
        else:
            merged.append(change)
    return merged
