"""Chromatograms that were recorded elsewhere."""

import logging
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, File, UploadFile
from pydantic import Field

from cds.api.calls import Uploading
from cds.api.shapes import Assignment, Id, Name, assigned
from cds.errors import InputError
from cds.exchange.uploads import Uploaded, read_upload, sequence_name
from cds.exchange.worklists import SequenceDetail, describe_sequence, stored_method
from cds.formats.method_files import LoadedMethod
from cds.processing.files import keep_files
from cds.processing.intake import process_sequence
from cds.store.records import SequenceRecord
from methods.base import Frozen

router = APIRouter(prefix="/uploads", tags=["Uploads"])
_log = logging.getLogger(__name__)


class Upload(Frozen):
    files: list[UploadFile] = Field(
        min_length=1,
        description="chromatograms, and at most one sequence table that names them; "
        "for a folder, send each of its files under a name such as `run.D/FID1A.ch`",
    )
    method: Name = Field("", description="the id of a built-in or a stored method; with none, peaks are only found")
    method_version: Id | None = None
    set: list[Assignment] = Field(
        [], description="`NAME=VALUE`: an option of the method, or an input for rows that lack it"
    )
    calibration: Name = Field("", description="for files with no standards: an id, or `latest`")
    name: Name = Field("", description="of a lone sample; by default the one in its file")
    lims_id: Name = Field("", description="of a lone sample")
    sequence_name: Name = ""
    channel: Name = Field("", description="the one to quantify, where a file has several")
    time_unit: Name = Field("", description="`s`, `min` or `ms`, for a table whose header names none")

    def read(self, loaded: LoadedMethod | None, notify: Callable[[str], None] = _log.info) -> Uploaded:
        files = [(file.filename or "", file.file) for file in self.files]
        labels = {field: text for field, text in (("name", self.name), ("lims_id", self.lims_id)) if text}
        channel, time_unit = self.channel or None, self.time_unit or None
        return read_upload(files, loaded, labels, channel=channel, time_unit=time_unit, notify=notify)


@router.post("", status_code=201)
def upload_files(call: Uploading, form: Annotated[Upload, File()]) -> SequenceDetail:
    """Store files as one finished sequence, all or none, and quantify them."""
    if not form.method and (form.set or form.calibration):
        raise InputError("`set` and `calibration` need a `method`")
    store = call.store
    loaded = stored_method(store, form.method, form.method_version, assigned(form.set)) if form.method else None
    rows = form.read(loaded).rows
    name = form.sequence_name or sequence_name([entry.row for entry in rows])
    sequence = call.once(
        SequenceRecord,
        lambda: keep_files(store, call.actor, name, rows, loaded, calibration=form.calibration or None),
        atomic=False,
    )
    process_sequence(store, call.actor, sequence.id)  # on a repeat too: the first try may have died here
    return describe_sequence(store, sequence.id)
