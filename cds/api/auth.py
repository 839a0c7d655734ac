"""Who is calling: a program with a token, or a browser with a session."""

from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request, Response

from cds.errors import NotAllowedError, NotAuthenticatedError
from cds.store.access import Actor
from cds.store.accounts import tokens

SESSION_COOKIE = "cds_session"
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")


def current_actor(request: Request) -> Actor:
    if authorization := request.headers.get("authorization"):
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() == "bearer":  # any other scheme is a proxy's own
            return tokens.authenticate(request.app.state.store, secret.strip(), ("api",))
    if not (session := request.cookies.get(SESSION_COOKIE)):
        raise NotAuthenticatedError("log in, or send `Authorization: Bearer TOKEN`; `cds token create` makes one")
    actor = tokens.authenticate(request.app.state.store, session, ("session",), active=_by_a_person(request))
    if request.method not in SAFE_METHODS:
        refuse_cross_site(request)
        if request.headers.get("x-requested-with") != "cds":  # which no form, and no other site's script, can set
            raise NotAllowedError("a write from a browser needs the header `X-Requested-With: cds`")
    return actor


CurrentActor = Annotated[Actor, Depends(current_actor)]


def refuse_cross_site(request: Request) -> None:
    """Another port of the same host is another site here, though the browser sends it our cookie."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        ours = site in ("same-origin", "none")
    else:
        ours = origin is None or _authority(origin) == request.headers.get("host", "").lower()
    if not ours:
        raise NotAllowedError("this request came from another site's page")


def set_session_cookie(request: Request, response: Response, secret: str) -> None:
    response.set_cookie(SESSION_COOKIE, secret, httponly=True, samesite="lax", secure=request.url.scheme == "https")


def _by_a_person(request: Request) -> bool:
    """A page that was opened, a change, or a page's report of keys and clicks. A page's own polling is none."""
    opened = "text/html" in request.headers.get("accept", "")
    return opened or request.method not in SAFE_METHODS or request.query_params.get("active") == "true"


def _authority(origin: str) -> str | None:
    try:
        return urlsplit(origin).netloc.lower() or None
    except ValueError:
        return None
