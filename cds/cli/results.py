"""Results on the terminal, as tables or JSON, and the exit code that they call for."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cds.cli.hints import with_option_hints
from cds.cli.output import line_width, print_json, print_table, say, tell
from cds.presentation.labels import type_label
from cds.presentation.results import (
    check_value,
    distinct_checks,
    is_absent,
    is_doubtful,
    remarks,
    spaced,
    verdict,
)
from cds.presentation.steps import distinct_steps
from cds.presentation.summary import table_of
from cds.store import Store
from cds.store.data.injections import get_integration, load_trace
from cds.store.records import Amount, ResultDetail

Truths = Mapping[int, Mapping[str, float]]  # true amounts by sample id and component
_MOST_SHOWN_ONE_BY_ONE = 8  # more tables than these scroll out of sight
_ROW_HEAD_CHARACTERS, _COMPONENT_CHARACTERS = 55, 22


def exit_code(results: Sequence[ResultDetail]) -> int:
    """2 where a row could not be quantified; 3 where a check failed, or a result is held for want of one."""
    if any(result.errors for result in results):
        return 2
    failed = any(check.passed is False and not check.accepted for result in results for check in result.checks)
    return 3 if failed or any(result.status == "not_reportable" for result in results) else 0


def show_results(results: Sequence[ResultDetail], *, as_json: bool = False, truths: Truths | None = None) -> None:
    if as_json:
        samples = [r.model_dump(mode="json", exclude={"outcome", "signatures"}) for r in results]
        for sample, result in zip(samples, results, strict=True):
            sample["results"] = [component.model_dump(mode="json") for component in result.outcome.results]
        print_json({"samples": samples})
    elif len(results) > _MOST_SHOWN_ONE_BY_ONE:
        print_summary(results)
        print_checks(results)
    else:
        for result in results:
            print_amounts(result, (truths or {}).get(result.sample_id))
        print_checks(results)
    for error in dict.fromkeys(error for result in results for error in result.errors):
        tell(f"Error: {with_option_hints(error)}")


def print_summary(results: Sequence[ResultDetail]) -> None:
    """Samples by components, in as many tables as the terminal's width needs."""
    table = table_of(results)
    for part in table.found_in_parts(_components_per_table()):
        headers = [f">{name}\n{table.units[name][0]}" for name in part]
        rows = [
            [str(result.id), row.name, type_label(row.type), spaced(row.status), *(table.text(row, c) for c in part)]
            for row, result in zip(table.rows, results, strict=True)
        ]
        print_table(
            "Summary" + " (simulated)" * table.simulated, [">Result", "Sample", "Type", "Status", *headers], rows
        )
    if table.never_detected:
        say(f"Not detected in any row: {'; '.join(table.never_detected)}.")
    for row in table.rows:
        if doubtful := [f"{name} ({remarks(amount)})" for name, amount in row.amounts.items() if is_doubtful(amount)]:
            say(f"! {row.name}: {'; '.join(doubtful)}")
        if row.reasons:
            say(f"{row.name} is {spaced(row.status)}. {'; '.join(row.reasons)}")
    say(f"`cds results ID` shows one result. `cds export --sequence {results[0].sequence_id}` saves the table.\n")


def _components_per_table() -> int:
    return max((line_width() - _ROW_HEAD_CHARACTERS) // _COMPONENT_CHARACTERS, 2)


def print_amounts(result: ResultDetail, truth: Mapping[str, float] | None = None) -> None:
    """Components that are neither found nor expected are counted in one line, to keep the table readable."""
    title = f"{result.name} ({result.type}), result {result.id}: {spaced(result.status)}"
    shown = [a for a in result.results if not is_absent(a) or (truth or {}).get(a.component)]
    rows = [[a.component, a.reported, *_true_cell(truth, a), a.unit, remarks(a)] for a in shown]
    if absent := len(result.results) - len(shown):
        title += f"; {absent} {'other ' if shown else ''}not detected"
    if rows:
        print_table(title, ["Component", ">Reported", *([">True"] if truth else []), "Unit", "Remarks"], rows)
    else:
        say(f"{title}\n")


def print_checks(results: Sequence[ResultDetail]) -> None:
    checks = distinct_checks(results)
    rows = [
        [
            check.name,
            names[0] if len(names) == 1 else f"{len(names)} rows",
            verdict(check),
            check_value(check),
            check.limit,
            check.clause,
        ]
        for check, names in checks
    ]
    if rows:
        print_table("Checks", ["Check", "Bears on", "Verdict", ">Value", "Limit", "Clause"], rows)
    for check, _ in checks:
        if check.detail and not check.passed:
            say(f"{check.name}: {check.detail}")


def print_steps(result: ResultDetail) -> None:
    for component, steps in distinct_steps(result.outcome.results):
        say(f"{component.component}: {component.reported} {component.unit} ({component.rounding})")
        for step in steps:
            clause = f" ({step.clause})" if step.clause else ""
            inputs = ", ".join(f"{name} = {value:.8g}" for name, value in step.inputs.items())
            say(f"  {step.name}{clause} = {step.equation} = {step.value:.8g} {step.unit}\n    {inputs}")
    for note in result.notes:
        say(f"Note: {note}")


def plot_results(store: Store, results: Sequence[ResultDetail], target: Path) -> None:
    """One PNG for each injection; with several, they are numbered after the name given."""
    from cds.presentation.plotting import plot_chromatogram

    drawn = [(result, number) for result in results for number in range(len(result.injections))]
    for count, (result, number) in enumerate(drawn, 1):
        used, names = result.injections[number], result.outcome.peak_names
        path = target if len(drawn) == 1 else target.with_stem(f"{target.stem}-{count}")
        integration = get_integration(store, used.integration_id).integration
        assert integration is not None  # a result uses no failed integration
        trace = load_trace(store, used.trace_id)
        plot_chromatogram(trace, integration, path, names=names[number] if names else (), title=result.name)
        tell(f"Wrote {path}")


def _true_cell(truth: Mapping[str, float] | None, amount: Amount) -> list[str]:
    if not truth:
        return []
    decimals = len(amount.reported.partition(".")[2].split(" ")[0]) + 1
    return [f"{truth[amount.component]:.{decimals}f}" if amount.component in truth else ""]
