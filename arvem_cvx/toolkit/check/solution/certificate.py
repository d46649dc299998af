"""A right formula is its own proof: multipliers that fit its point give the bound."""

from typing import Any, NamedTuple

import numpy as np

from ...evaluate.evaluator import Evaluation, Vector
from ...evaluate.local import units_of
from ...solve.method import Model
from ...solve.result import Result
from ...tolerances import SHARP
from .claim import Claim


class Certificate(NamedTuple):
    """The KKT conditions hold at `point` up to rounding, in the problem as it was typed.

    If that has a convex form, no feasible point beats `value` by more than `gap`.
    """

    point: Vector
    value: float
    gap: float

    def optimum(self, model: Model, claim: Claim, ours: Evaluation) -> Result | None:
        """In place of a solver's. The problem was built anew, so the point is evaluated again."""
        logarithmic = model.method.logarithmic
        if not model.method.convex or not np.array_equal(ours.point, self.point):
            return None
        if logarithmic and (claim.duals or (ours.point <= 0).any()):
            return None
        violation = float(ours.violations(SHARP).max(initial=0.0))
        if violation > SHARP or not abs(ours.value - self.value) <= SHARP * ours.scale:
            return None
        constraints: list[Any] = model.problem.constraints
        return Result(
            "optimal",
            x=ours.point,
            duals={constraints[n].id: dual for n, dual in (claim.duals or {}).items()},
            units=units_of(ours.point),
            scale=ours.scale,
            evaluation=ours,
            violation=violation,
            gap=self.gap,
        )
