"""Changing a method file's text, and keeping its comments and its layout."""

from collections.abc import Iterator, Mapping, MutableMapping, MutableSequence, Sequence
from contextlib import suppress
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit import TOMLDocument
from tomlkit.items import AoT, Table

from methods.base import MethodError
from methods.definition.formula import renamed_in
from methods.definition.variants import Choices, choose
from methods.files.spelling import read_toml
from methods.names import plain_name

Key = str | int
_TIMES = "retention_times_min"
_PEAK_LISTS = ("components", "excluded_peaks")
_NAMED_LISTS = (*_PEAK_LISTS, "channels", "groups", "calculated", "inputs", "checks")
_BY_COMPONENT = (_TIMES, "amounts", "true", "background")  # tables whose keys are components
_NAMING_ONE = ("internal_standard", "relative_to")
_FORMULAS = ("formula", "if", "value", "min", "max", "below")


class MethodText:
    """A method file being edited. It need not be a valid method between edits: `parse_method` judges `text`.

    A value is changed where the chosen options read it: in the last variant that sets it, or else in the file itself.
    """

    def __init__(self, text: str, options: Mapping[str, str] | None = None) -> None:
        text, table = read_toml(text)
        try:
            choices = Choices.model_validate(table)
        except ValidationError:
            raise MethodError("its [[options]] or [[variants]] have a fault: mend that in the text first") from None
        chosen = choose(choices.options, options or {})
        self._document = tomlkit.parse(text)
        self._applying = [number for number, variant in enumerate(choices.variants) if variant.applies(chosen)]

    @property
    def text(self) -> str:
        return tomlkit.dumps(self._document)

    def set(self, path: Sequence[Key], value: object) -> None:
        """`path` is such as ("components", "ethanol", "role"); a list's entries go by name or place. None removes."""
        holders = [table for table in self._tables() if _find(table, path) is not None]
        if value is None:
            for table in holders:
                parent = _find(table, path[:-1])
                del parent[_key_in(parent, path[-1])]
        else:
            parents = [table for table in self._tables() if _find(table, path[:-1]) is not None]
            _put((holders[-1:] or parents or [self._document])[0], path, value)
        self._document = tomlkit.parse(self.text)  # tomlkit's views of a table in several parts go stale

    def set_time(self, name: str, time_s: float | Sequence[float]) -> None:
        """Several times make an isomer group."""
        minutes = [round(one / 60, 4) for one in (time_s if isinstance(time_s, Sequence) else [time_s])]
        spellings = self._spellings(name)
        listed = [key for table in self._tables() for key in table.get(_TIMES, ()) if plain_name(key) in spellings]
        # A time goes beside its component, since under other options that may not exist.
        owner = next((table for table in self._tables() if _entries(table, name)), self._document)
        value = minutes if len(minutes) > 1 else minutes[0]
        holders = [table for table in self._tables() if listed and _find(table, (_TIMES, listed[-1])) is not None]
        _put(holders[-1] if holders else owner, (_TIMES, listed[-1] if listed else name), value)

    def add_component(
        self, name: str, time_s: float | Sequence[float] | None = None, *, excluded: bool = False, **keys: object
    ) -> None:
        if any(_entries(table, name) for table in self._tables()):
            raise MethodError(f"the method has a component named {name} already")
        given = {key: value for key, value in keys.items() if value is not None}
        self.set((_PEAK_LISTS[excluded], name), {"name": name, **given})
        if time_s is not None:
            self.set_time(name, time_s)

    def rename(self, old: str, new: str) -> None:
        """Wherever the file names the component."""
        entries = self._own_entries(old)
        if plain_name(new) not in self._spellings(old) and any(_entries(table, new) for table in self._tables()):
            raise MethodError(f"the method has a component named {new} already")
        was = plain_name(entries[0]["name"])
        for entry in entries:
            entry["name"] = new
        for key, table in list(_nested_tables(self._document)):
            for name in [name for name in table if _is_by_component(key) and plain_name(name) == was]:
                table[new] = table.pop(name)
            for name, value in list(table.items()):
                if name in _NAMING_ONE and plain_name(str(value)) == was:
                    table[name] = new
                elif name in _FORMULAS and isinstance(value, str):
                    if (changed := renamed_in(value, lambda cited: plain_name(cited) == was, new)) != value:
                        table[name] = changed
                elif name == "components" and any(isinstance(one, str) for one in value):
                    table[name] = [new if plain_name(one) == was else str(one) for one in value]

    def remove_component(self, name: str) -> None:
        """With its time and its amounts. A check or a formula that names it is left for the author to decide on."""
        self._own_entries(name)
        spellings = self._spellings(name)
        for table in (self._document, *self._document.get("variants", ())):
            for key in _PEAK_LISTS:
                with suppress(LookupError):
                    del table[key][_key_in(table[key], name)]
        for path, table in list(_nested_tables(self._document)):
            for listed in [listed for listed in table if _is_by_component(path) and plain_name(listed) in spellings]:
                del table[listed]

    def _tables(self) -> list[Any]:
        """The file itself, then the variants that apply."""
        return [self._document, *(self._document.get("variants", ())[number] for number in self._applying)]

    def _own_entries(self, name: str) -> list[Any]:
        tables = (self._document, *self._document.get("variants", ()))
        entries = [entry for table in tables for entry in _entries(table, name)]
        if not entries:
            raise MethodError(f"the method has no component named {name}")
        return entries

    def _spellings(self, name: str) -> frozenset[str]:
        entries = [entry for table in self._tables() for entry in _entries(table, name)]
        return frozenset(map(plain_name, [name, *(other for entry in entries for other in _names_of(entry))]))


