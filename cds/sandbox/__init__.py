"""A seeded, running CDS in a scratch folder, for trying software against.

The CDS runs in a process of its own, so the caller's project may have modules named `methods` or `integration`.
This module and `process` are the caller's side, and import none of the other four packages. `host` is the CDS's side.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from cds.client import Client, ResultDetail, SequenceDetail
from cds.home import scratch_home
from cds.sandbox.process import HostProcess, host_process

__all__ = ["RunningCds", "running_cds"]

FilePath = str | os.PathLike[str]


class RunningCds:
    """The temporary CDS that `running_cds` gives.

    `url` is on loopback. `token`, `headers` and `client` are those of a LIMS.
    """

    def __init__(self, host: HostProcess, url: str) -> None:
        self.url = url
        self._host = host
        self._last_sequence_id: int | None = None
        self.token = self.create_token("lims")
        self.headers = {"Authorization": f"Bearer {self.token}"}
        self.client = Client(url, self.token)

    def create_token(self, role: str) -> str:
        """A new token with this role."""
        return str(self._host.ask("create_token", role=role))

    def add_compounds(self, table: FilePath) -> None:
        """A table of your own compounds, or a folder of such tables. A later table wins over an earlier one."""
        self._host.ask("add_compounds", path=str(Path(table).absolute()))

    def add_method(self, method: FilePath) -> str:
        """Store a method file, and give the id by which `run` and worklists then name it."""
        return str(self._host.ask("add_method", path=str(Path(method).absolute())))

    def run(
        self,
        method: FilePath,
        sequence: Sequence[Mapping[str, object]] | FilePath | None = None,
        *,
        options: Mapping[str, str] | None = None,
        faults: Iterable[str] = (),
        imperfections: str = "default",
    ) -> list[ResultDetail]:
        """Acquire a sequence on the simulator in no time, and give its results, which the API then serves.

        `sequence` is a file or rows of cells by column, and by default the method's template. `options` are as for
        `--set`. The same seed and the same calls give the same numbers. If one of the `faults` ends the sequence,
        the results up to there are given, and `last_sequence` has the error.
        """
        rows: str | list[dict[str, str]] | None = None
        if isinstance(sequence, str | os.PathLike):
            rows = str(Path(sequence).absolute())
        elif sequence is not None:
            rows = [{column: str(cell) for column, cell in row.items() if cell is not None} for row in sequence]
        self._last_sequence_id, results = self._host.ask(
            "run",
            method=str(Path(method).absolute()) if Path(method).is_file() else os.fspath(method),
            sequence=rows,
            options=dict(options or {}),
            faults=[faults] if isinstance(faults, str) else list(faults),
            imperfections=imperfections,
        )
        return [ResultDetail.model_validate(result) for result in results]

    @property
    def last_sequence(self) -> SequenceDetail | None:
        """The sequence of the latest `run`, with its state and error."""
        return None if self._last_sequence_id is None else self.client.sequence(self._last_sequence_id)


@contextmanager
def running_cds(
    seed: int = 0, *, compounds: Iterable[FilePath] | FilePath = (), methods: Iterable[FilePath] | FilePath = ()
) -> Iterator[RunningCds]:
    """An empty store, served with an instant instrument named `simulator`. All of it is deleted afterwards.

    It uses nothing from your data folder: name your own tables of `compounds` and files of `methods`. Meanwhile
    `CDS_HOME` names the scratch folder, so a `cds` command that you start works on this store and not on your own.
    """
    with scratch_home(), host_process() as host:
        url = host.ask("start", seed=int(seed), environment=dict(os.environ))
        try:
            running = RunningCds(host, url)
            with running.client:
                for table in _listed(compounds):
                    running.add_compounds(table)
                for method in _listed(methods):
                    running.add_method(method)
                yield running
        finally:
            if host.alive:
                host.ask("stop")


def _listed(paths: Iterable[FilePath] | FilePath) -> Iterable[FilePath]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths
