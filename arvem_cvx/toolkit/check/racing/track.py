"""One draw's problem, and the one judge of every contender's points."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from ...evaluate.evaluator import Evaluation, Evaluator, Vector
from ...solve.nonconvex.local.bounds import bounds_of, by_variable
from ...tolerances import DEFAULT
from ..claims.pointwise.batch import Batch
from ..solution.trial import violations_of

_FEW = 32  # points, up to which the tape costs less than building a batch
_DOUBTED = 256  # points of one batch that get a second look; a long infeasible run has thousands


@dataclass
class Lap:
    """One contender on one draw. `times` and `values` are of each feasible point that led."""

    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)  # as minimised
    best: Vector | None = None
    seconds: float = 0.0
    bound: float = -np.inf  # on the objective, as minimised
    trouble: str = ""


class Track:
    start: Evaluation  # the algorithm's first iterate, once it has run

    def __init__(self, problem: cp.Problem) -> None:
        self.problem, evaluator = problem, Evaluator(problem)
        widths = (bounds := bounds_of(evaluator)).upper - bounds.lower
        self.evaluator = evaluator.knowing(lengths=np.where(widths > 0, widths, np.inf))

    def point(self, values: Mapping[str, Any]) -> Vector:
        return self.evaluator.placed(values)

    def record(self, lap: Lap, times: Sequence[float], points: Any) -> None:
        """Credit the lap with each column of `points` that is feasible and its best so far."""
        with np.errstate(all="ignore"):
            for n, value, sure in self._screened(points):
                leads = np.isfinite(value) and (not lap.values or value < lap.values[-1])
                if leads and (sure or self._feasible(points[:, n])):
                    lap.times.append(times[n])
                    lap.values.append(value)
                    lap.best = points[:, n]

    def _screened(self, points: Any) -> Iterator[tuple[int, float, bool]]:
        sound = np.flatnonzero(np.isfinite(points).all(axis=0))
        values: Iterable[float]
        if len(sound) <= _FEW:
            values = [self.evaluator.at(points[:, n]).value for n in sound]
            sure = np.zeros(len(sound), bool)
        else:
            values = self._batch.function(points[:, sound]).values[0].tolist()
            sure = self._batch.feasible(points[:, sound], 1.0)
        looked, doubted = sure.copy(), np.flatnonzero(~sure)
        looked[doubted[:: -(len(doubted) // _DOUBTED + 1)]] = True
        for n, value, known, look in zip(sound.tolist(), values, sure, looked, strict=True):
            if look:
                yield n, self.evaluator.sign * value, known

    @cached_property
    def _batch(self) -> Batch:
        return Batch(self.evaluator, self.problem.objective.args[0])

    def _feasible(self, point: Vector) -> bool:
        there = self.evaluator.at(point)
        if not (broken := violations_of(there, DEFAULT) > 0).any():
            return True
        units = np.abs(point)  # a solver's noise in an entry is relative to the whole variable
        for where in by_variable(self.evaluator):
            units[where] = units[where].max()
        return not (broken & ~(there.violations(DEFAULT, units) <= DEFAULT)).any()
