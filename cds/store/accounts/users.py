"""People: their roles and passwords."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlalchemy import select

from cds.errors import ConflictError, InputError, NotAuthenticatedError, NotFoundError, ThrottledError
from cds.store.access import Actor, Role
from cds.store.accounts.passwords import require_usable
from cds.store.database import schema
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.database.transaction import CLOCK_TOLERANCE, Transaction, fetch
from cds.store.records import User

ATTEMPTS, ATTEMPT_WINDOW = 5, timedelta(minutes=5)
_NAME = re.compile(r"\w[\w .@'-]{0,79}")  # no colon, so that nobody can pose as `token:...` or `local:...`
_HASHER = PasswordHasher()


def create_user(
    store: Store, actor: Actor, name: str, role: Role, password: str | None, *, temporary: bool = False
) -> User:
    """With no password the user can come in by a log-in link only. A `temporary` one logs in but does not sign."""
    actor.require("administer")
    name = name.strip()
    if not _NAME.fullmatch(name):
        raise InputError("a user's name is 1 to 80 letters, digits, spaces and . @ ' - _")
    hashed = None if password is None else _hash(password, name)
    temporary = temporary and password is not None
    with store.write(actor, "user created") as tx:
        if any(user.name.casefold() == name.casefold() for user in list_users(store)):
            raise ConflictError(f"there is already a user named {name}")
        user_id = tx.insert(
            schema.users, name=name, role=role, password_hash=hashed, active=True, temporary_password=temporary
        )
        tx.about(f"user {name}", role=role)
    return User(id=user_id, name=name, role=role, active=True, temporary_password=temporary)


def list_users(store: Store) -> list[User]:
    with store.read() as connection:
        rows = connection.execute(select(schema.users).order_by(schema.users.c.id)).mappings()
        return [User.model_validate(dict(row)) for row in rows]


def find_user(store: Store, name: str) -> User:
    for user in list_users(store):
        if user.name.casefold() == name.strip().casefold():
            return user
    raise NotFoundError(f"there is no user named {name}")


def update_user(
    store: Store, actor: Actor, user_id: int, *, role: Role | None = None, active: bool | None = None
) -> User:
    """Users are disabled, never deleted: signatures name them."""
    actor.require("administer")
    changes = {name: value for name, value in (("role", role), ("active", active)) if value is not None}
    with store.write(actor, "user changed") as tx:
        before = fetch(tx.connection, schema.users, user_id)
        if actor.user_id == user_id and (active is False or role not in (None, "admin")):
            raise ConflictError("an admin cannot lock themselves out: ask another admin")
        tx.update(schema.users, user_id, **changes)
        tx.about(f"user {before['name']}", before={name: before[name] for name in changes}, after=changes)
        if active is False:
            _end_sessions(tx, user_id)
        return User.model_validate({**before, **changes})


def has_password(store: Store, user_id: int) -> bool:
    with store.read() as connection:
        return fetch(connection, schema.users, user_id)["password_hash"] is not None


def get_user(store: Store, user_id: int) -> User:
    with store.read() as connection:
        return User.model_validate(dict(fetch(connection, schema.users, user_id)))


def set_password(store: Store, actor: Actor, user_id: int, password: str, *, current: str = "") -> None:
    """Users set their own, with the current one if they have one. One that an admin sets for them is temporary.

    It ends the user's sessions.
    """
    if actor.user_id != user_id:
        actor.require("administer")
    elif has_password(store, user_id):
        check_password(store, actor.name, current)
        if password == current:
            raise InputError("the new password must differ from the current one")
    name = get_user(store, user_id).name
    hashed = _hash(password, name)
    with store.write(actor, "password set") as tx:
        tx.about(f"user {name}")
        tx.update(schema.users, user_id, password_hash=hashed, temporary_password=actor.user_id != user_id)
        _end_sessions(tx, user_id)


def check_password(store: Store, name: str, password: str) -> Actor:
    """Throttled by name, known or not. Call it outside `Store.atomic`, or a failure's count is rolled back."""
    key = name.strip().casefold()[:80]
    attempts = _count_attempt(store, key)
    with store.read() as connection:
        rows = connection.execute(select(schema.users).where(schema.users.c.active)).all()
    user = next((row for row in rows if row.name.casefold() == key and row.password_hash), None)
    try:
        _HASHER.verify(user.password_hash if user else _decoy_hash(), password)
    except (VerificationError, InvalidHashError, UnicodeEncodeError):
        if user:  # an unknown name may be a password typed in the wrong box, so it is not recorded
            with store.write(Actor(user.name, user.role, user.id), "wrong password") as tx:
                tx.about(f"user {user.name}", refused=True)
        if attempts == ATTEMPTS:
            who = Actor(user.name, user.role, user.id) if user else Actor("unknown name", "viewer")
            with store.write(who, "locked out", f"{ATTEMPTS} wrong passwords") as tx:
                tx.about(f"user {who.name}", minutes=ATTEMPT_WINDOW.total_seconds() / 60)
        user = None
    if user is None:
        raise NotAuthenticatedError("the name or the password is wrong")
    with store.atomic() as connection:
        connection.execute(schema.password_attempts.delete().where(schema.password_attempts.c.name == _blind(key)))
    return Actor(user.name, user.role, user.id)


def _count_attempt(store: Store, key: str) -> int:
    """Gives its number. It is counted before the password is checked, so that parallel guesses gain nothing."""
    attempts, now = schema.password_attempts, datetime.now(UTC)
    with store.atomic() as connection:
        connection.execute(attempts.delete().where(~attempts.c.at.between(now - ATTEMPT_WINDOW, now + CLOCK_TOLERANCE)))
        recent = connection.scalars(select(attempts.c.at).where(attempts.c.name == _blind(key))).all()
        if len(recent) >= ATTEMPTS:
            wait_s = int((min(recent) + ATTEMPT_WINDOW - now).total_seconds()) + 1
            raise ThrottledError(f"too many wrong passwords: try again in {wait_s} s", wait_s)
        connection.execute(attempts.insert(), {"name": _blind(key), "at": now})
    return len(recent) + 1


def _blind(key: str) -> str:
    return sha256(key.encode(errors="replace"))


def _end_sessions(tx: Transaction, user_id: int) -> None:
    tokens = schema.tokens
    live = select(tokens.c.id).where(
        tokens.c.user_id == user_id, tokens.c.revoked_at.is_(None), tokens.c.expires_at > tx.now
    )
    for token_id in tx.connection.scalars(live).all():
        tx.update(tokens, token_id, revoked_at=tx.now)


def _hash(password: str, user_name: str) -> str:
    require_usable(password, user_name)
    return _HASHER.hash(password)


@cache
def _decoy_hash() -> str:
    """An unknown name then takes as long as a known one."""
    return _HASHER.hash("no user has this")
