"""`cds qualify`."""

from pathlib import Path
from typing import Annotated

import typer

from cds.cli import options

app = typer.Typer()


@app.command()
def qualify(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.pdf", help="[default: qualification-DATE-TIME.pdf, in this folder]")
    ] = None,
    clean: Annotated[
        bool, typer.Option("--clean", help="With the default signal instead of the realistic one.")
    ] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Prove this installation on simulated samples of known composition.

    It works in a scratch store, and leaves yours alone.
    """
    from cds.cli.output import print_json, print_table, progress_bar, say, tell
    from cds.formats.atomic import atomic_write
    from cds.presentation.results import VERDICTS
    from cds.qualification import protocol, record

    options.check_output_path(out)
    cases = protocol.standard_cases()
    with progress_bar() as bar:
        task = bar.add_task("Qualifying", total=len(cases) + 1)
        done = protocol.qualify(cases, lambda _: bar.advance(task), "default" if clean else "realistic")
    if as_json:
        print_json(record.as_json(done))
    else:
        print_table("Methods", list(record.TRIAL_COLUMNS), map(record.trial_row, done.trials))
        for trial in done.trials:
            if missed := [record.amount_row(c) for c in trial.comparisons if not c.passed]:
                print_table(f"Missed in {trial.method}", list(record.AMOUNT_COLUMNS), missed)
            for fault in (*filter(None, [trial.limitation]), *trial.faults):
                say(f"{trial.method}: {fault}")
        print_table("System", ["Check", "Verdict"], ([name, VERDICTS[ok]] for name, ok in done.system_checks.items()))
        limited = {trial.method for trial in done.trials if trial.limitation}
        caveat = f", with {len(limited)} of the methods judged on the clean signal only" * bool(limited)
        say(f"Qualification {VERDICTS[done.passed]}{caveat}. {protocol.SCOPE}")
    target = out or Path(f"qualification-{done.at:%Y%m%d-%H%M%S}.pdf")
    with atomic_write(target) as file:
        file.write(record.as_pdf(done))
    tell(f"Wrote {target}")
    raise typer.Exit(0 if done.passed else 1)
