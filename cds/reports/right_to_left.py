"""Arabic and Hebrew on paper. ReportLab sets one character after another, from left to right."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache

from arabic_reshaper import ArabicReshaper
from bidi.algorithm import get_base_level, get_display  # unlike `bidi.get_display`, it turns brackets round

_DIRECTION_MARKS = "\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}"
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
_NO_INK = dict.fromkeys(map(ord, _DIRECTION_MARKS + _JOINERS))
_FIELD_SEPARATOR = re.compile("[:;] | [=→×/+−] ")


def has_right_to_left(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)


def visual_lines(text: str, room: float, printed: Callable[[str], str], width_of: Callable[[str], float]) -> list[str]:
    """The lines as they stand on the page, with Arabic letters in their joined forms.

    `printed` gives what stands for a character on paper. A paragraph takes the direction of its first letter. Its lines
    are broken first and reordered then, or they would read from the bottom up (Unicode Standard Annex 9, section 3.4).
    """
    lines = []
    for paragraph in _reshaper().reshape(text).split("\n"):
        marked = _with_fields_in_order(paragraph)
        direction = "R" if get_base_level(marked) else "L"
        shown = "".join(character if ord(character) in _NO_INK else printed(character) for character in marked)
        for line in _broken(shown, room, lambda part: width_of(part.translate(_NO_INK))):
            lines.append(get_display(line, base_dir=direction).translate(_NO_INK))
    return lines


def _with_fields_in_order(paragraph: str) -> str:
    """In "NAME: 25 mg/L → 50 mg/L" or "NAME / NAME = 2", a name must not turn the numbers and signs round with it."""
    if not (_FIELD_SEPARATOR.search(paragraph) and re.search("[A-Za-z=→]", paragraph)):
        return paragraph
    mark = "\N{LEFT-TO-RIGHT MARK}"
    return mark + _FIELD_SEPARATOR.sub(rf"{mark}\g<0>{mark}", paragraph)


@cache
def _reshaper() -> ArabicReshaper:
    """It keeps the vowel marks, and makes no ligature that the font lacks."""
    return ArabicReshaper({"delete_harakat": False, "ARABIC LIGATURE ALLAH": False})


def _broken(text: str, room: float, width_of: Callable[[str], float]) -> Iterator[str]:
    """At a space where there is one, and otherwise within the word."""
    line, used = "", 0.0
    for character in " ".join(text.split()):
        if line and character != " " and used + width_of(character) >= room:
            full, space, rest = line.rpartition(" ")
            yield full if space else line
            line = rest if space else ""
            used = width_of(line)
        line += character
        used += width_of(character)
    yield line
