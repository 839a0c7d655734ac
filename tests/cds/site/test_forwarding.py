"""A PC with its own SQLite store, and a server on either database."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from cds.client import ApiError, Client, ServerAwayError
from cds.errors import NotAllowedError
from cds.processing.changes import decisions, revisions
from cds.processing.reprocessing import reprocess
from cds.processing.reprocessing.recompute import Recomputer, current_by_evaluation
from cds.site import forwarding, injection_payload, manifests
from cds.site.forwarding import Forwarder
from cds.site.messages import Receipt
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import results, sequences
from cds.store.data.calibrations import list_calibrations
from cds.store.data.feed import read_feed
from cds.store.data.injections import NewInjection, list_injections, load_trace
from cds.store.data.method_versions import save_method
from cds.store.data.originals import Original, load_original
from cds.store.integrity import audit
from cds.store.integrity.signatures import add_signature
from cds.store.integrity.verify import verify
from cds.trace import Monitor, VendorPeak
from integration.settings import Delete
from tests.cds.api import lab
from tests.cds.small_lab import record_injection

NO_TOLUENE = [Delete(kind="delete", peak_s=lab.TIMES_S["toluene"])]


@dataclass
class Site:
    pc: Store
    server: Store
    client: Client
    http: object

    def sync(self):
        return Forwarder(self.pc, self.client).forward()

    def central(self, sequence_id):
        return sequences.list_sequences(self.server, uid=sequences.get_sequence(self.pc, sequence_id).uid)[0].id

    def result(self, sequence_id):
        return lab.last_result(self.server, self.central(sequence_id))

    def differences(self, sequence_id):
        return lab.ok(self.http.get(f"/sequences/{self.central(sequence_id)}/origin"))["differences"]

    def agrees(self, sequence_id):
        self.sync()
        here, there = (
            [(r.name, r.lims_id, r.status, r.results) for r in results.current_results(*place)]
            for place in ((self.pc, sequence_id), (self.server, self.central(sequence_id)))
        )
        assert here == there
        assert (self.differences(sequence_id), forwarding.unsettled(self.pc, self.client.url)) == ([], [])


@pytest.fixture
def site(store, sqlite_store):
    lab.batch(store, lims_id="the server's own", standards=3)  # so that no id is the same on both sides
    with lab.served(store) as http, Client(http.url, lab.token(store, "instrument", "bench"), retries=0) as client:
        yield Site(sqlite_store, store, client, http)
    assert verify(store).problems == []


def test_raw_data_arrives_bit_for_bit_and_once(site):
    sequence_id = lab.run(site.pc, [(lab.row("fuel", lims_id="F"), None)], instrument="GC")
    made = replace(
        lab.trace({"benzene": 2}),
        monitors={"oven_c": Monitor(np.array([0.0, 1.0]), np.array([50.0, np.nan]))},
        vendor_peaks=(VendorPeak(1.0, float("inf"), name="пик"),),
        metadata={"operator": "analyst"},
    )
    new = NewInjection([made, lab.trace({})], original=Original("run.cdf", bytes(range(256))), instrument="GC")
    record_injection(site.pc, lab.ADMIN, sequences.list_samples(site.pc, sequence_id)[1].id, new)
    site.agrees(sequence_id)
    injection = list_injections(site.server, sequence_id=site.central(sequence_id))[1]
    stored = load_trace(site.server, injection.traces[0].id)
    assert (stored.signal.tobytes(), stored.vendor_peaks, stored.metadata) == (
        made.signal.tobytes(),
        made.vendor_peaks,
        made.metadata,
    )
    assert stored.monitors["oven_c"].values.tobytes() == made.monitors["oven_c"].values.tobytes()
    assert (load_original(site.server, injection.file_id), injection.instrument) == (new.original, "bench/GC")

    before = audit.list_entries(site.server, limit=1)
    assert site.sync() == 0
    forwarding.forget(site.pc, site.client.url)
    assert site.sync() == 1
    assert audit.list_entries(site.server, limit=1) == before


def test_each_kind_of_change_on_the_pc_reaches_the_server_with_who_and_why(site):
    pc, sequence_id = site.pc, lab.batch(site.pc, standards=3)
    site.agrees(sequence_id)
    standard, *_, fuel = results.current_results(pc, sequence_id)

    revisions.edit_integration(pc, lab.ADMIN, fuel.injections[0].id, NO_TOLUENE, "a ghost")
    site.agrees(sequence_id)
    assert "manual integration by local:test: a ghost" in site.result(sequence_id).reason
    revisions.correct_row(pc, lab.ADMIN, fuel.sample_id, lab.row("petrol", lims_id="P-1", dilution=2), "diluted")
    site.agrees(sequence_id)
    assert lab.amounts_of(site.result(sequence_id))["benzene"] == pytest.approx(4, rel=0.002)

    decisions.name_peak(pc, lab.ADMIN, fuel.injections[0].id, lab.TIMES_S["benzene"], None, "a stranger")
    site.agrees(sequence_id)
    assert lab.amounts_of(site.result(sequence_id))["benzene"] is None
    decisions.clear_peak_names(pc, lab.ADMIN, fuel.injections[0].id, "benzene after all")
    site.agrees(sequence_id)

    for excluded in (True, False):
        revisions.exclude_point(pc, lab.ADMIN, list_calibrations(pc)[0].id, "benzene", 1, "odd", excluded=excluded)
        site.agrees(sequence_id)
        assert site.result(sequence_id).status == "stale"
        revisions.recalculate(pc, lab.ADMIN, sequence_id, "new curve")
        site.agrees(sequence_id)

    revisions.set_aside_injection(pc, lab.ADMIN, standard.injections[0].id, "a bubble", repeat=True)
    site.agrees(sequence_id)
    lab.inject(pc, standard.sample_id, dict.fromkeys(lab.STANDARD, 11))
    sequences.add_rows(pc, lab.ADMIN, sequence_id, [lab.row("late"), lab.row("later")])
    sequences.reorder_pending(
        pc, lab.ADMIN, sequence_id, [s.id for s in sequences.list_samples(pc, sequence_id)[:-3:-1]]
    )
    site.agrees(sequence_id)
    assert sequences.list_samples(site.server, site.central(sequence_id))[-1].row.sample.name == "late"

    doubled = save_method(pc, lab.ADMIN, lab.METHOD.replace("found * dilution", "2 * found * dilution"), "doubled")
    reprocess.reprocess_sequence(
        pc, sequence_id, reprocess.Request(actor=lab.ADMIN, reason="new", method_id=doubled.id)
    )
    site.agrees(sequence_id)
    for evaluation in current_by_evaluation(site.server).items():
        assert list(Recomputer(site.server).differences(*evaluation)) == []


@pytest.mark.parametrize("lost", range(4))
def test_a_lost_answer_does_no_harm_and_no_half_forwarded_number_is_published(sqlite_store, tmp_path, lost):
    sequence_id, calls = lab.batch(sqlite_store), []
    injection_id = lab.last_result(sqlite_store, sequence_id).injections[0].id
    revisions.edit_integration(sqlite_store, lab.ADMIN, injection_id, NO_TOLUENE, "a ghost")

    class Flaky(Client):
        def call(self, *arguments):
            calls.append(super().call(*arguments))
            if len(calls) == lost + 1:
                raise ServerAwayError("the answer was lost")
            return calls[-1]

    with Store(f"sqlite:///{tmp_path / 'server.sqlite'}") as server, lab.served(server) as http:
        with Flaky(http.url, lab.token(server, "instrument", "bench")) as client:
            site = Site(sqlite_store, server, client, http)
            with pytest.raises(ServerAwayError):
                site.sync()
            site.agrees(sequence_id)
        assert [(i.name, i.status) for i in read_feed(server)[0]] == [
            ("standard 0", "reportable"),
            ("fuel", "reportable"),
        ]
        assert len(list_injections(server, sequence_id=site.central(sequence_id))) == 2


@lab.on_one_database
def test_a_borrowed_calibration_is_the_same_one_at_the_server(site):
    lender = lab.batch(site.pc, standards=2)
    borrower = lab.batch(site.pc, standards=0, calibration_id=list_calibrations(site.pc)[0].id)
    site.agrees(borrower)
    assert site.result(borrower).calibration_id == site.result(lender).calibration_id
    revisions.exclude_point(site.pc, lab.ADMIN, list_calibrations(site.pc)[0].id, "benzene", 0, "odd")
    site.agrees(borrower)
    assert site.result(borrower).status == "stale"
    revisions.recalculate(site.pc, lab.ADMIN, borrower, "new curve")
    site.agrees(borrower)


@lab.on_one_database
def test_a_change_at_the_server_stays_is_shown_and_yields_only_to_the_same_change(site):
    sequence_id = lab.batch(site.pc)
    site.sync()
    ours, theirs = lab.last_result(site.pc, sequence_id), site.result(sequence_id)
    revisions.correct_row(site.server, lab.ADMIN, theirs.sample_id, lab.row("fuel", lims_id="FUEL-1", dilution=3), "x")
    [difference] = site.differences(sequence_id)
    assert "benzene is 6.00" in difference
    assert "on bench" in difference

    revisions.correct_row(site.pc, lab.ADMIN, ours.sample_id, lab.row("petrol", lims_id="FUEL-1"), "a typing error")
    site.sync()
    merged = site.result(sequence_id)
    assert (merged.name, merged.inputs) == ("petrol", {"dilution": 3})
    assert results.review_queue(site.server)[0].id == merged.id
    assert forwarding.unsettled(site.pc, site.client.url)[0].differences == site.differences(sequence_id) != []

    revisions.edit_integration(site.server, lab.ADMIN, theirs.injections[0].id, NO_TOLUENE, "a ghost")
    revisions.edit_integration(site.pc, lab.ADMIN, ours.injections[0].id, [], "looked again")
    revisions.correct_row(site.pc, lab.ADMIN, ours.sample_id, lab.row("petrol", lims_id="FUEL-1", dilution=2), "two")
    site.agrees(sequence_id)
    reason = site.result(sequence_id).reason
    assert "replaces the server's own change to the row petrol" in reason
    assert "replaces the server's own change to the integration" in reason


@lab.on_one_database
def test_an_approval_at_the_server_is_never_overwritten_but_goes_stale(site):
    sequence_id = lab.batch(site.pc)
    site.sync()
    approved = lab.sign(site.server, site.result(sequence_id), "approved")
    revisions.edit_integration(
        site.pc, lab.ADMIN, lab.last_result(site.pc, sequence_id).injections[0].id, NO_TOLUENE, "x"
    )
    site.sync()
    now = site.result(sequence_id)
    assert (now.id, now.results, now.status, now.locked) == (approved.id, approved.results, "stale", True)
    assert site.differences(sequence_id) == ["fuel: the result is stale at the server, reportable on bench"]


@lab.on_one_database
def test_a_rejection_on_the_pc_holds_at_the_server_but_an_approval_does_not(site):
    sequence_id = lab.batch(site.pc)
    ours = lab.sign(site.pc, lab.last_result(site.pc, sequence_id), "rejected", "the vial leaked")
    site.agrees(sequence_id)
    [signature] = site.result(sequence_id).signatures
    assert (signature.name, signature.comment) == ("site:bench:reviewer", "the vial leaked")
    lab.sign(site.pc, ours, "withdrawn")
    site.agrees(sequence_id)
    lab.sign(site.pc, ours, "approved")
    site.sync()
    assert (site.result(sequence_id).status, site.differences(sequence_id)) == ("reportable", [])
    assert audit.list_entries(site.server, limit=1)[0].detail["deeds"][0]["action"] == "result approved"


@lab.on_one_database
def test_a_pc_touches_only_its_own_and_damage_is_refused(site):
    sequence_id = lab.batch(site.pc)
    earlier, uid = manifests.describe(site.pc, sequence_id), sequences.get_sequence(site.pc, sequence_id).uid
    revisions.edit_integration(site.pc, lab.ADMIN, 2, NO_TOLUENE, "a ghost")
    site.sync()
    payload = injection_payload.pack(site.pc, list_injections(site.pc, sequence_id=sequence_id)[0])
    assert "was restored" in site.client.call("PUT", f"site/sequences/{uid}", Receipt, earlier).differences[-1]
    assert lab.amounts_of(site.result(sequence_id))["toluene"] is None
    with pytest.raises(ApiError, match="belongs to the server"):
        site.client.call("PUT", f"site/sequences/{sequences.get_sequence(site.server, 1).uid}", Receipt, earlier)
    with pytest.raises(ApiError, match="does not list"):
        site.client.call("PUT", "site/sequences/other", Receipt, earlier.model_copy(update={"rows": ()}))
    swapped = payload.traces[0].model_copy(update={"signal": payload.traces[0].time_s})
    with pytest.raises(ApiError, match="checksum"):
        site.client.call("PUT", "site/injections/new", bytes, payload.model_copy(update={"traces": (swapped,)}))
    for name, cause in (("other", "belongs to the PC bench"), ("", "names no PC")):
        secret = lab.token(site.server, "instrument", name)
        with Client(site.client.url, secret) as other, pytest.raises(ApiError, match=cause):
            other.call("PUT", "site/injections/new", bytes, payload)


def test_one_damaged_run_holds_up_no_other_and_the_command_says_so(sqlite_store, tmp_path, command):
    lab.batch(sqlite_store, name="damaged")
    lab.batch(sqlite_store, name="sound")
    with sqlite_store.atomic() as connection:
        connection.exec_driver_sql("UPDATE traces SET data = x'00' WHERE id = 2")
    with Store(f"sqlite:///{tmp_path / 'server.sqlite'}") as server, lab.served(server) as http:
        (tmp_path / "token").write_text(lab.token(server, "instrument", "bench") + "\r\n", encoding="utf-16")
        done = command("site", "sync", "--server", http.url, "--token-file", tmp_path / "token", code=1)
        assert {sequences.get_sequence(server, r.sequence_id).name for r in results.find_results(server)} == {"sound"}
    assert "Sequences forwarded: 1." in done.out
    assert "trace 2 is damaged" in done.out
    assert "trace 2 is damaged" in command("site", "status", code=1).out
    assert "--role instrument" in command("site", "sync", "--server", http.url, code=2).err


@lab.on_one_database
def test_a_change_made_on_the_pc_cannot_be_approved_at_the_server_by_the_same_person(site):
    ann, sequence_id = Actor("Ann", "admin"), lab.batch(site.pc)
    revisions.edit_integration(site.pc, ann, lab.last_result(site.pc, sequence_id).injections[0].id, NO_TOLUENE, "x")
    site.sync()
    with pytest.raises(NotAllowedError, match="another person"):
        add_signature(site.server, ann, site.result(sequence_id).id, "approved")


@lab.on_one_database
def test_the_server_follows_a_running_sequence_injection_by_injection(site):
    amounts = [lab.STANDARD, {"benzene": 2}, {"benzene": 3}]
    sequence_id = lab.run(site.pc, [(lab.row("s", "standard"), None), *((lab.row(n), None) for n in "ab")], standards=0)
    for sample, true in zip(sequences.list_samples(site.pc, sequence_id), amounts, strict=True):
        lab.inject(site.pc, sample.id, true)
        site.agrees(sequence_id)
    assert site.result(sequence_id).reason == "forwarded from bench"
