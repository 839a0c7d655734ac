"""From the text of a method file to a Method, with messages that name the file, the key and the cause."""

import tomllib
from collections.abc import Mapping
from functools import lru_cache
from importlib.resources import files
from typing import Any

from pydantic import ValidationError

from methods.base import MethodError
from methods.definition.model import Method, suggestion
from methods.definition.variants import Choices, Table, Variant, apply_variants, choose
from methods.files.completion import completed
from methods.files.consistency import faults
from methods.files.spelling import toml_hint

_MAX_CHARACTERS = 1_000_000
_MAX_FAULTS = 10
_INCLUDE = "#include "
_BUILTIN = files("methods") / "builtin"


def builtin_ids() -> list[str]:
    names = [entry.name.removesuffix(".toml") for entry in _BUILTIN.iterdir() if entry.name.endswith(".toml")]
    return sorted(names, key=lambda name: name.replace("-50m", "-050m"))


def builtin_text(id: str) -> str:
    """The whole file, with the part that it shares with the other methods of its standard."""
    if id not in builtin_ids():
        raise MethodError(f"{id} is no built-in method.{suggestion(id, builtin_ids())}")
    own, _, shared = (_BUILTIN / f"{id}.toml").read_text(encoding="utf-8").partition(_INCLUDE)
    return own + (_BUILTIN / "shared" / shared.strip()).read_text(encoding="utf-8") if shared else own


def load_builtin(id: str, options: Mapping[str, str] | None = None) -> Method:
    return parse_method(builtin_text(id), id, options)


def option_names(text: str) -> list[str]:
    return [option.name for option in parse_method(text, "the method").options]


def parse_method(text: str, source: str, options: Mapping[str, str] | None = None) -> Method:
    """`source` names the file in messages. Options that are not given take their defaults."""
    try:
        return _parse(text, tuple(sorted((options or {}).items())))
    except MethodError as error:
        raise MethodError(f"{source}: {error}") from None


def method_schema() -> dict[str, Any]:
    """The JSON Schema of a method file."""
    schema = Method.model_json_schema()
    schema["properties"]["variants"] = {"type": "array", "items": Variant.model_json_schema()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def read_toml(text: str) -> Table:
    if len(text) > _MAX_CHARACTERS:
        raise MethodError(f"a method file may have {_MAX_CHARACTERS:,} characters at most")
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise MethodError(f"not valid TOML: {error}{toml_hint(text, str(error))}") from None


@lru_cache(maxsize=64)
def _parse(text: str, options: tuple[tuple[str, str], ...]) -> Method:
    table = read_toml(text)
    if not table:
        raise MethodError("the file is empty. `cds methods copy` writes one to start from")
    try:
        choices = Choices.model_validate(table)
        chosen = choose(choices.options, dict(options))
        table = apply_variants(table, choices, chosen)
        method = Method.model_validate({**table, "chosen": chosen})
    except ValidationError as error:
        raise MethodError(_listed(_explained(error, table))) from None
    method = completed(method)
    if found := list(dict.fromkeys(faults(method))):
        raise MethodError(_listed(found))
    return method


def _listed(messages: list[str]) -> str:
    more = [f"and {len(messages) - _MAX_FAULTS} more"] if len(messages) > _MAX_FAULTS else []
    return "\n  ".join(messages[:_MAX_FAULTS] + more)


def _explained(error: ValidationError, table: Table) -> list[str]:
    messages: dict[str, str] = {}
    details = error.errors()
    for detail in details:
        place, key = _place(table, detail["loc"], missing=detail["type"] == "missing"), str(detail["loc"][-1])
        if detail["type"] == "extra_forbidden":
            hint = " Times go in [retention_times_min]." if key.startswith("retention") and "." in place else ""
            cause = f"unknown key.{hint or suggestion(key, _known_keys())}"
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


@lru_cache(maxsize=1)
def _known_keys() -> list[str]:
    schema = method_schema()
    return sorted({key for model in (schema, *schema["$defs"].values()) for key in model.get("properties", ())})
