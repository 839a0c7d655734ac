"""Messages of the layers below, in the words of the pages: they name fields and buttons, not a command's options."""

import re

from cds.presentation.labels import column_label
from methods import Method

_ON_THE_PAGE = tuple(
    (re.compile(wording), replacement)
    for wording, replacement in (
        (r"Give --time-unit s or --time-unit min", "Choose one under “Time unit”"),
        (r"use a stored calibration( with --calibration latest)?", "choose a stored one under “Calibration”"),
        (r"name the one to quantify( with --channel)?", "choose the one to quantify under “Channel”"),
        (r"name one from `cds calibrations`", "choose one under “Calibration”"),
        (r"--set:? ", ""),
        (r"; `cds import` takes a folder of runs", ""),
        (r"give the folder to `cds import`", "drop the folder here"),
        (r"`file` cell is empty; `cds run` is for", "cell “File” is empty; “New sequence” is for"),
        (r"\. `cds methods copy` writes one to start from", ""),
        (r"Begin a header with # to have its column ignored", "Remove the column if it is not needed"),
        (r"Rename the column, or begin its header with # to have it ignored", "Empty the cell if it does not apply"),
    )
)


def page_wording(message: str, method: Method | None = None) -> str:
    """With a `method`, its columns are called as the grid heads them."""
    for wording, replacement in _ON_THE_PAGE:
        message = wording.sub(replacement, message)
    if method is None:
        return message
    columns = [f"amount:{entry.name}" for entry in method.components]
    columns += [entry.name for entry in method.inputs if re.search("[_:]", entry.name)]
    names = "|".join(map(re.escape, sorted([*columns, "lims_id"], key=len, reverse=True)))
    return re.sub(rf"(?<![\w:])({names})(?!\w)", lambda found: f"“{column_label(found[0], method)[0]}”", message)
