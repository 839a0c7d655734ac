"""Standard output is for results; progress and messages go to standard error."""

import json
import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PIPED_WIDTH = 200


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def line_width() -> int:
    return _console().width


def _plain(text: str) -> Text:
    """Users' text is neither markup nor a terminal command."""
    return Text(_CONTROL.sub("?", text))


def say(text: str = "") -> None:
    _console().print(_plain(text), soft_wrap=True)


def tell(text: str) -> None:
    """A message beside the results, on standard error."""
    _console(stderr=True).print(_plain(text), soft_wrap=True)


def when(moment: datetime | None) -> str:
    """In this PC's own time zone."""
    return f"{moment.astimezone():%Y-%m-%d %H:%M}" if moment else ""


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A header that starts with `>` aligns its column to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        numeric = header.startswith(">")
        table.add_column(
            _plain(header.removeprefix(">")), justify="right" if numeric else "left", no_wrap=numeric, overflow="fold"
        )
    for row in rows:
        table.add_row(*map(_plain, row))
    console = _console()
    if title:
        console.print(_plain(title), style="bold", soft_wrap=True)
    console.print(table)
    console.print()


def progress_bar() -> Progress:
    console = _console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
