"""What the block models share: reading an answer back, and judging it by plain arithmetic."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np

from ..convex.solvers import PREFERRED, candidates, solve_checked
from ..errors import SolverError
from ..problem.allocation import Allocation
from ..problem.blocks import SERVER, Block
from ..problem.evaluation import Evaluation
from ..problem.parameters import Floats
from ..problem.scenario import Scenario

_PROBES = 4.0 ** -np.arange(-3, 12)  # relative steps, from 64 down to 2e-7
_STRAY = 1e-4  # how far outside the constraints a solver's point may lie before it is wrong


@dataclass(frozen=True, eq=False)
class Answer:
    """A block's answer in SI units, feasible and checked to be locally optimal."""

    values: Floats
    solver: str
    seconds: float
    notes: tuple[str, ...]


class BlockModel(ABC):
    """One block at one point, as a CVXPY problem in units that keep its numbers near 1.

    Call `solve()` for an answer that has been evaluated. Or solve `problem` yourself, then
    read `values()` and `duals()`.
    """

    block: ClassVar[Block]
    cone: ClassVar[str]
    tolerance: ClassVar[float] = 1e-6  # on each vehicle's objective, relative
    solvers: ClassVar[Sequence[str]] = PREFERRED

    def __init__(self, scenario: Scenario, allocation: Allocation) -> None:
        self._scenario, self._point = scenario, allocation
        self.block.require_feasible(scenario, allocation, self.block.ends(scenario)[0])
        self.problem = self._build(scenario, Evaluation(scenario, allocation))

    @abstractmethod
    def _build(self, scenario: Scenario, held: Evaluation) -> cp.Problem: ...

    @abstractmethod
    def values(self) -> Floats:
        """The solver's point in SI units, unchecked."""

    def solve(self, solver: str | None = None) -> Answer:
        """Solve with `solver`, or with each installed one until the point survives evaluation."""
        attempt = solve_checked(
            self.problem,
            f"{self.block.name} block ({self.cone})",
            candidates(solver, self.solvers),
            self.fault,
        )
        return Answer(self.feasible_values(), attempt.solver, attempt.seconds, attempt.notes)

    def feasible_values(self) -> Floats:
        """`values()`, moved the last rounding error into the feasible set."""
        low, high = self._interval
        values: Floats = np.nan_to_num(self.values()).clip(low, high)
        excess = values.sum() - self._scenario.server_capacity
        if self.block is SERVER and excess > 0:
            values = values - (values - low) * (excess / max((values - low).sum(), excess))
        return values

    def fault(self, tolerance: float | None = None) -> str | None:
        """What is wrong with the solver's point, if anything is.

        Each vehicle's cost is unimodal, so a point that no nearby step improves is optimal.
        """
        tolerance = tolerance or self.tolerance
        block, values = self.block, self.feasible_values()
        raw, inside = self._judge(self.values()), self._judge(values)
        outside = float(block.violation(raw).max())
        moved = float(abs(block.loss(raw, inside)).max())
        if not (outside <= max(_STRAY, tolerance) and moved <= tolerance):
            return f"its point is infeasible by {max(outside, moved):.1e}"
        lost = max(
            float(block.loss(inside, self._judge((values * factor).clip(*self._interval))).max())
            for factor in (*(1 + _PROBES), *(1 / (1 + _PROBES)))
        )
        return None if lost <= tolerance else f"a nearby point is better by {lost:.1e}"

    def _judge(self, values: Floats) -> Evaluation:
        return self.block.evaluate(self._scenario, self._point, values)

    @cached_property
    def _interval(self) -> tuple[Floats, Floats]:
        """To judge by, never to solve."""
        return self.block.interval(self._scenario, self._point)

    @cached_property
    def _price(self) -> Floats:
        return self.block.price(self._scenario)


def solved(value: Any) -> Floats:
    """A variable's value or a constraint's dual, as an array."""
    if value is None:
        raise SolverError("there is nothing to read: solve the model's problem first")
    return np.atleast_1d(np.asarray(value, dtype=np.float64))


def or_one(scale: Floats) -> Floats:
    """A unit to divide by: 1 where the natural scale vanishes."""
    return np.where(scale > 0, scale, 1.0)
