"""Keeping Ctrl-C from a solver that would take it and then forget it."""

import contextlib
import contextvars
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

# Seconds between requests to stop. Each ends one node of ECOS_BB, so they must outpace branching.
_TICK = 1e-4


def _is_pythons() -> bool:
    """Whether Ctrl-C would run a handler in this thread."""
    in_main = threading.current_thread() is threading.main_thread()
    return in_main and callable(signal.getsignal(signal.SIGINT))


@contextlib.contextmanager
def held_ctrl_c() -> Iterator[list[int]]:
    """A list that Ctrl-C fills, for a solver's callback to read. It is sent again afterwards."""
    pressed, before = list[int](), signal.getsignal(signal.SIGINT)
    if not _is_pythons():
        yield pressed
        return
    try:
        signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
        yield pressed
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def press_ctrl_c() -> None:
    signal.raise_signal(signal.SIGINT)


def watched(call: Callable[[], Any], stop: Callable[[], None]) -> Any:
    """Make the call in a thread. After Ctrl-C, `stop` is repeated until the call ends.

    Linux gives a signal to a main thread that waits for it, whatever handler a solver has put in.
    Elsewhere this is a plain call.
    """
    if sys.platform != "linux" or not _is_pythons():
        return call()
    awaited, main = {signal.SIGINT, signal.SIGURG}, threading.get_ident()
    with held_ctrl_c() as pressed, ThreadPoolExecutor(1) as pool:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)  # the new thread inherits this
        try:
            running = pool.submit(contextvars.copy_context().run, call)
            # SIGURG only ends the wait. It is ignored if it comes late.
            running.add_done_callback(lambda _: signal.pthread_kill(main, signal.SIGURG))
            while not (pressed or running.done()):
                if (got := signal.sigwaitinfo(awaited)).si_signo == signal.SIGINT:
                    pressed.append(got.si_signo)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        while not running.done():
            stop()
            wait([running], _TICK)
        return running.result()
