"""Whether a fault is only that doubles ran out, at extreme data, in a user's function.

A result that underflows lies between 0 and the least normal double, and one that overflows lies
between the greatest and infinity. So the functions are run again, with each such result put at the
other end of its interval. A fault that stays as it was is not owed to them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...common.errors import InputError
from ..solve.method import Budget
from ..symbolic.tracing import with_numpy
from ..tolerances import DEFAULT
from .claims.judge import ClaimJudge
from .loop.judge import Data
from .loop.replay import is_numeric
from .solution.draw import Draw, Subject, copied
from .solution.trial import Trial

Functions = Sequence[Callable[..., Any]]  # a claim, or `build` and `formula`

_NOTHING = np.sqrt(np.finfo(float).tiny)  # a number below this is what is left of an underflow


def overflows(functions: Functions, data: Data) -> bool:
    """Whether any result is too large or too small for a double."""
    for function in functions:
        try:
            with np.errstate(over="raise", under="raise", invalid="ignore", divide="ignore"):
                with_numpy(function)(**copied(data))
        except (FloatingPointError, OverflowError):
            return True
        except Exception:  # which is then a fault of its own
            return False
    return False


def overflow_explains(functions: Functions, data: Data, budget: Budget) -> bool:
    """Whether it can explain the fault at these data. What cannot be tested, can."""
    if not overflows(functions, data):
        return False
    if (fault := _fault(functions, data, budget)) is None:
        return True
    for rising in (False, True):  # results that were lost may have been in either order
        filler = _Filler(rising)
        other = _fault([partial(filler.run, function) for function in functions], data, budget)
        if filler.missed or other is None or not _same(fault, other):
            return True
    return False


def _fault(functions: Functions, data: Data, budget: Budget) -> Any:
    try:
        if len(functions) == 1:
            return ClaimJudge(functions[0], None, budget).rule(data).example
        build, formula = functions
        return Trial(Draw(Subject(build, formula, lambda _: data), data), budget).ruling.example
    except InputError:
        return None


def _same(one: Any, other: Any) -> bool:
    ours, theirs = (np.array([*_numbers(vars(example))]) for example in (one, other))
    alike = one.kind == other.kind and ours.shape == theirs.shape
    return alike and np.allclose(ours, theirs, rtol=DEFAULT, atol=_NOTHING, equal_nan=True)


def _numbers(value: Any) -> Iterator[complex]:
    if isinstance(value, Mapping):
        for item in value.values():
            yield from _numbers(item)
    elif is_numeric(value):
        yield from np.ravel(value)


class _Filler:
    """`missed` says that doubles ran out beyond its reach, as in a library."""

    def __init__(self, rising: bool) -> None:
        self._rising, self._filled, self.missed = rising, 0, False

    def run(self, function: Callable[..., Any], /, **data: Any) -> Any:
        watched = {name: self.watched(value) for name, value in data.items()}
        try:
            with np.errstate(over="call", under="call", call=self._miss):
                return with_numpy(function, _Watching(np, self))(**watched)
        except OverflowError:
            self._miss()
            raise

    def _miss(self, *_: object) -> None:
        self.missed = True

    def watched(self, value: Any) -> Any:
        if not (isinstance(value, float | np.floating | np.ndarray) and is_numeric(value, "f")):
            return value
        array = np.asarray(value).view(_Watched)
        array.filler = self
        return array

    def applied(self, ufunc: Callable[..., Any], *args: Any, **options: Any) -> Any:
        signals: list[str] = []
        plain = [np.asarray(arg)[()] if isinstance(arg, _Watched) else arg for arg in args]
        if outs := options.get("out"):
            options["out"] = tuple(map(np.asarray, outs))
        with np.errstate(over="call", under="call", call=lambda kind, _: signals.append(kind)):
            value = ufunc(*plain, **options)
        if signals and not is_numeric(value, "f"):
            self._miss()
        elif signals:
            value, ends = np.asarray(value), np.finfo(value.dtype)
            small, large = np.abs(value) < ends.tiny, np.isinf(value)
            for lost, end in ((small, 2 * ends.tiny), (large, ends.max)):
                value[lost] = np.copysign(end * self._shares(lost.sum()), value[lost])
        return self.watched(value)

    def _shares(self, count: int) -> Any:
        """Between a half and 1, and each unlike all before it, so that no tie is left."""
        steps = 0.5 / (2 + self._filled + np.arange(count))
        self._filled += count
        return 1 - steps if self._rising else 0.5 + steps


class _Watched(np.ndarray):
    filler: _Filler

    def __array_finalize__(self, parent: Any) -> None:
        if isinstance(parent, _Watched):
            self.filler = parent.filler

    def __array_ufunc__(self, ufunc: Any, method: Any, *args: Any, **options: Any) -> Any:
        return self.filler.applied(getattr(ufunc, method), *args, **options)

    def __getitem__(self, key: Any) -> Any:
        return self.filler.watched(np.asarray(self)[key])


class _Watching:
    """NumPy or a part of it, whose results are watched even if no datum went into them."""

    def __init__(self, part: Any, filler: _Filler) -> None:
        self._part, self._filler = part, filler

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._part, name)
        plain = isinstance(found, type) or not callable(found)
        return found if plain else _Watching(found, self._filler)

    def __call__(self, *args: Any, **options: Any) -> Any:
        if isinstance(self._part, np.ufunc):
            return self._filler.applied(self._part, *args, **options)
        return self._filler.watched(self._part(*args, **options))
