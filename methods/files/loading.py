"""From the text of a method file to a Method, with messages that name the file, the key and the cause."""

import tomllib
from collections.abc import Mapping
from functools import lru_cache
from importlib.resources import files
from typing import Any

from pydantic import ValidationError

from methods.base import MethodError
from methods.definition.model import Method, plain_name, suggestion
from methods.definition.schema import Component, Input
from methods.definition.variants import Choices, Table, Variant, apply_variants, choose
from methods.files.consistency import faults

_MAX_CHARACTERS = 1_000_000
_MAX_FAULTS = 10
_INCLUDE = "#include "
_BUILTIN = files("methods") / "builtin"
_SPIKE_OF = Input(name="spike_of", kind="text", description="the unspiked sample; by default the last one before")
_COMMENT = Input(name="comment", kind="text", description="for the report: identification, departures, incidents")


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


@lru_cache(maxsize=64)
def _parse(text: str, options: tuple[tuple[str, str], ...]) -> Method:
    if len(text) > _MAX_CHARACTERS:
        raise MethodError(f"a method file may have {_MAX_CHARACTERS:,} characters at most")
    try:
        table = tomllib.loads(text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise MethodError(f"not valid TOML: {error}") from None
    if not table:
        raise MethodError("the file is empty. `cds methods copy` writes one to start from")
    try:
        choices = Choices.model_validate(table)
        chosen = choose(choices.options, dict(options))
        table = apply_variants(table, choices, chosen)
        method = Method.model_validate({**table, "chosen": chosen})
    except ValidationError as error:
        raise MethodError(_listed(_explained(error, table))) from None
    method = _completed(method)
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


def _completed(method: Method) -> Method:
    """With each component's times in seconds, and every column that the sequence may have."""
    named = (*method.components, *method.excluded_peaks, method.unknown)
    owners = {plain_name(name): entry.name for entry in named for name in (entry.name, *entry.aliases)}
    times_s: dict[str, tuple[float, ...]] = {}
    for name, minutes in method.retention_times_min.items():
        if plain_name(name) not in owners:
            raise MethodError(f"retention_times_min: no component is named {name}.{suggestion(name, owners.values())}")
        times_s[owners[plain_name(name)]] = tuple(sorted(60 * time for time in _as_tuple(minutes)))
    anchor = method.identification.relative_to
    anchor_s = times_s.get(owners.get(plain_name(anchor or ""), ""), ())
    if anchor and not anchor_s:
        raise MethodError(f"identification.relative_to: {anchor} has no entry in [retention_times_min]")

    def timed(entry: Component) -> Component:
        relative = tuple(sorted(anchor_s[0] * ratio for ratio in _as_tuple(entry.relative_retention))) if anchor else ()
        return entry.model_copy(update={"retention_times_s": times_s.get(entry.name, relative)})

    # Not `method.analytes`: the copy would keep what that caches.
    analytes = tuple(entry for entry in method.components if entry.role == "analyte")
    counted = (*method.components, method.unknown) if method.normalises else analytes
    inputs = [column for entry in method.inputs for column in _columns(entry, counted)]
    spiked = method.calibration.scheme == "standard_addition" or any("spike" in rule.types for rule in method.checks)
    inputs += [e for e in [_SPIKE_OF] * spiked + [_COMMENT] if all(e.name != other.name for other in inputs)]
    return method.model_copy(
        update={
            "components": tuple(map(timed, method.components)),
            "excluded_peaks": tuple(map(timed, method.excluded_peaks)),
            "unknown": timed(method.unknown),
            "inputs": tuple(inputs),
        }
    )


def _columns(entry: Input, components: tuple[Component, ...]) -> list[Input]:
    if not entry.per_component:
        return [entry]
    return [
        entry.model_copy(
            update={"name": f"{entry.name}:{one.name}", "aliases": tuple(f"{entry.name}:{a}" for a in one.aliases)}
        )
        for one in components
    ]


def _as_tuple(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)
