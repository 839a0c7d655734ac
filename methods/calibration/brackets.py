"""Which standards calibrate which rows. It follows from the sequence alone, not from how far it has run."""

from collections.abc import Sequence

from methods.definition.schema import CalibrationPlan

Group = tuple[int, ...]


def calibration_groups(plan: CalibrationPlan, types: Sequence[str]) -> list[Group]:
    """For each row, the indices of the standards, and the blanks that go with them, that it is quantified by."""
    blocks = _blocks(types, with_blanks=plan.blank != "ignore")
    if not blocks:
        return [()] * len(types)
    if plan.bracketing == "overall":
        return [tuple(index for block in blocks for index in block)] * len(types)
    starts = [next(index for index in block if types[index] == "standard") for block in blocks]
    groups = []
    for index in range(len(types)):
        opening = max((number for number, start in enumerate(starts) if start <= index), default=0)
        if plan.bracketing == "preceding" or len(blocks) == 1:
            groups.append(blocks[opening])
        elif opening == len(blocks) - 1 and index > max(blocks[-1]):
            groups.append(blocks[-1])  # a bracket that nothing closes
        else:
            opening = min(opening, len(blocks) - 2)
            first, second = blocks[opening], blocks[opening + 1]
            if plan.bracketing == "non_overlap":  # a middle block is split between its two brackets
                first = first[len(first) // 2 :] if opening > 0 else first
                second = second[: (len(second) + 1) // 2] if opening + 2 < len(blocks) else second
            groups.append(first + second)
    return groups


def is_unclosed(plan: CalibrationPlan, types: Sequence[str], index: int) -> bool:
    """The method brackets its samples, and this one lacks standards on one side."""
    both_sides = "standard" in types[:index] and "standard" in types[index + 1 :]
    return plan.bracketing in ("overlap", "non_overlap") and not both_sides


def _blocks(types: Sequence[str], *, with_blanks: bool) -> list[Group]:
    """Runs of standards; a blank does not break one."""
    runs: list[list[int]] = [[]]
    for index, kind in enumerate(types):
        if kind in ("standard", "blank"):
            runs[-1].append(index)
        elif runs[-1]:
            runs.append([])
    blanks = [index for index, kind in enumerate(types) if kind == "blank"]
    blocks = []
    for run in runs:
        if standards := [index for index in run if types[index] == "standard"]:
            nearest = sorted(blanks, key=lambda index: abs(index - standards[0]))[:1]
            own_blanks = [index for index in run if types[index] == "blank"] or nearest
            blocks.append(tuple(sorted(standards + own_blanks * with_blanks)))
    return blocks
