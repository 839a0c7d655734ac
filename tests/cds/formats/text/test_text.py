from datetime import datetime

import pytest

import methods
from cds.errors import InputError
from cds.formats.method_files import load_method
from cds.formats.text.dates import day_comes_first, parse_datetime
from cds.formats.text.decoding import decode
from cds.formats.text.numbers import AmbiguousError, parse_number
from tests.cds.formats.examples import saved


@pytest.fixture(autouse=True)
def western_pc(monkeypatch):
    monkeypatch.delenv("CDS_ENCODING", raising=False)
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_method_file_survives_notepad(tmp_path, encoding):
    text = "# Säule: 0,5 µm, 40 °C\n" + methods.builtin_text("en-14667").encode("cp1252", "replace").decode("cp1252")
    path = saved(tmp_path, text.replace("\n", "\r\n"), "method.toml", encoding)
    assert load_method(str(path)).text == text


@pytest.mark.parametrize(
    ("text", "encoding"), [("Проба", "cp1251"), ("試料", "cp932"), ("żółty", "cp1250"), ("für", "cp850")]
)
def test_another_code_page_is_asked_for_and_not_guessed(monkeypatch, text, encoding):
    data = f"name\n{text}\n".encode(encoding)
    with pytest.raises(InputError, match=r"a\.csv, line 2.*CDS_ENCODING"):
        decode(data, "a.csv")
    monkeypatch.setenv("CDS_ENCODING", encoding)
    assert decode(data, "a.csv") == f"name\n{text}\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [("998,5", 998.5), ("1,002.5", 1002.5), ("1.002,5", 1002.5), ("1 002,5", 1002.5), ("1'002.5", 1002.5),
     ("0,125", 0.125), ("1.234.567", 1234567), ("−1,5E-3", -0.0015), ("１２．５", 12.5), (",5", 0.5)],
)  # fmt: skip
def test_numbers_that_settle_themselves(text, value):
    assert parse_number(text) == parse_number(text, ".") == parse_number(text, ",") == value


def test_numbers_that_do_not():
    assert (parse_number("1,234", ","), parse_number("1,234", ".")) == (1.234, 1234)
    with pytest.raises(AmbiguousError):
        parse_number("1,234")
    for text in ("", "nan", "1e999", "1_000", "1,2,3", "12 5", "10²", "<0.5"):
        with pytest.raises(ValueError, match="number"):
            parse_number(text, ".")


@pytest.mark.parametrize(
    "text",
    ["2024-03-14T13:05", "2024/3/14 13:05:00", "14.03.2024 13:05", "14.3.2024. 13:05", "3/14/24 1:05 PM",
     "14/03/2024 13:05", "14-Mar-24, 13:05:00", "Thursday, March 14th, 2024 at 1:05 p.m.", "14. März 2024 13:05",
     "20240314130500", "2024年3月14日 13:05"],
)  # fmt: skip
def test_spellings_of_one_moment(text):
    assert parse_datetime(text) == datetime.fromisoformat("2024-03-14T13:05")


def test_dates_that_need_more():
    with pytest.raises(AmbiguousError):
        parse_datetime("01/02/2024")
    assert parse_datetime("01/02/2024", day_comes_first(["25/02/2024"])).month == 2
    assert parse_datetime("01/02/2024 12:10 AM", day_comes_first(["02/25/2024"])).isoformat() == "2024-01-02T00:10:00"
    for text in ("13:05", "March 2024", "45355", "2024-02-30", "2024-03-14 13:05 PST"):
        with pytest.raises(ValueError, match="not a date"):
            parse_datetime(text)
