"""Secrets that stand for someone: programs' tokens, browsers' sessions and one-time log-in links.

Only their SHA-256 is stored. They are random, so they need no slow hash.
"""

import secrets
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from sqlalchemy import Connection, Row, select

from cds.errors import InputError, NotAuthenticatedError, NotFoundError, StoreUnavailableError
from cds.store.access import Actor, Role
from cds.store.data.settings import get_settings
from cds.store.database import schema
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.database.transaction import Transaction, fetch
from cds.store.records import Token

Kind = Literal["api", "session", "link"]
SESSION_LIFE, LINK_LIFE = timedelta(hours=12), timedelta(hours=1)
_LONGEST_DAYS = 36500
_ACTIVITY_STEP = timedelta(minutes=1)  # a session's use is recorded no more often, since each record is a write


def create_token(
    store: Store, actor: Actor, role: Role, name: str = "", *, days: float | None = None
) -> tuple[Token, str]:
    """The record and the secret, which cannot be shown again."""
    actor.require("administer")
    if len(name) > 80 or not name.isprintable():
        raise InputError("a token's name has at most 80 printable characters")
    if days is not None and not 0 < days <= _LONGEST_DAYS:
        raise InputError(f"a token lasts more than 0 and at most {_LONGEST_DAYS} days")
    with store.write(actor, "token created") as tx:
        life = None if days is None else timedelta(days=days)
        token_id, secret = _issue(tx, "api", Actor(name.strip() or role, role), life)
        tx.about(f"token {token_id}", role=role, name=name)
        return Token.model_validate(dict(fetch(tx.connection, schema.tokens, token_id))), secret


def list_tokens(store: Store) -> list[Token]:
    query = select(schema.tokens).where(schema.tokens.c.kind == "api").order_by(schema.tokens.c.id)
    with store.read() as connection:
        return [Token.model_validate(dict(row)) for row in connection.execute(query).mappings()]


def revoke_token(store: Store, actor: Actor, token_id: int) -> None:
    actor.require("administer")
    with store.write(actor, "token revoked") as tx:
        token = fetch(tx.connection, schema.tokens, token_id)
        if token["kind"] != "api":
            raise NotFoundError(f"there is no token {token_id}")
        tx.about(f"token {token_id}")
        tx.update(schema.tokens, token_id, revoked_at=token["revoked_at"] or tx.now)


def authenticate(
    store: Store, secret: str, kinds: tuple[Kind, ...] = ("api", "session"), *, active: bool = False
) -> Actor:
    """`active` says that a person made this request, and not a page that polls. Only that keeps a session alive."""
    with store.read() as connection:
        token = _find_live(connection, secret, kinds)
        bearer = _bearer(connection, token)
        if token.kind != "session":
            return bearer
        activity, now = schema.session_activity, datetime.now(UTC)
        used_at = connection.scalar(select(activity.c.at).where(activity.c.token_id == token.id)) or token.created_at
        idle, limit = abs(now - used_at), get_settings(store).idle_minutes  # a clock that went back extends nothing
    if idle > timedelta(minutes=limit):
        with store.write(bearer, "logged out", f"not used for {limit} minutes") as tx:
            tx.about(f"user {bearer.name}")
            tx.update(schema.tokens, token.id, revoked_at=tx.now)
        raise NotAuthenticatedError(f"you were logged out after {limit} minutes without use: log in again")
    if active and idle > _ACTIVITY_STEP:
        with suppress(StoreUnavailableError), store.atomic() as connection:  # reading must work on a full disk
            connection.execute(activity.delete().where(activity.c.token_id == token.id))
            connection.execute(activity.insert(), {"token_id": token.id, "at": now})
    return bearer


def is_known(store: Store, secret: str) -> bool:
    """Whether this store has issued it, even if it was revoked since."""
    query = select(schema.tokens.c.id).where(schema.tokens.c.sha256 == sha256(secret.encode(errors="replace")))
    with store.read() as connection:
        return connection.scalar(query) is not None


def open_session(store: Store, user: Actor) -> str:
    """For a user whom `check_password` has just named."""
    with store.write(user, "logged in") as tx:
        tx.about(f"user {user.name}")
        return _issue(tx, "session", user, SESSION_LIFE)[1]


def close_session(store: Store, secret: str) -> None:
    _use_up(store, secret, "session", "logged out")


def create_login_link(store: Store, actor: Actor, user_id: int) -> str:
    actor.require("administer")
    with store.write(actor, "log-in link created") as tx:
        user = fetch(tx.connection, schema.users, user_id)
        tx.about(f"user {user['name']}")
        return _issue(tx, "link", Actor(user["name"], user["role"], user_id), LINK_LIFE)[1]


def redeem_login_link(store: Store, secret: str) -> str:
    """Trade the link's secret, once, for a session's."""
    with store.atomic():
        return open_session(store, _use_up(store, secret, "link", "log-in link used"))


def _use_up(store: Store, secret: str, kind: Kind, action: str) -> Actor:
    with store.atomic() as connection:
        token = _find_live(connection, secret, (kind,))
        user = _bearer(connection, token)
        with store.write(user, action) as tx:
            tx.about(f"user {user.name}")
            tx.update(schema.tokens, token.id, revoked_at=tx.now)
    return user


def _issue(tx: Transaction, kind: Kind, bearer: Actor, life: timedelta | None) -> tuple[int, str]:
    secret = "cds_" + secrets.token_urlsafe(32)
    token_id = tx.insert(
        schema.tokens,
        kind=kind,
        name=bearer.name,
        role=bearer.role,
        user_id=bearer.user_id,
        sha256=sha256(secret),
        created_at=tx.now,
        expires_at=None if life is None else tx.now + life,
    )
    return token_id, secret


def _find_live(connection: Connection, secret: str, kinds: tuple[Kind, ...]) -> Row[Any]:
    digest = sha256(secret.encode(errors="replace"))
    token = connection.execute(select(schema.tokens).where(schema.tokens.c.sha256 == digest)).first()
    if token is None or token.kind not in kinds:
        raise NotAuthenticatedError("this token is not known")
    if token.revoked_at or (token.expires_at and token.expires_at <= datetime.now(UTC)):
        raise NotAuthenticatedError("this token has expired, or was used up or revoked")
    return token


def _bearer(connection: Connection, token: Row[Any]) -> Actor:
    if token.user_id is None:
        return Actor(f"token:{token.id}:{token.name}", token.role)
    user = fetch(connection, schema.users, token.user_id)  # the role as it is now, not as it was at log-in
    if not user["active"]:
        raise NotAuthenticatedError("this user is disabled")
    return Actor(user["name"], user["role"], user["id"])
