"""What is done in the editor's fields, written into the method's text.

One action may set several keys, so that the method stays valid: the first internal standard also sets the scheme.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError

from cds.formats.text.numbers import parse_number
from methods import Method, MethodError
from methods.calculation.levels import level_key
from methods.definition.channels import channel_methods, match_channel
from methods.definition.conditions import OvenProgram
from methods.definition.model import AREA_PERCENT
from methods.definition.schema import Component, Scheme
from methods.files.editing import Key, MethodText
from methods.names import plain_name

Name = Annotated[str, Field(max_length=120)]
Value = bool | FiniteFloat | Name | None
_FIRST_UNIT = "mg/L"  # stands in the field until the user types their own


class Change(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def apply(self, text: MethodText, method: Method) -> None:
        """`method` is what `text` is before the change."""
        raise NotImplementedError


class NamePeak(Change):
    """A click on a peak. A name that the method has moves that component; any other makes a new one."""

    kind: Literal["name"]
    name: Name
    time_s: FiniteFloat
    channel: Name = ""  # as the run names it, where it has several
    quantified: Name = ""  # the run's channel that the method has used so far
    amounts: dict[Name, Name] = Field(default_factory=dict)  # by level, as typed for each analyte

    def apply(self, text: MethodText, method: Method) -> None:
        entry = _find(method, self.name)
        channel = self._own_channel(text, method)
        if entry is None:
            text.add_component(self.name, self.time_s, **_first_keys(method, channel))
            for level, amount in _typed_amounts(self.amounts).items():
                if level in method.levels:
                    text.set(("levels", level, self.name), amount)
        else:
            text.set_time(entry.name, self.time_s)
            text.set(_path(method, entry, "channel"), channel or None)
        used = [other.channel for other in _entries(method) if other is not entry]
        _drop_idle_channels(text, method, [*used, channel])

    def _own_channel(self, text: MethodText, method: Method) -> str:
        """The method's name for the channel, which is added if it lacks it."""
        names = [channel.name for channel in method.channels]
        if not self.channel or (not names and self.channel == self.quantified):
            return ""
        if known := [name for name in names if match_channel(name, [self.channel]) is not None]:
            return known[0]
        first = names[0] if names else self.quantified
        if not names and _entries(method):
            text.set(("channels", first), {"name": first})
        for entry in _entries(method):
            text.set(_path(method, entry, "channel"), entry.channel or first)
        text.set(("channels", self.channel), {"name": self.channel})
        text.set(("detector",), None)
        return self.channel


class Rename(Change):
    kind: Literal["rename"]
    name: Name
    to: Name

    def apply(self, text: MethodText, method: Method) -> None:
        if not self.to:
            raise MethodError("A component needs a name. To take it out, use ✕ in its row.")
        text.rename(self.name, self.to)


class Remove(Change):
    kind: Literal["remove"]
    name: Name

    def apply(self, text: MethodText, method: Method) -> None:
        entry = _entry(method, self.name)
        text.remove_component(entry.name)
        _drop_idle_channels(text, method, [other.channel for other in _entries(method) if other is not entry])
        if entry.role == "internal_standard":
            _set_internal_standards(text, method, [other for other in method.internal_standards if other is not entry])


class SetTime(Change):
    kind: Literal["time"]
    name: Name
    time_s: FiniteFloat | None

    def apply(self, text: MethodText, method: Method) -> None:
        if self.time_s is None or self.time_s <= 0:
            raise MethodError(f"{self.name} needs a time above 0.")
        text.set_time(self.name, self.time_s)


class SetRole(Change):
    kind: Literal["role"]
    name: Name
    role: Literal["analyte", "main", "internal_standard", "excluded"]

    def apply(self, text: MethodText, method: Method) -> None:
        entry, excluded = _entry(method, self.name), self.role == "excluded"
        if excluded != (entry in method.excluded_peaks):
            text.remove_component(entry.name)
            kept: dict[str, Any] = (
                {"channel": entry.channel or None} if excluded else _first_keys(method, entry.channel)
            )
            kept["aliases"] = entry.aliases or None
            text.add_component(entry.name, entry.retention_times_s or None, excluded=excluded, **kept)
        if not excluded:
            text.set(("components", entry.name, "role"), None if self.role == "analyte" else self.role)
        if "internal_standard" in (self.role, entry.role):
            for key in ("amount", "internal_standard"):
                text.set(("components", entry.name, key), None)
            for level in method.levels:  # an analyte's amounts are not those of an internal standard
                text.set(("levels", level, entry.name), None)
            others = [other for other in method.internal_standards if other is not entry]
            _set_internal_standards(text, method, [*others, *[entry] * (self.role == "internal_standard")], entry)


