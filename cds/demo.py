"""The demo's content: each standard's example on the simulator, a control chart, and one failed check."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import select

import methods
from cds.errors import ConflictError, NotFoundError
from cds.formats.method_files import LoadedMethod, load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.sequence import Row
from cds.store import Store
from cds.store.access import Actor
from cds.store.accounts import tokens, users
from cds.store.database import schema

USER = "demo"
_QC_RUNS = 8
Cells = list[dict[str, str]]


@dataclass(frozen=True)
class Example:
    name: str
    loaded: LoadedMethod
    rows: list[Row]


def examples() -> Iterator[Example]:
    for name, method_id, extend in (
        ("MTBE release", "astm-d5441-100m", None),
        ("Ethyl acetate lot", "astm-d3545-ethyl", None),
        ("Glycol with QC samples", "astm-e2409-eg", _qc_samples),
        ("Detergents", "en-14667", None),
        ("Waste water batch", "epa-1671", None),
        ("Detergents, with a weak check standard", "en-14667", _weak_check_standard),
    ):
        loaded = load_method(method_id)
        cells = methods.template_rows(loaded.method)
        cells += [{**row, "vial": str(len(cells) + n)} for n, row in enumerate(extend(cells) if extend else [], 1)]
        yield Example(name, loaded, rows_from_cells(cells, loaded.method, name))


def _qc_samples(cells: Cells) -> Cells:
    return [{**cells[-1], "name": "QC glycol", "type": "qc"}] * _QC_RUNS


def _weak_check_standard(_: Cells) -> Cells:
    """Its vial holds a fifth less than its label says."""
    return [{"name": "check standard", "type": "check", "amount:ethanol": "20", "true:ethanol": "16"}]


def refuse_a_labs_store(store: Store) -> None:
    """The demo adds results to the feed and an admin to the users, which has no place beside real acquisitions."""
    injections = schema.injections
    real = select(injections.c.id).where(injections.c.instrument.is_not(None), ~injections.c.simulated).limit(1)
    with store.read() as connection:
        if connection.scalar(real):
            raise ConflictError(
                f"{store.name} holds runs from a real instrument. For the demo, set CDS_HOME to another folder "
                "and leave CDS_DATABASE_URL unset."
            )


def login_secret(store: Store, actor: Actor) -> str:
    """The demo's user has no password, so the one-time link is the only way in."""
    try:
        user = users.find_user(store, USER)
    except NotFoundError:
        user = users.create_user(store, actor, USER, "admin", None)
    return tokens.create_login_link(store, actor, user.id)
