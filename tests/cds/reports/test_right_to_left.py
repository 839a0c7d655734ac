"""The expected orders and letter forms follow from the Unicode Standard: Annex 9, and the Arabic presentation forms."""

import io
import unicodedata

from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

from cds.reports import layout
from cds.reports.right_to_left import visual_lines


def lines_of(text, room=100):
    return visual_lines(text, room, str, len)


def test_hebrew_is_turned_round_with_its_brackets_but_not_its_numbers():
    assert lines_of("אבג 12 (דה A-3)") == ["(A-3 הד) 12 גבא"]


def test_a_name_does_not_turn_a_correction_or_a_formula_round():
    assert lines_of("אבג: -1.5 → 2.5") == ["גבא: -1.5 → 2.5"]
    assert lines_of("Ratio = אב / גד") == ["Ratio = בא / דג"]


def test_arabic_letters_are_joined():
    [line] = lines_of("عين")
    assert [unicodedata.name(letter).removeprefix("ARABIC LETTER ") for letter in line] == [
        "NOON FINAL FORM",
        "YEH MEDIAL FORM",
        "AIN INITIAL FORM",
    ]


def test_the_first_words_stand_on_the_first_line():
    assert lines_of("אב גד הו", room=6) == ["דג בא", "וה"]
    assert lines_of("אבגד", room=3) == ["בא", "דג"]


def test_a_long_name_goes_over_pages_whole_and_what_no_font_has_is_a_code():
    pdf = layout.render([layout.facts([("Sample", "אבג " * 2000 + "ก")])], "test", simulated=False)
    pages = [page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages]
    assert (len(pages) > 1, "".join(pages).count("ב"), "U+0E01" in pages[-1]) == (True, 2000, True)


@given(st.text(st.sampled_from("aא1ع٣ (\n<\u0651\u200c\u200d\u200f\u202e\u2066\u2069\x00\u0378\U0001f600")))
def test_any_mixture_can_be_set(text):
    assert layout.paragraph(f"{text}א").wrap(100, 100)[1] > 0
