"""Where a user wrote `*` between arrays. CVXPY's warning has no place, and never repeats."""

import contextlib
import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ...common.errors import listed, warn
from .calls import quietly_built

STAR = "`*` between arrays is a matrix product in CVXPY"
_NOTICE = r"\s*This use of ``\*`` has resulted in matrix multiplication"
_LIBRARIES = ("arvem_cvx", "cvxpy", "numpy", "scipy", "warnings", "_py_warnings")
_PLACES = ContextVar[set[tuple[str, int]] | None]("places", default=None)


class Stars:
    """What one `stars_noted` has met so far."""

    def __init__(self, places: set[tuple[str, int]]) -> None:
        self._places = places

    def __str__(self) -> str:
        """The sentences for the user; empty if there is nothing to say."""
        if not self._places:
            return ""
        lines = [f"{Path(file).name}, line {line}" for file, line in sorted(self._places) if file]
        return (
            f"{STAR}{f' ({listed(lines)})' * bool(lines)}. Write `cp.multiply(a, x)` for an "
            "entrywise product, or `a @ x` if a matrix product is meant."
        )


@contextlib.contextmanager
def stars_noted() -> Iterator[Stars]:
    """One warning at the end, in place of all CVXPY's. Within another, the outer one speaks."""
    outer, own = _PLACES.get(), set[tuple[str, int]]()
    token, show = _PLACES.set(own if outer is None else outer), warnings.showwarning

    def shown(message: Warning | str, *rest: Any, **named: Any) -> None:
        if (places := _PLACES.get()) is not None and re.match(_NOTICE, str(message)):
            places.add(_place())
        else:
            show(message, *rest, **named)

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", _NOTICE)
            warnings.showwarning = shown
            with quietly_built():  # last, so that those within find its filter first
                yield Stars(own)
    finally:
        _PLACES.reset(token)
        if own:  # after an error too, which the product's shape may have caused
            warn(str(Stars(own)))


def _place() -> tuple[str, int]:
    for frame, line in traceback.walk_stack(sys._getframe()):
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES:
            return frame.f_code.co_filename, line
    return "", 0
