"""The rig file: which device plays which role, on which port, within which limits."""

import json
import re
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from pydantic import BaseModel, Field, ValidationError, field_validator

from drivers.bench import Bench
from drivers.devices.external import ExternalInlet, ExternalOven
from drivers.errors import RigFileError
from drivers.limits import Limits
from drivers.rig.registry import driver_names, find_driver
from drivers.roles import Autosampler, Detector, Device, Inlet, Oven, Rig, WholeGc
from drivers.settings import Role
from drivers.timing.clock import Clock, WallClock
from drivers.timing.emulated_clock import EmulatedClock
from drivers.transport.serial_port import SerialPort
from drivers.transport.shared_port import OpenPort
from drivers.transport.traffic import TrafficLog
from methods.base import Frozen

M = TypeVar("M", bound=BaseModel)
Table = dict[str, Any]
Roles = tuple[Oven, Inlet, tuple[Detector, ...], Autosampler]

_MAX_CHARACTERS = 1_000_000
_MAX_DETECTORS = 2
_ROLES = {"oven": Oven, "inlet": Inlet, "detector": Detector, "autosampler": Autosampler, "gc": WholeGc}
_WINDOWS_PORT = re.compile(r'"(\\\\\.\\COM\d+)"', re.IGNORECASE)


class _Emulation(Frozen):
    speed: float = Field(1, gt=0)
    clock_port: int | None = Field(None, ge=1, le=65535)


class _Header(Frozen):
    format: Literal[1] = 1
    name: str | None = Field(None, pattern=r"^[^\x00-\x1f\x7f]{1,100}$", description="1 to 100 printable characters")
    simulated: bool = False
    poll_s: float = Field(0.2, ge=0.01, le=1)
    limits: Limits = Field(default_factory=Limits)
    emulation: _Emulation | None = None

    @field_validator("format", mode="before")
    @classmethod
    def _known_format(cls, value: object) -> object:
        if value != 1:
            raise ValueError(f"this version reads format 1, not {value!r}")
        return value

    def clock(self) -> Clock:
        if self.emulation is None:
            return WallClock()
        if self.emulation.clock_port is None:
            return WallClock(self.emulation.speed)
        return EmulatedClock(self.emulation.clock_port, self.emulation.speed)


def load_rig(text: str, source: str, *, traffic_log: Path | None = None) -> Rig:
    """The rig, not yet connected. Raises one `RigFileError` that lists all that is wrong with the file."""
    return assemble_rig(text, source, traffic=TrafficLog(traffic_log) if traffic_log else None)


def assemble_rig(
    text: str,
    source: str,
    *,
    traffic: TrafficLog | None = None,
    open_wire: OpenPort = SerialPort,
    clock: Clock | None = None,
) -> Rig:
    """`load_rig`, with the ports and the clock passed in."""
    document = _parse(text, source)
    problems: list[str] = []
    rest = {key: value for key, value in document.items() if key not in _ROLES}
    checked = _validate(_Header, rest, "", problems, also_known=tuple(_ROLES))
    header = checked or _Header()
    if header.emulation and not header.simulated:
        problems.append("emulation: only a rig with simulated = true can have this table")
    emulated = header.emulation is not None
    bench = Bench(clock or header.clock(), header.limits, traffic=traffic, open_wire=open_wire, emulated=emulated)

    roles = _whole_gc(document, bench, problems) if "gc" in document else _parts(document, bench, problems)
    if checked and roles and roles[0].steered:
        problems += [
            f"limits.{key}: missing. A rig that heats its own oven must state it"
            for key in ("oven_max_c", "column_max_c")
            if getattr(header.limits, key) is None
        ]
    if problems or roles is None:
        raise RigFileError("\n".join(f"{source}: {problem}" for problem in problems))
    name = header.name or Path(source).stem
    return Rig(name, *roles, bench.clock, header.simulated, header.poll_s, header.limits, bench.ports)


def _parts(document: Table, bench: Bench, problems: list[str]) -> Roles | None:
    oven = _build("oven", document.get("oven"), "oven", bench, problems)
    inlet = _build("inlet", document.get("inlet"), "inlet", bench, problems)
    built = [_build("detector", table, place, bench, problems) for place, table in _detector_tables(document, problems)]
    detectors = tuple(detector for detector in built if isinstance(detector, Detector))
    autosampler = _build("autosampler", document.get("autosampler"), "autosampler", bench, problems)
    if len({detector.channel for detector in detectors}) < len(detectors):
        problems.append(f"detector: both are called {detectors[0].channel!r}: give each its own `channel`")
    if isinstance(oven, Oven) and isinstance(inlet, Inlet) and isinstance(autosampler, Autosampler):
        return oven, inlet, detectors, autosampler
    return None


