"""Sending the feed to webhooks: at least once, in order for each sample, and signed as Standard Webhooks are."""

import json
import ssl
import threading
import time
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, Self

import httpx
from sqlalchemy import Connection, Row, func, select

from cds import __version__
from cds.exchange import readers
from cds.exchange.signing import signature
from cds.exchange.webhooks import RestoreNotice, reader_name, send_valid_again, valid_statuses
from cds.store import Store
from cds.store.data import epochs
from cds.store.data.feed import items_after, position_in
from cds.store.database import schema
from cds.store.database.exchange_schema import deliveries, webhooks
from cds.store.database.transaction import CLOCK_TOLERANCE
from cds.store.records import FeedItem

FIRST_WAIT_S, LONGEST_WAIT_S = 5.0, 3600.0
TIMEOUT_S = 10
_LEASE = timedelta(minutes=2)  # another server on this store leaves a delivery alone for so long
_NOTICE_WAIT_S = 60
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
        while not stopping.is_set() and not epochs.is_on_hold(self._store):
            with self._store.read() as connection:
                active = connection.execute(select(webhooks).where(webhooks.c.active)).all()
            told = [webhook for webhook in active if self._knows_of_restore(webhook)]
            if not sum(self._collect(webhook) + self._send_due(webhook, stopping) for webhook in told):
                return

    def _knows_of_restore(self, webhook: Row[Any]) -> bool:
        """Nothing else goes to a receiver until it has accepted the notice."""
        name = reader_name(webhook.uid)
        if (epoch := readers.untold_restore(self._store, readers.get_reader(self._store, name))) is None:
            return True
        if self._is_resting(webhook):
            return False
        notice = RestoreNotice(event="store_restored", restored_at=epoch.started_at, backup_at=epoch.backup_at)
        if error := self._post(webhook, f"{webhook.uid}_{epoch.uid}", notice.model_dump_json()):
            self._resting[webhook.id, webhook.url] = time.monotonic() + _NOTICE_WAIT_S
            problem = f"webhook {webhook.id} gets no results until it accepts the notice of the restore ({error})"
            readers.set_problem(self._store, name, problem)
            return False
        send_valid_again(self._store, webhook.id)
        return True

    def _is_resting(self, webhook: Row[Any]) -> bool:
        return time.monotonic() < self._resting.get((webhook.id, webhook.url), 0)

    def _collect(self, webhook: Row[Any]) -> int:
        """The feed is written with the results, and its cursor moves with these rows: a crash loses nothing."""
        name = reader_name(webhook.uid)
        reader = readers.get_reader(self._store, name)
        if reader.unrecorded_until:
            items, position = self._missed_retractions(webhook, reader.position), reader.position
        elif items := items_after(self._store, reader.position, _BATCH):
            position = position_in(items[-1].cursor)
        else:
            return 0
        fresh = {"webhook_id": webhook.id, "state": "pending", "attempts": 0, "error": ""}
        with self._store.atomic() as connection:
            if readers.get_reader(self._store, name) != reader:
                return 0
            for item in items:
                if _is_due_to(connection, webhook, item):
                    about = {"feed_id": position_in(item.cursor), "result_id": item.id, "sample_id": item.sample_id}
                    connection.execute(deliveries.insert(), {**fresh, **about, "next_attempt_at": datetime.now(UTC)})
            readers.update_reader(self._store, name, position=position, unrecorded_until=None)
        return len(items) or 1

    def _missed_retractions(self, webhook: Row[Any], until: int) -> list[FeedItem]:
        """Once after an upgrade: an older release kept to the filter even where that left a wrong value standing."""
        feed, results, valid = schema.feed, schema.results, valid_statuses(json.loads(webhook.statuses))
        sent = select(deliveries.c.feed_id).where(deliveries.c.webhook_id == webhook.id)
        samples = select(deliveries.c.sample_id).where(deliveries.c.webhook_id == webhook.id)
        newest = select(func.max(feed.c.id)).join(results).where(feed.c.id <= until, results.c.sample_id.in_(samples))
        newest = newest.group_by(results.c.sample_id).correlate(None)
        query = select(feed.c.id).where(feed.c.id.in_(newest), feed.c.id.not_in(sent), feed.c.status.not_in(valid))
        with self._store.read() as connection:
            return [items_after(self._store, position - 1, 1)[0] for position in connection.scalars(query).all()]

    def _send_due(self, webhook: Row[Any], stopping: threading.Event) -> int:
        earlier = deliveries.alias()
        overtakes = select(earlier.c.id).where(
            earlier.c.sample_id == deliveries.c.sample_id,
            earlier.c.webhook_id + 0 == webhook.id,  # so that the index on samples is the one used
            earlier.c.id < deliveries.c.id,
            earlier.c.next_attempt_at.is_not(None),
        )
        now = datetime.now(UTC)
        # A turn that was set before the clock went back would otherwise be as far off as the clock was moved.
        set_at = func.coalesce(deliveries.c.last_attempt_at, deliveries.c.next_attempt_at)
        query = select(deliveries).where(
            deliveries.c.webhook_id == webhook.id,
            deliveries.c.next_attempt_at.is_not(None),
            (deliveries.c.next_attempt_at <= now) | (set_at > now + CLOCK_TOLERANCE),
            ~overtakes.exists(),
        )
        with self._store.read() as connection:
            due = connection.execute(query.order_by(deliveries.c.next_attempt_at, deliveries.c.id).limit(_BATCH)).all()
        for sent, delivery in enumerate(due):
            if stopping.is_set() or self._is_resting(webhook):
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
        [item], restore = items_after(self._store, delivery.feed_id - 1, 1), epochs.last_loss(self._store)
        # After a restore an item is sent again on purpose, and the receiver must not drop it as a repeat.
        message_id = "_".join([webhook.uid, item.cursor, *([restore.uid] if restore else [])])
        error = self._post(webhook, message_id, item.model_dump_json())
        wait = timedelta(seconds=min(FIRST_WAIT_S * 2 ** min(delivery.attempts, 20), LONGEST_WAIT_S))
        with self._store.atomic() as connection:
            if error:
                failure = {"state": "failing", "error": error, "next_attempt_at": datetime.now(UTC) + wait}
                connection.execute(still_open, failure)
            else:
                connection.execute(this, {"state": "delivered", "error": "", "next_attempt_at": None})

    def _post(self, webhook: Row[Any], message_id: str, text: str) -> str:
        """Gives why it failed, or nothing."""
        body, timestamp, started = text.encode(), str(int(time.time())), time.monotonic()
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


def _is_due_to(connection: Connection, webhook: Row[Any], item: FeedItem) -> bool:
    """It passes the filter, or it changes whether the receiver should hold a value for this sample."""
    statuses = json.loads(webhook.statuses)
    if item.simulated and not webhook.include_simulated:
        return False
    if not statuses or item.status in statuses:
        return True
    last_sent = (
        select(schema.feed.c.status)
        .join_from(deliveries, schema.feed)
        .where(deliveries.c.sample_id == item.sample_id, deliveries.c.webhook_id + 0 == webhook.id)
        .order_by(deliveries.c.id.desc())
    )
    valid = valid_statuses(statuses)
    return (item.status in valid) != (connection.scalar(last_sent.limit(1)) in valid)
