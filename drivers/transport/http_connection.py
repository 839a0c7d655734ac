"""Requests to an instrument that speaks HTTP and JSON."""

import json
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from typing import Any

from drivers.errors import DeviceTimeoutError, DriverError
from drivers.transport.shared_port import PortOwner
from drivers.transport.traffic import Direction, show

_TRIES = 3
_LONGEST_BODY = 64 * 2**20


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes

    def json(self) -> Any:
        """Raises ValueError."""
        try:
            return json.loads(self.body)
        except RecursionError:
            raise ValueError("nested too deeply") from None


class HttpConnection:
    """On some instruments even a GET is a command. So this uses no proxy, follows no redirect, and repeats a request
    only where the caller allows it. Each request has a connection of its own, so a late reply answers nothing else."""

    def __init__(self, name: str, host: str, timeout_s: float, owner: PortOwner) -> None:
        self.name = name
        self.url = f"http://{host}"
        self.in_use = False
        self._host, self._timeout_s, self._owner = host, timeout_s, owner

    def request(self, verb: str, path: str, body: object = None, *, repeatable: bool = True) -> Reply:
        self._owner.wake()
        self.in_use = True
        data = None if body is None else json.dumps(body).encode()
        failure = DriverError()
        for _ in range(_TRIES if repeatable else 1):
            self._record(">", f"{verb} {path}".encode() + (b" " + data if data else b""))
            try:
                reply = self.exchange(verb, path, data)
            except (OSError, HTTPException) as error:
                cause = f"no reply in {self._timeout_s:g} s" if isinstance(error, TimeoutError) else _cause(error)
                self._record("#", cause.encode())
                failure = DeviceTimeoutError(f"{self.name}: {cause}. Check the power, the network and its address")
            else:
                self._record("<", f"{reply.status} ".encode() + reply.body)
                return reply
        raise failure

    def exchange(self, verb: str, path: str, data: bytes | None) -> Reply:
        connection = HTTPConnection(self._host, timeout=self._timeout_s)
        try:
            connection.request(verb, path, data, {"Content-Type": "application/json"} if data else {})
            response = connection.getresponse()
            body = response.read(_LONGEST_BODY)
            if response.length:
                raise HTTPException("cut short, or too long")
            return Reply(response.status, body)
        finally:
            connection.close()

    def close(self) -> None:
        self.in_use = False
        self._owner.rest_if_idle()

    def _record(self, direction: Direction, data: bytes) -> None:
        if self._owner.traffic:
            self._owner.traffic.record(self.url, direction, show(data))


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"it cannot be reached: {error.strerror or error}"
    return f"its reply is no proper HTTP: {error!r:.100}"