def _whole_gc(document: Table, bench: Bench, problems: list[str]) -> Roles | None:
    others = [key for key in (*_ROLES, "limits") if key in document and key != "gc"]
    problems += [f"{key}: a rig with a [gc] table has none, since that GC runs its own stored method" for key in others]
    gc = _build("gc", document["gc"], "gc", bench, problems)
    return (ExternalOven(), ExternalInlet(), gc.detectors, gc) if isinstance(gc, WholeGc) else None


def _parse(text: str, source: str) -> Table:
    if len(text) > _MAX_CHARACTERS:
        raise RigFileError(f"{source}: too large for a rig file (over {_MAX_CHARACTERS:,} characters)")
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    text = _WINDOWS_PORT.sub(r"'\1'", text)  # as Windows spells COM10 and up, which TOML would take for escapes
    try:
        return tomllib.loads(text)
    except RecursionError as error:
        raise RigFileError(f"{source}: nested too deeply for a rig file") from error
    except ValueError as error:
        raise RigFileError(f"{source}: not valid TOML: {error}{_syntax_hint(text, str(error))}") from error


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.rstrip().split("\n")[-1] if place is None else text.split("\n")[int(place[1]) - 1]
    hints = {
        "[“”‘’„]": "Use straight quotes",
        "\u00a0": "The line holds a no-break space",
        r"=\s*-?\d+,\d": "Write decimals with a point",
        r"\\": "Put text that holds backslashes in 'single quotes'",
        r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
        r"=\s*(?!true|false)[A-Za-z/]": 'Put text in quotes, as in port = "COM3"',
    }
    return next((f". {hint}." for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _detector_tables(document: Table, problems: list[str]) -> list[tuple[str, object]]:
    tables = document.get("detector")
    if not isinstance(tables, list) or len(tables) < 2:
        return [("detector", tables[0] if isinstance(tables, list) and tables else tables)]
    if len(tables) > _MAX_DETECTORS:
        problems.append(f"detector: a rig has at most {_MAX_DETECTORS}, not {len(tables)}")
    return [(f"detector {number}", table) for number, table in enumerate(tables[:_MAX_DETECTORS], 1)]


def _build(role: Role, table: object, place: str, bench: Bench, problems: list[str]) -> Device | None:
    if not isinstance(table, dict) or not isinstance(table.get("driver"), str):
        problems.append(f"{place}: needs the table [{role}], whose `driver` is one of: {', '.join(driver_names(role))}")
        return None
    try:
        model = find_driver(role, table["driver"].strip().lower())
        settings = _validate(model, {key: table[key] for key in table if key != "driver"}, place, problems)
        device = settings.build(bench) if settings else None
        if device is not None and not isinstance(device, _ROLES[role]):
            raise ValueError(f"its driver built a {type(device).__name__}, which is no {_ROLES[role].__name__}")
        return device
    except ValueError as error:
        problems.append(f"{place}: {error}")
        return None


def _validate(
    model: type[M], table: Table, place: str, problems: list[str], also_known: tuple[str, ...] = ()
) -> M | None:
    try:
        # Strict, as JSON is judged: `true` is no temperature, while a list may still fill a tuple.
        return model.model_validate_json(json.dumps(table, default=str), strict=True)
    except ValidationError as error:
        for fault in error.errors():
            keys = [str(key) for key in fault["loc"]]
            if fault["type"] == "extra_forbidden":
                known = [*_model_at(model, keys[:-1]).model_fields, *(also_known if len(keys) == 1 else ())]
                close = get_close_matches(keys[-1].lower(), known, n=1)
                cause = f"unknown key. Did you mean {close[0]}?" if close else f"unknown key. Known: {', '.join(known)}"
            elif fault["type"] == "missing":
                cause = "missing"
            elif fault["type"] == "value_error":
                cause = fault["msg"].removeprefix("Value error, ")
            elif fault["type"] == "string_pattern_mismatch":
                field = _model_at(model, keys[:-1]).model_fields.get(keys[-1])
                cause = f"should be {(field and field.description) or 'other text'}, not {fault['input']!r:.60}"
            elif fault["type"] == "model_type":
                cause = f"should be a table, not {fault['input']!r:.60}"
            else:
                cause = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r:.60}"
            problems.append(f"{'.'.join(filter(None, [place, *keys]))}: {cause}")
        return None


def _model_at(model: type[BaseModel], path: list[str]) -> type[BaseModel]:
    for key in path:
        annotation = model.model_fields[key].annotation if key in model.model_fields else None
        kinds = (annotation, *get_args(annotation))
        model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), model)
    return model
