"""Webhooks, which an admin sets, and the state of each delivery."""

import base64
import json
import secrets
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal, get_args

import httpx
from pydantic import Field
from sqlalchemy import RowMapping, func, select

from cds.errors import ConflictError, InputError, NotFoundError
from cds.exchange import readers
from cds.exchange.signing import SECRET_PREFIX
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import epochs
from cds.store.data.feed import checked_position, end_of_feed
from cds.store.database import schema
from cds.store.database.exchange_schema import deliveries, webhooks
from cds.store.database.paging import matching, newest_first
from cds.store.database.transaction import LARGEST_ID, Transaction, fetch
from cds.store.records import Record, ResultStatus

DeliveryState = Literal["pending", "failing", "delivered", "abandoned"]
STATUSES_HELP = (
    "only items that enter one of these; none means all. Whatever it says, the receiver also gets the item that ends "
    "the validity of a value that it was sent"
)


class Webhook(Record):
    id: int
    url: str
    statuses: tuple[ResultStatus, ...] = Field(description=STATUSES_HELP)
    include_simulated: bool
    active: bool = Field(description="while it is not, items wait; none is lost")
    created_at: datetime
    created_by: str


class WebhookWithSecret(Webhook):
    secret: str = Field(description="for checking signatures; it is shown only here")


class RestoreNotice(Record):
    """The store was restored from a backup. Treat all values from it as unconfirmed: the valid ones follow again."""

    event: Literal["store_restored"]
    restored_at: datetime
    backup_at: datetime | None = Field(description="what you were sent before this time is unaffected")


class Delivery(Record):
    """One item of the feed on its way to one webhook."""

    id: int
    webhook_id: int
    result_id: int
    sample_id: int
    status: ResultStatus = Field(description="the result's status that it tells of")
    state: DeliveryState = Field(description="one that is `failing` is tried again until an admin abandons it")
    attempts: int
    last_attempt_at: datetime | None
    next_attempt_at: datetime | None
    error: str


def checked_url(text: str) -> str:
    try:
        url = httpx.URL(text.strip())
        fit = url.scheme in ("http", "https") and bool(url.host) and not url.userinfo and 0 < (url.port or 80) < 2**16
    except (httpx.InvalidURL, ValueError):
        fit = False
    if not fit:
        raise InputError("write the address as https://HOST/PATH or http://HOST/PATH, with no name or password in it")
    return str(url)


def create_webhook(
    store: Store,
    actor: Actor,
    url: str,
    statuses: Sequence[ResultStatus] = (),
    *,
    include_simulated: bool = False,
    after: str | None = None,
) -> WebhookWithSecret:
    """It is sent what comes after the feed's cursor `after`, or else what comes from now on."""
    actor.require("administer")
    url, uid = checked_url(url), uuid.uuid4().hex
    secret = _new_secret()
    with store.write(actor, "webhook created") as tx:
        start, restore = checked_position(store, after) if after else end_of_feed(store), epochs.last_loss(store)
        webhook_id = tx.insert(
            webhooks,
            uid=uid,
            url=url,
            secret=secret,
            statuses=json.dumps(sorted(set(statuses))),
            include_simulated=include_simulated,
            active=True,
            created_at=tx.now,
            created_by=actor.name,
        )
        readers.update_reader(store, reader_name(uid), position=start, epoch=restore.uid if restore else None)
        tx.about(f"webhook {webhook_id}", host=httpx.URL(url).host)  # its path may be a secret
        return WebhookWithSecret(**dict(_webhook(fetch(tx.connection, webhooks, webhook_id))), secret=secret)


def list_webhooks(store: Store) -> list[Webhook]:
    query = select(webhooks).where(webhooks.c.removed_at.is_(None)).order_by(webhooks.c.id)
    with store.read() as connection:
        return [_webhook(row) for row in connection.execute(query).mappings()]


def change_webhook(
    store: Store,
    actor: Actor,
    webhook_id: int,
    *,
    url: str | None = None,
    active: bool | None = None,
    skip_restore_notice: bool = False,
) -> Webhook:
    actor.require("administer")
    with store.write(actor, "webhook changed") as tx:
        before = _existing(tx, webhook_id)
        url = before["url"] if url is None else checked_url(url)
        active = before["active"] if active is None else active
        tx.update(webhooks, webhook_id, url=url, active=active)
        tx.about(f"webhook {webhook_id}", host=httpx.URL(url).host, active=active)
        _retry_failing(tx, webhook_id)
        if skip_restore_notice:
            tx.detail["restore_notice_skipped"] = True
            send_valid_again(store, webhook_id)
        return _webhook(fetch(tx.connection, webhooks, webhook_id))


