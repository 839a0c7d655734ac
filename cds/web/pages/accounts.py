"""Logging in and out, one's own password, and the admin's users and tokens."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from fastapi import Request, Response
from pydantic import BaseModel, Field

from cds.api.auth import SESSION_COOKIE, CurrentActor, refuse_cross_site, set_session_cookie
from cds.errors import NotAllowedError, NotAuthenticatedError
from cds.exchange import readers
from cds.presentation.labels import sentence
from cds.store import Store
from cds.store.access import ROLES, Actor
from cds.store.accounts import tokens, users
from cds.web.rendering import page
from cds.web.routing import Visiting, page_router, redirect, visitor

router = page_router()
_OWN_PATH = re.compile(r"/(?!/)[\w/.?=&%+:~-]*", re.ASCII)
_SPENT_LINK = "This link has been used or has expired: each works once, for an hour. Log in, or ask for a new one."


class Credentials(BaseModel):
    name: str = Field(max_length=200, pattern=r"^[^\x00]*$")
    password: str = Field(max_length=1024)


class PasswordForm(BaseModel):
    password: str = Field(max_length=1024)
    current: str = Field("", max_length=1024)


def has_password(store: Store, actor: Actor) -> bool:
    return actor.user_id is not None and users.has_password(store, actor.user_id)


def _within_site(target: str) -> str:
    """Never another site, whatever a link that someone was sent says."""
    return target if _OWN_PATH.fullmatch(target) else "/"


def _login_form(request: Request, target: str, problem: str = "", status: int = 200) -> Response:
    no_users = not users.list_users(request.app.state.store)
    return page(
        "accounts/login.html", None, status=status, next=_within_site(target), problem=problem, no_users=no_users
    )


@router.get("/login")
def login_form(request: Request, next: str = "/") -> Response:
    return redirect(_within_site(next)) if visitor(request) else _login_form(request, next)


@router.post("/login", status_code=204)
def log_in(request: Request, response: Response, given: Credentials) -> None:
    refuse_cross_site(request)
    store = request.app.state.store
    user = users.check_password(store, given.name, given.password)
    set_session_cookie(request, response, tokens.open_session(store, user))


@router.get("/login/link")
def follow_link(request: Request, token: str = "", next: str = "/") -> Response:
    response = redirect(_within_site(next))
    try:
        set_session_cookie(request, response, tokens.redeem_login_link(request.app.state.store, token))
    except NotAuthenticatedError:
        if not visitor(request):  # else it is the same person, clicking it again
            return _login_form(request, next, _SPENT_LINK, 401)
    return response


@router.post("/logout", status_code=204)
def log_out(request: Request, response: Response) -> None:
    refuse_cross_site(request)
    with suppress(NotAuthenticatedError):
        tokens.close_session(request.app.state.store, request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE)


@router.get("/pages/session")
def session_state(request: Request, response: Response) -> dict[str, object]:
    """Every page polls this. With `?active=true` it says that keys or the mouse were used since the last time."""
    response.headers["Cache-Control"] = "no-store"
    logged_in = visitor(request) is not None
    alerts = readers.alerts(request.app.state.store) if logged_in else []
    return {"logged_in": logged_in, "alerts": [sentence(alert) for alert in alerts]}


@router.get("/account")
def account(request: Request, actor: CurrentActor, next: str = "/account") -> Response:
    return page(
        "accounts/account.html",
        actor,
        has_password=has_password(request.app.state.store, actor),
        temporary=actor.user_id is not None
        and users.get_user(request.app.state.store, actor.user_id).temporary_password,
        next=_within_site(next),
    )


@router.post("/pages/password", status_code=204)
def change_password(request: Request, response: Response, actor: CurrentActor, given: PasswordForm) -> None:
    """A new password ends all of its owner's sessions, so this browser is given a new one."""
    store = request.app.state.store
    if actor.user_id is None:
        raise NotAllowedError("a token has no password")
    try:
        users.set_password(store, actor, actor.user_id, given.password, current=given.current)
    except NotAuthenticatedError:
        raise NotAllowedError("the current password is wrong") from None
    set_session_cookie(request, response, tokens.open_session(store, actor))


@router.get("/users")
def users_and_tokens(visit: Visiting) -> Response:
    visit.actor.require("administer")
    people, programs = users.list_users(visit.store), tokens.list_tokens(visit.store)
    return visit.show("accounts/users.html", users=people, tokens=programs, roles=ROLES, now=datetime.now(UTC))
