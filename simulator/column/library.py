"""The compounds that the simulator knows: its own tables, and rows that a user adds."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache, cached_property
from importlib.resources import files
from typing import get_args

from methods.names import plain_name
from simulator.column import phases
from simulator.column.compounds import Compound, Solute, build_compound, count_atoms
from simulator.column.retention import ALKANE_LINES, UNRETAINED, Retention, Status, typical_dcp_j_mol_k
from simulator.errors import SimulationError

_LEAST_NAME_LIKENESS = 0.85  # a slip of the keys; less would suggest unrelated compounds, whose names are much alike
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
_CAS_NUMBER = r"\d{2,9}-\d\d-\d"
_UNKNOWN_FORMULA = "C10H22"
_HOW_TO_ADD = (
    "Add compounds as a CSV with the columns compound, formula, phase and either retention_index or Tchar_C, "
    "theta_char_K, dCp_J_mol_K, phi0_film_over_diameter (`cds fit` writes one from your own runs)."
)
WHERE_TO_ADD = (
    "Put it in the folder `compounds` of the data folder (CDS_HOME), where every command finds it. "
    "predict, simulate and optimize also take it as --compounds FILE."
)


@dataclass(frozen=True)
class _OnPhase:
    phase: str
    family: str
    retention: Retention | None  # None for an index on a phase that has no alkanes to refer it to
    table: int
    suspect: bool


@dataclass(frozen=True)
class CompoundEntry:
    """All that the tables say of one compound."""

    name: str
    formula: str = ""
    cas: str = ""
    synonyms: tuple[str, ...] = ()
    properties: dict[str, float] = field(default_factory=dict)
    on_phases: tuple[_OnPhase, ...] = ()

    @cached_property
    def compound(self) -> Compound:
        return build_compound(self.name, self.formula or _UNKNOWN_FORMULA, self.properties)

    @property
    def families(self) -> list[str]:
        """Those for which it has data of its own."""
        return list(dict.fromkeys(row.family for row in self.on_phases if row.retention))

    def retention(self, phase: str) -> Retention | None:
        """A later table wins. Within it, a row for this very phase wins, then one for the family as a whole."""
        family, plain = phases.family(phase), plain_name(phase)

        def preference(row: _OnPhase) -> tuple[int, bool, bool, bool]:
            return -row.table, row.phase != plain, row.suspect, row.phase != plain_name(row.family)

        for wanted in (family, phases.ANY_PHASE, phases.SIMILAR.get(family)):
            rows = [row for row in self.on_phases if row.retention and (row.family == wanted or row.phase == plain)]
            if rows and (best := min(rows, key=preference).retention):
                if wanted == phases.SIMILAR.get(family):
                    return replace(best, status="estimated", source=f"data for {wanted}: {best.source}")
                return best
        return None


@dataclass(frozen=True, eq=False)
class Library:
    """The compounds that the simulator knows.

    Immutable. A compound is found by name, synonym or CAS number, without regard to case, spaces or hyphens.
    """

    _entries: dict[str, CompoundEntry] = field(default_factory=dict)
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
                key = aliases.get(plain_name(cells["compound"]), plain_name(cells["compound"]))
                entry = entries.get(key, CompoundEntry(cells["compound"]))
                entries[key] = _with_row(entry, {"source": place} | cells, self._tables)
            except ValueError as error:
                raise SimulationError(f"{place}, {error}") from None
            names = (*cells.get("aliases", "").split("|"), key, entries[key].cas)
            aliases |= {plain_name(name): key for name in names if plain_name(name)}
        return Library(entries, aliases, self._tables + 1)

    def has(self, name: str, phase: str) -> bool:
        """Whether a compound of this name is known."""
        entry = self._entry(name)
        return bool(entry and entry.retention(phase))

    def search(self, text: str = "") -> list[CompoundEntry]:
        """The compounds with this text in a name, synonym, CAS number or formula. An exact match comes first."""
        wanted, exact = plain_name(text), self._entry(text)
        keys = {key for alias, key in self._aliases.items() if wanted in alias}
        found = [entry for key, entry in self._entries.items() if key in keys or wanted == entry.formula.casefold()]
        return sorted(found, key=lambda entry: (entry is not exact, entry.name.casefold()))

    def nearest_names(self, name: str) -> list[str]:
        close = get_close_matches(plain_name(name), self._aliases, n=3, cutoff=_LEAST_NAME_LIKENESS)
        return list(dict.fromkeys(self._entries[self._aliases[alias]].name for alias in close))

    @cached_property
    def families(self) -> Counter[str]:
        """The number of compounds that have data on each family of phases."""
        return Counter(family for entry in self._entries.values() for family in entry.families)

    def check_phase(self, phase: str) -> None:
        """Raises for a phase that neither the table of phases nor a row of this library names."""
        rows = (row for entry in self._entries.values() for row in entry.on_phases)
        if phases.listed_family(phase) or any(plain_name(phase) in (row.phase, row.family) for row in rows):
            return
        nearest = ", ".join(f"{each.name} ({each.family})" for each in phases.nearest_phases(phase))
        raise SimulationError(
            f"conditions.column.phase: the simulator does not know the phase {phase}. "
            + (f"The nearest names are {nearest}. " if nearest else "")
            + "`cds compounds --phases` lists them all. If you know its family, write that instead, such as wax."
        )

    def solutes(self, names: Iterable[str], phase: str) -> list[Solute]:
        """Raises one error that names every compound that is unknown, or unknown on this phase."""
        found, missing = [], []
        for name in names:
            if (entry := self._entry(name)) and (retention := entry.retention(phase)):
                found.append(Solute(name, entry.compound, retention))
            else:
                missing.append(self._why_missing(name, phase))
        if found or missing:
            self.check_phase(phase)
        if missing:
            raise SimulationError("\n".join([*missing, _HOW_TO_ADD, WHERE_TO_ADD]))
        return found

    def _entry(self, name: str) -> CompoundEntry | None:
        return self._entries.get(self._aliases.get(plain_name(name), ""))

    def _why_missing(self, name: str, phase: str) -> str:
        if not (entry := self._entry(name)):
            hint = "".join(f" (the nearest name is {nearest})" for nearest in self.nearest_names(name)[:1])
            return f"{name}: the simulator does not know this compound{hint}"
        family = phases.family(phase)
        if any(row.family == family for row in entry.on_phases):
            return (
                f"{name}: its retention_index on {phase} cannot be used, since an index serves only on "
                f"{', '.join(ALKANE_LINES)}. If the phase is one of these, say so in a column phase_family"
            )
        of_family = f", which is of the family {family}" * (plain_name(family) != plain_name(phase))
        others = f". It has data on {', '.join(entry.families)}" * bool(entry.families)
        return f"{name}: the simulator has no retention data for it on the phase {phase}{of_family}{others}"


def _with_row(entry: CompoundEntry, cells: dict[str, str], table: int) -> CompoundEntry:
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
        retention = retention and replace(retention, source=cells["source"])
        on_phases += (_OnPhase(plain_name(phase), family, retention, table, bool(numbers.get("suspect"))),)
    elif numbers.keys() & _RETENTION_RANGES:
        raise ValueError("column phase: retention data needs the phase that it was measured on")
    synonyms = (*entry.synonyms, *filter(None, map(str.strip, cells.get("aliases", "").split("|"))))
    cas = cells["cas"].lstrip("0") if re.fullmatch(_CAS_NUMBER, cells.get("cas", "")) else entry.cas
    return CompoundEntry(entry.name, formula, cas, tuple(dict.fromkeys(synonyms)), properties, on_phases)


def _number(column: str, cell: str) -> float:
    low, high = NUMBER_COLUMNS[column]
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise ValueError(f"column {column}: {cell!r} is not a number from {low:g} to {high:g}")
    return value


def _retention(numbers: dict[str, float], family: str, status_text: str) -> Retention | None:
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
            return None
        # The index may be measured, but how it changes with temperature is not.
        return Retention.from_index(numbers["retention_index"], family, "estimated" if status == "measured" else status)
    if family == phases.ANY_PHASE:
        return UNRETAINED
    raise ValueError("column Tchar_C: give it with theta_char_K and phi0_film_over_diameter, or give retention_index")


@cache
def builtin_library() -> Library:
    """The compounds that come with the program."""
    library = Library()
    for name in ("compounds.csv", "retention.csv", "measured.csv"):
        lines = (files("simulator") / "data" / name).read_text(encoding="utf-8").splitlines()
        library = library.with_rows((f"{name}, row {n}", row) for n, row in enumerate(csv.DictReader(lines), 2))
    return library
