"""Random histories of an instrument PC and its server. Afterwards each LIMS must hold exactly the valid values.

`CDS_TEST_HISTORIES=20` makes a longer search.
"""

import json
import os
import random
import tempfile
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from sqlalchemy import select

from cds.client import Client
from cds.errors import ConflictError
from cds.exchange import outbox, webhooks
from cds.processing.changes import revisions
from cds.site.forwarding import Forwarder, unsettled
from cds.store.data import epochs
from cds.store.data.results import find_results
from cds.store.data.sequences import find_samples
from cds.store.database import schema
from cds.store.database.seals import FIRST_HASH
from cds.store.integrity.backup import back_up, restore
from cds.store.integrity.verify import verify
from integration.settings import Delete
from tests.cds.api import lab
from tests.cds.exchange import receivers
from tests.cds.exchange.test_webhooks import mock_lims

HISTORIES = int(os.environ.get("CDS_TEST_HISTORIES", 1))
PLACES = ["pc", "server"]
EVENTS = {
    "correct": 5, "rename": 1, "delete a peak": 1, "approve": 5, "withdraw": 3, "reject": 1, "set aside": 1,
    "recalculate": 2, "measure": 0.5, "back up": 1,
}  # fmt: skip


def empty(store):
    """In place, which is much quicker than a new database."""
    with store.atomic() as connection:
        for table in reversed(schema.metadata.sorted_tables):
            connection.execute(table.delete())
        connection.execute(schema.ledger.insert(), {"id": 1, "entries": 0, "head": FIRST_HASH})


def valid_values(store, statuses):
    """By SQL, as the manual describes it for read-only queries."""
    amounts, results, samples = schema.amounts, schema.results, schema.samples
    query = (
        select(results.c.summary, amounts.c.component, amounts.c.reported)
        .join_from(amounts, results)
        .join(samples)
        .where(results.c.status.in_(statuses), amounts.c.status == "ok", samples.c.type == "sample")
    )
    values = {}
    with store.read() as connection:
        for summary, component, reported in connection.execute(query):
            values.setdefault(json.loads(summary)["lims_id"], {})[component] = reported
    return values


