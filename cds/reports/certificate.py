"""One page for a customer: the results with their limits, the dates, the method and who signed."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from reportlab.platypus import Flowable

from cds.errors import NotFoundError
from cds.presentation.flags import labels_of
from cds.presentation.labels import column_label
from cds.presentation.limits import specifications
from cds.presentation.results import is_absent, marks_of, plain_notes, spaced
from cds.presentation.summary import VALID_STATUSES
from cds.reports import layout, sections
from cds.reports.subject import Subject, load_subject
from cds.store import Store
from cds.store.data.letterhead import get_letterhead
from cds.store.data.results import current_results, get_result
from cds.store.data.sequences import get_sequence
from methods.results import deviations_in

_NOT_APPROVED = "NOT YET APPROVED: no reviewer has released these results."
_CONFORMS = {True: "yes", False: "NO", None: "not judged"}
_MOST_ROWS = 20  # with more, the components that were not detected share a few lines
_LONGEST_NAME = 300  # characters; a longer one would take the page from the results


def certificate(store: Store, result_id: int) -> bytes:
    """The amounts of a result that is held, rejected or replaced are not printed."""
    with store.read():
        result = get_result(store, result_id)
        subject = load_subject(store, result, alone=True)
        story = [
            *layout.letterhead(get_letterhead(store)),
            layout.title("Certificate of analysis"),
            *layout.warning(sections.warnings(result) + [_NOT_APPROVED] * (result.status == "reportable")),
            layout.facts(_facts(subject)),
        ]
    if result.status in VALID_STATUSES:
        story += [layout.heading("Results"), *_results(subject), *_statements(subject)]
    else:
        story += [layout.heading("Results"), layout.paragraph("The results of this version are withheld.")]
    story += sections.signatures(subject, keep_room=False)
    story += [layout.gap(), layout.aside("The results relate only to the sample as it was received and tested.")]
    title = f"Certificate {result.id}, version {result.version}, {spaced(result.status)}"
    return layout.render(layout.on_one_page(story), title, simulated=result.simulated)


def certificates(store: Store, sequence_id: int) -> bytes:
    """A zip file with one PDF for each row of type `sample` that is reportable or approved."""
    file = io.BytesIO()
    with store.read(), zipfile.ZipFile(file, "w") as archive:
        get_sequence(store, sequence_id)
        results = [r for r in current_results(store, sequence_id) if r.type == "sample" and r.status in VALID_STATUSES]
        if not results:
            raise NotFoundError(f"sequence {sequence_id} has no sample that is reportable or approved")
        for result in results:
            name = re.sub(r"\W+", "-", result.name)[:60].strip("-")
            archive.writestr(f"certificate-{result.id}-{name}.pdf", certificate(store, result.id))
    return file.getvalue()


def _facts(subject: Subject) -> Iterator[tuple[str, str]]:
    result, method = subject.result, subject.method
    yield "Sample", result.name if len(result.name) <= _LONGEST_NAME else f"{result.name[:_LONGEST_NAME]}…"
    yield "LIMS id", result.lims_id or ""
    yield (
        "Certificate",
        f"no. {result.id}, version {result.version}" + " (replaces all earlier versions)" * (result.version > 1),
    )
    yield "Method", sections.method_title(method)
    yield "Method version", f"{result.method.key}, version {result.method.version}"
    yield "Options", ", ".join(f"{spaced(name)}: {value}" for name, value in result.method.options.items())
    for name, value in result.inputs.items():
        if (entry := method.find_input(name)) and entry.kind == "datetime":
            with suppress(ValueError):
                yield (
                    column_label(name, method)[0].removesuffix(" at"),
                    layout.stamp(datetime.fromisoformat(str(value))),
                )
    yield "Comment", subject.public(str(result.inputs.get("comment", "")))
    yield "Analysed", layout.period([used.injected_at for used in result.injections])
    yield "Calculated", layout.stamp(result.created_at)


def _results(subject: Subject) -> Iterator[Flowable]:
    every, specified = subject.result.outcome.results, specifications(subject.method, subject.result)
    folded = [a for a in every if len(every) > _MOST_ROWS and is_absent(a) and a.component not in specified]
    amounts = [amount for amount in every if amount not in folded]
    rows = [
        [
            amount.component,
            amount.reported,
            amount.unit,
            subject.lower_limit(amount),
            "\n".join(reading.limit for reading in specified.get(amount.component, ())),
            "\n".join(_CONFORMS[reading.passed] for reading in specified.get(amount.component, ())),
            sections.other_bases(amount),
            labels_of(marks_of(amount)),
        ]
        for amount in amounts
    ]
    columns = {
        "Component": 3.6,
        ">Result": 1.9,
        "Unit": 1.3,
        "Reporting limit": 2.2,
        "Specification": 2.6,
        "Conforms": 1.3,
        "Also given as": 4,
        "Remarks": 2.6,
    }
    failing = [any(reading.passed is False for reading in specified.get(a.component, ())) for a in amounts]
    yield layout.table(columns, rows, failing, optional=True)
    yield layout.gap()
    yield from sections.not_detected(subject, folded)
    if any(amount.status == "not_detected" for amount in amounts):
        unlimited = any(is_absent(a) and not subject.lower_limit(a) for a in amounts)
        yield layout.aside("ND: not detected." + " Where no limit is given, the method sets none." * unlimited)
    yield from sections.explanations(mark for amount in amounts for mark in marks_of(amount))


def _statements(subject: Subject) -> Iterator[Flowable]:
    result = subject.result
    lines = [*plain_notes(result), *deviations_in(result.notes)]
    lines += ["The chromatogram was integrated by hand."] * any(used.manual for used in result.injections)
    failed = (check for check in result.checks if check.passed is False and not check.accepted)
    lines += dict.fromkeys(f"Not met: {check.name}." for check in failed)
    if lines:
        yield layout.heading("Notes and deviations")
        yield from (layout.paragraph(subject.public(line)) for line in lines)
