"""Text as editors, spreadsheets and instruments save it."""

import codecs
import locale
import os
import re
from pathlib import Path

from cds.errors import InputError
from cds.formats.limits import MAX_DOCUMENT_BYTES, read_bytes

# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
# What text in another code page turns into when it is read as Western European.
_NOT_WESTERN = re.compile(r"[\ufffd‚ƒ„†‡ˆ‰‹›˜¡¤¦¨¬¯¸¿](?=\w)|\ufffd|[À-ÿ]{3}|[^\x00-\x7f]{4}|[a-z][¹³£¥¼¾ŠŽŸ][a-z]")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: str | os.PathLike[str]) -> str:
    """A sequence, method or rig file."""
    return decode(read_bytes(Path(path), MAX_DOCUMENT_BYTES), str(path))


def decode(data: bytes, source: str) -> str:
    """Text with `\\n` line ends and no byte-order mark. Refuses where the code page would be a guess."""
    encoding = _encoding(data)
    text = _decoded(data, encoding)
    if _BINARY.search(text):
        raise InputError(f"{source}: is not a text file")
    guessed = encoding == _WESTERN and not os.environ.get("CDS_ENCODING")
    if doubt := re.search(_NOT_WESTERN if guessed else "\ufffd", text):
        line = text.count("\n", 0, doubt.start()) + 1
        raise InputError(
            f"{source}, line {line}: the encoding is not UTF-8, UTF-16 or Western European, or the text is damaged. "
            "Save the file as UTF-8, or name its code page in the variable CDS_ENCODING, such as cp1251 or cp932."
        )
    return text


def decode_leniently(data: bytes) -> str:
    """For an instrument's file, in which a garbled label must not keep the signal from being read."""
    return _decoded(data, _encoding(data))


def looks_binary(text: str) -> bool:
    return _BINARY.search(text) is not None


def _decoded(data: bytes, encoding: str) -> str:
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")  # 0x1A ends a DOS file
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "utf-8"
    # One stray byte does not make UTF-8 a code page: by chance, few bytes of a code page are valid UTF-8.
    text = data.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    return "utf-8" if valid >= invalid else _legacy_code_page()


def _legacy_code_page() -> str:
    """The one that the user names, or else the one in which this PC's own programs save."""
    named = os.environ.get("CDS_ENCODING") or locale.getencoding()
    try:
        b"a".decode(named, errors="replace")
    except LookupError:
        raise InputError(f"CDS_ENCODING={named}: no such encoding. Examples: cp1250, cp1251, cp932.") from None
    encoding = codecs.lookup(named).name
    return _WESTERN if encoding in ("utf-8", "ascii") else encoding
