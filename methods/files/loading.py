"""From the text of a method file to a Method, with messages that name the file, the key and the cause."""

from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from pydantic import ValidationError

from methods.base import MethodError
from methods.definition.model import Method, suggestion
from methods.definition.variants import Choices, Table, Variant, apply_variants, choose
from methods.files.completion import completed
from methods.files.consistency import faults
from methods.files.spelling import keys_at, read_toml, respell_choices, with_event_times_in_seconds

_MAX_FAULTS = 10
_INCLUDE = "#include "
_BUILTIN = files("methods") / "builtin"


def builtin_ids() -> list[str]:
    """The ids of the built-in methods, such as `epa-1671`."""
    names = [entry.name.removesuffix(".toml") for entry in _BUILTIN.iterdir() if entry.name.endswith(".toml")]
    return sorted(names, key=lambda name: name.replace("-50m", "-050m"))


def builtin_text(id: str) -> str:
    """The whole file, with the part that it shares with the other methods of its standard."""
    if id not in builtin_ids():
        raise MethodError(f"{id} is no built-in method.{suggestion(id, builtin_ids())}")
    own, _, shared = (_BUILTIN / f"{id}.toml").read_text(encoding="utf-8").partition(_INCLUDE)
    return own + (_BUILTIN / "shared" / shared.strip()).read_text(encoding="utf-8") if shared else own


def load_builtin(id: str, options: Mapping[str, str] | None = None) -> Method:
    """The built-in method with this id. Options that are not given take their defaults. Raises `MethodError`."""
    return parse_method(builtin_text(id), id, options)


def option_names(text: str) -> list[str]:
    return [option.name for option in parse_method(text, "the method").options]


def parse_method(text: str, source: str, options: Mapping[str, str] | None = None) -> Method:
    """Read a method from the text of its file. Raises `MethodError`.

    `source` names the file in messages. Options that are not given take their defaults.
    """
    try:
        return _parse(text, tuple(sorted((options or {}).items())))
    except MethodError as error:
        raise MethodError(f"{source}: {error}") from None


@cache
def method_schema() -> dict[str, Any]:
    """The JSON Schema of a method file."""
    schema = Method.model_json_schema()
    schema["properties"]["variants"] = {"type": "array", "items": Variant.model_json_schema()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


@lru_cache(maxsize=64)
def _parse(text: str, options: tuple[tuple[str, str], ...]) -> Method:
    _, table = read_toml(text)
    if not table:
        raise MethodError("the file is empty. Start from a copy of a built-in method, or from a run")
    try:
        choices = Choices.model_validate(table)
        chosen = choose(choices.options, dict(options))
        table = with_event_times_in_seconds(apply_variants(table, choices, chosen)) | {"chosen": chosen}
        method = _validated(table)
    except ValidationError as error:
        raise MethodError(_listed(_explained(error, table))) from None
    if "unit" not in table and method.calibration.scheme != "area_percent":
        raise MethodError('unit: missing. This scheme gives amounts, so state their unit, such as unit = "mg/L"')
    method = completed(method)
    if found := list(dict.fromkeys(faults(method))):
        raise MethodError(_listed(found))
    return method


def _validated(table: Table) -> Method:
    while True:  # a `kind` that is put right uncovers the choices below it
        try:
            return Method.model_validate(table)
        except ValidationError as error:
            if not respell_choices(table, error):
                raise


def _listed(messages: list[str]) -> str:
    more = [f"and {len(messages) - _MAX_FAULTS} more"] if len(messages) > _MAX_FAULTS else []
    return "\n  ".join(messages[:_MAX_FAULTS] + more)


def _explained(error: ValidationError, table: Table) -> list[str]:
    messages: dict[str, str] = {}
    details = error.errors()
    for detail in details[: 10 * _MAX_FAULTS]:
        place, key = _place(table, detail["loc"], missing=detail["type"] == "missing"), str(detail["loc"][-1])
        if detail["type"] == "extra_forbidden":
            cause = f"unknown key.{_key_hint(key, detail['loc'][:-1])}"
        elif detail["type"] == "string_pattern_mismatch" and place == "id":
            cause = "use up to 80 letters without accents, digits, points and hyphens, such as ethanol-in-gel"
        elif detail["type"] == "too_short" and len(details) > 1:
            continue  # a list is short because its entries were refused
        else:
            cause = "missing" if detail["type"] == "missing" else detail["msg"].removeprefix("Value error, ")
        messages.setdefault(place, cause)
    return [f"{place}: {cause}" for place, cause in messages.items()]


def _place(table: Table, location: tuple[int | str, ...], *, missing: bool) -> str:
    """Such as `components[methanol].response_factor`; what pydantic adds of its own is left out."""
    place = ""
    node: Any = table
    for part in location:
        if isinstance(part, int) and isinstance(node, list) and part < len(node):
            node = node[part]
            place += f"[{node.get('name', part + 1) if isinstance(node, dict) else part + 1}]"
        elif isinstance(node, dict) and part in node:
            node, place = node[part], f"{place}.{part}"
    return (f"{place}.{location[-1]}" if missing else place).lstrip(".")


def _key_hint(key: str, location: tuple[int | str, ...]) -> str:
    if key.startswith("retention_time") and location:
        return " Times go in [retention_times_min]."
    schema = method_schema()
    known = keys_at(schema, location)
    homes = [table for table in schema["properties"] if key in keys_at(schema, (table, 0)) and key not in known]
    if location and key in schema["properties"]:
        return " It belongs at the top of the file, before the first [table]."
    if len(homes) == 1:
        return f" It belongs in [{homes[0]}]."
    return suggestion(key, known) or f" The keys here are: {', '.join(known)}."
