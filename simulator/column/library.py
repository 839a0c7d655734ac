"""The compounds that the simulator knows: its own tables, and rows that a user adds."""

import csv
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache, cached_property
from importlib.resources import files
from typing import get_args

from simulator.column import phases
from simulator.column.compounds import Compound, Solute, build_compound, count_atoms
from simulator.column.retention import ALKANE_LINES, UNRETAINED, Retention, Status, typical_dcp_j_mol_k
from simulator.errors import SimulationError

_PROPERTY_RANGES = {
    "rings": (0, 20),
    "fid_carbons": (0, 200),
    "fid_factor": (0.1, 1000),
    "tcd_response": (-1000, 2000),
    "conductivity_mw_m_k": (1, 300),
    "tailing": (0, 5),
}
_RETENTION_RANGES = {
    "tchar_c": (-200, 700),
    "theta_char_k": (3, 200),
    "dcp_j_mol_k": (-1000, 2000),
    "phi0_film_over_diameter": (1e-5, 0.1),
    "retention_index": (50, 10000),
}
NUMBER_COLUMNS = {**_PROPERTY_RANGES, **_RETENTION_RANGES, "suspect": (0, 1)}
TEXT_COLUMNS = ("compound", "aliases", "formula", "phase", "phase_family", "status", "source", "cas")
_UNKNOWN_FORMULA = "C10H22"
_HOW_TO_ADD = (
    "Add compounds as a CSV with the columns compound, formula, phase and either retention_index or Tchar_C, "
    "theta_char_K, dCp_J_mol_K, phi0_film_over_diameter (`cds fit` writes one from your own runs)."
)
WHERE_TO_ADD = (
    "Put it in the folder `compounds` of the data folder (CDS_HOME), where every command finds it. "
    "predict, simulate and optimize also take it as --compounds FILE."
)


def _key(name: str) -> str:
    return re.sub(r"[\s®_-]", "", name.casefold())


@dataclass(frozen=True)
class _OnPhase:
    phase: str
    family: str
    retention: Retention
    rank: tuple[int, bool]  # the lowest wins: a later table first, and in it the rows that are not suspect


@dataclass(frozen=True)
class _Entry:
    name: str
    formula: str = ""
    properties: dict[str, float] = field(default_factory=dict)
    on_phases: tuple[_OnPhase, ...] = ()

    @cached_property
    def compound(self) -> Compound:
        return build_compound(self.name, self.formula or _UNKNOWN_FORMULA, self.properties)

    def retention(self, phase: str) -> Retention | None:
        family, plain = phases.family(phase), phases.plain_name(phase)
        for wanted in (family, phases.ANY_PHASE, phases.SIMILAR.get(family)):
            if rows := [row for row in self.on_phases if row.family == wanted or row.phase == plain]:
                best = min(rows, key=lambda row: (row.rank[0], row.phase != plain, row.rank[1]))
                borrowed = wanted == phases.SIMILAR.get(family)
                return replace(best.retention, status="estimated") if borrowed else best.retention
        return None


