"""The lab's settings. They are kept in the store, so that each change is audited."""

import json
from collections.abc import Mapping

from pydantic import ConfigDict, Field, ValidationError
from sqlalchemy import select

from cds.errors import InputError
from cds.store.access import Actor
from cds.store.database import schema
from cds.store.database.store import Store
from cds.store.database.transaction import need_reason
from cds.store.records import Record


class LabSettings(Record):
    model_config = ConfigDict(extra="forbid")

    one_person_lab: bool = Field(False, description="a person may approve their own changes, and reports say so")
    idle_minutes: int = Field(30, ge=5, le=720, description="a browser that is not used for so long is logged out")


def get_settings(store: Store) -> LabSettings:
    with store.read() as connection:
        stored = {row.name: json.loads(row.value) for row in connection.execute(select(schema.settings))}
    return LabSettings.model_validate(stored, extra="ignore")


def change_settings(store: Store, actor: Actor, changes: Mapping[str, object], reason: str) -> LabSettings:
    actor.require("administer")
    if unknown := changes.keys() - LabSettings.model_fields.keys():
        raise InputError(f"there is no setting {min(unknown)}. There are: {', '.join(LabSettings.model_fields)}")
    with store.write(actor, "settings changed", need_reason(reason)) as tx:
        before = dict(get_settings(store))
        try:
            settings = LabSettings.model_validate(before | dict(changes))
        except ValidationError as error:
            raise InputError("; ".join(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())) from None
        after = {name: value for name, value in settings if value != before[name]}
        row_ids = {row.name: row.id for row in tx.connection.execute(select(schema.settings))}
        for name, value in after.items():
            if name in row_ids:
                tx.update(schema.settings, row_ids[name], value=json.dumps(value))
            else:
                tx.insert(schema.settings, name=name, value=json.dumps(value))
        if after:
            tx.about("the settings", before={name: before[name] for name in after}, after=after)
    return settings
