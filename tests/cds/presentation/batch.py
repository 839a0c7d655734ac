"""A sequence of the small lab, stored at once and processed once."""

from cds.processing.intake import process_sequence
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.results import current_results
from cds.store.data.sequences import create_sequence, list_samples
from tests.cds import small_lab as lab


def batch(store, rows, method=lab.METHOD, name="batch"):
    """Three standards, then `rows`: pairs of a row and its true mg/L, or a list of those for several injections."""
    rows = [*lab.STANDARDS, *rows]
    sequence = create_sequence(store, lab.ANALYST, name, [row for row, _ in rows], method_text=method, state="done")
    for sample, (_, contents) in zip(list_samples(store, sequence.id), rows, strict=True):
        for number, mg_l in enumerate(contents if isinstance(contents, list) else [contents]):
            store_injection(store, lab.ANALYST, sample.id, NewInjection([lab.trace_of(mg_l, 100 * number + sample.id)]))
    process_sequence(store, lab.ANALYST, sequence.id)
    return current_results(store, sequence.id)[len(lab.STANDARDS) :]


def with_sample(pair, **changes):
    row, content = pair
    return row.model_copy(update={"sample": row.sample.model_copy(update=changes)}), content