class SetComponent(Change):
    kind: Literal["component"]
    name: Name
    key: Literal["reference", "amount", "internal_standard", "response_factor"]
    value: Value

    def apply(self, text: MethodText, method: Method) -> None:
        entry = _entry(method, self.name)
        text.set(_path(method, entry, self.key), None if self.value is False else _tidy(self.value))
        if self.key == "response_factor":
            text.set(_path(method, entry, "factor_assumed"), None)


class SetOnChannel(Change):
    """A window or an integration setting."""

    kind: Literal["identification", "integration"]
    channel: Name = ""
    key: Name
    value: Value

    def apply(self, text: MethodText, method: Method) -> None:
        text.set((*_table_of(text, method, self.channel, self.kind), self.key), _tidy(self.value))


class SetEvent(Change):
    """An index after the last adds an event, and no event removes one."""

    kind: Literal["event"]
    channel: Name = ""
    index: int = Field(ge=0)
    event: dict[Name, Value] | None

    def apply(self, text: MethodText, method: Method) -> None:
        own = _on_channel(method, self.channel).integration
        events = [event.model_dump(mode="json") for event in own.events]
        events[self.index : self.index + 1] = [self.event] if self.event else []
        written = [
            {"kind": event.get("kind")} | {key: _tidy(value) for key, value in event.items() if value is not None}
            for event in events
        ]
        text.set((*_table_of(text, method, self.channel, "integration"), "events"), written or None)


class SetCalibration(Change):
    kind: Literal["calibration"]
    key: Literal["model", "weights", "origin", "response"]
    value: Name

    def apply(self, text: MethodText, method: Method) -> None:
        text.set(("calibration", self.key), self.value)


class SetScheme(Change):
    kind: Literal["scheme"]
    scheme: Scheme

    def apply(self, text: MethodText, method: Method) -> None:
        if self.scheme == "internal_standard" and not method.internal_standards:
            raise MethodError("First give a component the role “Internal standard”, under “Components”.")
        if self.scheme != "internal_standard" and method.internal_standards:
            raise MethodError("First give each internal standard another role, under “Components”.")
        _set_scheme(text, method, self.scheme)


class SetUnit(Change):
    kind: Literal["unit"]
    value: Name

    def apply(self, text: MethodText, method: Method) -> None:
        text.set(("unit",), self.value)


class TakeStandards(Change):
    """What the grid of runs said of the standards, for a method that is being made from them."""

    kind: Literal["standards"]
    levels: dict[Name, Name]  # the amount of each analyte as it was typed, or nothing
    unit: Name

    def apply(self, text: MethodText, method: Method) -> None:
        _set_scheme(text, method, "internal_standard" if method.internal_standards else "external_standard")
        text.set(("unit",), self.unit)
        amounts = _typed_amounts(self.levels)
        for level in self.levels:
            stated = {entry.name: amounts[level] for entry in method.analytes if level in amounts}
            text.set(("levels", level), stated)
        if len(self.levels) > 2:
            text.set(("calibration", "model"), "linear")
            # A GC's scatter grows with the amount: with equal weights, the top level would decide the lowest ones.
            text.set(("calibration", "weights"), "1/x^2")


class SetLevel(Change):
    """With no `level` it is added, and with no `to` it is removed."""

    kind: Literal["level"]
    level: Name | None
    to: Name | None

    def apply(self, text: MethodText, method: Method) -> None:
        others = [level_key(level) for level in method.levels if level != self.level]
        if self.to is not None and level_key(self.to) in ("", *others):
            raise MethodError("Each level needs a name of its own.")
        if self.level is not None:
            text.set(("levels", self.level), None)
        if self.to is not None:
            amounts = method.levels.get(self.level or "", {})
            text.set(("levels", self.to), {name: _tidy(amount) for name, amount in amounts.items()})


class SetAmount(Change):
    """With no `name`, of each analyte."""

    kind: Literal["amount"]
    level: Name
    name: Name | None
    value: FiniteFloat | None

    def apply(self, text: MethodText, method: Method) -> None:
        for name in [self.name] if self.name else [entry.name for entry in method.analytes]:
            text.set(("levels", self.level, name), _tidy(self.value))


class SetOven(Change):
    kind: Literal["oven"]
    oven: dict[str, Any]

    def apply(self, text: MethodText, method: Method) -> None:
        try:
            oven = OvenProgram.model_validate(self.oven)
        except ValidationError as error:
            fault = error.errors()[0]
            place = " ".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
            raise MethodError(f"Oven program, {place}: {fault['msg']}") from None
        ramps = [{key: _tidy(value) for key, value in ramp} for ramp in oven.ramps]
        for key, value in (
            ("initial_c", oven.initial_c),
            ("initial_hold_min", oven.initial_hold_min),
            ("ramps", ramps),
        ):
            text.set(("conditions", "oven", key), _tidy(value))


