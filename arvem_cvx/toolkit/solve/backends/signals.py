"""Ctrl-C inside a solver, where Python cannot raise it."""

import contextlib
import ctypes
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any

from ...adapter.interrupts import held_ctrl_c

_TICK = 0.005  # seconds for which a solver may have the signal, too few to matter


def keeping_ctrl_c(call: Callable[[], Any]) -> Any:
    """Make a C call in a thread, while this one takes SIGINT back from it. It is not cut short."""
    if threading.current_thread() is not threading.main_thread():
        return call()
    with held_ctrl_c(), ThreadPoolExecutor(1) as pool:
        ours, running = signal.getsignal(signal.SIGINT), pool.submit(call)
        while wait([running], _TICK).not_done and ours is not None:
            signal.signal(signal.SIGINT, ours)
        return running.result()


def pass_on_noted(module: str, function: str) -> bool:
    """Send SIGINT again if a solver's own handler noted one, as this C function tells."""
    noted = any(ask() for ask in _exported(module, function))
    if noted:
        signal.raise_signal(signal.SIGINT)
    return noted


@cache
def _exported(module: str, function: str) -> list[Callable[[], int]]:
    """Empty where the build hides it."""
    found = []
    for name in [name for name in sys.modules if name.startswith(module)]:
        with contextlib.suppress(OSError, AttributeError):
            found.append(getattr(ctypes.CDLL(sys.modules[name].__file__), function))
    return found
