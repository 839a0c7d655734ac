"""Webhooks and their deliveries."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from cds.api.calls import Administering, Inspecting, Reading
from cds.api.shapes import Id, Items, Name, Page, Paged
from cds.exchange import webhooks
from cds.exchange.webhooks import Delivery, DeliveryState, Webhook, WebhookWithSecret
from cds.store.records import ResultStatus
from methods.base import Frozen

router = APIRouter(tags=["Webhooks"])


class NewWebhook(Frozen):
    url: str = Field(max_length=2000)
    statuses: list[ResultStatus] = Field([], description="only items that enter one of these; none means all")
    include_simulated: bool = False
    after: Name | None = Field(None, description="a cursor of the feed, or `0` for its beginning; by default, now")


class WebhookChange(Frozen):
    url: str | None = Field(None, max_length=2000)
    active: bool | None = None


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
