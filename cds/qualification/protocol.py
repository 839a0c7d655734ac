"""What `cds qualify` does, step by step, and what it found."""

import hashlib
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib import import_module, metadata
from pathlib import Path

import methods
from cds import __version__
from cds.client import ApiError, Client
from cds.errors import CdsError
from cds.formats.method_files import LoadedMethod, load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.presentation.results import distinct_checks, spaced
from cds.processing.reprocessing.recompute import Recomputer, current_by_evaluation
from cds.qualification.comparison import Comparison, compare
from cds.qualification.system import LEVEL, DeliveredRow, System, scratch_system
from cds.store.database.seals import sha256
from cds.store.integrity.verify import verify

SCOPE = (
    "This proves the installed software on simulated signals. It does not qualify an instrument, a column or a "
    "laboratory, and no driver has been tried on real hardware."
)
PACKAGES = ("integration", "methods", "drivers", "simulator", "cds")
LIBRARIES = ("numpy", "scipy", "pydantic", "sqlalchemy", "fastapi", "pyserial", "openreadout")
SEED = 1
# Where the software is known to miss on the realistic signal, that says nothing about an installation. Such a method
# is judged on the clean signal instead, and the record says so. The manual's page on qualification has the same list.
KNOWN_LIMITS = {
    "astm-d3545-isobutyl": "a valve's step is taken for the tail of an impurity, and the result is held",
    "astm-d3545-2-ethoxyethyl": "the baseline wanders under the last peak, and guards hold the result",
    "astm-d5441-150m": "under ripple, methanol's peak is ended before its slow tail",
}


@dataclass(frozen=True)
class Case:
    loaded: LoadedMethod
    over_serial: bool = False
    samples_only: bool = False  # for a method that needs no standards


@dataclass(frozen=True)
class Trial:
    method: str
    method_sha256: str
    road: str  # how the devices were connected; the name is a released field of `cds qualify --json`
    comparisons: tuple[Comparison, ...]
    checks_passed: int
    faults: tuple[str, ...]
    limitation: str = ""  # what it missed on the realistic signal, if it was judged on the clean one for that

    @property
    def passed(self) -> bool:
        return bool(self.comparisons) and all(c.passed for c in self.comparisons) and not self.faults


@dataclass(frozen=True)
class Qualification:
    at: datetime
    versions: dict[str, str]
    checksums: dict[str, str]
    trials: tuple[Trial, ...]
    system_checks: dict[str, bool]
    imperfections: str  # the simulator's level

    @property
    def passed(self) -> bool:
        return all(trial.passed for trial in self.trials) and all(self.system_checks.values())


def standard_cases() -> list[Case]:
    return [
        *(Case(load_method(method_id)) for method_id in methods.builtin_ids()),
        # An FID with an oven program, and a TCD with a calibration. Serial ports are slow, so both are short.
        Case(load_method("astm-d5441-50m"), over_serial=True, samples_only=True),
        Case(load_method("astm-d3545-ethyl"), over_serial=True),
    ]


def qualify(
    cases: Sequence[Case], on_trial: Callable[[Trial], None] = lambda _: None, level: str = LEVEL
) -> Qualification:
    trials = []
    with scratch_system() as system:
        for case in cases:
            trials.append(_judge(system, case, level))
            on_trial(trials[-1])
        checks = dict(_system_checks(system))
    versions = {"cds-gc": __version__, "Python": platform.python_version(), "System": platform.platform()}
    versions |= {name: metadata.version(name) for name in LIBRARIES}
    return Qualification(datetime.now(UTC), versions, {p: _checksum(p) for p in PACKAGES}, tuple(trials), checks, level)


def _judge(system: System, case: Case, level: str) -> Trial:
    trial = _try(system, case, level)
    if trial.passed or level != LEVEL or trial.method not in KNOWN_LIMITS:
        return trial
    missed = dict.fromkeys(c.component for c in trial.comparisons if not c.passed)
    seen = f"missed {', '.join(missed)}" if missed else trial.faults[0]
    limitation = f"FAILED on the realistic signal ({seen}). Known cause: {KNOWN_LIMITS[trial.method]}"
    return replace(_try(system, case, "default"), limitation=limitation)


def _try(system: System, case: Case, level: str) -> Trial:
    """The method's own example sequence, whose standards, blanks and checks must all pass too."""
    method = case.loaded.method
    rows = rows_from_cells(methods.template_rows(method), method, f"the example of {method.id}")
    rows = [row for row in rows if row.sample.type == "sample" or not case.samples_only]
    try:
        delivered = system.measure(case.loaded, rows, seed=SEED, level=level, over_serial=case.over_serial)
        faults = list(_faults(delivered))
    except CdsError as error:
        delivered, faults = [], [str(error)]
    checks = [check for check, _ in distinct_checks(d.item for d in delivered if d.item) if check.passed]
    return Trial(
        method=method.id,
        method_sha256=sha256(case.loaded.text),
        road="emulated serial ports" if case.over_serial else "in-process",
        comparisons=tuple(c for d in delivered if d.row.sample.type == "sample" for c in compare(method, d)),
        checks_passed=len(checks),
        faults=tuple(dict.fromkeys(faults)),
    )


def _faults(delivered: Sequence[DeliveredRow]) -> Iterator[str]:
    for entry in delivered:
        if entry.item is None:
            yield f"{entry.row.sample.name} has no result in the feed"
            continue
        yield from entry.item.errors
        yield from (f"the check '{check.name}' failed" for check in entry.item.checks if check.passed is False)
        if entry.item.type == "sample" and entry.item.status != "reportable":
            yield f"{entry.item.name} is {spaced(entry.item.status)}"


def _system_checks(system: System) -> Iterator[tuple[str, bool]]:
    found = verify(system.store)
    yield "The audit chain and all checksums verify", found.rows > 0 and not found.problems
    groups, recomputer = current_by_evaluation(system.store), Recomputer(system.store)
    differences = [line for group in groups.items() for line in recomputer.differences(*group)]
    yield "Every result recomputes from its stored raw data", bool(groups) and not differences
    items = system.client.feed(limit=1).items
    report = b""
    with suppress(ApiError):
        report = system.client.report(items[0].id) if items else b""
    yield "The API serves a PDF report", report.startswith(b"%PDF")
    status = 200
    with Client(system.client.url, "not-a-token") as stranger:
        try:
            stranger.feed()
        except ApiError as error:
            status = error.status
    yield "The API refuses an unknown token", status == 401


def _checksum(package: str) -> str:
    """Over the names and contents of its installed files, with line ends as LF so that Windows gives the same."""
    folder, digest = Path(str(import_module(package).__file__)).parent, hashlib.sha256()
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    for name in sorted(name for name in names if "__pycache__" not in name):
        digest.update(name.encode() + b"\0" + (folder / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()
