"""Labels with units, in place of the names that files and programs use."""

from methods import Method

_UNIT_ENDINGS = {
    "_ml_min": "mL/min", "_mg_ml": "mg/mL", "_g_ml": "g/mL", "_mg_l": "mg/L", "_mg_kg": "mg/kg", "_pct": "%",
    "_mg": "mg", "_kg": "kg", "_g": "g", "_ml": "mL", "_ul": "µL", "_c": "°C", "_kpa": "kPa", "_s": "s",
}  # fmt: skip
_QUANTITIES = {"°C": "temperature", "kPa": "pressure", "mL/min": "flow"}
_COLUMNS = {"name": "Name", "lims_id": "LIMS id"}
_CALLERS = {"local": "command line", "instrument": "instrument", "server": "through the server"}
_TYPES = {"qc": "QC", "ipr": "IPR"}


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def label_and_unit(name: str) -> tuple[str, str]:
    """`sample_mass_mg` gives ("Sample mass", "mg"), and `oven_c` gives ("Oven temperature", "°C")."""
    name, colon, component = name.partition(":")
    ending = next((ending for ending in _UNIT_ENDINGS if name.endswith(ending)), "")
    words, unit = name.removesuffix(ending).replace("_", " "), _UNIT_ENDINGS.get(ending, "")
    if not words.endswith(quantity := _QUANTITIES.get(unit, "")):
        words += f" {quantity}"
    return sentence(words) + (f" of {component}" if colon else ""), unit


def column_label(name: str, method: Method | None) -> tuple[str, str]:
    """The label and the unit of a sequence's column: an input, `amount:NAME`, `true:NAME` or a fixed one."""
    kind, _, component = name.partition(":")
    if kind == "amount":
        return f"Known amount of {component}", known_amount_unit(method)
    if kind == "true":
        return f"Simulated content of {component}", ""
    if name in _COLUMNS:
        return _COLUMNS[name], ""
    label, unit = label_and_unit(name)
    entry = method.find_input(name) if method else None
    if entry is None or entry.unit or unit == "%":
        return label, entry.unit if entry and entry.unit else unit
    return sentence(name.replace("_", " ").replace(":", " of ")), ""  # as in `factor_c`, the ending is no unit


def known_amount_unit(method: Method | None) -> str:
    """Empty where an equation does more than dilute the known amounts, since theirs is then another unit."""
    if method is None or any(e.name == "level" and e.formula != "amount / dilution" for e in method.equations):
        return ""
    return method.calibration.level_unit or method.unit


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def type_label(sample_type: str) -> str:
    return _TYPES.get(sample_type, sample_type.replace("_", " "))


def person(actor: str) -> str:
    """Who stands behind a name in the audit trail."""
    kind, colon, name = actor.partition(":")
    if kind == "token" and ":" in name:
        number, _, name = name.partition(":")
        return f"{name} (token {number})"
    return f"{name} ({_CALLERS[kind]})" if colon and kind in _CALLERS else actor
