"""A sequence on a few pages: samples by components, replicates, recoveries, and what is held."""

from collections import Counter
from collections.abc import Iterator, Sequence

from reportlab.platypus import Flowable

from cds.presentation.flags import labels_of
from cds.presentation.labels import person, type_label
from cds.presentation.replicates import recoveries, replicates
from cds.presentation.results import distinct_checks, marks_of, signature_note, significant, spaced
from cds.presentation.summary import SequenceSummary, summarise
from cds.reports import layout, sections
from cds.store import Store
from cds.store.data.letterhead import get_letterhead
from methods.results import deviations_in

_COMPONENTS_PER_TABLE = 6


def summary_report(store: Store, sequence_id: int) -> bytes:
    with store.read():
        summary = summarise(store, sequence_id)
        story = summary_story(store, summary)
    return layout.render(story, f"Summary of sequence {sequence_id}", simulated=summary.simulated)


def summary_story(store: Store, summary: SequenceSummary) -> list[Flowable]:
    sequence, results = summary.sequence, [row.result for row in summary.rows if row.result]
    checks = [check for check, _ in distinct_checks(results)]
    verdicts = Counter(check.passed for check in checks if not check.guard)
    statuses = Counter(spaced(row.status) for row in summary.rows)
    facts = [
        ("Sequence", f"no. {sequence.id}, {sequence.state}, entered by {person(sequence.created_by)}"),
        ("Stopped by", sequence.error),
        ("Instrument", sequence.instrument or ""),
        ("Method", sections.method_title(summary.method) if summary.method else "none"),
        ("Injected", layout.period([used.injected_at for result in results for used in result.injections])),
        ("Rows", ", ".join(f"{count} {status}" for status, count in statuses.items())),
        ("Checks of the method", f"{verdicts[True]} passed, {verdicts[False]} failed, {verdicts[None]} not evaluated"),
    ]
    return [
        *layout.letterhead(get_letterhead(store)),
        layout.title(sequence.name),
        *layout.warning([sections.SIMULATED] * summary.simulated),
        layout.facts(facts),
        *layout.section("Results", *_amounts(summary) if results else [layout.paragraph("None yet.")]),
        *layout.section("Replicates: mean and RSD", *_replicates(store, summary)),
        *layout.section("Recovery of controls (%)", *_recoveries(summary)),
        *layout.section("Held results and remarks", *_remarks(summary)),
        *sections.checks(
            [check for check in checks if check.passed is False], headings=("Failed checks", "Failed guards")
        ),
        *layout.section("Signatures", *_signatures(summary)),
    ]


def _tables(
    summary: SequenceSummary,
    heads: dict[str, float],
    rows: Sequence[tuple[Sequence[str], dict[str, str]]],
    *,
    with_units: bool = True,
    bold: Sequence[bool] = (),
) -> Iterator[Flowable]:
    """Each row is its first cells, and its texts by component. Many components take several tables."""
    for part in summary.found_in_parts(_COMPONENTS_PER_TABLE) if rows else ():
        columns = heads | {f">{name}" + (f"\n{summary.units[name][0]}" if with_units else ""): 1.5 for name in part}
        yield layout.table(
            columns, [[*head, *(texts.get(name, "") for name in part)] for head, texts in rows], bold, small=True
        )
        yield layout.gap()


def _amounts(summary: SequenceSummary) -> Iterator[Flowable]:
    rows = [
        (
            [str(row.number), row.name, type_label(row.type), spaced(row.status)],
            {component: summary.text(row, component) for component in row.amounts},
        )
        for row in summary.rows
    ]
    heads = {">No.": 0.6, "Sample": 3, "Type": 1.3, "Status": 1.5}
    yield from _tables(summary, heads, rows, bold=[row.is_held for row in summary.rows])
    if summary.never_detected:
        yield layout.paragraph(f"Not detected in any row: {'; '.join(summary.never_detected)}.")
    yield layout.aside("ND: not detected. <: below the reporting limit. !: see the remarks. Rows in bold are held.")


def _replicates(store: Store, summary: SequenceSummary) -> Iterator[Flowable]:
    rows = []
    for group in replicates(store, summary, "amount"):
        spreads = group.spreads.items()
        means = {name: f"{significant(each.mean, 4)} {summary.other_unit(name, each.unit)}" for name, each in spreads}
        rows.append(([f"{group.name} ({group.injections} injections)", "Mean"], means))
        rows.append((["", "RSD (%)"], {name: significant(each.rsd_pct, 2) for name, each in spreads}))
    return _tables(summary, {"Replicates": 5, "": 1.4}, rows)


def _recoveries(summary: SequenceSummary) -> Iterator[Flowable]:
    rows = [
        ([row.name, type_label(row.type)], {name: f"{percent:.1f}" for name, percent in found.items()})
        for row in summary.rows
        if (found := recoveries(row, summary.method))
    ]
    return _tables(summary, {"Control": 4.4, "Type": 2}, rows, with_units=False)


def _remarks(summary: SequenceSummary) -> Iterator[Flowable]:
    """Each remark once, with the numbers of its rows."""
    rows: dict[str, list[int]] = {}
    flags: list[str] = []
    for row in summary.rows:
        marked: dict[str, list[str]] = {}
        for name, amount in row.amounts.items():
            flags += marks_of(amount)
            marked.setdefault(labels_of(marks_of(amount)), []).append(name)
        lines = [*row.reasons, *(f"{'; '.join(names)}: {marks}" for marks, names in marked.items() if marks)]
        for line in (*lines, *deviations_in(row.result.notes if row.result else ())):
            rows.setdefault(line, []).append(row.number)
    if rows:
        yield layout.table(
            {"Rows": 1.5, "Remark": 8}, [[_ranges(numbers), line] for line, numbers in rows.items()], small=True
        )
        yield from sections.explanations(flags)


def _signatures(summary: SequenceSummary) -> Iterator[Flowable]:
    rows: dict[tuple[str, ...], list[int]] = {}
    for row in summary.rows:
        for each in row.signatures:
            rows.setdefault((each.name, each.meaning, layout.stamp(each.at), signature_note(each)), []).append(
                row.number
            )
    columns = {"Rows": 1.5, "Signed by": 2, "Meaning": 1.3, "Time": 2.6, "Comment": 3}
    lines = [[_ranges(numbers), *signature] for signature, numbers in rows.items()]
    yield layout.table(columns, lines, small=True) if lines else layout.paragraph("No result is signed.")


def _ranges(numbers: Sequence[int]) -> str:
    """[1, 2, 3, 7] as "1–3, 7"."""
    present = set(numbers)
    firsts = sorted(number for number in present if number - 1 not in present)
    lasts = sorted(number for number in present if number + 1 not in present)
    return ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))
