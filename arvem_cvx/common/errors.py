"""The package's exceptions and its one warning."""

import contextlib
import difflib
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path

from .slips import remedied

_WORDING = ContextVar[Callable[[str], str]]("wording", default=str)


class ArvemError(Exception):
    """Base of every exception that this package raises."""


class InputError(ArvemError, ValueError):
    """A file, key or argument is wrong. The message gives the place and the remedy."""


class InfeasibleError(ArvemError):
    """One block has no feasible value at the given point.

    A whole scenario that is infeasible is a status of the result, not an exception.
    """


class SolverError(ArvemError):
    """No solver returned a point that survived evaluation."""


class ArvemWarning(UserWarning):
    """The work went ahead, but probably not on what the user meant."""


def warn(message: str) -> None:
    if message := _WORDING.get()(message):
        warnings.warn(message, ArvemWarning, stacklevel=3)


@contextlib.contextmanager
def worded(wording: Callable[[str], str]) -> Iterator[None]:
    """Within it, this thread's warnings pass through `wording`. An empty one is dropped."""
    token = _WORDING.set(wording)
    try:
        yield
    finally:
        _WORDING.reset(token)


def quoted(value: object) -> str:
    """A user's value as it may stand in a message: short, with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str) -> str:
    """A line that cannot drive a terminal: what does not print is spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def listed(names: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def unknown(what: str, name: object, known: Iterable[str], place: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.6)
    hint = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(names)}."
    return InputError(f"{place + ': ' if place else ''}unknown {what} {quoted(name)}. {hint}")


def described(error: BaseException) -> str:
    """An exception in one line, with the place in the user's code where it arose.

    A usual slip in typing for CVXPY is given its remedy.
    """
    package = Path(__file__).parents[1]
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if package not in Path(frame.filename).parents
        and not any(part in frame.filename for part in ("site-packages", "<frozen"))
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    text = " ".join(filter(None, map(str.strip, str(error).split("\n"))))
    return f"{type(error).__name__}: {remedied(text)}{place}"
