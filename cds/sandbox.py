"""A seeded, running CDS in a scratch folder, for trying software against."""

import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from cds.acquisition import Station, run_simulated
from cds.client import Client
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import read_sequence, rows_from_cells
from cds.server import serving
from cds.store import Store
from cds.store.access import Actor, parse_role
from cds.store.accounts.tokens import create_token
from cds.store.data.results import current_results
from cds.store.records import ResultDetail
from methods import template_rows

__all__ = ["RunningCds", "running_cds"]

_TESTER = Actor("test", "admin")


class RunningCds:
    """`url` is on loopback. `token`, `headers` and `client` are those of a LIMS."""

    def __init__(self, store: Store, url: str, seed: int) -> None:
        self.url = url
        self._store, self._seed, self._runs = store, seed, 0
        self.token = self.create_token("lims")
        self.headers = {"Authorization": f"Bearer {self.token}"}
        self.client = Client(url, self.token)

    def create_token(self, role: str) -> str:
        return create_token(self._store, _TESTER, parse_role(role))[1]

    def run(
        self,
        method: str | os.PathLike[str],
        sequence: Sequence[Mapping[str, object]] | str | os.PathLike[str] | None = None,
        *,
        options: Mapping[str, str] | None = None,
        faults: Iterable[str] = (),
    ) -> list[ResultDetail]:
        """Acquire a sequence on the simulator in no time, and give its results, which the API then serves.

        `sequence` is a file or rows of cells by column, and by default the method's template. `options` are as for
        `--set`. The same seed and the same calls give the same numbers.
        """
        loaded = load_method(os.fspath(method), options)
        self._runs += 1
        name = f"test sequence {self._runs}"
        if isinstance(sequence, str | os.PathLike):
            rows = read_sequence(sequence, loaded.method, loaded.inputs)
        else:
            given = template_rows(loaded.method) if sequence is None else sequence
            cells = [{column: str(cell) for column, cell in row.items() if cell is not None} for row in given]
            rows = rows_from_cells(cells, loaded.method, name, defaults=loaded.inputs)
        seed = self._seed * 1_000_000 + self._runs
        sequence_id = run_simulated(self._store, _TESTER, loaded, rows, name=name, seed=seed, faults=faults)
        return current_results(self._store, sequence_id)


@contextmanager
def running_cds(seed: int = 0) -> Iterator[RunningCds]:
    """An empty store, served with an instant instrument named `simulator`. All of it is deleted afterwards."""
    with scratch_store() as store, Station(store, simulator_speed=math.inf) as station, serving(store, station) as url:
        running = RunningCds(store, url, seed)
        with running.client:
            yield running


@contextmanager
def scratch_store() -> Iterator[Store]:
    """The environment names it meanwhile, so the user's own store, spools and compounds are out of reach."""
    before = {name: os.environ.pop(name, None) for name in ("CDS_HOME", "CDS_DATABASE_URL")}
    try:
        with tempfile.TemporaryDirectory(prefix="cds-scratch-", ignore_cleanup_errors=True) as folder:
            os.environ["CDS_HOME"] = folder
            with Store() as store:
                yield store
    finally:
        os.environ.pop("CDS_HOME", None)
        os.environ.update({name: value for name, value in before.items() if value is not None})
