"""Sending the feed to webhooks: at least once, in order for each sample, and signed as Standard Webhooks are."""

import json
import ssl
import threading
import time
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, Self

import httpx
from sqlalchemy import Row, select

from cds import __version__
from cds.exchange import cursors
from cds.exchange.signing import signature
from cds.store import Store
from cds.store.data.results import read_feed
from cds.store.database.exchange_schema import deliveries, webhooks

FIRST_WAIT_S, LONGEST_WAIT_S = 5.0, 3600.0
TIMEOUT_S = 10
_LEASE = timedelta(minutes=2)  # another server on this store leaves a delivery alone for so long
_BATCH = 100
_EXCERPT_BYTES = 200


class Dispatcher:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._resting: dict[tuple[int, str], float] = {}  # by id and URL: until when one that did not answer is left

    @cached_property
    def _http(self) -> httpx.Client:
        """The system's own authorities, so that a lab's private one counts; no proxy; no redirects."""
        agent = {"User-Agent": f"cds-gc/{__version__}", "Accept-Encoding": "identity"}
        return httpx.Client(verify=ssl.create_default_context(), trust_env=False, timeout=TIMEOUT_S, headers=agent)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if "_http" in vars(self):
            self._http.close()

    def dispatch(self, stopping: threading.Event) -> None:
        """Send all that is due, a batch for each webhook in turn."""
        while not stopping.is_set():
            with self._store.read() as connection:
                active = connection.execute(select(webhooks).where(webhooks.c.active)).all()
            if not sum(self._collect(webhook) + self._send_due(webhook, stopping) for webhook in active):
                return

    def _collect(self, webhook: Row[Any]) -> int:
        """The feed is written with the results, and its cursor moves with these rows: a crash loses nothing."""
        reader, statuses = f"webhook:{webhook.uid}", json.loads(webhook.statuses)
        position = cursors.position_of(self._store, reader)
        items, cursor = read_feed(self._store, str(position or 0), _BATCH)
        if not items:
            return 0
        fresh = {"webhook_id": webhook.id, "state": "pending", "attempts": 0, "error": ""}
        with self._store.atomic() as connection:
            if cursors.position_of(self._store, reader) != position:
                return 0
            for item in items:
                if (not statuses or item.status in statuses) and (webhook.include_simulated or not item.simulated):
                    about = {"feed_id": int(item.cursor), "result_id": item.id, "sample_id": item.sample_id}
                    connection.execute(deliveries.insert(), {**fresh, **about, "next_attempt_at": datetime.now(UTC)})
            cursors.move(self._store, reader, int(cursor))
        return len(items)

    def _send_due(self, webhook: Row[Any], stopping: threading.Event) -> int:
        earlier = deliveries.alias()
        overtakes = select(earlier.c.id).where(
            earlier.c.sample_id == deliveries.c.sample_id,
            earlier.c.webhook_id + 0 == webhook.id,  # so that the index on samples is the one used
            earlier.c.id < deliveries.c.id,
            earlier.c.next_attempt_at.is_not(None),
        )
        query = select(deliveries).where(
            deliveries.c.webhook_id == webhook.id,
            deliveries.c.next_attempt_at <= datetime.now(UTC),
            ~overtakes.exists(),
        )
        with self._store.read() as connection:
            due = connection.execute(query.order_by(deliveries.c.next_attempt_at, deliveries.c.id).limit(_BATCH)).all()
        for sent, delivery in enumerate(due):
            if stopping.is_set() or time.monotonic() < self._resting.get((webhook.id, webhook.url), 0):
                return sent
            self._attempt(webhook, delivery)
        return len(due)

    def _attempt(self, webhook: Row[Any], delivery: Row[Any]) -> None:
        now, this = datetime.now(UTC), deliveries.update().where(deliveries.c.id == delivery.id)
        claim = {"attempts": delivery.attempts + 1, "last_attempt_at": now, "next_attempt_at": now + _LEASE}
        still_open = this.where(deliveries.c.next_attempt_at.is_not(None))
        with self._store.atomic() as connection:
            if not connection.execute(still_open.where(deliveries.c.attempts == delivery.attempts), claim).rowcount:
                return
        error = self._post(webhook, delivery.feed_id)
        wait = timedelta(seconds=min(FIRST_WAIT_S * 2 ** min(delivery.attempts, 20), LONGEST_WAIT_S))
        with self._store.atomic() as connection:
            if error:
                failure = {"state": "failing", "error": error, "next_attempt_at": datetime.now(UTC) + wait}
                connection.execute(still_open, failure)
            else:
                connection.execute(this, {"state": "delivered", "error": "", "next_attempt_at": None})

    def _post(self, webhook: Row[Any], feed_id: int) -> str:
        """Gives why it failed, or nothing."""
        [item], _ = read_feed(self._store, str(feed_id - 1), 1)
        body, message_id = item.model_dump_json().encode(), f"{webhook.uid}_{feed_id}"
        timestamp, started = str(int(time.time())), time.monotonic()
        headers = {
            "Content-Type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": timestamp,
            "webhook-signature": signature(webhook.secret, message_id, timestamp, body),
        }
        try:
            with self._http.stream("POST", webhook.url, content=body, headers=headers) as response:
                if response.is_success:
                    return ""
                words = next(response.iter_raw(), b"")[:_EXCERPT_BYTES].decode(errors="replace").replace("\x00", "")
                note = "redirects are not followed" if response.is_redirect else " ".join(words.split())
                return f"answered {response.status_code}: {note}".removesuffix(": ")
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            # One that hangs must not take all the time from the other webhooks.
            rest_s = max(FIRST_WAIT_S, 5 * (time.monotonic() - started))
            self._resting[webhook.id, webhook.url] = time.monotonic() + rest_s
            return f"no answer: {error or type(error).__name__}"
