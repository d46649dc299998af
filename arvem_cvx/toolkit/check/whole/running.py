"""A file's claims, checked side by side. A worker that is lost costs only its own claim."""

import contextlib
import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from arvem_cvx.common.errors import described, warn
from arvem_cvx.common.progress import Progress, silent
from ...adapter.stars import STAR
from ..loop.result import CheckResult
from .contents import Function, place_of
from .worker import Job, inconclusive

_TICK = 0.2  # seconds between reports of progress, and looks for Ctrl-C on Windows
_EXITING = 5.0  # seconds that a worker whose pipe has closed is given to report its status
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SERVE = f"import sys; from {Job.__module__} import serve; serve(int(sys.argv[1]), sys.argv[2])"

Answer = tuple[CheckResult[Any], list[str]]  # with the warnings


def check_claims(
    load: Callable[[], ModuleType],
    claims: Mapping[str, Function],
    options: Mapping[str, Any],
    jobs: int,
    progress: Progress = silent,
) -> dict[str, CheckResult[Any]]:
    """Each claim's result, in the order given. A worker gets the file by calling `load`."""
    waiting = queue.SimpleQueue[str]()
    done = queue.SimpleQueue[tuple[str, Answer]]()
    for name in claims:
        waiting.put(name)

    def work(worker: _Worker) -> None:
        with contextlib.suppress(queue.Empty):
            while not worker.closed:
                name = worker.busy_with = waiting.get_nowait()
                try:
                    answer = worker.ask(Job(load, name, options), claims[name])
                except Exception as error:  # or the wait below would never end
                    answer = inconclusive(f"its worker failed with {described(error)}"), []
                worker.busy_with = ""
                done.put((name, answer))

    answers: dict[str, Answer] = {}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        workers = [_Worker(Path(folder, str(n))) for n in range(min(jobs, len(claims)))]
        try:
            for worker in workers:
                threading.Thread(target=work, args=(worker,), daemon=True).start()
            while len(answers) < len(claims):
                busy = ", ".join(worker.busy_with for worker in workers if worker.busy_with)
                progress(f"checking {busy[:48]}", len(answers), len(claims))
                with contextlib.suppress(queue.Empty):
                    answers.update([done.get(timeout=_TICK)])
        finally:
            for worker in workers:
                worker.close()
    for name in claims:
        for message in answers[name][1]:
            # That one gives its own line, which several claims may share.
            warn(message if message.startswith(STAR) else f"{name}: {message}")
    return {name: answers[name][0] for name in claims}


class _Worker:
    """A process that is started when it is needed, and again after it is lost."""

    def __init__(self, last_words: Path) -> None:
        self._last_words, self._lock = last_words, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self.closed, self.busy_with = False, ""

    def ask(self, job: Job, claim: Function) -> Answer:
        with self._lock:
            if self.closed:
                return inconclusive("it was interrupted"), []
            process = self._process = self._process or self._start()
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            process.stdin.write(pickle.dumps(job))
            process.stdin.flush()
            answer: Answer = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_EXITING)
            self._end()
            return inconclusive(self._cause(process.returncode, job, claim)), []
        return answer

    def close(self) -> None:
        self.closed = True
        self._end()

    def _start(self) -> subprocess.Popen[bytes]:
        self._last_words.write_bytes(b"")
        # One thread and one hash seed, so that a result does not depend on which worker had it.
        fixed = dict.fromkeys(_THREADS, "1") | {"PYTHONHASHSEED": "0"}
        return subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _SERVE, str(os.getpid()), str(self._last_words)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **fixed, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C is the parent's, and what a claim starts ends with it
        )

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return
        with contextlib.suppress(OSError):
            if sys.platform != "win32":
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
        process.wait()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()

    def _cause(self, status: int, job: Job, claim: Function) -> str:
        stack, place = self._last_words.read_text(errors="replace"), place_of(claim)
        for file, line in re.findall(r'File "(.*)", line (\d+)', stack):  # the innermost first
            if place.startswith(f" ({Path(file).name},") and "arvem_cvx" not in Path(file).parts:
                place = f" ({Path(file).name}, line {line})"
                break
        if stack.startswith("Timeout"):
            remedy = "raise the" if job.options.get("time_limit") else "set a longer"
            return f"it did not return in time{place}. Mend it, or {remedy} time limit"
        names = {-number.value: number.name for number in signal.Signals}
        how = f"was killed by {names[status]}" if status in names else f"exited with {status}"
        return f"its process {how}{place}"
