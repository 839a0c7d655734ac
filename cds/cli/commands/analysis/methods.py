"""`cds methods ...` and `cds template`."""

import re
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli.method_tables import in_minutes, print_method
from cds.cli.options import (
    ChannelOption,
    JsonOption,
    MethodOption,
    SetOption,
    TimeUnitOption,
    check_output_path,
    parse_assignments,
)
from cds.cli.output import print_json, print_table, say, tell
from cds.errors import InputError

if TYPE_CHECKING:
    from methods.files.named_times import NamedTime

app = typer.Typer()
group = typer.Typer(help="List, show, check, make, copy and retime methods.", no_args_is_help=True)
app.add_typer(group, name="methods")

MethodArgument = Annotated[str, typer.Argument(metavar="METHOD", help="A method file, or a built-in method's id.")]
OutOption = Annotated[Path, typer.Option("--out", "-o", help="The file to write. One that is there is kept as .bak.")]
NameOption = Annotated[
    list[str] | None,
    typer.Option(
        "--name", metavar="NAME=MINUTES", help="The peak at this time is that component. May end in @CHANNEL."
    ),
]


@app.command()
def template(method: MethodOption, out: OutOption, assignments: SetOption = None) -> None:
    """Write an example sequence (.csv or .xlsx) that runs as it stands on the simulator."""
    from cds.formats.method_files import load_method
    from cds.formats.sequences.sheet import write_sequence
    from methods import template_rows

    loaded = load_method(method, parse_assignments(assignments))
    rows = [row | loaded.inputs for row in template_rows(loaded.method)]
    _keep_earlier(out)
    write_sequence(out, rows)
    defaults = {option.name: option.default for option in loaded.method.options}
    chosen = "".join(
        f" --set {name}={value}" for name, value in loaded.method.chosen.items() if value != defaults[name]
    )
    say(f"Wrote {len(rows)} rows to {out}. Run them with: cds run {out} --method {method}{chosen}")


@group.command("list")
def list_methods(as_json: JsonOption = False) -> None:
    """The built-in methods."""
    from methods import builtin_ids, load_builtin

    found = [load_builtin(id) for id in builtin_ids()]
    if as_json:
        print_json(
            {"methods": [m.model_dump(mode="json", include={"id", "title", "standard", "options"}) for m in found]}
        )
        return
    rows = [(m.id, m.title, m.standard, "; ".join(f"{o.name}={'|'.join(o.choices)}" for o in m.options)) for m in found]
    print_table("", ("id", "title", "standard", "options (--set)"), rows)


@group.command()
def show(
    method: MethodArgument,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    toml: Annotated[bool, typer.Option("--toml", help="Print the method file itself.")] = False,
) -> None:
    """A method's conditions, components, sequence columns and checks."""
    from cds.formats.method_files import load_method

    loaded = load_method(method, parse_assignments(assignments))
    if toml:
        print(loaded.text, end="")
    elif as_json:
        print_json(loaded.method.model_dump(mode="json", by_alias=True))
    else:
        print_method(loaded.method)


@group.command()
def check(
    method: MethodArgument,
    sequence: Annotated[Path | None, typer.Argument(help="A sequence to check against the method.")] = None,
    assignments: SetOption = None,
) -> None:
    """Validate a method under each choice of its options, and a sequence if one is given. Nothing is stored."""
    from cds.formats.method_files import load_method
    from cds.formats.sequences.sheet import read_sequence
    from methods import check_samples, parse_method

    loaded = load_method(method, parse_assignments(assignments))
    for option in loaded.method.options:
        for choice in option.choices:
            parse_method(
                loaded.text, f"{method}, with {option.name}={choice}", loaded.method.chosen | {option.name: choice}
            )
    if sequence is not None:
        rows = read_sequence(sequence, loaded.method, loaded.inputs)
        found = check_samples(loaded.method, [row.sample for row in rows])
        messages = [message for row in rows for message in row.problems]
        messages += [each.message for each in found if each.index is None or not rows[each.index].problems]
        if messages:
            raise InputError("\n  ".join([f"{sequence} cannot be run as it is:", *messages]))
    say(f"{method} is a valid method" + (f", and {sequence} has all that it needs." if sequence else "."))


@group.command()
def copy(method: MethodArgument, out: OutOption) -> None:
    """Write a method's file, to make your own from. The copy's id is the new file's name."""
    from cds.formats.method_files import load_method
    from methods.files.drafting import method_id

    id = method_id(out.stem)
    text = re.sub(r"""(?m)^id\s*=\s*["'].*?["']""", f'id = "{id}"', load_method(method).text, count=1)
    _write(out, text)
    say(f"Wrote {out}. Edit it, then: cds methods check {out}")


@group.command()
def schema() -> None:
    """Print the JSON Schema of a method file, for an editor or a validator."""
    from methods.files.loading import method_schema

    print_json(method_schema())


