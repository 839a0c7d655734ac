"""The lab's name, address and logo, which head its reports. They are one row of the settings."""

from pydantic import ConfigDict, Field
from sqlalchemy import select

from cds.store.access import Actor
from cds.store.database import schema
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.records import Record

_ROW = select(schema.settings).where(schema.settings.c.name == "letterhead")


class Letterhead(Record):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    name: str = Field("", max_length=200)
    address: str = Field("", max_length=600)
    logo_png: bytes = b""


def get_letterhead(store: Store) -> Letterhead:
    with store.read() as connection:
        row = connection.execute(_ROW).first()
    return Letterhead.model_validate_json(row.value) if row else Letterhead()


def set_letterhead(store: Store, actor: Actor, letterhead: Letterhead) -> None:
    actor.require("administer")
    with store.write(actor, "letterhead changed") as tx:
        if (before := get_letterhead(store)) == letterhead:
            return
        if row := tx.connection.execute(_ROW).first():
            tx.update(schema.settings, row.id, value=letterhead.model_dump_json())
        else:
            tx.insert(schema.settings, name="letterhead", value=letterhead.model_dump_json())
        tx.about("the letterhead", before=_audited(before), after=_audited(letterhead))


def _audited(letterhead: Letterhead) -> dict[str, str]:
    logo = f"picture {sha256(letterhead.logo_png.hex())[:8]}" if letterhead.logo_png else ""
    return {"name": letterhead.name, "address": letterhead.address, "logo": logo}
