"""Reprocessing runs that an older version of the integrator integrated, without harm to signatures or manual edits."""

from sqlalchemy import select

from cds.processing.evaluation.evaluation_inputs import evaluate_rows, load_inputs, load_integrations
from cds.store import Store
from cds.store.data.injections import current_integration_ids, get_integration
from cds.store.database import schema
from cds.store.records import SequenceRecord
from integration import Integration, Peak
from integration.results import ALGORITHM_VERSION

# Of the edited peak's area. Two versions agree on a well-formed peak far better than this, and an edit that lands on
# another peak than it was meant for changes much more.
_SAME_EFFECT = 0.1


def is_older(integration: Integration | None) -> bool:
    return integration is not None and integration.version != ALGORITHM_VERSION


def samples_under_signatures(store: Store, sequence: SequenceRecord) -> set[int]:
    """The ids of the rows, such as standards, whose older peaks a signed result of this or another sequence rests on.

    Integrating them again would change their areas, and so take back that result.
    """
    results, calibrations = schema.results, schema.calibrations
    signed = results.c.locked & results.c.status.in_(("approved", "rejected"))
    with store.read() as connection:
        own = select(results.c.sample_id).where(signed, results.c.sequence_id == sequence.id)
        lent = select(calibrations.c.slot).join_from(results, calibrations).where(signed, ~calibrations.c.superseded)
        lent = lent.where(calibrations.c.sequence_id == sequence.id, results.c.sequence_id != sequence.id)
        signed_samples, lent_slots = set(connection.scalars(own)), set(connection.scalars(lent))
        if not (signed_samples or lent_slots) or not _has_older_peaks(store, sequence.id):
            return set()
        inputs = load_inputs(store, sequence)
        integrations = load_integrations(store, inputs)
    needed: set[int] = set()
    for index, outcome in enumerate(evaluate_rows(store, inputs, integrations).samples):
        is_lent = outcome and outcome.type == "standard" and outcome.calibration_index in lent_slots
        if outcome and (is_lent or inputs.rows[index].sample_id in signed_samples):
            needed |= {index, *outcome.depends_on}
    rows = (inputs.rows[index] for index in needed)
    older = (row for row in rows if any(is_older(integrations[used.integration_id]) for used in row.traces))
    return {row.sample_id for row in older} - signed_samples


def _has_older_peaks(store: Store, sequence_id: int) -> bool:
    current = current_integration_ids(store, sequence_id).values()
    return any(is_older(get_integration(store, each).integration) for each in current)


def misplaced_edit(before: Integration, automatic: Integration, edited: Integration) -> Peak | None:
    """The automatic peak, if any, on which edits that were made for an older version's peaks have another effect.

    An edit finds its peak by time. So the deletion of a false rider, which this version does not make, would delete
    the peak under it. `before` is what the analyst saved, and `edited` is what the same edits give now.
    """
    untouched = {(peak.start_s, peak.end_s, peak.area) for peak in edited.peaks}
    for peak in (peak for peak in automatic.peaks if (peak.start_s, peak.end_s, peak.area) not in untouched):
        then, now = (
            sum(other.area for other in table.peaks if peak.start_s <= other.retention_time_s <= peak.end_s)
            for table in (before, edited)
        )
        if abs(now - then) > _SAME_EFFECT * max(abs(peak.area), abs(then)):
            return peak
    return None
