"""`cds demo`."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from cds.cli import options
from cds.errors import CdsError

if TYPE_CHECKING:
    from cds.demo import Example
    from cds.store import Store
    from cds.store.records import ResultDetail

app = typer.Typer()
USUAL_PORT = 8000


@app.command()
def demo(
    serve: Annotated[bool, typer.Option(help="Afterwards, serve the pages and the API.")] = True,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help=f"[default: {USUAL_PORT}, or any that is free]")
    ] = None,
    plot: options.PlotOption = None,
) -> None:
    """Simulate, analyse and serve examples of all five standards."""
    from cds.cli.output import say
    from cds.cli.results import plot_results
    from cds.demo import examples, refuse_a_labs_store
    from cds.store import Store

    options.check_output_path(plot)
    with Store() as store:
        refuse_a_labs_store(store)
        samples = [_run(store, example, seed) for seed, example in enumerate(examples())]
        say(f"All of this is simulated, and marked so in the store: {store.name}")
        if plot:
            plot_results(store, samples[0], plot)
        if serve:
            _serve(store, port)
        else:
            say("`cds results` lists the results, and `cds serve` serves them.")


def _run(store: "Store", example: "Example", seed: int) -> "list[ResultDetail]":
    """Prints, and gives back, the results of the samples proper."""
    from cds.acquisition import run_simulated
    from cds.acquisition.run.tray import true_contents
    from cds.cli.output import progress_bar, say
    from cds.cli.results import print_amounts
    from cds.presentation.results import check_value, distinct_checks
    from cds.store.access import local_actor
    from cds.store.data.results import current_results

    method = example.loaded.method
    with progress_bar() as bar:
        task = bar.add_task(example.name, total=sum(row.sample.injections for row in example.rows))
        sequence_id = run_simulated(
            store,
            local_actor(),
            example.loaded,
            example.rows,
            name=example.name,
            seed=seed,
            on_progress=lambda status: bar.update(task, completed=status.injections_done),
        )
    results, truths = current_results(store, sequence_id), true_contents(method, example.rows)
    checks = [check for check, _ in distinct_checks(results)]
    failed = [check for check in checks if check.passed is False]
    say(f"== {example.name}: {method.standard}; {sum(c.passed is True for c in checks)} checks passed ==\n")
    for check in failed:
        say(f"Check FAILED: {check.name} is {check_value(check)}; limit {check.limit}.\n")
    for index, result in enumerate(results):
        if result.type == "sample":
            print_amounts(result, truths[index])
    return [result for result in results if result.type == "sample"]


def _serve(store: "Store", port: int | None) -> None:
    from cds import server
    from cds.acquisition import Station
    from cds.cli.commands.administration.serve import USUAL_SPEED
    from cds.cli.output import say
    from cds.demo import login_secret
    from cds.store.access import local_actor

    def greet(url: str) -> None:
        say(f"\nServing {url} until Ctrl+C. This link logs you in, once:")
        say(f"{url}/login/link?token={login_secret(store, local_actor())}")

    try:
        listener = server.listen("127.0.0.1", USUAL_PORT if port is None else port)
    except CdsError:
        if port is not None:
            raise
        listener = server.listen("127.0.0.1", 0)
    with suppress(KeyboardInterrupt), listener, Station(store, simulator_speed=USUAL_SPEED) as station:
        server.serve(store, station, listener=listener, on_started=greet)
