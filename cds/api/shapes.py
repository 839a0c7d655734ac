"""The pieces that requests and answers of several routes share."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Protocol, TypeVar
from urllib.parse import quote

from fastapi import Response
from pydantic import AfterValidator, BaseModel, Field

from cds.store.database.transaction import LARGEST_ID
from methods.base import Frozen


class _Numbered(Protocol):
    @property
    def id(self) -> int: ...


T = TypeVar("T")
N = TypeVar("N", bound=_Numbered)


def _in_utc(moment: datetime) -> datetime:
    if not 1900 < moment.year < 9999:
        raise ValueError("the year is out of range")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


Id = Annotated[int, Field(ge=1, le=LARGEST_ID)]
Name = Annotated[str, Field(max_length=200)]
Limit = Annotated[int, Field(ge=1, le=1000, description="the most items to give")]
Assignment = Annotated[str, Field(max_length=200, pattern=r"^[^=]+=", examples=["water_pct=0.05"])]
Moment = Annotated[datetime, AfterValidator(_in_utc)]


class Items(BaseModel, Generic[T]):
    items: list[T]


class Page(Items[T], Generic[T]):
    next: str | None = Field(description="pass it as `before` for the next page; null on the last")


class Paged(Frozen):
    before: Id | None = Field(None, description="the `next` of the page before")
    limit: Limit = 100

    def page(self, items: Sequence[N]) -> "Page[N]":
        return Page(items=list(items), next=str(items[-1].id) if len(items) == self.limit else None)


class Reasoned(Frozen):
    reason: str = Field(min_length=1, max_length=2000, description="the audit trail keeps it with the change")


def assigned(assignments: Sequence[Assignment]) -> dict[str, str]:
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in assignments)}


def download(data: bytes, name: str, media_type: str, *, inline: bool = False) -> Response:
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    names = f"filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    disposition = f"{'inline' if inline else 'attachment'}; {names}"
    return Response(data, media_type=media_type, headers={"Content-Disposition": disposition})


def gives(*media_types: str) -> dict[str, Any]:
    """The arguments of a route that answers with something else than our JSON."""
    return {"response_class": Response, "responses": {200: {"content": {kind: {} for kind in media_types}}}}
