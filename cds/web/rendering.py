"""Templates to HTML. Every value is escaped, and the browser is told to run nothing but our own files."""

from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from cds.presentation import flags, labels
from cds.presentation.results import (
    doubts,
    figure,
    hold_reasons,
    is_absent,
    is_doubtful,
    marks_of,
    plain_notes,
    remarks,
    signature_note,
    significant,
    spaced,
)
from cds.store.access import Actor
from cds.store.accounts.passwords import PASSWORD_LENGTHS
from cds.web import assets, wording
from cds.web.editing.retention import is_held_for_retention
from methods.results import deviations_in

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}

_templates = Environment(
    loader=PackageLoader("cds.web"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=lambda value: "" if value is None else value,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.policies["json.dumps_kwargs"] = {"sort_keys": False}  # a grid's columns keep their order
_templates.filters.update(
    figure=figure,
    significant=significant,
    minutes=wording.minutes,
    duration=wording.duration,
    sentence=labels.sentence,
    person=labels.person,
    type_label=labels.type_label,
    last_part=wording.last_part,
    meaning=flags.meaning_of,
    legend=flags.legend,
    marks=marks_of,
    hold_reasons=hold_reasons,
    is_doubtful=is_doubtful,
    signature_note=signature_note,
    plain_notes=plain_notes,
    spaced=spaced,
    remarks=remarks,
    doubts=doubts,
    is_absent=is_absent,
)
_templates.globals.update(
    asset=assets.asset_url,
    is_held_for_retention=is_held_for_retention,
    badge=wording.badge,
    count=wording.count,
    moment=wording.moment,
    sign=wording.sign,
    label_and_unit=labels.label_and_unit,
    column_label=labels.column_label,
    deviations_in=deviations_in,
    shortest_password=PASSWORD_LENGTHS[0],
)


def fragment(template: str, **values: Any) -> str:
    return _templates.get_template(template).render(values)


def page(template: str, actor: Actor | None, *, status: int = 200, **values: Any) -> HTMLResponse:
    return HTMLResponse(fragment(template, **{"section": "", "actor": actor, **values}), status, _HEADERS)
