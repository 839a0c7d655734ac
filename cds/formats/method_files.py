"""Finding a method by id or path, and sorting `--set` values into its options and inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import methods
from cds.errors import InputError
from cds.formats.text.decoding import read_text
from methods.files import loading


@dataclass(frozen=True)
class LoadedMethod:
    method: methods.Method
    text: str
    inputs: dict[str, str]  # for rows that lack them


def load_method(ref: str, assignments: Mapping[str, str] | None = None) -> LoadedMethod:
    """`ref` is a built-in method's id, or the path of a method file."""
    ids = list(methods.builtin_ids())
    if ref.strip().lower() in ids:
        return method_from_text(methods.builtin_text(ref.strip().lower()), ref, assignments)
    if not Path(ref).is_file():
        close = get_close_matches(ref.lower(), ids, n=1)
        hint = f"Did you mean {close[0]}? " if close else ""
        raise InputError(f"{ref}: no such method file or built-in method. {hint}`cds methods list` shows them all.")
    return method_from_text(read_text(Path(ref)), ref, assignments)


def method_from_text(text: str, source: str, assignments: Mapping[str, str] | None = None) -> LoadedMethod:
    assigned = dict(assignments or {})
    methods.parse_method(text, source)  # so that a fault in the file is reported under the file's name
    option_names = list(loading.option_names(text))
    options = {name: assigned.pop(name) for name in option_names if name in assigned}
    method = methods.parse_method(text, source, options)
    for name in assigned:
        if not method.find_input(name) and name not in ("name", "type") and not name.startswith("amount:"):
            known = [*option_names, *(entry.name for entry in method.inputs)]
            raise InputError(f"{name}: {method.id} has no such option or input. It has: {', '.join(known)}")
    return LoadedMethod(method, text, assigned)
