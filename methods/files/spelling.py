"""Method files as people type them: what has only one meaning is accepted, and the rest is explained."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from methods.base import MethodError
from methods.definition.variants import Table
from methods.names import plain_name

Location = Sequence[int | str]

_MAX_CHARACTERS = 1_000_000
_SPECIAL_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_POSITION = re.compile(r"at line (\d+), column (\d+)")
_QUOTE = 'a straight quotation mark (")'
_PLAIN_FOR = {"Pi": _QUOTE, "Pf": _QUOTE, "Ps": _QUOTE, "Pd": "a hyphen (-)", "Sm": "a hyphen (-)", "Cf": "nothing"}
_IN_MINUTES = {"start_min": "start_s", "end_min": "end_s", "at_min": "at_s"}


def read_toml(text: str) -> tuple[str, Table]:
    """The text as it was read, and its tables."""
    if len(text) > _MAX_CHARACTERS:
        raise MethodError(f"a method file may have {_MAX_CHARACTERS:,} characters at most")
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return text, tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if _SPECIAL_SPACE.search(text):  # pasted from a web page or a word processor
            return read_toml(_SPECIAL_SPACE.sub(" ", text))
        raise MethodError(f"not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, message: str) -> str:
    """What is wrong with the line that the TOML reader's message names, where that can be told."""
    found = _POSITION.search(message)
    if found is None:
        return ""
    line, column = text.split("\n")[int(found[1]) - 1], int(found[2]) - 1
    before, rest = line[:column], line[column:]
    if not rest[:1].isascii() and (plain := _PLAIN_FOR.get(unicodedata.category(rest[0]))):
        name = unicodedata.name(rest[0], "special character").lower()
        return f". There stands a {name}, as word processors write it. Replace it with {plain}"
    if re.match(r",\d", rest) and re.search(r"=\s*-?\d+$", before):
        return ". Write a decimal point, not a comma"
    if re.search(r"=\s*$", before) and rest[:1].isalpha():
        return '. Text goes in quotation marks, such as "linear"; true and false are in lower case'
    if "=" in rest and "=" not in before:
        return '. A name with spaces, commas or accents goes in quotation marks, such as "ethyl acetate" = 3.1'
    return ""


def with_event_times_in_seconds(table: Table) -> Table:
    """Timed events may give their times in minutes, like everything else that is read off a chromatogram."""
    channels = table.get("channels")
    for owner in (table, *(channels if isinstance(channels, list) else ())):
        events = _at(owner, ("integration", "events"))
        for number, event in enumerate(events if isinstance(events, list) else (), 1):
            for key, in_seconds in _IN_MINUTES.items():
                if isinstance(event, dict) and key in event:
                    if in_seconds in event or type(event[key]) not in (int, float):
                        raise MethodError(f"integration.events[{number}]: give one number, as {key} or as {in_seconds}")
                    event[in_seconds] = 60 * event.pop(key)
    return table


def respell_choices(table: Table, error: ValidationError) -> bool:
    """Changes "LINEAR" to "linear", and "External standard" to "external_standard". False if there was none such."""
    changed = False
    for detail in error.errors():
        context, location = detail.get("ctx", {}), detail["loc"]
        if detail["type"] == "union_tag_invalid":
            location = (*location, "kind")
        elif detail["type"] != "literal_error":
            continue
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        holder, key = _holder(table, location)
        meant = [choice for choice in choices if _loosely(choice) == _loosely(str(holder[key]))]
        if meant and holder[key] != meant[0]:
            holder[key], changed = meant[0], True
    return changed


def _loosely(choice: str) -> str:
    return plain_name(choice).replace("iz", "is").replace("²", "^2")


def _holder(table: Table, location: Location) -> tuple[Any, Any]:
    """The table or list that holds the value, and its key there. What pydantic adds of its own is left out."""
    holder: Any = {"": table}
    key: int | str = ""
    for part in location:
        if _at(holder[key], [part]) is not None:
            holder, key = holder[key], part
    return holder, key


def _at(node: Any, location: Location) -> Any:
    for part in location:
        is_entry = isinstance(node, list) and isinstance(part, int) and part < len(node)
        node = node[part] if is_entry or (isinstance(node, dict) and part in node) else None
    return node


def keys_at(schema: Table, location: Location) -> list[str]:
    """Those that the table at this place in a method file may have."""

    def options(node: Table) -> Iterator[Table]:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        yield node
        for other in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from options(other)

    nodes = [schema]
    for part in location:
        inner = [node.get("items") if isinstance(part, int) else node.get("properties", {}).get(part) for node in nodes]
        nodes = [option for node in inner if node for option in options(node)] or nodes  # else it is a union's tag
    keys = {key for node in nodes for key in node.get("properties", ())}
    return sorted(
        keys | {key for key, in_seconds in _IN_MINUTES.items() if in_seconds in keys and "events" in location}
    )
