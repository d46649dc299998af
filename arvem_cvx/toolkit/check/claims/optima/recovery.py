"""From a point of the second problem to an answer to the first."""

from collections.abc import Callable, Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError, listed
from ....solve.clock import Clock
from ....solve.patience import limited
from ...loop.result import NoAnswer, call
from ...solution.claim import Claim, read_claim
from ...solution.draw import copied
from .optimum import Point


class Recovery:
    """By the user's function, or else by the names that the two problems share."""

    def __init__(
        self, first: cp.Problem, second: cp.Problem, recover: Callable[[Point], Any] | None
    ) -> None:
        self._first, self.recover = first, recover
        ours, theirs = ({v.name(): v for v in p.variables()} for p in (first, second))
        self.pairs = [] if recover else [(v, theirs[n]) for n, v in ours.items() if n in theirs]
        # Variables that only one side has, on both sides, look like a change of variables.
        own = [[name for name in a if name not in b] for a, b in ((ours, theirs), (theirs, ours))]
        self.unmatched = own if recover is None and all(own) else []
        if recover is None and not self.pairs:
            raise InputError(
                f"the first problem has {listed(list(ours))} and the second {listed(list(theirs))}"
                ", so no variable is in both. Give them the same names, or pass recover="
            )
        for a, b in self.pairs:
            if [n for n in a.shape if n != 1] != [n for n in b.shape if n != 1]:
                raise InputError(
                    f"{a.name()} has shape {a.shape} in the first problem and {b.shape} in the "
                    "second. Rename one, or pass recover="
                )

    def __call__(self, point: Point, clock: Clock) -> Point:
        """Raises `NoAnswer` where there is none, and `InputError` for one of the wrong form."""
        if self.recover is None:
            answer: Any = {a.name(): point[a.name()] for a, _ in self.pairs}
        else:
            with limited(clock):
                answer = call(self.recover, copied(point))
        if answer is None or isinstance(answer, Claim):
            names = listed([v.name() for v in self._first.variables()])
            raise InputError(f"recover must return a dict of the first problem's {names}")
        try:
            found: Point = read_claim(answer, self._first).point
        except InputError as error:
            words = str(error).replace(", or av.Claim(value=...) for the value", "")
            raise InputError(words.replace("the formula", "recover")) from None
        return found

    def reads(self, point: Point, clock: Clock) -> list[str]:
        """The variables without which the answer would not be the same."""
        if self.recover is None:
            return [a.name() for a, _ in self.pairs]
        whole = self(point, clock)

        def needs(name: str) -> bool:
            try:
                return not _same(self({k: x for k, x in point.items() if k != name}, clock), whole)
            except (NoAnswer, InputError):
                return True

        return [name for name in point if needs(name)]


def _same(a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    return a.keys() == b.keys() and all(np.array_equal(a[key], b[key]) for key in a)
