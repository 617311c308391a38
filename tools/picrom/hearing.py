"""Progress and Ctrl-C, during a call of the library."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .library import Error, Progress

Listener = Callable[[str, float], object] | None


@contextmanager
def hearing(progress: Listener) -> Iterator[Any]:
    """A C callback. No exception can pass through C, so one waits until the run has stopped."""
    raised: list[BaseException] = []

    def hear(_user: int, phase: bytes, fraction: float) -> int:
        try:
            if progress and not raised:
                progress(phase.decode(), fraction)
        except BaseException as error:
            raised.append(error)
        return bool(raised)

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, lambda *_: raised.append(KeyboardInterrupt()))
    try:
        yield Progress(hear)
    except Error:
        if not raised:
            raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if raised:
        raise raised[0]
