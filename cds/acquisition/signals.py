"""Ctrl-C and termination, turned into an orderly stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")  # each system has only some


@contextmanager
def handling_signals(handler: Callable[[signal.Signals], None]) -> Iterator[None]:
    """Does nothing outside the main thread. A signal that is ignored, as `nohup` ignores SIGHUP, stays ignored."""
    numbers = [signal.Signals[name] for name in _NAMES if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    earlier = {
        number: signal.signal(number, lambda caught, _: handler(signal.Signals(caught)))
        for number in numbers
        # A shell starts a background job with SIGINT ignored, but one that is sent to it all the same is meant.
        if signal.getsignal(number) is not None
        and (number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN)
    }
    try:
        yield
    finally:
        for number, restored in earlier.items():
            signal.signal(number, restored)