@dataclass(frozen=True, eq=False)
class Library:
    """Immutable. Names match without regard to case, spaces or hyphens."""

    _entries: dict[str, _Entry] = field(default_factory=dict)
    _aliases: dict[str, str] = field(default_factory=dict)
    _tables: int = 0

    def with_rows(self, rows: Iterable[tuple[str, Mapping[str, str]]]) -> "Library":
        """This library and one more table, which takes precedence. A row is its place, for messages, and its cells."""
        entries, aliases = dict(self._entries), dict(self._aliases)
        for place, row in rows:
            cells = {column.strip().casefold(): cell.strip() for column, cell in row.items() if cell.strip()}
            try:
                if "compound" not in cells:
                    raise ValueError("column compound: the name is missing")
                key = aliases.get(_key(cells["compound"]), _key(cells["compound"]))
                entries[key] = _with_row(entries.get(key, _Entry(cells["compound"])), cells, self._tables)
            except ValueError as error:
                raise SimulationError(f"{place}, {error}") from None
            aliases |= {_key(name): key for name in (*cells.get("aliases", "").split("|"), key) if name.strip()}
        return Library(entries, aliases, self._tables + 1)

    def has(self, name: str, phase: str) -> bool:
        entry = self._entry(name)
        return bool(entry and entry.retention(phase))

    def solutes(self, names: Iterable[str], phase: str) -> list[Solute]:
        """Raises one error that names every compound that is unknown, or unknown on this phase."""
        found, missing = [], []
        for name in names:
            if not (entry := self._entry(name)):
                missing.append(self._unknown(name))
            elif retention := entry.retention(phase):
                found.append(Solute(name, entry.compound, retention))
            else:
                missing.append(f"{name}: the simulator has no retention data for it on the phase {phase}")
        if missing:
            raise SimulationError("\n".join([*missing, _HOW_TO_ADD, WHERE_TO_ADD]))
        return found

    def _entry(self, name: str) -> _Entry | None:
        return self._entries.get(self._aliases.get(_key(name), ""))

    def _unknown(self, name: str) -> str:
        close = get_close_matches(_key(name), self._aliases, n=1, cutoff=0.85)
        hint = f" (the nearest name is {self._entries[self._aliases[close[0]]].name})" if close else ""
        return f"{name}: the simulator does not know this compound{hint}"


def _with_row(entry: _Entry, cells: dict[str, str], table: int) -> _Entry:
    numbers = {column: _number(column, cell) for column, cell in cells.items() if column in NUMBER_COLUMNS}
    formula = cells.get("formula", entry.formula)
    try:
        count_atoms(formula or _UNKNOWN_FORMULA)
    except ValueError as error:
        raise ValueError(f"column formula: {formula!r} cannot be read: {error}") from None
    properties = dict(entry.properties)
    if "fid_factor" in numbers:
        properties.pop("fid_carbons", None)
    properties |= {column: value for column, value in numbers.items() if column in _PROPERTY_RANGES}
    on_phases = entry.on_phases
    if phase := cells.get("phase", cells.get("phase_family")):
        family = phases.family(cells.get("phase_family", phase))
        retention = _retention(numbers, family, cells.get("status", "measured").casefold())
        on_phases += (_OnPhase(phases.plain_name(phase), family, retention, (-table, bool(numbers.get("suspect")))),)
    elif numbers.keys() & _RETENTION_RANGES:
        raise ValueError("column phase: retention data needs the phase that it was measured on")
    return _Entry(entry.name, formula, properties, on_phases)


def _number(column: str, cell: str) -> float:
    low, high = NUMBER_COLUMNS[column]
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise ValueError(f"column {column}: {cell!r} is not a number from {low:g} to {high:g}")
    return value


def _retention(numbers: dict[str, float], family: str, status_text: str) -> Retention:
    statuses: tuple[Status, ...] = get_args(Status)
    if status_text not in statuses:
        raise ValueError(f"column status: {status_text!r} is none of {', '.join(statuses)}")
    status = statuses[statuses.index(status_text)]
    if "tchar_c" in numbers:
        for column in ("theta_char_k", "phi0_film_over_diameter"):
            if column not in numbers:
                raise ValueError(f"column {column}: Tchar_C means nothing without it")
        dcp = numbers.get("dcp_j_mol_k", typical_dcp_j_mol_k(numbers["tchar_c"]))
        return Retention.from_characteristic(
            numbers["tchar_c"], numbers["theta_char_k"], dcp, numbers["phi0_film_over_diameter"], status
        )
    if "retention_index" in numbers:
        if family not in ALKANE_LINES:
            raise ValueError(f"column retention_index: an index serves only on {', '.join(ALKANE_LINES)}")
        return Retention.from_index(numbers["retention_index"], family, status)
    if family == phases.ANY_PHASE:
        return UNRETAINED
    raise ValueError("column Tchar_C: give it with theta_char_K and phi0_film_over_diameter, or give retention_index")


@cache
def builtin_library() -> Library:
    library = Library()
    for name in ("compounds.csv", "retention.csv"):
        lines = (files("simulator") / "data" / name).read_text(encoding="utf-8").splitlines()
        library = library.with_rows((f"{name}, row {n}", row) for n, row in enumerate(csv.DictReader(lines), 2))
    return library
