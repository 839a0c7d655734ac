"""Users and tokens."""

from fastapi import APIRouter
from pydantic import Field

from cds.api.calls import Administering, Anyone, Inspecting
from cds.api.shapes import Items, Name
from cds.errors import NotAllowedError, NotAuthenticatedError
from cds.store.access import GRANTS, Permission, Role
from cds.store.accounts import tokens, users
from cds.store.records import Record, Token, User
from methods.base import Frozen

router = APIRouter(tags=["Users and tokens"])


class Caller(Record):
    name: str
    role: Role
    user_id: int | None = Field(description="null for a program's token")
    permissions: list[Permission]


class NewUser(Frozen):
    name: Name
    role: Role
    password: str | None = Field(
        None,
        max_length=1024,
        description="temporary until the user changes it; with none, they need a log-in link",
    )


class UserChange(Frozen):
    role: Role | None = None
    active: bool | None = None


class NewPassword(Frozen):
    password: str = Field(max_length=1024)
    current: str = Field("", max_length=1024, description="needed to change one's own")


class NewToken(Frozen):
    role: Role
    name: Name = Field("", description="what it is for; for an instrument PC, that PC's name")
    days: float | None = Field(None, description="let it expire")


class IssuedToken(Token):
    secret: str | None = Field(description="shown this once: null when a repeated request is answered from its key")


class LoginLink(Record):
    path: str | None = Field(
        description="good once, for an hour; null when a repeated request is answered from its key"
    )


@router.get("/me")
def get_caller(call: Anyone) -> Caller:
    """Whom the token or session stands for."""
    actor = call.actor
    return Caller(name=actor.name, role=actor.role, user_id=actor.user_id, permissions=sorted(GRANTS[actor.role]))


@router.get("/users")
def list_users(call: Inspecting) -> Items[User]:
    """Disabled ones too."""
    return Items(items=users.list_users(call.store))


@router.post("/users", status_code=201)
def create_user(call: Administering, body: NewUser) -> User:
    """A person who logs in and signs."""
    return call.once(
        User, lambda: users.create_user(call.store, call.actor, body.name, body.role, body.password, temporary=True)
    )


@router.patch("/users/{user_id}")
def change_user(call: Administering, user_id: int, body: UserChange) -> User:
    """Change the role, or disable. Users are never deleted, since signatures name them."""
    return call.once(User, lambda: users.update_user(call.store, call.actor, user_id, **dict(body)))


@router.put("/users/{user_id}/password", status_code=204)
def set_password(call: Anyone, user_id: int, body: NewPassword) -> None:
    """One's own; an admin sets anyone's, which is then temporary. It ends that user's sessions."""
    try:
        users.set_password(call.store, call.actor, user_id, body.password, current=body.current)
    except NotAuthenticatedError:  # the caller's own session is still good
        raise NotAllowedError("the current password is wrong") from None


@router.post("/users/{user_id}/login-links", status_code=201)
def create_login_link(call: Administering, user_id: int) -> LoginLink:
    """A link that logs this user in without a password."""
    secrets = []  # kept apart from the answer that an idempotency key stores
    call.once(type(None), lambda: secrets.append(tokens.create_login_link(call.store, call.actor, user_id)))
    return LoginLink(path=f"/login/link?token={secrets[0]}" if secrets else None)


@router.get("/tokens")
def list_tokens(call: Inspecting) -> Items[Token]:
    """Without their secrets."""
    return Items(items=tokens.list_tokens(call.store))


@router.post("/tokens", status_code=201)
def create_token(call: Administering, body: NewToken) -> IssuedToken:
    """A token for a program."""
    secret = None

    def create() -> Token:
        nonlocal secret
        token, secret = tokens.create_token(call.store, call.actor, body.role, body.name, days=body.days)
        return token

    token = call.once(Token, create)
    return IssuedToken(**dict(token), secret=secret)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(call: Administering, token_id: int) -> None:
    """It stops working at once."""
    call.once(type(None), lambda: tokens.revoke_token(call.store, call.actor, token_id))
