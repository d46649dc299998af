"""Ctrl-C reaches Python, whatever a solver does with the signal."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from arvem_cvx.toolkit.adapter.interrupts import watched

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it is a plain call")

# The solver ignores the signal, or would die of it, and ends only at the third request to stop.
CHILD = """
import ctypes, os, signal, threading
from arvem_cvx.toolkit.adapter.interrupts import watched
signal.signal(signal.SIGINT, signal.default_int_handler)
handle = ctypes.CDLL(None).signal
handle.argtypes, handle.restype = (ctypes.c_int, ctypes.c_void_p), ctypes.c_void_p
for action in (signal.SIG_IGN, signal.SIG_DFL):
    asked = threading.Semaphore(0)
    def solve():
        before = handle(signal.SIGINT, int(action))
        os.kill(os.getpid(), signal.SIGINT)
        print(all(asked.acquire(timeout=20) for _ in range(3)))
        handle(signal.SIGINT, before)
    try:
        watched(solve, asked.release)
    except KeyboardInterrupt:
        print("stopped")
"""


def test_ctrl_c_is_kept_from_a_solver_and_stops_it():
    said = subprocess.check_output([sys.executable, "-c", CHILD], text=True, timeout=90)
    assert said.split() == ["True", "stopped"] * 2


def test_a_watched_call_is_otherwise_a_plain_one():
    def state():
        return signal.getsignal(signal.SIGINT), signal.pthread_sigmask(signal.SIG_BLOCK, [])

    before = state()
    with np.errstate(divide="raise"):
        assert watched(np.geterr, pytest.fail)["divide"] == "raise"
    with pytest.raises(ZeroDivisionError):
        watched(lambda: 1 / 0, pytest.fail)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(watched, lambda: 7, pytest.fail).result() == 7
    assert state() == before
