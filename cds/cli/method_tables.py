"""A method on the terminal, as tables."""

import re
from typing import TYPE_CHECKING

from cds.cli.output import print_table, say

if TYPE_CHECKING:
    from methods import Method


def in_minutes(times_s: tuple[float, ...]) -> str:
    return ", ".join(f"{time_s / 60:.3f}" for time_s in times_s)


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:g}"


def _print_derived(method: "Method") -> None:
    if method.levels:
        levels = [
            (name, "; ".join(f"{c} {x:g}" for c, x in amounts.items())) for name, amounts in method.levels.items()
        ]
        print_table("Levels", ("level", "amounts"), levels)
    derived = [(group.name, " + ".join(group.components)) for group in method.groups]
    derived += [(entry.name, entry.formula) for entry in method.calculated]
    if derived:
        print_table("Groups and calculated results", ("name", "from"), derived)


def print_method(method: "Method") -> None:
    from methods.qc.verdicts import stated_limit

    say(f"{method.id}: {method.title}" + (f" ({method.standard})" if method.standard else ""))
    say(f"Results in {method.unit}, by {method.calibration.scheme.replace('_', ' ')}.")
    say(f"Sample types: {', '.join(method.sample_types)}.\n")
    if method.options:
        options = [(o.name, method.chosen[o.name], ", ".join(o.choices), o.description) for o in method.options]
        print_table("Options", ("name", "chosen", "choices", "meaning"), options)
    parts = method.conditions.model_dump(mode="json", exclude_defaults=True) if method.conditions else {}
    conditions = [(name, re.sub(r"[{}'\[\]]", "", str(part))) for name, part in parts.items()]
    if conditions:
        print_table("Conditions", ("part", "settings"), conditions)
    peaks = [(c, c.role.replace("_", " ")) for c in method.components] + [
        (c, "excluded") for c in method.excluded_peaks
    ]
    several = len(method.channels) > 1
    components = [
        (
            c.name,
            role,
            in_minutes(c.retention_times_s),
            _number(c.response_factor),
            _number(method.reporting_limit(c) if role == "analyte" else None),
            ", ".join(c.aliases),
            *[c.channel] * several,
        )
        for c, role in sorted(peaks, key=lambda pair: pair[0].retention_times_s)
    ]
    print_table(
        "Components",
        ("name", "role", ">time, min", ">factor", ">limit", "also called", *["channel"] * several),
        components,
    )
    _print_derived(method)
    inputs = [
        (i.name, i.unit, "" if "sample" in i.required_for else _number(i.default), i.description) for i in method.inputs
    ]
    print_table("Columns of the sequence", ("name", "unit", ">default", "meaning"), inputs)
    equations = [(e.name, e.formula, " ".join([*e.types, e.condition or ""]), e.clause) for e in method.equations]
    if equations:
        print_table("Equations", ("name", "formula", "where", "clause"), equations)
    if method.checks:
        checks = [(rule.name, ", ".join(rule.types), stated_limit(rule), rule.clause) for rule in method.checks]
        print_table("Checks", ("name", "judged on", "limit", "clause"), checks)