@group.command()
def new(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Chromatograms, best of a standard.")],
    out: OutOption,
    names: NameOption = None,
    channels: Annotated[
        list[str] | None, typer.Option("--channel", help="A channel to quantify; by default those with named peaks.")
    ] = None,
    time_unit: TimeUnitOption = None,
) -> None:
    """Write a working area % method from recorded runs, with the peak names that their files hold."""
    from cds.formats import read
    from cds.processing.runs import new_method
    from methods import parse_method
    from methods.files.drafting import method_id

    named = _named_times(names)
    _check_out(out, files)
    runs = [read(path, time_unit=time_unit) for path in files]
    made = new_method(
        runs, id=method_id(out.stem), title=out.stem, named=named, channels=channels or (), number_peaks=True
    )
    _write(out, made.text)
    method = parse_method(made.text, str(out))
    several = len(method.channels) > 1
    rows = [(c.name, in_minutes(c.retention_times_s), *[c.channel] * several) for c in method.components]
    if rows:
        print_table("", ("component", ">time, min", *["channel"] * several), rows)
    for note in made.notes:
        say(note)
    say(f'Wrote {out}. It reports area %. Try it: cds analyze "{files[0]}" --method "{out}"')


@group.command()
def retime(
    file: Annotated[Path, typer.Argument(help="A chromatogram of a standard.")],
    method: MethodOption,
    out: OutOption,
    names: NameOption = None,
    holds: Annotated[list[str] | None, typer.Option(help="A component that the standard is known to hold.")] = None,
    drift_pct: Annotated[
        float, typer.Option(min=0, max=50, help="How far the times may have moved, where no peak is named.")
    ] = 50.0,
    channel: ChannelOption = None,
    assignments: SetOption = None,
    time_unit: TimeUnitOption = None,
) -> None:
    """Write a new version of a method, with the retention times of a standard run."""
    from cds.formats import read
    from cds.formats.method_files import load_method
    from cds.processing.runs import retimed
    from methods import MethodError

    named = _named_times(names)
    _check_out(out, [file])
    loaded, traces = load_method(method, parse_assignments(assignments)), read(file, time_unit=time_unit)
    try:
        made = retimed(
            loaded.text,
            traces,
            loaded.method.chosen,
            named=named,
            known=holds or (),
            channel=channel,
            drift_pct=drift_pct,
        )
    except (MethodError, InputError) as error:
        raise InputError(f"{file}: {error}") from None
    _write(out, made.text)
    rows = [(each.name, in_minutes(each.old_s), in_minutes(each.new_s), each.origin) for each in made.times]
    print_table("", ("component", ">was, min", ">now, min", "how"), rows)
    for note in made.notes:
        say(note)
    say(f"Wrote {out}. Its first use stores it as a new version of {loaded.method.id}.")


@group.command()
def alkanes(
    file: Annotated[Path, typer.Argument(help="A chromatogram of n-alkanes.")],
    method: MethodOption,
    out: OutOption,
    carbons: Annotated[str, typer.Option(metavar="8-20|8,10,12", help="The alkanes in it, by number of carbon atoms.")],
    channel: ChannelOption = None,
    assignments: SetOption = None,
    time_unit: TimeUnitOption = None,
) -> None:
    """Write a new version of a method, with the alkanes from which it calculates retention indices."""
    from cds.formats import read
    from cds.formats.method_files import load_method
    from cds.processing.runs import with_alkane_run
    from methods import MethodError, parse_method

    numbers = _carbon_numbers(carbons)
    _check_out(out, [file])
    loaded, traces = load_method(method, parse_assignments(assignments)), read(file, time_unit=time_unit)
    try:
        text = with_alkane_run(loaded.text, traces, numbers, loaded.method.chosen, channel=channel)
    except (MethodError, InputError) as error:
        raise InputError(f"{file}: {error}") from None
    _write(out, text)
    found = parse_method(text, str(out), loaded.method.chosen).alkanes
    assert found is not None
    print_table("", ("alkane", ">time, min"), [(f"C{n}", f"{time:.3f}") for n, time in found.times_min.items()])
    say(f"Wrote {out}.")


def _carbon_numbers(listed: str) -> list[int]:
    spans = [
        re.fullmatch(r"\s*C?([1-9]\d?)\s*(?:-\s*C?(\d{1,3})\s*)?", part, re.IGNORECASE) for part in listed.split(",")
    ]
    numbers = sorted({n for span in spans if span for n in range(int(span[1]), int(span[2] or span[1]) + 1)})
    if not all(spans) or len(numbers) < 2:
        raise InputError(f"--carbons {listed}: list at least two alkanes, such as 8-20 or 8,10,12")
    return numbers


def _named_times(pairs: list[str] | None) -> list["NamedTime"]:
    from methods.files.named_times import NamedTime

    named = []
    for pair in pairs or ():
        found = re.fullmatch(r"\s*(.*\S)\s*=\s*(\d{0,6}[.,]?\d+)\s*(?:min)?\s*(?:@\s*(.*\S))?\s*", pair)
        if found is None:
            raise InputError(f"--name {pair}: write it as NAME=MINUTES, such as --name ethanol=1.84")
        named.append(NamedTime(found[1], 60 * float(found[2].replace(",", ".")), found[3] or ""))
    return named


def _check_out(out: Path, runs: list[Path]) -> None:
    check_output_path(out)
    if any(out.resolve() == run.resolve() for run in runs):
        raise InputError(
            f"{out}: that is one of the chromatograms. Give the method a name of its own, such as gas.toml"
        )


def _keep_earlier(out: Path) -> None:
    if out.is_file():
        names = (out.with_name(f"{out.name}.{number or ''}bak") for number in count())
        kept = next(name for name in names if not name.exists())
        kept.write_bytes(out.read_bytes())
        tell(f"The earlier {out} is kept as {kept.name}.")


def _write(out: Path, text: str) -> None:
    from cds.formats.atomic import atomic_write

    _keep_earlier(out)
    with atomic_write(out) as file:
        file.write(text.encode("utf-8"))
