"""How names are compared, so that a difference in spelling alone does not make two things of one."""

import re
from functools import lru_cache
from unicodedata import normalize


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """For compounds and phases: without case, spaces, hyphens or trade marks. Commas stay, as in 1,2-propanediol."""
    return re.sub(r"[\s_®™‐-―-]+", "", normalize("NFC", name).casefold())


def letters_and_digits(label: str) -> str:
    """For sample names and column headings, in which no punctuation matters."""
    return re.sub(r"[\W_]+", "", label.casefold())
