"""The `name, value` lines above the points in an instrument's text export."""

import re
from collections.abc import Iterable

from cds.errors import InputError
from cds.formats.text.numbers import Mark, decimal_mark, parse_number


class Header:
    """Values by name, without regard to letter case, spaces or a closing colon. The first of a name counts."""

    def __init__(self, lines: Iterable[str], delimiter: str, source: object) -> None:
        self._delimiter, self._source = delimiter, source
        self._values: dict[str, str] = {}
        for line in lines:
            name, _, value = line.partition(delimiter)
            self._values.setdefault(_key(name), value.rstrip(f"{delimiter} \t").strip().strip('"'))

    def text(self, *names: str) -> str:
        """Of the first of the names that has a value."""
        return next(filter(None, (self._values.get(_key(name)) for name in names)), "")

    def cells(self, name: str) -> list[str]:
        return [cell.strip() for cell in self.text(name).split(self._delimiter)]

    def number(self, name: str, index: int = 0) -> float:
        """A measure, which instruments write without thousands separators."""
        cell = self._cell(name, index)
        return self._parse(name, cell, decimal_mark([cell]) or ("," if "," in cell else "."))

    def count(self, name: str, index: int = 0) -> int:
        """A whole number, in which any mark groups thousands."""
        cell = self._cell(name, index)
        return int(self._parse(name, cell, "," if "." in cell else "."))

    def _cell(self, name: str, index: int) -> str:
        cells = self.cells(name)
        if index >= len(cells) or not cells[index]:
            raise InputError(f"{self._source}: is cut short or damaged: its header lacks {name!r}")
        return cells[index]

    def _parse(self, name: str, cell: str, mark: Mark) -> float:
        try:
            return parse_number(cell, mark)
        except ValueError as error:
            raise InputError(f"{self._source}: {name}: {error}") from None


def _key(name: str) -> str:
    return re.sub(r'[\s:"]', "", name).lower()


def described(format_name: str, **told: str) -> dict[str, str]:
    """A trace's metadata, without the empty entries."""
    return {"format": format_name} | {name: text for name, text in told.items() if text}
