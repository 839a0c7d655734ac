"""Webhooks and their deliveries."""

from typing import Annotated

from fastapi import APIRouter, Header, Query
from pydantic import Field

from cds.api.calls import Administering, Inspecting, Reading
from cds.api.shapes import Id, Items, Name, Page, Paged
from cds.exchange import webhooks
from cds.exchange.webhooks import Delivery, DeliveryState, RestoreNotice, Webhook, WebhookWithSecret
from cds.store.records import FeedItem, ResultStatus
from methods.base import Frozen

router = APIRouter(tags=["Webhooks"])
outgoing = APIRouter(tags=["Webhooks"])  # never served: it describes our own requests in the OpenAPI document


class NewWebhook(Frozen):
    url: str = Field(max_length=2000)
    statuses: list[ResultStatus] = Field([], description=webhooks.STATUSES_HELP)
    include_simulated: bool = False
    after: Name | None = Field(None, description="a cursor of the feed, or `0` for its beginning; by default, now")


class WebhookChange(Frozen):
    url: str | None = Field(None, max_length=2000)
    active: bool | None = None
    skip_restore_notice: bool = Field(
        False, description="for a receiver that cannot read the notice of a restore, once you have told it by hand"
    )


class DeliveryQuery(Paged):
    webhook_id: Id | None = None
    result_id: Id | None = None
    sample_id: Id | None = None
    state: DeliveryState | None = None


@router.get("/webhooks")
def list_webhooks(call: Inspecting) -> Items[Webhook]:
    """Without their secrets."""
    return Items(items=webhooks.list_webhooks(call.store))


@router.post("/webhooks", status_code=201)
def create_webhook(call: Administering, body: NewWebhook) -> WebhookWithSecret:
    """Have each item of the feed posted to a URL, signed as Standard Webhooks are."""
    return call.once(WebhookWithSecret, lambda: webhooks.create_webhook(call.store, call.actor, **dict(body)))


@router.patch("/webhooks/{webhook_id}")
def change_webhook(call: Administering, webhook_id: int, body: WebhookChange) -> Webhook:
    """Move it, or switch it off or on. What is failing is tried again at once."""
    return call.once(Webhook, lambda: webhooks.change_webhook(call.store, call.actor, webhook_id, **dict(body)))


@router.delete("/webhooks/{webhook_id}", status_code=204)
def remove_webhook(call: Administering, webhook_id: int) -> None:
    """Its receiver hears nothing more, not even of corrections. To stop it only for a time, switch it off."""
    call.once(type(None), lambda: webhooks.remove_webhook(call.store, call.actor, webhook_id))


@router.post("/webhooks/{webhook_id}/secret", status_code=201)
def replace_webhook_secret(call: Administering, webhook_id: int) -> WebhookWithSecret:
    """Sign with a new secret from now on. What the receiver refuses until it has that is tried again."""
    return call.once(WebhookWithSecret, lambda: webhooks.replace_secret(call.store, call.actor, webhook_id))


@outgoing.post("result")
def receive_message(
    body: FeedItem | RestoreNotice,
    webhook_id: Annotated[str, Header(description="the same when a message is repeated, and never used for another")],
    webhook_timestamp: Annotated[int, Header(description="seconds since 1970")],
    webhook_signature: Annotated[str, Header(description="`v1,` and the HMAC-SHA256 of id.timestamp.body in base64")],
) -> None:
    """What the server posts to a webhook's address. Answer with any 2xx status within 10 s."""


@router.get("/deliveries")
def list_deliveries(call: Reading, query: Annotated[DeliveryQuery, Query()]) -> Page[Delivery]:
    """What has reached each webhook and what has not, newest first."""
    return query.page(webhooks.list_deliveries(call.store, **dict(query)))


@router.post("/deliveries/{delivery_id}/retry")
def retry_delivery(call: Administering, delivery_id: int) -> Delivery:
    """Try it now instead of at its next turn."""
    return call.once(Delivery, lambda: webhooks.steer_delivery(call.store, call.actor, delivery_id, "retry"))


@router.post("/deliveries/{delivery_id}/abandon")
def abandon_delivery(call: Administering, delivery_id: int) -> Delivery:
    """Give it up, so that later items of the same sample can go."""
    return call.once(Delivery, lambda: webhooks.steer_delivery(call.store, call.actor, delivery_id, "abandon"))
