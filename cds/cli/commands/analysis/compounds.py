"""`cds compounds`."""

from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli.options import CompoundsOption, JsonOption
from cds.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from simulator import Library

app = typer.Typer()


@app.command()
def compounds(
    text: Annotated[str, typer.Argument(help="A part of a name, synonym or CAS number, or a formula.")] = "",
    phase: Annotated[str | None, typer.Option(metavar="NAME", help="Only those with data on this phase.")] = None,
    phases: Annotated[bool, typer.Option("--phases", help="List or search the phases instead.")] = False,
    table: CompoundsOption = None,
    as_json: JsonOption = False,
) -> None:
    """List or search the compounds and phases that the simulator knows."""
    from cds.formats.simulator_tables import load_library

    library = load_library(table)
    if phases:
        _list_phases(library, text or phase or "", as_json)
    else:
        _list_compounds(library, text, phase, as_json)


def _list_compounds(library: "Library", text: str, phase: str | None, as_json: bool) -> None:
    if phase:
        library.check_phase(phase)
    found = [
        (entry, data)
        for entry in library.search(text)
        if (data := {on: each for on in ([phase] if phase else entry.families) if (each := entry.retention(on))})
    ]
    if as_json:
        listed = [
            {"name": entry.name, "synonyms": entry.synonyms, "cas": entry.cas, "formula": entry.formula}
            | {"retention": [{"phase": on, "status": each.status, "source": each.source} for on, each in data.items()]}
            for entry, data in found
        ]
        print_json({"compounds": listed})
    elif found:
        rows = [
            (
                *(entry.name, entry.cas, entry.formula, "; ".join(entry.synonyms)),
                "; ".join(
                    f"{each.status}: {each.source}" if phase else f"{on}, {each.status}" for on, each in data.items()
                ),
            )
            for entry, data in found
        ]
        print_table("", ("compound", "CAS number", "formula", "synonyms", "retention data"), rows)
        say(f"{len(rows)} found.")
    else:
        nearest = ", ".join(library.nearest_names(text)) if not library.search(text) else ""
        say(f"None found{f' with data on {phase}' if phase else ''}.{f' The nearest: {nearest}.' if nearest else ''}")


def _list_phases(library: "Library", text: str, as_json: bool) -> None:
    from methods.names import plain_name
    from simulator.column import phases

    listed, wanted = phases.listed_phases(), plain_name(text)
    families = [
        each for each in dict.fromkeys([*(p.family for p in listed), *library.families]) if each != phases.ANY_PHASE
    ]
    if exact := phases.listed_family(text):
        families = [exact]
    rows = []
    for family in families:
        codes, names = ([p.name for p in listed if (p.family, p.kind) == (family, kind)] for kind in ("usp", "name"))
        if exact or any(wanted in plain_name(name) for name in (family, *codes, *names)):
            rows.append((family, library.families[family], codes, names))
    if as_json:
        print_json({"phases": [dict(zip(("family", "compounds", "usp", "names"), row, strict=True)) for row in rows]})
    elif rows:
        cells = [(family, str(count), ", ".join(codes), ", ".join(names)) for family, count, codes, names in rows]
        print_table("", ("family", ">compounds", "USP codes", "names"), cells)
        say(
            "Makers' names, and endings such as ms, UI and HT, are ignored. PDMS and 5% phenyl share data as estimates."
        )
    else:
        nearest = ", ".join(each.name for each in phases.nearest_phases(text))
        say(f"None found.{f' The nearest: {nearest}.' if nearest else ''}")
