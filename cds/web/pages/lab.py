"""The lab's letterhead and settings."""

from typing import Annotated

from fastapi import Form, Response, UploadFile

from cds.presentation.logo import logo_png
from cds.store.data.letterhead import Letterhead, get_letterhead, set_letterhead
from cds.store.data.settings import get_settings
from cds.web.routing import Text, Visiting, page_router

router = page_router()


@router.get("/lab")
def lab_page(visit: Visiting) -> Response:
    visit.actor.require("administer")
    return visit.show("accounts/lab.html", letterhead=get_letterhead(visit.store), settings=get_settings(visit.store))


@router.get("/pages/letterhead/logo.png")
def logo(visit: Visiting) -> Response:
    return Response(get_letterhead(visit.store).logo_png, media_type="image/png", headers={"Cache-Control": "no-store"})


@router.post("/pages/letterhead", status_code=204)
def save_letterhead(
    visit: Visiting,
    name: Annotated[Text, Form()] = "",
    address: Annotated[str, Form(max_length=600)] = "",
    remove_logo: Annotated[bool, Form()] = False,
    logo: UploadFile | None = None,
) -> None:
    visit.actor.require("administer")
    picture = b"" if remove_logo else get_letterhead(visit.store).logo_png
    if logo and logo.filename:
        picture = logo_png(logo.file.read(), logo.filename)
    set_letterhead(visit.store, visit.actor, Letterhead(name=name, address=address.replace("\r", ""), logo_png=picture))
