"""The sandbox's own process: a store, a station and a server, which `process.HostProcess` directs."""

import json
import math
import os
import shutil
import signal
import sys
import traceback
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cds.acquisition import Station, run_simulated
from cds.errors import CdsError, InputError
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import read_sequence, rows_from_cells
from cds.formats.simulator_tables import compounds_folder, load_library, tables_in
from cds.server import serving
from cds.store import Store
from cds.store.access import Actor, parse_role
from cds.store.accounts.tokens import create_token
from cds.store.data.method_versions import record_method
from cds.store.data.results import current_results
from cds.store.data.sequences import list_sequences
from integration.errors import PackageError
from methods import template_rows
from simulator import Imperfections
from simulator.column.library import WHERE_TO_ADD

_TESTER = Actor("test", "admin")
_RUNS_PER_SEED = 1_000_000
_WHERE_TO_ADD = (
    "A test CDS does not read your data folder. Give the table as running_cds(compounds=[FILE]), in the fixture "
    "cds_compounds, or with add_compounds(FILE)."
)


class Sandbox:
    """Arguments and answers are JSON data, and paths are absolute."""

    def __init__(self) -> None:
        self._opened = ExitStack()

    def start(self, seed: int, environment: dict[str, str]) -> str:
        os.environ.clear()
        os.environ.update(environment)
        self._seed, self._runs, self._tables = seed, 0, 0
        self._method_files: dict[str, str] = {}
        with ExitStack() as opened:
            self._store = opened.enter_context(Store())
            station = opened.enter_context(Station(self._store, simulator_speed=math.inf))
            url = opened.enter_context(serving(self._store, station))
            self._opened = opened.pop_all()
        return url

    def stop(self) -> None:
        self._opened.close()

    def create_token(self, role: str) -> str:
        return create_token(self._store, _TESTER, parse_role(role))[1]

    def add_compounds(self, path: str) -> None:
        compounds_folder().mkdir(exist_ok=True)
        for table in tables_in(Path(path)) if Path(path).is_dir() else [Path(path)]:
            load_library(table)  # so that a fault is reported under the file's own name
            self._tables += 1
            shutil.copyfile(table, compounds_folder() / f"{self._tables:04} {table.name}.csv")

    def add_method(self, path: str) -> str:
        key = record_method(self._store, _TESTER, load_method(path).text).key
        self._method_files[key] = path
        return key

    def run(
        self,
        method: str,
        sequence: str | list[dict[str, str]] | None,
        options: dict[str, str],
        faults: list[str],
        imperfections: str,
    ) -> tuple[int, list[dict[str, Any]]]:
        loaded = load_method(self._method_files.get(method, method), options)
        self._runs += 1
        name = f"test sequence {self._runs}"
        if isinstance(sequence, str):
            rows = read_sequence(sequence, loaded.method, loaded.inputs)
        else:
            cells = template_rows(loaded.method) if sequence is None else sequence
            rows = rows_from_cells(cells, loaded.method, name, defaults=loaded.inputs)
        seed, level = self._seed * _RUNS_PER_SEED + self._runs, Imperfections.named(imperfections)
        try:
            sequence_id = run_simulated(
                self._store, _TESTER, loaded, rows, name=name, seed=seed, faults=faults, imperfections=level
            )
        except CdsError as error:
            failed = [each.id for each in list_sequences(self._store, states=["failed"]) if each.name == name]
            if isinstance(error, InputError) or not (faults and failed):
                raise
            sequence_id = failed[0]
        return sequence_id, [result.model_dump(mode="json") for result in current_results(self._store, sequence_id)]


def _answer(sandbox: Sandbox, action: str, arguments: dict[str, Any]) -> dict[str, Any]:
    try:
        return {"value": getattr(sandbox, action)(**arguments)}
    except (CdsError, PackageError) as error:
        classes = [(kind.__module__, kind.__name__) for kind in type(error).__mro__]
        return {"error": str(error).replace(WHERE_TO_ADD, _WHERE_TO_ADD), "classes": classes}
    except Exception:
        return {"error": f"the test CDS failed:\n{traceback.format_exc()}", "classes": []}


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the caller's, which then closes our input
    answers, sys.stdout = sys.stdout, sys.stderr
    sandbox = Sandbox()
    try:
        for line in sys.stdin:
            print(json.dumps(_answer(sandbox, *json.loads(line))), file=answers, flush=True)
    finally:
        sandbox.stop()
