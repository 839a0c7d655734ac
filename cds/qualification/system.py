"""A whole CDS in a scratch folder, seen as a LIMS sees it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from cds.acquisition import run_on_rig, run_simulated
from cds.acquisition.run.tray import fill_tray, true_contents
from cds.client import Client
from cds.formats.method_files import LoadedMethod
from cds.home import scratch_home
from cds.sequence import Row
from cds.server import serving
from cds.store import Store
from cds.store.access import Actor
from cds.store.accounts import tokens
from cds.store.data.sequences import list_samples
from cds.store.records import FeedItem
from drivers import load_rig
from simulator import Imperfections, emulators

LEVEL = "realistic"
ACTOR = Actor("local:qualification", "admin")
_EMULATED_SPEED = 1e5  # an upper bound: the emulated clock waits for the host


@dataclass(frozen=True)
class DeliveredRow:
    """A row's last item in the feed, if any came, and what its vial really held."""

    row: Row
    item: FeedItem | None
    truth: dict[str, float]


class System:
    def __init__(self, store: Store, client: Client) -> None:
        self.store, self.client = store, client
        self._cursor: str | None = None

    def measure(
        self, loaded: LoadedMethod, rows: Sequence[Row], *, seed: int, level: str = LEVEL, over_serial: bool = False
    ) -> list[DeliveredRow]:
        """`level` is that of the simulator's imperfections."""
        method, imperfections = loaded.method, Imperfections.named(level)
        if over_serial:
            with emulators.serve(
                method.run_conditions,
                fill_tray(method, rows),
                speed=_EMULATED_SPEED,
                seed=seed,
                imperfections=imperfections,
            ) as served:
                rig = load_rig(served.rig_text, "the emulated rig")
                sequence_id = run_on_rig(self.store, ACTOR, loaded, rows, rig, name=method.id)
        else:
            sequence_id = run_simulated(
                self.store, ACTOR, loaded, rows, name=method.id, seed=seed, imperfections=imperfections
            )
        latest = {}
        for item in self.client.new_results(self._cursor):
            latest[item.sample_id], self._cursor = FeedItem.model_validate(item.model_dump()), item.cursor
        truths, samples = true_contents(method, rows), list_samples(self.store, sequence_id)
        return [DeliveredRow(rows[i], latest.get(sample.id), truths.get(i, {})) for i, sample in enumerate(samples)]


@contextmanager
def scratch_system() -> Iterator[System]:
    with scratch_home(), Store() as store, serving(store, background=False) as url:
        _, secret = tokens.create_token(store, ACTOR, "lims")
        with Client(url, secret) as client:
            yield System(store, client)