class Site(RuleBasedStateMachine):
    def __init__(self, server, pc, url, dispatcher, hook, folder):
        super().__init__()
        self.stores, self.backups, self.numbers = {"server": server, "pc": pc}, {"server": [], "pc": []}, count(2)
        self.folder, self.dilutions = Path(tempfile.mkdtemp(dir=folder)), {}
        self.restores = count()
        empty(server)
        empty(pc)
        self.link, reader = (Client(url, lab.token(server, role, "bench")) for role in ("instrument", "lims"))
        secret = webhooks.create_webhook(server, lab.ADMIN, hook[0], ["approved", "stale", "rejected"]).secret
        self.receivers = [
            receivers.FeedReader(reader),
            receivers.WebhookReceiver(dispatcher, hook[1], secret),
            receivers.CsvPageReader(reader._http, limit=5),
            receivers.FolderReader(server, Path(tempfile.mkdtemp(dir=folder)), "wide", "approved"),
            receivers.FolderReader(server, Path(tempfile.mkdtemp(dir=folder)), "senaite", "reportable"),
        ]

    @initialize()
    def begin(self):
        self.measure()
        self.back_up("pc")
        self.back_up("server")

    @rule(drawn=st.integers(0, 255))
    def lose_a_day(self, drawn):
        """A day's work reaches the LIMS, one store is restored, and work goes on before or after sending resumes."""
        chance = self.chance(drawn)
        self.work(chance)
        self.tell()
        place = PLACES[next(self.restores) % 2] if chance.random() < 0.8 else chance.choice(PLACES)
        self.restore(place, chance.choice(self.backups[place]))
        if chance.random() < 0.7:
            self.resume()
        self.work(chance)

    @rule(drawn=st.integers(0, 255))
    def work_a_day(self, drawn):
        self.work(self.chance(drawn))
        self.resume()
        self.tell()

    def chance(self, drawn):
        """Hypothesis begins with the simplest draws, and there is time for only a few. Each must be a full mix."""
        return random.Random(f"{self.stores['server'].engine.dialect.name} {next(self.numbers)} {drawn}")

    def work(self, chance):
        for event in chance.choices(list(EVENTS), list(EVENTS.values()), k=5):
            place = "server" if event in ("approve", "withdraw") else chance.choice(["pc", *PLACES])
            results = find_results(self.stores[place])
            if event == "measure":
                self.measure()
            elif event == "back up":
                self.back_up(place)
            elif fitting := [result for result in results if result.locked == (event == "withdraw")]:
                with suppress(ConflictError):  # such as approving a stale result
                    self.change(self.stores[place], event, chance.choice(fitting))
            if chance.random() < 0.4:
                self.tell()

    def measure(self):
        names = [f"P-{next(self.numbers)}" for _ in range(3)]
        lab.run(self.stores["pc"], [(lab.row(name, lims_id=name), {"benzene": 2, "toluene": 5}) for name in names])
        self.forward()

    def change(self, store, change, result):
        number = next(self.numbers)
        if change in ("correct", "rename"):
            lims_id = f"P-{number}" if change == "rename" else result.lims_id
            row = lab.row(result.name, result.type, lims_id, dilution=number)
            if result.type == "standard":  # so that its samples go stale
                amounts = dict.fromkeys(lab.STANDARD, 10 + number / 10)
                row = row.model_copy(update={"sample": row.sample.model_copy(update={"amounts": amounts})})
            revisions.correct_row(store, lab.ADMIN, result.sample_id, row, "a correction")
        elif change == "recalculate":
            revisions.recalculate(store, lab.ADMIN, result.sequence_id, "after a change")
        elif change in ("approve", "withdraw", "reject"):
            lab.sign(store, result, {"approve": "approved", "withdraw": "withdrawn", "reject": "rejected"}[change])
        elif result.injections and change == "set aside":
            revisions.set_aside_injection(store, lab.ADMIN, result.injections[0].id, "a bubble")
        elif result.injections:
            edits = [Delete(kind="delete", peak_s=lab.TIMES_S["toluene"])]
            revisions.edit_integration(store, lab.ADMIN, result.injections[0].id, edits, "a ghost")

    def back_up(self, place):
        self.backups[place].append(self.folder / f"{next(self.numbers)}.sqlite")
        assert back_up(self.stores[place], self.backups[place][-1]).problems == []

    def restore(self, place, backup):
        empty(self.stores[place])
        restore(self.stores[place], lab.ADMIN, backup)
        if place == "server":
            self.dilutions = {}
            hook = self.receivers[1]
            hook.dispatcher.dispatch(threading.Event())
            assert hook.messages == []

    def resume(self):
        for store in filter(epochs.is_on_hold, self.stores.values()):
            epochs.resume_sending(store, lab.ADMIN)

    def forward(self):
        if not epochs.is_on_hold(self.stores["pc"]):
            Forwarder(self.stores["pc"], self.link).forward()

    def tell(self):
        self.check_that_no_correction_is_undone()
        self.forward()
        self.check_that_no_correction_is_undone()
        for receiver in self.receivers:
            receiver.poll()
        if not epochs.is_on_hold(self.stores["server"]):
            for receiver in self.receivers:
                assert receiver.values == valid_values(self.stores["server"], receiver.statuses), receiver

    def check_that_no_correction_is_undone(self):
        """Each correction has a dilution of its own, so none may ever come back."""
        for sample in find_samples(self.stores["server"]):
            seen, dilution = self.dilutions.setdefault(sample.uid, []), sample.row.sample.inputs.get("dilution")
            assert dilution not in seen[:-1]
            seen += [] if seen[-1:] == [dilution] else [dilution]

    def teardown(self):
        self.resume()
        self.tell()
        assert not any(state.waiting for state in unsettled(self.stores["pc"], self.link.url))
        assert verify(self.stores["server"]).problems == []
        self.link.close()
        self.receivers[0].client.close()


def test_every_lims_ends_with_exactly_the_valid_values(store, sqlite_store, tmp_path):
    with lab.served(store) as http, mock_lims() as hook, outbox.Dispatcher(store) as dispatcher:
        site = seed(store.engine.dialect.name)(lambda: Site(store, sqlite_store, http.url, dispatcher, hook, tmp_path))
        quick = settings(
            max_examples=HISTORIES,
            stateful_step_count=4,
            suppress_health_check=list(HealthCheck),
            phases=[Phase.generate],
        )
        run_state_machine_as_test(site, settings=quick, _min_steps=4)
