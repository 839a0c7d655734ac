"""Questions and answers with one device, kept in step through noise, silence and late replies."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from drivers.errors import DeviceTimeoutError, DriverError
from drivers.timing.clock import Clock
from drivers.transport.shared_port import SharedPort
from drivers.transport.traffic import show

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_TRIES = 3
_GARBLED_SHARE = 0.25  # of the timeout: how long to go on listening after bytes that were no answer
_SHOWN_BYTES = 60
_FILLERS = b"\0\x11\x13"  # NUL, and the XON and XOFF that a serial device server passes on


@dataclass(frozen=True)
class Question(Generic[T_co]):
    """A request to a device, with the function that finds its answer in the bytes that come back."""

    request: bytes
    find: Callable[[bytes], T_co | None]  # the answer in all that has been heard so far, or None
    hears_earlier: bool = False  # whether bytes from before the request count as heard


def text_question(request: str, pattern: str) -> Question[re.Match[str]]:
    """A `Question` for a device that talks in lines of text.

    Answered by a whole line that matches `pattern`. Any line ending will do; other lines are skipped.
    """
    line = re.compile(rf"(?:\A|[\r\n]) *(?:{pattern}) *[\r\n]")
    return Question(
        request.encode("ascii"), lambda heard: line.search(heard.translate(None, _FILLERS).decode("latin-1"))
    )


class Link:
    """A driver's connection to its device, with timeouts and retries. Get one from `Bench.link`.

    A late answer looks just like the answer to the next question. So after any mishap the link asks `roll_call`,
    whose answer is like no other, and throws away all that comes before it. Timeouts are in real time.
    """

    def __init__(
        self,
        name: str,
        line: SharedPort,
        clock: Clock,
        roll_call: Callable[[], Question[object]],
        *,
        timeout_s: float,
        silence_s: float = 0,
    ) -> None:
        self.name = name
        self.line = line
        self.timeout_s = timeout_s
        self.asked_s = 0.0  # on the rig's clock: when the last request went out
        self._clock = clock
        self._roll_call = roll_call
        self._silence_s = silence_s
        self._in_step = False
        self._given_up = False
        self._open = False

    def open(self) -> None:
        if self._open:
            return
        try:
            self.line.join(self)
        except OSError as error:
            raise DriverError(f"{self.name}: cannot open the port: {error}") from error
        self._open, self._in_step, self._given_up = True, False, False

    def close(self) -> None:
        if self._open:
            self._open = False
            self.line.leave(self)

    def send(self, request: bytes) -> None:
        """For a command that is not answered."""
        with self._port():
            self.line.read(wait=False)
            self.line.write(request)

    def listen(self, *, wait: bool) -> bytes:
        """For a device that talks unasked."""
        with self._port():
            return self.line.read(wait=wait)

    def ask(self, question: Question[T], *, takes_s: float = 0, repeatable: bool = True) -> T:
        """`takes_s` is added to the timeout. A request that is not `repeatable` is sent once at most."""
        self.open()
        failure = DriverError()
        with self.line.lock:
            # One try is enough for a device already found dead: making the others safe must not wait for it.
            for tries_left in reversed(range(1 if self._given_up else _TRIES)):
                sent = False
                try:
                    if not self._in_step:
                        self._exchange(self._roll_call(), self.timeout_s, after_noise_s=self.timeout_s)
                    self._in_step, sent = False, True
                    answer = self._exchange(question, self.timeout_s + takes_s, _GARBLED_SHARE * self.timeout_s)
                except DeviceTimeoutError as error:
                    failure = error
                except OSError as error:
                    failure = self._port_failure(error)
                    time.sleep(_GARBLED_SHARE * self.timeout_s * bool(tries_left))
                else:
                    self._in_step, self._given_up = True, False
                    return answer
                if sent and not repeatable:
                    raise failure
            self._given_up = True
            raise failure

    @contextmanager
    def _port(self) -> Iterator[None]:
        self.open()
        try:
            with self.line.lock:
                yield
        except OSError as error:
            raise self._port_failure(error) from error

    def _port_failure(self, error: OSError) -> DriverError:
        self._in_step = False
        return DriverError(f"{self.name}: the port failed: {error}. Is its cable plugged in?")

    def _exchange(self, question: Question[T], timeout_s: float, after_noise_s: float) -> T:
        earlier = self.line.read(wait=False)
        self.line.write(question.request, after_silence_s=self._silence_s)
        self.asked_s = self._clock.now_s()
        deadline = give_up_at = time.perf_counter() + timeout_s
        heard = earlier if question.hears_earlier else b""
        while True:
            # Judged before reading, so that a host that was stalled still sees what came meanwhile.
            last_chance = time.perf_counter() > give_up_at
            if fresh := self.line.read():
                heard += fresh
                if (answer := question.find(heard)) is not None:
                    return answer
                if heard.strip(b"\r\n\0"):
                    give_up_at = min(deadline, time.perf_counter() + after_noise_s)
                    last_chance = last_chance and time.perf_counter() > deadline
            if last_chance:
                raise self._no_answer(question.request, heard, timeout_s)

    def _no_answer(self, request: bytes, heard: bytes, timeout_s: float) -> DeviceTimeoutError:
        if heard.strip():
            cause = f"the reply to {show(request)} makes no sense: {show(heard[-_SHOWN_BYTES:])}"
        else:
            cause = f"no reply in {timeout_s:.3g} s"
        self.line.remark(cause)
        return DeviceTimeoutError(
            f"{self.name}: {cause}. Check the power, the cable and the device's settings "
            f"({self.line.settings.framing})."
        )
