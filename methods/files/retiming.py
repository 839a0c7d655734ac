"""New retention times for a method, from a run of a standard."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from methods.base import MethodError
from methods.definition.model import Method, plain_name
from methods.definition.variants import Choices
from methods.files.loading import parse_method
from methods.identification.naming import identify, method_times
from methods.samples import Measurement


@dataclass(frozen=True)
class MeasuredTime:
    name: str
    old_s: tuple[float, ...]
    new_s: tuple[float, ...]
    origin: str


def measured_times(
    method: Method, measurement: Measurement, *, known: Collection[str] = (), drift_pct: float = 15.0
) -> list[MeasuredTime]:
    """Every time of the method as this run shows it. `known` are the components that the run is known to hold."""
    wider = {"drift_pct": drift_pct, "window_pct": min(2 * method.identification.window_pct, 10)}
    searching = method.changed(identification=method.identification.model_copy(update=wider))
    names = [method.component(name).name for name in known]
    injection = identify(searching, measurement, known=names)
    if absent := [name for name in names if name not in injection.peaks]:
        raise MethodError(f"no peak fits {', '.join(absent)}")
    if not injection.slot_times_s:
        raise MethodError(f"no peak is within {drift_pct:g} % of a time of the method")
    origins = {name: "found" for name, _ in injection.slot_times_s}
    origins |= {name: f"in doubt: {cause}" for name, cause in injection.doubts.items()}
    return [
        MeasuredTime(name, old_s, injection.expected_s[name], origins.get(name, "moved with its neighbours"))
        for name, old_s in sorted(method_times(method).items(), key=lambda pair: pair[1])
    ]


def with_retention_times(
    text: str, times: Mapping[str, float | Sequence[float]], options: Mapping[str, str] | None = None
) -> str:
    """The method file with these times, given in seconds by component. Comments and layout are kept."""
    import tomlkit

    method = parse_method(text, "the method", options)
    document = tomlkit.parse(text.removeprefix("\ufeff"))
    base = document.setdefault("retention_times_min", tomlkit.table())
    variants = zip(Choices.model_validate(document.unwrap()).variants, document.get("variants", ()), strict=True)
    tables = [
        base,
        *(table.get("retention_times_min", {}) for variant, table in variants if variant.applies(method.chosen)),
    ]
    for name, time_s in times.items():
        entry = method.find_component(name)
        spellings = {plain_name(other) for other in (name, *((entry.name, *entry.aliases) if entry else ()))}
        minutes = [round(one / 60, 4) for one in (time_s if isinstance(time_s, Sequence) else [time_s])]
        places = [(table, key) for table in tables for key in table if plain_name(key) in spellings]
        table, key = places[-1] if places else (base, name)
        table[key] = minutes if len(minutes) > 1 else minutes[0]
    changed = tomlkit.dumps(document)
    parse_method(changed, "the method with its new times", options)
    return changed
