"""The process in which claims are checked, one after another. Its pipes carry pickles."""

import faulthandler
import os
import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from time import monotonic
from types import ModuleType
from typing import IO, Any

import numpy as np

from arvem_cvx.common.errors import ArvemError, ArvemWarning, InputError, described, listed, quoted
from arvem_cvx.common.threads import one_thread
from arvem_cvx.common.workers import settle
from ...adapter.stars import stars_noted
from ...solve.clock import Clock
from ...solve.patience import PATIENCE, Overdue, limited
from ..any_claim import check_claim
from ..loop.result import CheckResult, remarked
from ..ranges import unproved
from ..solution.draw import drawn
from .contents import Wants, narrowed, place_of, ranges_for, ranges_in, require_drawn

_GRACE, _SLACK = 3.0, 1.25  # seconds, and a factor, by which a solve may outlast the time limit
_STALLED = 5 * PATIENCE  # without a time limit, this long with no progress is a hang
_DRAWS = 20  # that show whether a datum with no range is always the same
_LONGEST = 1e6  # seconds that every platform's timer can hold


@dataclass(frozen=True)
class Job:
    """One claim of a file. `options` are those of `check_claim`."""

    load: Callable[[], ModuleType]
    name: str
    options: Mapping[str, Any]


@dataclass(frozen=True)
class _Opaque:
    """Stands for a datum that cannot leave this process, such as a lambda."""

    text: str

    def __repr__(self) -> str:
        return self.text


def inconclusive(message: str) -> CheckResult[Any]:
    return CheckResult("inconclusive", None, message + "." * (message[-1:] not in ".?"), 0, 0)


def serve(parent: int, last_words: str) -> None:
    """If this process crashes or hangs, its stack is left in the file `last_words`."""
    jobs, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a claim prints is no part of the result
    settle(parent, quiet=False)
    with Path(last_words).open("w") as stack, one_thread():
        faulthandler.enable(stack)
        while jobs.peek(1):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ArvemWarning)
                with stars_noted() as stars:  # those of the file's top level too
                    result = remarked(_answer(pickle.load(jobs), stack), stars)
            faulthandler.cancel_dump_traceback_later()
            said = list(dict.fromkeys(str(warning.message) for warning in caught))
            pickle.dump((_portable(result), said), replies)
            replies.flush()


def _answer(job: Job, stack: IO[str]) -> CheckResult[Any]:
    limit, place, due = job.options.get("time_limit"), "", 0.0

    def end_after(seconds: float) -> None:
        # This timer is a C thread, so it ends even a call that never gives the GIL back.
        faulthandler.dump_traceback_later(min(seconds, _LONGEST), file=stack, exit=True)

    def alive(*_: object) -> None:
        nonlocal due
        if limit is None and monotonic() > due:
            end_after(_STALLED)
            due = monotonic() + 1

    try:
        end_after(_STALLED)
        module = job.load()  # afresh, so that no claim sees what another left in the file's globals
        claim, sample = getattr(module, job.name), getattr(module, "sample", None)
        place = place_of(claim)
        if limit is not None:
            end_after(_SLACK * limit + _GRACE)
        own = _sample_for(claim, sample, job)
        ranges, lacking = _ranges_for(claim, sample, ranges_in(module), job)
        result = check_claim(claim, own, **job.options, ranges=ranges, progress=alive)
        if result and lacking:
            return unproved(result, f"ranges lacks {listed(lacking)}")
        return result
    except Overdue as late:
        return inconclusive(f"sample did not return in time{late.place}")
    except ArvemError as error:
        return inconclusive(str(error) + place * (", line " not in str(error)))
    except BaseException as error:  # a panic in Rust is no Exception
        cause = described(error)
        return inconclusive(f"the check failed with {cause}{place * (', line ' not in cause)}")


def _sample_for(claim: Callable[..., Any], sample: Any, job: Job) -> Callable[..., Any] | None:
    """None for a claim that takes nothing from it, which one trial then settles."""
    wants = Wants.of(claim)
    if not callable(sample):
        require_drawn(claim, None)
        return None
    if not wants.names and not wants.rest:
        return None
    with limited(Clock(job.options.get("time_limit"))):
        data = drawn(sample, np.random.default_rng(job.options.get("seed", 0)))
    require_drawn(claim, data)
    return narrowed(sample, wants) if any(key in wants for key in data) else None


def _ranges_for(
    claim: Callable[..., Any], sample: Any, stated: Mapping[str, Any] | None, job: Job
) -> tuple[Mapping[str, Any] | None, list[str]]:
    """The claim's share of the file's ranges; or None, and the data that vary but have none.

    So a claim on complex data, say, is still checked in a file whose other claims are proved.
    """
    if stated is None or job.options.get("replay"):
        return None, []
    wants, rng = Wants.of(claim), np.random.default_rng(job.options.get("seed", 0))
    if not wants.names and not wants.rest:
        return {}, []
    with limited(Clock(job.options.get("time_limit"))):
        first, *rest = (drawn(sample, rng) if callable(sample) else {} for _ in range(_DRAWS))
    if odd := [key for key in stated if key not in first]:
        raise InputError(f"ranges has {quoted(odd[0])}, which sample does not draw")
    lacking = [
        key
        for key, value in first.items()
        if key in wants
        and key not in stated
        and not all(np.array_equal(value, draw.get(key, ())) for draw in rest)
    ]
    return (None if lacking else ranges_for(stated, wants)), lacking


def _portable(result: CheckResult[Any]) -> CheckResult[Any]:
    def portable(value: Any) -> Any:
        try:
            pickle.loads(pickle.dumps(value))
        except Exception:
            return _Opaque(f"<{type(value).__name__}>")
        return value

    result = replace(result, proof=tuple(map(str, result.proof)))  # or the parent loads SymPy
    if gaps := result.gaps:
        worst = {key: portable(value) for key, value in gaps.data.items()}
        result = replace(result, gaps=replace(gaps, data=worst))
    if (example := result.counterexample) is None:
        return result
    data = {key: portable(value) for key, value in example.data.items()}
    return replace(result, counterexample=replace(example, data=data))
