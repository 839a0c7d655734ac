"""A method with several channels, as one ordinary method for each: peaks of different signals are never compared."""

from collections.abc import Sequence

from methods.definition.model import Method
from methods.definition.rules import Rule
from methods.definition.schema import Channel, Component
from methods.names import plain_name


def channel_methods(method: Method) -> tuple[Method, ...]:
    """In the order of `method.channels`. A method with one channel or none is its own."""
    if len(method.channels) < 2:
        return (method,)
    return tuple(_on_channel(method, channel) for channel in method.channels)


def match_channel(wanted: str, names: Sequence[str]) -> int | None:
    """The place of the one name that is `wanted`, or else of the only one that holds it, as FID1A holds fid."""
    key, keys = plain_name(wanted), [plain_name(name) for name in names]
    exact = [place for place, other in enumerate(keys) if other == key]
    fitting = exact or [place for place, other in enumerate(keys) if key and key in other]
    return fitting[0] if len(fitting) == 1 else None


def _on_channel(method: Method, channel: Channel) -> Method:
    def own(entries: tuple[Component, ...]) -> tuple[Component, ...]:
        return tuple(entry for entry in entries if entry.channel == channel.name)

    is_last = channel is method.channels[-1]  # it reports what is derived from all of them
    components, excluded = own(method.components), own(method.excluded_peaks)
    named = (*components, *excluded, *(method.derived if is_last else ()))
    names = {plain_name(name) for entry in named for name in (entry.name, *entry.aliases)}
    unknown = method.unknown
    return method.changed(
        channels=(channel,),
        integration=channel.integration or method.integration,
        identification=channel.identification or method.identification,
        components=components,
        excluded_peaks=excluded,
        unknown=unknown.model_copy(update={"name": unknown_name(method, channel), "aliases": (unknown.name,)}),
        alkanes=method.alkanes if method.alkanes and method.alkanes.channel == channel.name else None,
        groups=method.groups if is_last else (),
        calculated=method.calculated if is_last else (),
        checks=tuple(filter(None, (_narrowed(rule, names | {plain_name(unknown.name)}) for rule in method.checks))),
    )


def unknown_name(method: Method, channel: Channel) -> str:
    return f"{method.unknown.name} ({channel.name})"


def _narrowed(rule: Rule, names: set[str]) -> Rule | None:
    """The rule for those of its components that are on this channel."""
    own = tuple(name for name in rule.components if plain_name(name) in names)
    return rule.model_copy(update={"components": own}) if own or not rule.components else None
