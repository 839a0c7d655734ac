"""Against a mock LIMS on loopback."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from cds.client import verify_webhook
from cds.errors import InputError
from cds.exchange import outbox, webhooks
from cds.exchange.signing import signature
from cds.processing.changes import revisions
from cds.store.data import results
from cds.store.data.feed import read_feed
from tests.cds.api import lab
from tests.cds.clock import moved_clock


@contextmanager
def mock_lims(answer=lambda item: 200):
    """Gives its URL, and the list of what it was sent. `answer` gives a status, or None to hang up."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            status = answer(json.loads(body))
            seen.append({"path": self.path, "headers": dict(self.headers), "body": body, "status": status})
            if status:
                self.send_response(status)
                self.send_header("Location", "/moved")
                self.send_header("Content-Length", "14")
                self.end_headers()
                self.wfile.write(b"no such sample")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/results", seen
        finally:
            server.shutdown()


def dispatch(store):
    """As a server that has just started does."""
    with outbox.Dispatcher(store) as dispatcher:
        dispatcher.dispatch(threading.Event())


def taken(seen):
    items = [json.loads(message["body"]) for message in seen if message["status"] == 200]
    return [(item["name"], item["status"]) for item in items]


def test_the_signature_is_that_of_the_standard_webhooks_example():
    secret = "whsec_" + "MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
    signed = signature(secret, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", b'{"test": 2432232314}')
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_a_server_sends_signed_items_from_the_webhooks_creation_on(store, monkeypatch):
    lab.batch(store, lims_id="before")
    with mock_lims() as (url, seen), lab.served(store, background=True) as http:
        secret = lab.ok(http.post("/webhooks", json={"url": url, "statuses": ["approved"]}), 201)["secret"]
        assert secret not in http.get("/webhooks").text + http.get("/audit").text
        lab.sign(store, lab.last_result(store, lab.batch(store, simulated=True)), "approved")
        approved = lab.sign(store, lab.last_result(store, lab.batch(store)), "approved")
        [delivery] = lab.eventually(lambda: lab.ok(http.get("/deliveries?state=delivered"))["items"])
    [message] = seen
    assert (delivery["result_id"], delivery["status"], delivery["attempts"]) == (approved.id, "approved", 1)
    received = verify_webhook(secret, message["headers"], message["body"])
    assert received.model_dump(mode="json") == read_feed(store)[0][-1].model_dump(mode="json")
    for headers, body in ((message["headers"], message["body"].replace(b"2.00", b"1.00")), ({}, message["body"])):
        with pytest.raises(ValueError, match="signature"):
            verify_webhook(secret, headers, body)
    monkeypatch.setattr(time, "time", lambda: int(message["headers"]["webhook-timestamp"]) + 301)
    with pytest.raises(ValueError, match="too old"):
        verify_webhook(secret, message["headers"], message["body"])


def test_a_refused_result_holds_up_only_its_own_sample_and_its_retry_repeats_nothing(store):
    refusing = {"duplicate"}
    with mock_lims(lambda item: 422 if item["name"] in refusing else 200) as (url, seen), lab.served(store) as http:
        lab.ok(http.post("/webhooks", json={"url": url}), 201)
        amounts = {"benzene": 2, lab.DCE: 3}
        rows = [
            (lab.row(name, kind), amounts) for name, kind in (("a", "sample"), ("duplicate", "sample"), ("qc", "qc"))
        ]
        duplicate = results.current_results(store, lab.run(store, rows))[2]
        lab.sign(store, duplicate, "approved")
        dispatch(store)
        assert [name for name, _ in taken(seen)] == ["standard 0", "a", "qc"]
        later, refused = lab.ok(http.get("/deliveries", params={"result_id": duplicate.id}))["items"]
        assert (later["state"], refused["state"], refused["error"]) == (
            "pending",
            "failing",
            "answered 422: no such sample",
        )

        refusing.clear()
        lab.ok(http.post(f"/deliveries/{refused['id']}/retry"))
        dispatch(store)
        dispatch(store)
        assert taken(seen)[3:] == [("duplicate", "reportable"), ("duplicate", "approved")]
        assert len({message["headers"]["webhook-id"] for message in seen}) == 5  # a retry keeps its id
        lab.refusal(http.post(f"/deliveries/{refused['id']}/retry"), 409)


def test_nothing_is_lost_while_the_lims_is_down_or_the_webhook_is_off(store, monkeypatch):
    monkeypatch.setattr(outbox, "FIRST_WAIT_S", 1000)
    lab.batch(store)
    up = []
    with mock_lims(lambda item: 200 if up else None) as (url, seen):
        webhook = webhooks.create_webhook(store, lab.ADMIN, url, after="0")
        dispatch(store)
        untried, failed = webhooks.list_deliveries(store)
        assert (untried.attempts, failed.attempts, failed.error[:9]) == (0, 1, "no answer")
        assert (failed.next_attempt_at - failed.last_attempt_at).total_seconds() == pytest.approx(1000, abs=100)
        webhooks.steer_delivery(store, lab.ADMIN, failed.id, "retry")
        dispatch(store)
        dispatch(store)
        [failed] = webhooks.list_deliveries(store, id=failed.id)
        assert (failed.next_attempt_at - failed.last_attempt_at).total_seconds() == pytest.approx(2000, abs=100)

        up.append(True)
        webhooks.change_webhook(store, lab.ADMIN, webhook.id, active=False)
        lab.batch(store)
        dispatch(store)
        assert taken(seen) == []
        webhooks.change_webhook(store, lab.ADMIN, webhook.id, active=True)
        dispatch(store)
    assert [name for name, _ in taken(seen)] == ["standard 0", "fuel"] * 2


def test_a_redirect_is_not_followed_and_an_abandoned_delivery_lets_the_next_go(sqlite_store):
    lab.sign(sqlite_store, lab.last_result(sqlite_store, lab.run(sqlite_store, [])), "approved")
    with mock_lims(lambda item: 307 if item["status"] == "reportable" else 200) as (url, seen):
        webhooks.create_webhook(sqlite_store, lab.ADMIN, url, after="0")
        dispatch(sqlite_store)
        [failing] = webhooks.list_deliveries(sqlite_store, state="failing")
        assert failing.error == "answered 307: redirects are not followed"
        webhooks.steer_delivery(sqlite_store, lab.ADMIN, failing.id, "abandon")
        dispatch(sqlite_store)
    assert {message["path"] for message in seen} == {"/results"}
    assert taken(seen) == [("standard 0", "approved")]


@pytest.mark.parametrize(
    "url", ["", "lims", "ftp://127.0.0.1/", "http://", "http://a:b@127.0.0.1/", "http://127.0.0.1:99999"]
)
def test_an_unfit_address_is_refused(url):
    with pytest.raises(InputError, match="https://HOST"):
        webhooks.checked_url(url)


@pytest.mark.parametrize(
    ("statuses", "expected"),
    [
        (["approved"], ["approved", "reportable"]),
        (["approved", "stale", "rejected"], ["approved", "reportable"]),
        (["reportable"], ["reportable", "reportable", "superseded"]),
    ],
)
def test_whoever_was_sent_a_value_hears_of_its_end_whatever_the_filter(sqlite_store, statuses, expected):
    with mock_lims() as (url, seen):
        webhooks.create_webhook(sqlite_store, lab.ADMIN, url, statuses)
        result = lab.sign(sqlite_store, lab.last_result(sqlite_store, lab.batch(sqlite_store)), "approved")
        lab.sign(sqlite_store, result, "withdrawn")
        revisions.set_aside_injection(sqlite_store, lab.ADMIN, result.injections[0].id, "a bubble")
        dispatch(sqlite_store)
    assert [status for name, status in taken(seen) if name == "fuel"] == expected


def test_a_webhook_gets_a_new_secret_and_is_removed(sqlite_store):
    with mock_lims() as (url, seen), lab.served(sqlite_store) as http:
        old = lab.ok(http.post("/webhooks", json={"url": url}), 201)["secret"]
        new = lab.ok(http.post("/webhooks/1/secret"), 201)["secret"]
        lab.run(sqlite_store, [])
        dispatch(sqlite_store)
        lab.ok(http.delete("/webhooks/1"), 204)
        lab.run(sqlite_store, [])
        dispatch(sqlite_store)
        assert lab.ok(http.get("/webhooks"))["items"] == []
        lab.refusal(http.patch("/webhooks/1", json={"active": True}), 404)
    [message] = seen
    assert verify_webhook(new, message["headers"], message["body"]).name == "standard 0"
    with pytest.raises(ValueError, match="signature"):
        verify_webhook(old, message["headers"], message["body"])


def test_a_clock_that_went_back_does_not_put_a_retry_off(sqlite_store):
    answers = [200, 500]
    with mock_lims(lambda item: answers.pop()) as (url, seen):
        webhooks.create_webhook(sqlite_store, lab.ADMIN, url)
        lab.run(sqlite_store, [])
        dispatch(sqlite_store)
        with moved_clock(days=-1):
            dispatch(sqlite_store)
    assert taken(seen) == [("standard 0", "reportable")]


def test_a_withdrawal_that_an_older_release_kept_back_is_sent_after_the_upgrade(store, monkeypatch):
    with mock_lims() as (url, seen):
        webhooks.create_webhook(store, lab.ADMIN, url, ["approved"])
        withdrawn, _ = (lab.sign(store, lab.last_result(store, lab.batch(store)), "approved") for _ in range(2))
        lab.sign(store, withdrawn, "withdrawn")
        with monkeypatch.context() as released:
            released.setattr(outbox, "_is_due_to", lambda connection, webhook, item: item.status == "approved")
            dispatch(store)
        with store.atomic() as connection:
            connection.exec_driver_sql("UPDATE feed_cursors SET unrecorded_until = position")  # as the migration does
        dispatch(store)
    assert [status for _, status in taken(seen)] == ["approved", "approved", "reportable"]
