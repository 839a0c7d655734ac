"""Numbers as people write them: decimal points or commas, with or without thousands separators."""

import math
import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal[".", ","]

_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009’'", "--     ")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is a little over one, or over a thousand
_MARKS: tuple[tuple[Mark, Mark], ...] = ((".", ","), (",", "."))
_FORMS: dict[Mark, re.Pattern[str]] = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[{other} ])(?:\d{{2,3}}(?P=group))*\d{{3}})(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in _MARKS
}


class AmbiguousError(ValueError):
    """The text has two readings. The message gives both."""


def is_number(text: str) -> bool:
    return bool(_marks(_tidy(text)))


def decimal_mark(cells: Iterable[str]) -> Mark | None:
    """The mark that the cells prove, if they prove one and not the other."""
    proven = {marks[0] for cell in cells if len(marks := _marks(_tidy(cell))) == 1}
    return proven.pop() if len(proven) == 1 else None


def parse_number(text: str, mark: Mark | None = None) -> float:
    """`mark` is the table's decimal mark. It settles only forms such as 1,234 that do not settle themselves."""
    tidy = _tidy(text)
    marks = _marks(tidy)
    if not marks:
        raise ValueError(f"{shortened(text)!r} is not a number")
    if len(marks) == 1:
        mark = marks[0]
    elif mark is None and _EITHER.fullmatch(tidy):
        whole = re.sub("[.,]", "", tidy)
        raise AmbiguousError(
            f"{tidy!r} could be {tidy.replace(',', '.')} or {whole}; write it as {tidy}0 or as {whole}"
        )
    plain = tidy.replace(".", "").replace(",", ".") if mark == "," else tidy.replace(",", "")
    value = float(plain.replace(" ", ""))
    if not math.isfinite(value):
        raise ValueError(f"{shortened(text)!r} is too large a number")
    return value


def shortened(text: str) -> str:
    """Enough of a cell to find it by, in a message."""
    return text if len(text) <= 60 else text[:57] + "..."


def narrowed(text: str) -> str:
    """With the full-width digits and signs of East Asian keyboards as plain ones."""
    return text.translate(_FULL_WIDTH)


def _tidy(text: str) -> str:
    return text.strip() if text.isascii() and "'" not in text else narrowed(text).translate(_SIGNS).strip()


def _marks(text: str) -> list[Mark]:
    return [mark for mark, form in _FORMS.items() if len(text) < 400 and form.fullmatch(text)]
