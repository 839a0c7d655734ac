"""Methods: the list, one method in words, and the differences between two."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher

from fastapi import Response

import methods
from cds.api.shapes import download
from cds.errors import InputError
from cds.presentation.conditions import describe_conditions
from cds.store import Store
from cds.store.data.method_versions import list_versions, method_text, parsed
from cds.web.prediction import expected_separation, predicted_run
from cds.web.routing import MaybeId, Text, Visiting, page_router
from methods.files.loading import option_names

router = page_router()


@dataclass(frozen=True)
class DiffLine:
    sign: str  # "−", "+", "" for the same in both, and "…" between groups
    old: int | None = None
    new: int | None = None
    text: str = ""


def method_titles(store: Store) -> list[tuple[str, str]]:
    """Each id with its label in a list of choices."""
    return [(method.id, f"{method.id}: {method.title}") for method in _current_methods(store)]


def _current_methods(store: Store) -> list[methods.Method]:
    """The lab's own, then the built-in ones."""
    built_in = {key: methods.builtin_text(key) for key in methods.builtin_ids()}
    own = {version.key: version.text for version in reversed(list_versions(store)) if version.key not in built_in}
    return [parsed(text, {}) for text in (*(own[key] for key in sorted(own)), *built_in.values())]


@router.get("/methods")
def method_list(visit: Visiting) -> Response:
    newest = {version.key: version for version in reversed(list_versions(visit.store))}
    listed = _current_methods(visit.store)
    return visit.show("methods/methods.html", methods=listed, built_in=methods.builtin_ids(), newest=newest)


@router.get("/methods/{key}")
def method_page(visit: Visiting, key: Text, version: MaybeId = None) -> Response:
    text, asked = method_text(visit.store, key, version), visit.request.query_params
    method = parsed(text, {name: asked[f"set.{name}"] for name in option_names(text) if f"set.{name}" in asked})
    return visit.show(
        "methods/method.html",
        method=method,
        text=text,
        version=version,
        versions=list_versions(visit.store, key),
        built_in=key in methods.builtin_ids(),
        conditions=describe_conditions(method.conditions),
        prediction=predicted_run(method, expected_separation(method)),
    )


@router.get("/methods/{key}/file")
def method_file(visit: Visiting, key: Text, version: MaybeId = None) -> Response:
    return download(method_text(visit.store, key, version).encode(), f"{key}.toml", "application/toml")


@router.get("/compare")
def compare_methods(visit: Visiting, old: Text, new: Text) -> Response:
    """Each is an id, or `id@version`."""
    stored = [(f"{v.key}@{v.version}", f"{v.key}, version {v.version}") for v in list_versions(visit.store)]
    choices = [*stored, *((key, f"{key}, built in") for key in methods.builtin_ids())]
    lines = list(differences(_text_of(visit.store, old), _text_of(visit.store, new)))
    return visit.show("methods/compare.html", old=old, new=new, choices=choices, lines=lines)


def _text_of(store: Store, reference: str) -> str:
    key, _, version = reference.partition("@")
    if version and not version.isdecimal():
        raise InputError(f"{reference}: a version is a whole number")
    return method_text(store, key, int(version) if version else None)


def differences(old_text: str, new_text: str) -> Iterator[DiffLine]:
    old, new = old_text.splitlines(), new_text.splitlines()
    for number, group in enumerate(SequenceMatcher(None, old, new).get_grouped_opcodes(4)):
        if number:
            yield DiffLine("…")
        for change, old_from, old_to, new_from, new_to in group:
            if change == "equal":
                yield from (DiffLine("", i + 1, i - old_from + new_from + 1, old[i]) for i in range(old_from, old_to))
            else:
                yield from (DiffLine("−", i + 1, None, old[i]) for i in range(old_from, old_to))
                yield from (DiffLine("+", None, i + 1, new[i]) for i in range(new_from, new_to))