AnyChange = Annotated[
    NamePeak | Rename | Remove | SetTime | SetRole | SetComponent | SetOnChannel | SetEvent | SetCalibration
    | SetScheme | SetUnit | TakeStandards | SetLevel | SetAmount | SetOven,
    Field(discriminator="kind"),
]  # fmt: skip


def _entries(method: Method) -> tuple[Component, ...]:
    return (*method.components, *method.excluded_peaks)


def _find(method: Method, name: str) -> Component | None:
    key = plain_name(name)
    return next((entry for entry in _entries(method) if key in map(plain_name, (entry.name, *entry.aliases))), None)


def _entry(method: Method, name: str) -> Component:
    if entry := _find(method, name):
        return entry
    raise MethodError(f"The method has no component named {name}.")


def _path(method: Method, entry: Component, key: str) -> tuple[str, ...]:
    return ("excluded_peaks" if entry in method.excluded_peaks else "components", entry.name, key)


def _first_keys(method: Method, channel: str) -> dict[str, Any]:
    """Of a component that is added."""
    keys: dict[str, Any] = {"channel": channel or None}
    if len(standards := [entry for entry in method.internal_standards if entry.channel in ("", channel)]) > 1:
        keys["internal_standard"] = standards[0].name
    if method.calibration.scheme == "normalisation":  # until it is given one, it counts as it did without a name
        keys |= {"response_factor": _tidy(method.unknown.response_factor), "factor_assumed": True}
    return keys


def _on_channel(method: Method, channel: str) -> Method:
    return next((own for own in channel_methods(method) if channel in (c.name for c in own.channels)), method)


def _table_of(text: MethodText, method: Method, channel: str, table: str) -> tuple[Key, ...]:
    """Where a channel's settings stand. One of several channels starts from a copy of the method's."""
    own = next((each for each in method.channels if each.name == channel), None)
    if own is None or (len(method.channels) == 1 and getattr(own, table) is None):
        return (table,)
    if getattr(own, table) is None:
        text.set(("channels", channel, table), getattr(method, table).model_dump(mode="json", exclude_defaults=True))
    return ("channels", channel, table)


def _drop_idle_channels(text: MethodText, method: Method, used: list[str]) -> None:
    """A channel with no named peak is not quantified. A component that names no channel is on the first."""
    for place, channel in enumerate(method.channels):
        if used and channel.name not in used and not (place == 0 and "" in used):
            text.set(("channels", channel.name), None)


def _set_internal_standards(
    text: MethodText, method: Method, standards: list[Component], changed: Component | None = None
) -> None:
    """Each analyte keeps its internal standard if it can, and otherwise takes the first on its channel."""
    _set_scheme(text, method, "internal_standard" if standards else "external_standard")
    for entry in method.components:
        beside = [other.name for other in standards if other.channel == entry.channel]
        if entry.name not in beside and (entry.role == "analyte" or entry is changed):
            had = method.internal_standard_of(entry)
            own = None if len(beside) < 2 else had.name if had and had.name in beside else beside[0]
            text.set(("components", entry.name, "internal_standard"), own)


def _set_scheme(text: MethodText, method: Method, scheme: Scheme) -> None:
    if scheme == method.calibration.scheme:
        return
    plan: dict[str, Value] = {"scheme": scheme, "tabled_only": None}
    if scheme in ("area_percent", "normalisation"):
        plan |= dict.fromkeys(("model", "weights", "origin", "fallback", "blank", "sample_blank"))
        text.set(("unit",), AREA_PERCENT if scheme == "area_percent" else "%")
    elif method.normalises:
        text.set(("unit",), _FIRST_UNIT)
    if scheme == "standard_addition":
        plan |= {"model": "linear", "origin": None}
    # The factors start at 1, which is area %. In any other scheme a factor would stand in for a missing curve.
    factor = 1 if scheme == "normalisation" else None
    if method.normalises or factor:
        for entry in method.components:
            text.set(("components", entry.name, "response_factor"), factor)
            text.set(("components", entry.name, "factor_assumed"), None)
    if factor:
        plan["tabled_only"] = True
        text.set(("unknown",), {"name": method.unknown.name, "response_factor": factor})
    for key, value in plan.items():
        text.set(("calibration", key), value)


def _typed_amounts(typed: Mapping[str, str]) -> dict[str, float]:
    try:
        return {level: _tidy(parse_number(amount)) for level, amount in typed.items() if amount}
    except ValueError as error:
        raise MethodError(f"The amount of a standard: {error}.") from None


def _tidy(value: Any) -> Any:
    """A whole number is written without its `.0`."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e9 else value
