"""An INFICON Micro GC Fusion with a stream selector, on HTTP."""

import json
import re
import uuid
from collections.abc import Callable
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from simulator.emulators.device import DeviceFaults, EmulatedDevice, EmulatorClock
from simulator.emulators.fusion.modules import RATE_HZ, GasModules

_MANAGER = "/v1/scm/sessions/system-manager"
_LOADING_S, _PREPARING_S = 3, 27  # the second was seen on a real unit
_LONGEST_REQUEST = 65536
_MISSING = object()


class EmulatedFusion(EmulatedDevice):
    """As on a real unit, a run that is asked for while a method loads loses its name and tags. A second request for a
    run is taken to be queued, which is the worst case for a host that repeats one."""

    def __init__(self, clock: EmulatorClock, modules: GasModules, method: str, streams: int) -> None:
        super().__init__(clock)
        self._modules, self._streams = modules, streams
        devices = {
            name: {"tcd": {"collectTime": length_s, "dataRate": f"{RATE_HZ}Hz"}}
            for name, length_s in modules.lengths_s.items()
        }
        self.methods = {method: {"modules": {name: {"devices": each} for name, each in devices.items()}}}
        self.runs: dict[str, dict[str, Any]] = {}
        self.injections = 0
        self.on_injection: list[Callable[[], None]] = []
        self.position = 1
        self.state = "standby"
        self.loaded: str | None = None
        self._queue: list[dict[str, Any] | None] = []  # the annotations of each run that has been asked for
        self._under_way: dict[str, Any] = {}
        self._armed: set[str] = set()
        self._heard = b""

    def faults(self) -> DeviceFaults:
        return {
            "power-cycle": lambda _: self._halt("standby"),
            "no-carrier": lambda _: self._halt("error-carrier-gas-pressure"),
            "aborted-run": lambda _: self._abort(),
            "lost-run-request": lambda _: self._armed.add("lost-run-request"),
            "lost-run-reply": lambda _: self._armed.add("lost-run-reply"),
            "garbled-last-run": lambda _: self._armed.add("garbled-last-run"),
        }

    def hang_up(self) -> None:
        self._heard = b""

    def receive(self, data: bytes) -> None:
        self._heard = (self._heard + data)[-_LONGEST_REQUEST:]
        head, complete, body = self._heard.partition(b"\r\n\r\n")
        length = re.search(rb"(?im)^content-length: *(\d{1,9})", head)
        if not complete or len(body) < (int(length[1]) if length else 0):
            return
        self._heard = b""
        try:
            verb, target, _ = head.decode("latin-1").split(" ", 2)
            is_run = target.startswith(f"{_MANAGER}!cmd.run")
            if is_run and self._fires("lost-run-request"):
                return
            status, answer = self._serve(verb, target, json.loads(body) if body else None)
        except (ValueError, RecursionError):
            is_run, status, answer = False, HTTPStatus.BAD_REQUEST, None
        if is_run and self._fires("lost-run-reply"):
            return
        text = answer if isinstance(answer, bytes) else json.dumps(answer).encode()
        lines = f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: application/json\r\n"
        self.send(f"{lines}Content-Length: {len(text)}\r\nConnection: close\r\n\r\n".encode() + text)

    def _fires(self, fault: str) -> bool:
        armed = fault in self._armed
        self._armed.discard(fault)
        return armed

    def _serve(self, verb: str, target: str, body: Any) -> tuple[HTTPStatus, Any]:
        parts = urlsplit(target)
        path, query = unquote(parts.path), {key: values[0] for key, values in parse_qs(parts.query).items()}
        if path == f"{_MANAGER}!cmd.loadMethod":
            accepted = self._load(query.get("methodLocation", "").partition("/userMethods/")[2])
        elif path == f"{_MANAGER}!cmd.run":
            accepted = self._ask_for_run(body.get("annotations") if isinstance(body, dict) else None)
        elif (verb, path) == ("PUT", "/valcoSelector/position"):
            accepted = isinstance(body, int) and 1 <= body <= self._streams
            self.position = body if accepted else self.position
        else:
            answer = self._look_up(path, query) if verb == "GET" else _MISSING
            return (HTTPStatus.NOT_FOUND, None) if answer is _MISSING else (HTTPStatus.OK, answer)
        return HTTPStatus.OK if accepted else HTTPStatus.INTERNAL_SERVER_ERROR, {}

    def _look_up(self, path: str, query: dict[str, str]) -> Any:
        if path == "/v1/lastRun" and self._fires("garbled-last-run"):
            return b"<html>busy"
        if path == "/v1/lastRun" and self.runs:
            return {"dataLocation": f"/runData/{next(reversed(self.runs))}"}
        if path == "/v1/runData":
            names = {key: str(run.get("annotations", {}).get("name")) for key, run in self.runs.items()}
            return {"runs": [{"$id": key} for key in reversed(names) if query.get("text", "") in names[key]]}
        if found := re.fullmatch(r"(?:/v1)?/(runData|methods/userMethods)/(?!storageLimit)(.+)", path):
            return (self.runs if found[1] == "runData" else self.methods).get(found[2], _MISSING)
        return {
            "/": {},
            f"{_MANAGER}/publicConfiguration": ["public:sequence-not-loaded", f"public:{self.state}"],
            "/system/modules": {
                name: {"moduleInfo": {"modulePartNumber": "emulated"}} for name in self._modules.lengths_s
            },
            "/system/systemInfo/systemSpec/numberOfModules": len(self._modules.lengths_s) - 1,  # counted from 0
            "/v1/runData/storageLimit": "ok",
            "/v1/methods/userMethods": self.methods,
            "/valcoSelector": {"position": self.position, "positions": self._streams},
            "/valcoSelector/position": self.position,
        }.get(path, _MISSING)

    def _load(self, name: str) -> bool:
        if name not in self.methods or self.state == "method-running" or self.state.startswith("error"):
            return False
        self.loaded = name
        self.clock.due_s[self._advance] = self._enter("loading-method", _LOADING_S)
        return True

    def _ask_for_run(self, annotations: Any) -> bool:
        if self.loaded is None:
            return False
        self._queue.append(annotations if isinstance(annotations, dict) and self.state != "loading-method" else None)
        if self.state == "ready":
            self.clock.due_s[self._advance] = self.clock.now_s() + 1
        return True

    def _enter(self, state: str, lasts_s: float) -> float:
        self.state = state
        return self.clock.now_s() + lasts_s

    def _advance(self) -> float | None:
        if self.state == "method-running":
            self.runs[self._under_way["$id"]] = self._under_way
            return self._enter("loading-method", _LOADING_S)
        if self.state == "loading-method":
            return self._enter("preparing", _PREPARING_S)
        if not self._queue:
            self.state = "ready"
            return None
        self._inject(self._queue.pop(0))
        return self._enter("method-running", max(self._modules.lengths_s.values()))

    def _inject(self, annotations: dict[str, Any] | None) -> None:
        self.injections += 1
        detectors = {
            f"{name}:tcd": {"values": values, "nValuesPerSecond": RATE_HZ, "nValuesExpected": len(values)}
            for name, values in self._modules.record(self.position, self.injections).items()
        }
        stamp = self.clock.utc_now().isoformat(timespec="milliseconds").replace("+00:00", "Z")
        self._under_way = {
            "$id": str(uuid.uuid4()),
            "runTimeStamp": stamp,
            "methodName": self.loaded,
            "detectors": detectors,
        }
        if annotations is not None:
            self._under_way["annotations"] = annotations | {"valcoPosition": self.position}
        for action in self.on_injection:
            action()

    def _abort(self) -> None:
        if self.state == "method-running":
            for detector in self._under_way["detectors"].values():
                del detector["values"][len(detector["values"]) // 2 :]
            self.clock.due_s[self._advance] = self.clock.now_s()

    def _halt(self, state: str) -> None:
        self.clock.due_s.pop(self._advance, None)
        self.state, self.loaded, self._queue = state, None, []
