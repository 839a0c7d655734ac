"""The requests of the Fusion's HTTP interface, as INFICON's own client (MicroGCFusionAPI 0.0.8) makes them."""

import re
from typing import Any
from urllib.parse import quote

from drivers.errors import DriverError
from drivers.timing.clock import Clock
from drivers.transport.http_connection import HttpConnection, Reply

_MANAGER = "/v1/scm/sessions/system-manager"
_METHODS = "/v1/methods/userMethods/"
_OK, _NOT_FOUND = 200, 404
_JSON_TRIES, _JSON_PAUSE_S = 5, 2  # the unit sometimes sends a body that is not JSON
_MOST_FOUND = 5
_LOCATION = re.compile(r"(?:/[\w-]+)+", re.ASCII)


class FusionApi:
    def __init__(self, connection: HttpConnection, clock: Clock) -> None:
        self.connection, self._clock = connection, clock
        self.name = connection.name

    def state(self) -> str:
        """The system's state without its prefix, such as `ready`; but `sequence-running` while it runs its own list."""
        states = self._read(f"{_MANAGER}/publicConfiguration")
        if not (isinstance(states, list) and len(states) >= 2 and all(isinstance(each, str) for each in states[:2])):
            raise DriverError(f"{self.name}: this is no Fusion: it gives its state as {states!r:.80}")
        sequence, system = (str(each).removeprefix("public:") for each in states[:2])
        return sequence if sequence == "sequence-running" and not system.startswith("error") else system

    def modules(self) -> list[str]:
        modules = self._read("/system/modules")
        return list(modules) if isinstance(modules, dict) else []

    def storage_is_full(self) -> bool:
        return bool(self._read("/v1/runData/storageLimit") == "exceeded")

    def stored_method(self, name: str) -> Any:
        return self._read(_METHODS + quote(name, safe=""))

    def selector(self) -> Any:
        """Empty if none is fitted."""
        return self._read("/valcoSelector")

    def selector_position(self) -> Any:
        return self._read("/valcoSelector/position")

    def last_run(self) -> str | None:
        """Where its newest run is."""
        answer = self._read("/v1/lastRun")
        location = answer.get("dataLocation") if isinstance(answer, dict) else None
        return self._run_path(location) if location else None

    def search_runs(self, text: str) -> list[str]:
        answer = self._read(f"/v1/runData?text={quote(text, safe='')}&limit={_MOST_FOUND}")
        runs = answer.get("runs") if isinstance(answer, dict) else None
        ids = [run.get("$id") for run in runs if isinstance(run, dict)] if isinstance(runs, list) else []
        return [self._run_path(each) for each in ids[:_MOST_FOUND]]

    def run_data(self, location: str) -> Any:
        return self._read(location)

    def load_method(self, name: str) -> None:
        path = f"{_MANAGER}!cmd.loadMethod?methodLocation={_METHODS}{quote(name, safe='')}"
        self._accepted(self.connection.request("GET", path), f"load the method {name!r}")

    def turn_selector(self, position: int) -> None:
        self._accepted(self.connection.request("PUT", "/valcoSelector/position", position), f"select stream {position}")

    def start_run(self, name: str, tag: str) -> None:
        """Sent once, whatever comes back."""
        body = {"runWhenReady": True, "annotations": {"name": name, "tags": [tag]}}
        self._accepted(self.connection.request("POST", f"{_MANAGER}!cmd.run", body, repeatable=False), "run")

    def _read(self, path: str) -> Any:
        """None for what the unit does not have."""
        for tries_left in reversed(range(_JSON_TRIES)):
            reply = self.connection.request("GET", path)
            if reply.status == _NOT_FOUND:
                return None
            self._accepted(reply, f"give {path}")
            try:
                return reply.json() if reply.body.strip() or path != "/valcoSelector" else None
            except ValueError:
                self._clock.sleep(_JSON_PAUSE_S * bool(tries_left))
        raise DriverError(f"{self.name}: its answer to {path} is not JSON: {reply.body[:60]!r}")

    def _accepted(self, reply: Reply, action: str) -> None:
        if reply.status != _OK:
            raise DriverError(f"{self.name}: it refused to {action} (HTTP status {reply.status})")

    def _run_path(self, location: object) -> str:
        """Labs' programs take a run's location for a path, and the maker's client takes it for an id."""
        path = location if str(location).startswith("/") else f"/runData/{location}"
        if not (isinstance(location, str) and _LOCATION.fullmatch(str(path))):
            raise DriverError(f"{self.name}: it gives {location!r:.80} as the location of a run")
        return str(path)
