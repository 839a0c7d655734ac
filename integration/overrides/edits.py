"""Manual edits, replayed in order on the automatic result. Every region that one changes is flagged "manual"."""

from collections.abc import Sequence
from dataclasses import replace

from integration.baseline.line import Line
from integration.baseline.regions import Region, Samples, cut_back, fused_rows, joined_line, on_line, region_at
from integration.errors import EditError
from integration.settings import Delete, DrawBaseline, Edit, Merge, MoveEnd, Split


def apply_edits(regions: list[Region], samples: Samples, edits: Sequence[Edit]) -> list[Region]:
    for number, edit in enumerate(edits, start=1):
        regions = sorted(regions, key=lambda region: region.start_s)
        try:
            edited = _apply(regions, samples, edit)
        except EditError as error:
            raise EditError(f"manual edit {number} ({edit.kind}): {error}") from None
        untouched = set(regions)
        regions = [region if region in untouched else _marked(region) for region in edited]
        regions = [_set_down(region, regions) for region in regions]
    return regions


def _apply(regions: list[Region], samples: Samples, edit: Edit) -> list[Region]:
    match edit:
        case DrawBaseline():
            return _draw(regions, samples, edit)
        case MoveEnd():
            return _move(regions, samples, edit)
        case Split():
            target = _target(regions, edit.at_s)
            _need_samples(samples, target.start_s, edit.at_s)
            _need_samples(samples, edit.at_s, target.end_s)
            return _without(regions, [target]) + target.halves(edit.at_s, "M", samples)
        case Merge():
            return _merge(regions, samples, edit)
        case Delete():
            return _without(regions, [_target(regions, edit.peak_s)])


def _marked(region: Region) -> Region:
    return replace(region, flags=region.flags - {"skim_or_drop"} | {"manual"}, reason="An analyst changed it by hand.")


def _set_down(region: Region, regions: list[Region]) -> Region:
    """A rider that has lost the peak under it is a peak on its own line."""
    if not region.layer or any(r.layer < region.layer and r.overlaps(region.start_s, region.end_s) for r in regions):
        return region
    return replace(region, kind="peak", layer=0)


def _when(time_s: float) -> str:
    return f"{time_s / 60:.3f} min ({time_s:.2f} s)"


def _without(regions: list[Region], gone: list[Region]) -> list[Region]:
    return [region for region in regions if region not in gone]


def _target(regions: list[Region], time_s: float) -> Region:
    if target := region_at(regions, time_s):
        return target
    raise EditError(f"there is no peak at {_when(time_s)}")


def _need_samples(samples: Samples, start_s: float, end_s: float) -> None:
    first, stop = samples.time_s.searchsorted(start_s), samples.time_s.searchsorted(end_s, "right")
    if stop - first < 2:
        raise EditError(f"a peak from {_when(start_s)} to {_when(end_s)} would hold fewer than two data points")


def _inside_run(samples: Samples, time_s: float) -> float:
    """A time just outside, as a mouse or rounding gives, means the run's edge."""
    first_s, last_s = samples.time_s.item(0), samples.time_s.item(-1)
    slack_s = (last_s - first_s) / (samples.time_s.size - 1)
    if not first_s - slack_s <= time_s <= last_s + slack_s:
        raise EditError(f"{_when(time_s)} is outside the run, which lasts from {_when(first_s)} to {_when(last_s)}")
    return min(max(time_s, first_s), last_s)


def _making_room(regions: list[Region], new: list[Region]) -> list[Region]:
    """The new regions, and the others cut back from them."""
    span = replace(new[0], line=joined_line(new))
    touched = [region for region in regions if region.collides(span)]
    for region in touched:
        if span.start_s <= region.apex_s <= span.end_s:
            raise EditError(f"that would cover the peak at {_when(region.apex_s)}; merge or delete that peak first")
    return _without(regions, touched) + cut_back(touched, span.start_s, span.end_s, "M") + new


def _picked(regions: list[Region], start_s: float, end_s: float) -> tuple[list[Region], list[Region]]:
    """Those whose apexes lie in a range: the peaks of the lowest layer, and the riders above them."""
    inside = [region for region in regions if start_s <= region.apex_s <= end_s]
    lowest = min((region.layer for region in inside), default=0)
    return [r for r in inside if r.layer == lowest], [r for r in inside if r.layer > lowest]


