"""What follows from a method file without being written in it: times in seconds, and the sequence's columns."""

from methods.base import MethodError
from methods.definition import defaults
from methods.definition.indices import time_of_index
from methods.definition.model import Method, suggestion
from methods.definition.schema import Component, Input
from methods.names import plain_name


def completed(method: Method) -> Method:
    if len(method.channels) == 1:  # its own tables are simply the method's
        [only] = method.channels
        method = method.changed(
            integration=only.integration or method.integration,
            identification=only.identification or method.identification,
        )
    times_s = _listed_times(method)

    def complete(entry: Component) -> Component:
        channel = _channel_name(method, entry.channel)
        update = {"channel": channel, "retention_times_s": _times_of(method, entry, channel, times_s)}
        if method.calibration.scheme == "area_percent":
            return entry.model_copy(update={**update, "response_factor": 1.0})
        return entry.model_copy(update=update)

    alkanes = method.alkanes
    return method.changed(
        components=tuple(map(complete, method.components)),
        excluded_peaks=tuple(map(complete, method.excluded_peaks)),
        unknown=complete(method.unknown),
        alkanes=alkanes and alkanes.model_copy(update={"channel": _channel_name(method, alkanes.channel)}),
        inputs=_all_inputs(method),
    )


def _channel_name(method: Method, written: str) -> str:
    """As `[[channels]]` spells it."""
    names = {plain_name(channel.name): channel.name for channel in method.channels}
    return names.get(plain_name(written), written)


def _listed_times(method: Method) -> dict[str, tuple[float, ...]]:
    """By each name and alias, in its plain form."""
    named = (*method.components, *method.excluded_peaks, method.unknown)
    owners = {plain_name(name): entry for entry in named for name in (entry.name, *entry.aliases)}
    times_s: dict[str, tuple[float, ...]] = {}
    for name, minutes in method.retention_times_min.items():
        if (owner := owners.get(plain_name(name))) is None:
            known = [entry.name for entry in named]
            raise MethodError(f"retention_times_min: no component is named {name}.{suggestion(name, known)}")
        own_s = tuple(sorted(60 * time for time in _as_tuple(minutes)))
        times_s |= {plain_name(spelling): own_s for spelling in (owner.name, *owner.aliases)}
    return times_s


def _times_of(
    method: Method, entry: Component, channel: str, listed_s: dict[str, tuple[float, ...]]
) -> tuple[float, ...]:
    """Its own times, or else those of its relative retention or its retention index."""
    own = (each.identification for each in method.channels if each.name == channel)
    anchor = (next(own, None) or method.identification).relative_to
    if anchor and plain_name(anchor) not in listed_s:
        raise MethodError(f"identification.relative_to: {anchor} has no entry in [retention_times_min]")
    if plain_name(entry.name) in listed_s:
        return listed_s[plain_name(entry.name)]
    if anchor and entry.relative_retention:
        return tuple(sorted(listed_s[plain_name(anchor)][0] * ratio for ratio in _as_tuple(entry.relative_retention)))
    if entry.retention_index is None or method.alkanes is None:
        return ()
    time_s = time_of_index(method.alkanes, entry.retention_index)
    if time_s is None:
        carbons = method.alkanes.times_min
        raise MethodError(
            f"components[{entry.name}].retention_index: {entry.retention_index:g} is outside the alkanes, "
            f"which cover {100 * min(carbons)} to {100 * max(carbons)}"
        )
    return (time_s,)


def _all_inputs(method: Method) -> tuple[Input, ...]:
    counted = (*method.components, method.unknown) if method.normalises else method.analytes
    own = [column for entry in method.inputs for column in _columns(entry, counted)]
    plan = method.calibration
    spiked = plan.scheme == "standard_addition" or any("spike" in rule.types for rule in method.checks)
    added = [defaults.LEVEL] * bool(method.levels) + _preparation_inputs(method)
    added += [defaults.BLANK] * (plan.sample_blank == "subtract") + [defaults.SPIKE_OF] * spiked + [defaults.COMMENT]
    return (*own, *(entry for entry in added if all(entry.name != other.name for other in own)))


def _preparation_inputs(method: Method) -> list[Input]:
    """Only those that some equation applies, lest a column be taken and have no effect."""
    defined = {*method.constants, *(entry.name for entry in method.equations)}
    defined |= {name for entry in method.components for name in entry.constants}
    defined |= {entry.name for entry in method.inputs}
    used = method.names_in_equations - defined
    return [entry for entry in defaults.PREPARATION_INPUTS if method.applies_dilution or entry.name in used]


def _columns(entry: Input, components: tuple[Component, ...]) -> list[Input]:
    if not entry.per_component:
        return [entry]
    return [
        entry.model_copy(
            update={"name": f"{entry.name}:{one.name}", "aliases": tuple(f"{entry.name}:{a}" for a in one.aliases)}
        )
        for one in components
    ]


def _as_tuple(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)
