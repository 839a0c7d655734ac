"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from cds.errors import InputError

MethodOption = Annotated[str, typer.Option("--method", "-m", help="A method file, or an id from `cds methods list`.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="An option of the method, or an input for rows that lack it."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
TimeUnitOption = Annotated[
    str | None, typer.Option("--time-unit", metavar="s|min|ms", help="For a table whose header names no time unit.")
]
ChannelOption = Annotated[str | None, typer.Option(help="The channel to quantify, where a file has several.")]
CalibrationOption = Annotated[
    str | None, typer.Option(metavar="ID|latest", help="A stored calibration, for a sequence with no standards.")
]
CompoundsOption = Annotated[
    Path | None, typer.Option("--compounds", metavar="FILE.csv", help="More compounds for the simulator.")
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE.png", help="Draw each injection with its baselines, drop lines and skims.")
]


def parse_assignments(pairs: list[str] | None) -> dict[str, str]:
    assigned = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {pair}: write it as NAME=VALUE, such as --set water_pct=0.05")
        assigned[name.strip()] = value.strip()
    return assigned


def check_output_path(path: Path | None) -> Path | None:
    """Before the work, so that a mistyped folder costs nothing."""
    if path is not None and (path.is_dir() or not path.absolute().parent.is_dir()):
        raise InputError(f"{path}: cannot write there: give a file name in a folder that exists")
    return path