def _draw(regions: list[Region], samples: Samples, edit: DrawBaseline) -> list[Region]:
    """Peaks over the line keep their drop lines. With none there it makes one, skimmed if it is on another's flank."""
    start_s, end_s = _inside_run(samples, edit.start_s), _inside_run(samples, edit.end_s)
    _need_samples(samples, start_s, end_s)
    first = samples.at(start_s) if edit.start_value is None else edit.start_value
    last = samples.at(end_s) if edit.end_value is None else edit.end_value
    line = Line([start_s, end_s], [first, last])
    old, _ = _picked(regions, start_s, end_s)
    if old:
        new = on_line([replace(region, flags=frozenset()) for region in old], line, "M", samples)
    else:
        layer = max((r.layer + 1 for r in regions if r.start_s <= start_s and end_s <= r.end_s), default=0)
        new = [Region(line, start_s, 0.0, "rider" if layer else "peak", "MM", layer=layer)]
    new = [_by_sign(region, samples) for region in new]
    return _making_room(_without(regions, old), new if old else [samples.with_apex(new[0])])


def _by_sign(region: Region, samples: Samples) -> Region:
    is_below = samples.area_over(region.line) < 0
    if region.kind == "sum" or is_below == (region.kind == "negative"):
        return region
    if region.kind == "rider":
        raise EditError("the skim line would lie above the signal")
    return samples.with_apex(replace(region, kind="negative" if is_below else "peak"))


def _move(regions: list[Region], samples: Samples, edit: MoveEnd) -> list[Region]:
    """A drop line slides along the baseline. An outer end takes the baseline with it, onto the signal."""
    target, to_s = _target(regions, edit.peak_s), _inside_run(samples, edit.to_s)
    is_start = edit.kind == "move_start"
    if to_s >= target.apex_s if is_start else to_s <= target.apex_s:
        end, side = ("start", "before") if is_start else ("end", "after")
        raise EditError(f"the {end} must stay {side} the peak's apex at {_when(target.apex_s)}")
    _need_samples(samples, *((to_s, target.end_s) if is_start else (target.start_s, to_s)))
    row = next(row for row in fused_rows(regions, target.layer) if target in row)
    neighbour = row.index(target) + (-1 if is_start else 1)
    if 0 <= neighbour < len(row):
        pair = [row[neighbour], target] if is_start else [target, row[neighbour]]
        return _without(regions, pair) + _slid(pair, to_s)
    if is_start:
        line = Line([to_s, row[-1].end_s], [samples.at(to_s), row[-1].line.y[-1]])
    else:
        line = Line([row[0].start_s, to_s], [row[0].line.y[0], samples.at(to_s)])
    new = on_line(row, line, "M", samples)
    if is_start:
        new[-1] = replace(new[-1], code=new[-1].code[0] + row[-1].code[1])
    else:
        new[0] = replace(new[0], code=row[0].code[0] + new[0].code[1])
    return _making_room(_without(regions, row), [_by_sign(region, samples) for region in new])


def _slid(pair: list[Region], to_s: float) -> list[Region]:
    early, late = pair
    if not early.apex_s < to_s < late.apex_s:
        raise EditError(f"a drop line must stay between the apexes at {_when(early.apex_s)} and {_when(late.apex_s)}")
    line = joined_line(pair)
    return [
        replace(early, line=line.between(early.start_s, to_s), code=early.code[0] + "M"),
        replace(late, line=line.between(to_s, late.end_s), code="M" + late.code[1]),
    ]


def _merge(regions: list[Region], samples: Samples, edit: Merge) -> list[Region]:
    """The peaks keep their baselines, so fused ones give the sum of their areas."""
    parts, riders = _picked(regions, edit.start_s, edit.end_s)
    if len(parts) + len(riders) < 2:
        raise EditError(f"from {_when(edit.start_s)} to {_when(edit.end_s)} there are not two apexes to merge")
    if len({part.kind == "negative" for part in parts}) > 1:
        raise EditError("a negative peak cannot be merged with a positive one")
    line = joined_line(parts)
    for rider in riders:
        if not rider.overlaps(line.x[0], line.x[-1]):
            raise EditError(f"the rider at {_when(rider.apex_s)} is on a peak outside the range; include that peak")
    merged = replace(
        parts[0],
        line=line,
        code=parts[0].code[0] + parts[-1].code[1],
        flags=frozenset().union(*(part.flags for part in parts)),
        share_sd=max(parts[0].share_sd * parts[0].is_dropped[0], parts[-1].share_sd * parts[-1].is_dropped[1]),
        is_dropped=(parts[0].is_dropped[0], parts[-1].is_dropped[1]),
    )
    return [*_without(regions, parts + riders), samples.with_apex(merged)]