def replace_secret(store: Store, actor: Actor, webhook_id: int) -> WebhookWithSecret:
    """The old one ends at once. What the receiver refuses until it has the new one is tried again."""
    actor.require("administer")
    with store.write(actor, "webhook secret replaced") as tx:
        webhook, secret = _webhook(_existing(tx, webhook_id)), _new_secret()
        tx.update(webhooks, webhook_id, secret=secret)
        tx.about(f"webhook {webhook_id}")
        _retry_failing(tx, webhook_id)
        return WebhookWithSecret(**dict(webhook), secret=secret)


def remove_webhook(store: Store, actor: Actor, webhook_id: int) -> None:
    """Its row stays for the audit trail, without its secret. What it has not delivered is abandoned."""
    actor.require("administer")
    with store.write(actor, "webhook removed") as tx:
        readers.set_problem(store, reader_name(_existing(tx, webhook_id)["uid"]), None)
        tx.update(webhooks, webhook_id, active=False, secret="", removed_at=tx.now)
        tx.about(f"webhook {webhook_id}", abandoned=_abandon_open(store, webhook_id))


def send_valid_again(store: Store, webhook_id: int) -> None:
    """Once its receiver knows of a restore: each sample's last delivery, if that gave a value, is made again."""
    with store.atomic() as connection:
        webhook = fetch(connection, webhooks, webhook_id)
        name, valid = reader_name(webhook["uid"]), valid_statuses(json.loads(webhook["statuses"]))
        if (epoch := readers.untold_restore(store, readers.get_reader(store, name))) is None:
            return
        _abandon_open(store, webhook_id)
        last = select(func.max(deliveries.c.id)).where(deliveries.c.webhook_id == webhook_id)
        gave_value = select(schema.feed.c.id).where(schema.feed.c.status.in_(valid))
        wanted = deliveries.c.id.in_(last.group_by(deliveries.c.sample_id)) & deliveries.c.feed_id.in_(gave_value)
        again = {"state": "pending", "attempts": 0, "error": "", "next_attempt_at": datetime.now(UTC)}
        connection.execute(deliveries.update().where(wanted), again)
        readers.update_reader(store, name, epoch=epoch.uid, problem=None)


def valid_statuses(statuses: Sequence[str]) -> set[str]:
    """Those in which a receiver with this filter keeps a result. An approval ends nothing that is reportable."""
    valid = set(statuses or get_args(ResultStatus)) - {"stale", "rejected", "superseded"}
    return valid | {"approved"} if "reportable" in valid else valid


def reader_name(uid: str) -> str:
    return f"webhook:{uid}"


def list_deliveries(store: Store, *, before: int | None = None, limit: int = 100, **wanted: object) -> list[Delivery]:
    """Newest first. `wanted` are values of its fields."""
    query = matching(select(deliveries, schema.feed.c.status).join_from(deliveries, schema.feed), deliveries, **wanted)
    with store.read() as connection:
        rows = connection.execute(newest_first(query, deliveries, before, limit)).mappings()
        return [Delivery.model_validate(dict(row)) for row in rows]


def steer_delivery(store: Store, actor: Actor, delivery_id: int, action: Literal["retry", "abandon"]) -> Delivery:
    """Only one that is still open: to send another again would repeat it, or put it behind a newer version."""
    actor.require("administer")
    with store.write(actor, "delivery abandoned" if action == "abandon" else "delivery retried") as tx:
        found = list_deliveries(store, id=delivery_id) if 0 < delivery_id <= LARGEST_ID else []
        if not found:
            raise NotFoundError(f"there is no delivery {delivery_id}")
        if found[0].next_attempt_at is None:
            raise ConflictError(f"delivery {delivery_id} is {found[0].state} already")
        again = {"next_attempt_at": datetime.now(UTC)}
        changes = again if action == "retry" else {"state": "abandoned", "next_attempt_at": None}
        tx.connection.execute(deliveries.update().where(deliveries.c.id == delivery_id), changes)
        tx.about(f"delivery {delivery_id}", result=found[0].result_id, webhook=found[0].webhook_id)
        return list_deliveries(store, id=delivery_id)[0]


def _existing(tx: Transaction, webhook_id: int) -> RowMapping:
    row = fetch(tx.connection, webhooks, webhook_id)
    if row["removed_at"]:
        raise NotFoundError(f"webhook {webhook_id} was removed")
    return row


def _new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def _retry_failing(tx: Transaction, webhook_id: int) -> None:
    failing = (deliveries.c.webhook_id == webhook_id) & (deliveries.c.state == "failing")
    tx.connection.execute(deliveries.update().where(failing), {"next_attempt_at": tx.now})


def _abandon_open(store: Store, webhook_id: int) -> int:
    still_open = deliveries.update().where(
        deliveries.c.webhook_id == webhook_id, deliveries.c.next_attempt_at.is_not(None)
    )
    with store.atomic() as connection:
        return connection.execute(still_open, {"state": "abandoned", "next_attempt_at": None}).rowcount


def _webhook(row: RowMapping) -> Webhook:
    return Webhook.model_validate({**row, "statuses": json.loads(row["statuses"])})
