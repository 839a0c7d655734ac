"""Which rows of a sequence must be worked out again after an injection.

This rests on two rules, which every check and guard keeps to. A row that uses the verdicts of another row, or anything
of a later row, names that row in `depends_on`. Of the rows before it, it may use the peaks and amounts freely.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from methods.calculation.sample_state import SampleState
from methods.calibration.brackets import Group
from methods.samples import MeasuredSample


@dataclass(frozen=True)
class RowsToEvaluate:
    rows: Sequence[int]  # in order
    calibrations: Collection[Group]


def work_after(
    old: Sequence[MeasuredSample], new: Sequence[MeasuredSample], rows: Sequence[SampleState], groups: Sequence[Group]
) -> RowsToEvaluate | None:
    """`rows` and `groups` are as `old` left them. None means that everything must be worked out."""
    changed = _newly_injected(old, new)
    if changed is None:
        return None
    made, complete = complete_groups(old, groups), complete_groups(new, groups)
    if complete[: len(made)] != made:  # the calibrations would get other numbers
        return None
    last_group = {index: group for group in made for index in group}
    affected, sources = set(changed), set(changed)
    while True:
        remade = [group for group in complete if not sources.isdisjoint(group)]
        found = {row.index for row in rows if not sources.isdisjoint(row.depends_on)}.union(*remade)
        # A row that gets its amounts at last is a neighbour of those after it.
        first_waking = min((i for i in found if rows[i].pending and rows[i].measurements), default=len(rows))
        found |= {row.index for row in rows[first_waking:] if row.measurements}
        if found <= affected:
            break
        affected |= found
        # A standard that had its amounts keeps them, so the change does not run back from bracket to bracket.
        sources |= {index for index in found if rows[index].pending or index not in last_group}
    if any(rows[index].errors or last_group[index] not in remade for index in affected & last_group.keys()):
        return None  # making a calibration also names and vets its standards' peaks
    return RowsToEvaluate(sorted(affected), remade)


def complete_groups(samples: Sequence[MeasuredSample], groups: Sequence[Group]) -> list[Group]:
    """Those whose standards are all injected, in the order in which their calibrations are numbered."""
    return [group for group in dict.fromkeys(groups) if group and all(samples[index].finished for index in group)]


def _newly_injected(old: Sequence[MeasuredSample], new: Sequence[MeasuredSample]) -> list[int] | None:
    """None unless the sequence has simply gone on: unfinished rows after all the others got traces of their own."""
    if len(old) != len(new):
        return None
    changed = [index for index, row in enumerate(new) if row is not old[index] and row != old[index]]
    for index in changed:
        if old[index].finished or old[index].sample != new[index].sample or not new[index].measurements:
            return None
    if changed and any(new[index].measurements for index in set(range(changed[0], len(new))).difference(changed)):
        return None
    checksums = [each.source.checksum for row in new for each in row.measurements if each.source.checksum]
    added = (each.source.checksum for index in changed for each in new[index].measurements)
    return None if any(checksums.count(checksum) > 1 for checksum in added) else changed
