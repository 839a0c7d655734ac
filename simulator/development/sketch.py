"""A sketch: a method file that says little more than the column, the oven program and the compounds."""

import re
from pathlib import PurePath
from typing import Any, NamedTuple

import tomlkit

from methods.base import MethodError
from methods.definition.conditions import Conditions
from methods.files.spelling import read_toml

_USUAL: dict[str, dict[str, Any]] = {
    "carrier": {"gas": "He", "flow_ml_min": 1.0},
    "oven": {"initial_hold_min": 0},
    "inlet": {"temperature_c": 250, "volume_ul": 1, "split_ratio": 100},
    "detector": {"kind": "fid", "temperature_c": 250},
}
_CARRIER_SETTINGS = {"pressure_kpa", "flow_ml_min", "velocity_cm_s"}
_LONGEST_ID = 60


class Completed(NamedTuple):
    text: str
    assumed: list[str]  # such as "detector.kind = fid"


def complete_sketch(text: str, file_name: str) -> Completed:
    """The text of a whole method. One that lacks nothing, or is no sketch at all, comes back as it is."""
    try:
        given = read_toml(text)[1]
    except MethodError:  # `parse_method` reports it, under the file's name
        return Completed(text, [])
    table = dict(given)
    conditions = table.get("conditions", {})
    if not isinstance(conditions, dict) or "variants" in table:
        return Completed(text, [])
    beside = [name for name in Conditions.model_fields if isinstance(table.get(name), dict) and name not in conditions]
    conditions = conditions | {name: table.pop(name) for name in beside}
    if "column" not in conditions:
        return Completed(text, [])

    assumed = []
    for name, usual in _USUAL.items():
        if isinstance(own := conditions.get(name, {}), dict):
            lacking = {key: value for key, value in usual.items() if key not in own and _applies(key, own)}
            conditions[name] = own | lacking
            assumed += [f"{name}.{key} = {value}" for key, value in lacking.items()]
    if "components" not in table and "compounds" in table:
        table["components"] = table.pop("compounds")
    if isinstance(listed := table.get("components"), list):
        table["components"] = [{"name": entry} if isinstance(entry, str) else entry for entry in listed]
    stem = re.sub(r"[^A-Za-z0-9._]+", "-", PurePath(file_name).stem).strip("-._")[:_LONGEST_ID] or "sketch"
    table = {"format": 1, "id": stem, "title": table.get("id", stem)} | table | {"conditions": conditions}
    return Completed(text if table == given else tomlkit.dumps(table), assumed)


def _applies(key: str, own: dict[str, Any]) -> bool:
    if key == "flow_ml_min":
        return _CARRIER_SETTINGS.isdisjoint(own)
    if key == "split_ratio":  # a whole method may leave it out, and means 0
        return own.get("mode", "split") == "split" and not {"temperature_c", "volume_ul"} <= own.keys()
    return True
