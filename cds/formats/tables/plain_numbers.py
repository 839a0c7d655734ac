"""The fast way through rows that hold nothing but numbers. Whatever it is not sure of, it declines."""

import io
import re
import warnings

import numpy as np
from pydantic_core import from_json

from cds.trace import Array

# A mark is a decimal mark if it cannot be grouping thousands: it lacks three digits after it, or a group before it.
_PROOFS = {
    mark: re.compile(rf"[{mark}](?:(?!\d{{3}}(?![\deE]))|(?<!\d.)|(?<=(?<!\d)0.)|(?<=\d{{4}}.))") for mark in ".,"
}
_MISPLACED = {".": re.compile(r"\.\d*,"), ",": re.compile(r",\d*\.")}
_IN_NUMBERS = b"0123456789.eE+- "


def plain_table(text: str, delimiter: str) -> Array | None:
    """Rows by columns; None for text with a fault, a word or an ambiguous number in it."""
    plain = _with_points(text, delimiter)
    if plain is None:
        return None
    if delimiter != " " and plain.partition("\n")[0].endswith(delimiter):
        plain = plain.replace(f"{delimiter}\n", "\n")
    try:
        return _as_json(plain, delimiter)
    except (ValueError, OverflowError):
        pass
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a text with no rows
            split = delimiter.strip(" ") or None
            return np.loadtxt(io.StringIO(plain), delimiter=split, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None


def _with_points(text: str, delimiter: str) -> str | None:
    """With decimal points and without thousands separators."""
    present = [mark for mark in ".," if mark != delimiter and mark in text]
    if not present or (present == ["."] and delimiter != ";"):
        return text
    proven = [mark for mark in present if _PROOFS[mark].search(text)]
    if len(proven) != 1 or (len(present) == 2 and _MISPLACED[proven[0]].search(text)):
        return None
    return text.replace(",", "") if proven == ["."] else text.replace(".", "").replace(",", ".")


def _as_json(text: str, delimiter: str) -> Array:
    """Pydantic's JSON parser rounds as correctly as NumPy's, and is several times faster on long numbers."""
    data = text.rstrip("\n").encode("ascii")
    skeleton = data.translate(None, _IN_NUMBERS) + b"\n"
    row = delimiter.encode() * skeleton.index(b"\n") + b"\n"
    if skeleton != row * (len(skeleton) // len(row)):
        raise ValueError("the rows differ")
    numbers = from_json(b"[" + data.translate(bytes.maketrans(b"\n" + delimiter.encode(), b",,")) + b"]")
    return np.array(numbers, dtype=np.float64).reshape(len(skeleton) // len(row), len(row))
