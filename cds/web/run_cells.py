"""Stored runs as the rows of a grid: the cells that their headers fill, and the runs that each row names."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath

from cds.errors import InputError
from cds.formats.sequences import spellings
from cds.formats.sequences.sheet import rows_from_cells
from cds.sequence import Row
from cds.store.data.run_search import StoredRun
from cds.web.cells import cells_of, with_each_analyte
from methods import Method

_TYPE_IN_NAME = re.compile(
    r"(?<![a-z])(?:(?P<blank>blank|blk)|(?P<check>check|ccv|qc)|std|standard|calib\w*|cal)(?![a-z])"
)
_NEUTRAL = re.compile(r"[01]([.,]0*)?")


def run_labels(runs: Sequence[StoredRun]) -> dict[int, str]:
    """By id: what a `file` cell calls each run. No two are alike, and none holds the ; that separates them."""
    names = {
        run.id: re.sub(r'[;|"]', ",", re.sub(r"(?i)(?<=\.d)\.zip$", "", run.injection.file_name or "")).strip()
        for run in runs
    }
    counts = Counter(names.values())
    return {
        number: name if name and counts[name] == 1 else f"{name} (run {number})".strip()
        for number, name in names.items()
    }


def starting_rows(runs: Sequence[StoredRun]) -> list[dict[str, object]]:
    """A row for each sample, in the order of injection. `examples` are the columns whose value is a guess."""
    labels, by_sample = run_labels(runs), defaultdict(list)
    moments = [run.injection.injected_at for run in runs]
    if all(moments):
        runs = sorted(runs, key=lambda run: run.injection.injected_at.timestamp() if run.injection.injected_at else 0)
    for run in runs:
        by_sample[run.injection.sample_id].append(run)
    rows: list[dict[str, object]] = []
    for first, *others in by_sample.values():
        kept = cells_of(first.row).items()
        cells = {name: text for name, text in kept if name not in ("injections", "vial") and "true:" not in name}
        guessed = []
        if first.method is None:
            stated = _from_header(first.header)
            if "type" not in stated and (found := _TYPE_IN_NAME.search(first.row.sample.name.lower())):
                stated["type"], guessed = found.lastgroup or "standard", ["type"]
            cells |= stated
        files = "; ".join(labels[run.id] for run in (first, *others))
        rows.append({"cells": {"file": files, **cells}, "examples": guessed})
    return rows


def _from_header(header: Mapping[str, str]) -> dict[str, str]:
    """What the run was given in the other system's sequence, without the values that stand for "not set"."""
    cells = {name: header.get(name, "") for name in ("dilution", "sample_amount")}
    cells = {name: text for name, text in cells.items() if text and not _NEUTRAL.fullmatch(text)}
    kind = spellings.TYPES.get(spellings.type_word(header.get("sample_type", "")), ("sample",))[0]
    if kind != "sample":
        cells["type"] = kind
        if header.get("level", "").strip("0"):
            cells["level"] = header["level"]
    return cells


def rows_with_runs(
    cells: Sequence[Mapping[str, str]], runs: Sequence[StoredRun], method: Method
) -> list[tuple[Row, list[StoredRun]]]:
    rows = rows_from_cells(with_each_analyte(cells, method), method, "grid", notify=lambda note: None)
    labels = run_labels(runs)
    by_name: dict[str, list[StoredRun]] = defaultdict(list)
    for run in runs:
        for name in {labels[run.id].casefold(), PureWindowsPath(labels[run.id].casefold()).stem}:
            by_name[name].append(run)
    paired, taken = [], set()
    for row in rows:
        place, own = row.sample.place.removeprefix("grid, "), []
        for file in row.files or [""]:
            fitting = by_name.get(file.casefold()) or by_name.get(PureWindowsPath(file).name.casefold(), [])
            if len(fitting) != 1:
                raise InputError(f"{place}: {file or 'its cell “File”'} does not name one of these runs")
            if fitting[0].id in taken:
                raise InputError(f"{place}: {file} is named twice")
            taken.add(fitting[0].id)
            own.append(fitting[0])
        paired.append((row, own))
    return paired