def _names_of(entry: Mapping[str, Any]) -> list[str]:
    return [entry.get("name", ""), *entry.get("aliases", ())]


def _entries(table: Mapping[str, Any], name: str) -> list[Any]:
    listed = (entry for key in _PEAK_LISTS for entry in table.get(key, ()))
    return [entry for entry in listed if plain_name(name) in map(plain_name, _names_of(entry))]


def _is_by_component(path: tuple[str, ...]) -> bool:
    return bool(path) and (path[-1] in _BY_COMPONENT or path[-2:-1] == ("levels",))


def _nested_tables(node: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(node, Mapping):
        yield path, node
        for key in list(node):
            yield from _nested_tables(node[key], (*path, key))
    elif isinstance(node, MutableSequence):
        for entry in node:
            yield from _nested_tables(entry, path)


def _key_in(node: Any, key: Key) -> Key:
    """As the node has it. Raises LookupError."""
    if isinstance(node, Mapping):
        if str(key) in node:
            return str(key)
        found: list[Key] = [own for own in node if plain_name(own) == plain_name(str(key))]
    elif not isinstance(node, MutableSequence):
        found = []
    elif isinstance(key, int):
        found = [key] if 0 <= key < len(node) else []
    else:
        named = ((place, _names_of(entry)) for place, entry in enumerate(node) if isinstance(entry, Mapping))
        found = [place for place, names in named if plain_name(key) in map(plain_name, names)]
    return found[0]


def _find(node: Any, path: Sequence[Key]) -> Any:
    try:
        for key in path:
            node = node[_key_in(node, key)]
    except LookupError:
        return None
    return node


def _put(node: Any, path: Sequence[Key], value: object) -> None:
    for key in path[:-1]:
        if _find(node, [key]) is None:
            is_list = isinstance(node, TOMLDocument) and key in _NAMED_LISTS
            _assign(node, key, tomlkit.aot() if is_list else {"name": key} if isinstance(node, list) else {})
        node = _find(node, [key])
        if not isinstance(node, MutableMapping | MutableSequence):
            raise MethodError(f"{key} is a single value, and has no part {path[-1]}")
    _assign(node, path[-1], value)


def _assign(node: Any, key: Key, value: object) -> None:
    old = _find(node, [key])
    item = _item(value, headed=isinstance(node, TOMLDocument | AoT) or isinstance(old, AoT | Table))
    if old is not None:
        node[_key_in(node, key)] = item
    elif isinstance(node, list):
        node.append(item)
    else:
        node[str(key)] = item


def _item(value: object, *, headed: bool) -> Any:
    """Tables at the top of the file get a [header]; those inside them are written on one line."""
    if isinstance(value, AoT):
        return value
    if isinstance(value, Mapping):
        table = tomlkit.table() if headed else tomlkit.inline_table()
        table.update({str(key): _item(one, headed=False) for key, one in value.items() if one is not None})
        return table
    if isinstance(value, list | tuple):
        of_tables = bool(value) and all(isinstance(entry, Mapping) for entry in value)
        if headed and of_tables:
            return AoT([_item(entry, headed=True) for entry in value])
        array = tomlkit.array()
        array.extend(_item(entry, headed=False) for entry in value)
        return array.multiline(of_tables and len(value) > 1)
    return value
