"""Webhooks, which an admin sets, and the state of each delivery."""

import base64
import json
import secrets
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

import httpx
from pydantic import Field
from sqlalchemy import RowMapping, func, select

from cds.errors import ConflictError, InputError, NotFoundError
from cds.exchange import cursors
from cds.exchange.signing import SECRET_PREFIX
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.results import read_feed
from cds.store.database import schema
from cds.store.database.exchange_schema import deliveries, webhooks
from cds.store.database.paging import matching, newest_first
from cds.store.database.transaction import LARGEST_ID, fetch
from cds.store.records import Record, ResultStatus

DeliveryState = Literal["pending", "failing", "delivered", "abandoned"]


class Webhook(Record):
    id: int
    url: str
    statuses: tuple[ResultStatus, ...] = Field(description="only items that enter one of these; none means all")
    include_simulated: bool
    active: bool = Field(description="while it is not, items wait; none is lost")
    created_at: datetime
    created_by: str


class WebhookWithSecret(Webhook):
    secret: str = Field(description="for checking signatures; it is shown only here")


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
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    with store.write(actor, "webhook created") as tx:
        read_feed(store, after, 1)  # refuses a cursor that is not this feed's
        start = int(after) if after else tx.connection.scalar(select(func.max(schema.feed.c.id))) or 0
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
        cursors.move(store, f"webhook:{uid}", start)
        tx.about(f"webhook {webhook_id}", host=httpx.URL(url).host)  # its path may be a secret
        return WebhookWithSecret(**dict(_webhook(fetch(tx.connection, webhooks, webhook_id))), secret=secret)


def list_webhooks(store: Store) -> list[Webhook]:
    with store.read() as connection:
        return [_webhook(row) for row in connection.execute(select(webhooks).order_by(webhooks.c.id)).mappings()]


def change_webhook(
    store: Store, actor: Actor, webhook_id: int, *, url: str | None = None, active: bool | None = None
) -> Webhook:
    actor.require("administer")
    with store.write(actor, "webhook changed") as tx:
        before = fetch(tx.connection, webhooks, webhook_id)
        url = before["url"] if url is None else checked_url(url)
        active = before["active"] if active is None else active
        tx.update(webhooks, webhook_id, url=url, active=active)
        tx.about(f"webhook {webhook_id}", host=httpx.URL(url).host, active=active)
        failing = (deliveries.c.webhook_id == webhook_id) & (deliveries.c.state == "failing")
        tx.connection.execute(deliveries.update().where(failing), {"next_attempt_at": tx.now})
        return _webhook(fetch(tx.connection, webhooks, webhook_id))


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


def _webhook(row: RowMapping) -> Webhook:
    return Webhook.model_validate({**row, "statuses": json.loads(row["statuses"])})
