"""A method file with another oven program or flow, and the retention times that go with it."""

from collections.abc import Sequence

from methods.definition.conditions import Conditions
from methods.definition.model import Method
from methods.files.editing import MethodText
from methods.files.loading import parse_method
from simulator.development.prediction import elute
from simulator.development.separation import Analyte, solutes_of
from simulator.errors import SimulationError

_SUFFIX = "-optimized"
_LARGEST_CORRECTION = 0.05  # a stated time that is further from the prediction says nothing about the new one
_LONGEST_ID, _LONGEST_TITLE = 80, 200
_NOTE = " (optimized oven program)"


def with_conditions(text: str, method: Method, analytes: Sequence[Analyte], conditions: Conditions) -> str:
    """Comments and layout are kept. The id changes, since this is no longer the method that it was made from."""
    edited = MethodText(text, method.chosen)
    for name, times_s in _new_times(method, analytes, conditions).items():
        edited.set_time(name, times_s)
    edited.set(["id"], method.id.removesuffix(_SUFFIX)[: _LONGEST_ID - len(_SUFFIX)] + _SUFFIX)
    edited.set(["title"], method.title.removesuffix(_NOTE)[: _LONGEST_TITLE - len(_NOTE)] + _NOTE)
    for table in ("oven", "carrier"):
        old, new = (getattr(each, table).model_dump(mode="json") for each in (method.run_conditions, conditions))
        for key in (key for key in new if new[key] != old[key]):
            edited.set(["conditions", table, key], new[key])
    if parse_method(edited.text, "the optimized method", method.chosen).run_conditions != conditions:
        raise SimulationError(f"{method.id}: its variants set the oven or the carrier; move that to [conditions] first")
    return edited.text


def _new_times(method: Method, analytes: Sequence[Analyte], new: Conditions) -> dict[str, list[float]]:
    """Where the method's own times differ a little from the prediction, the new ones differ by the same share."""
    before, after = (
        {
            peak.component: peak.retention_time_s
            for peak in elute(conditions, solutes_of(analytes), with_extended_hold=True)
        }
        for conditions in (method.run_conditions, new)
    )
    times = {}
    for component in (*method.components, *method.excluded_peaks, method.unknown):
        names = sorted((m.solute.name for m in analytes if m.component == component.name), key=before.__getitem__)
        shares = [stated / before[name] for stated, name in zip(component.retention_times_s, names, strict=False)]
        if len(component.retention_times_s) != len(names) or any(
            abs(share - 1) > _LARGEST_CORRECTION for share in shares
        ):
            shares = [1.0] * len(names)
        if names:
            times[component.name] = [after[name] * share for name, share in zip(names, shares, strict=True)]
    return times
