"""A method file with another oven program, and the retention times that go with it."""

from collections.abc import Sequence

import tomlkit

from methods.definition.conditions import OvenProgram
from methods.definition.model import Method
from methods.files.loading import parse_method
from methods.files.retiming import with_retention_times
from simulator.development.prediction import elute
from simulator.development.separation import Analyte, solutes_of
from simulator.errors import SimulationError

_SUFFIX = "-optimized"
_NOTE = " (optimized oven program)"


def with_program(text: str, method: Method, analytes: Sequence[Analyte], program: OvenProgram) -> str:
    """Comments and layout are kept. The id changes, since this is no longer the method that it was made from."""
    document = tomlkit.parse(with_retention_times(text, _new_times(method, analytes, program)))
    document["id"] = method.id.removesuffix(_SUFFIX)[: 80 - len(_SUFFIX)] + _SUFFIX
    document["title"] = method.title.removesuffix(_NOTE)[: 200 - len(_NOTE)] + _NOTE
    ramps = tomlkit.array()
    for ramp in program.ramps:
        ramps.append(tomlkit.inline_table())
        ramps[-1].update(ramp.model_dump())
    oven = document.item("conditions").value["oven"]
    oven.pop("ramps", None)
    oven.update(initial_c=program.initial_c, initial_hold_min=program.initial_hold_min, ramps=ramps)
    changed = tomlkit.dumps(document)
    if parse_method(changed, "the optimized method", method.chosen).run_conditions.oven != program:
        raise SimulationError(f"{method.id}: a variant sets the oven program; move it to [conditions.oven] first")
    return changed


def _new_times(method: Method, analytes: Sequence[Analyte], program: OvenProgram) -> dict[str, list[float]]:
    """Where the method's own times differ a little from the prediction, the new ones differ by the same share."""
    before, after = (
        {
            peak.component: peak.retention_time_s
            for peak in elute(conditions, solutes_of(analytes), with_extended_hold=True)
        }
        for conditions in (method.run_conditions, method.run_conditions.model_copy(update={"oven": program}))
    )
    times = {}
    for component in (*method.components, *method.excluded_peaks, method.unknown):
        names = sorted((m.solute.name for m in analytes if m.component == component.name), key=before.__getitem__)
        shares = [stated / before[name] for stated, name in zip(component.retention_times_s, names, strict=False)]
        if len(component.retention_times_s) != len(names) or any(abs(share - 1) > 0.05 for share in shares):
            shares = [1.0] * len(names)
        if names:
            times[component.name] = [after[name] * share for name, share in zip(names, shares, strict=True)]
    return times
