"""What there is to know about one solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...evaluate.evaluator import Mask
from ...tolerances import SOLVER
from ..program import Program
from ..result import Result

Options: TypeAlias = dict[str, Any]

LONG = 2_000  # entries of a matrix: a cone program with fewer is solved before anyone would stop it


@dataclass(frozen=True)
class Solver:
    """Its own words for a relative accuracy, an absolute gap and a time limit, where it has them.

    Attributes:
        careful: settings that trade speed for steadiness. Without any, its defaults serve.
        relative_gap: for a solver that takes no absolute one.
        duals: whether its duals are of use. If not, it is given the dual program too.
        search: as `direct`, with integer columns.
        finest: the accuracy that it is asked for on a cone program.
        direct: solves a cone program without CVXPY, or returns None to leave that to CVXPY.
            It is told the seconds that are left, in case no option holds them.
        quadratic: whether `direct` also takes the diagonal of a quadratic cost.
    """

    accuracy: Callable[[float], Options] = lambda _: {}
    gap: Callable[[float], Options] = lambda _: {}
    time: Callable[[float], Options] = lambda _: {}
    careful: Options = field(default_factory=dict)
    relative_gap: Callable[[float], Options] = lambda _: {}
    duals: bool = True
    search: Callable[[Program, Options, Mask], Result | None] | None = None
    finest: float = SOLVER
    direct: Callable[..., Result | None] | None = None
    quadratic: bool = False


def each(*names: str, within: tuple[float, float] = (0, math.inf), **fixed: Any) -> Any:
    """The function that gives one number to all of these options, as far as they allow it."""
    return lambda number: dict.fromkeys(names, min(max(number, within[0]), within[1])) | fixed
