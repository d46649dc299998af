"""One run of an algorithm, followed to its end or to its first infeasible or worsening step."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from arvem_cvx.toolkit.evaluate.evaluator import Evaluation, Evaluator, Vector
from arvem_cvx.toolkit.solve.nonconvex.local.bounds import bounds_of
from arvem_cvx.toolkit.solve.nonconvex.local.stationarity import gain_of
from arvem_cvx.toolkit.tolerances import SHARP, SOLVER_NOISE, share
from ...solution.trial import violations_of
from ..pointwise.batch import Batch
from ..statement import Setting
from .iterates import Chunk, Stopped, chunks

_SLACK = 100.0  # times its rounding: an iterate that breaks a condition by less is not looked at
_FEW = 32  # iterates in a chunk, up to which the tape costs less than building a batch
_MOST_KEPT = 2000  # steps of exact blocks that are checked: each costs some milliseconds


class BlockStep(NamedTuple):
    step: int
    block: frozenset[str]
    point: Vector


@dataclass(frozen=True, eq=False)
class Fault:
    """`other` is the point that the iterate at fault is set against, under its label."""

    kind: str
    step: int
    reason: str
    there: Evaluation
    gap: float | None = None
    other: tuple[str, Evaluation] | None = None


class Run:
    """`units` are the largest that each entry has been, which is the scale of a solver's noise."""

    def __init__(
        self, problem: cp.Problem, setting: Setting, monotone: bool, exact: Sequence[frozenset[str]]
    ) -> None:
        self._problem, self._setting, self._monotone, self._exact = (
            problem,
            setting,
            monotone,
            exact,
        )
        evaluator = Evaluator(problem)
        widths = (bounds := bounds_of(evaluator)).upper - bounds.lower
        self.evaluator = evaluator.knowing(lengths=np.where(widths > 0, widths, np.inf))
        self.values: list[float] = []
        self.blocks: dict[frozenset[str], None] = {}  # the sets of names that steps changed
        self.block_steps: list[BlockStep] = []
        self.unkept = ""  # says which steps of exact blocks are missing from those
        self.units = np.zeros(evaluator.size)
        self.fault: Fault | None = None
        self.stopped: Stopped | None = None
        self._batch: Batch | None = None
        self._seen: dict[frozenset[str], Vector] = {}

    def follow(self, iterates: Iterable[Any]) -> None:
        try:
            for chunk in chunks(iterates, self.evaluator, self._setting.budget.clock):
                self._take(chunk)
                if self.fault:
                    return
        except Stopped as why:
            self.stopped = why

    def _take(self, chunk: Chunk) -> None:
        first, points, _ = chunk
        at, count = self.evaluator.at, points.shape[1]
        if not first:
            self.start = at(points[:, 0].copy())
            self._best = 0, self.start.point
        self.units = np.fmax(self.units, np.nan_to_num(np.abs(points), posinf=0.0).max(axis=1))
        if count <= _FEW:
            found = [at(point) for point in points.T]
            values, doubted = np.array([there.value for there in found]), np.ones(count, bool)
        else:
            self._batch = self._batch or Batch(self.evaluator, self._problem.objective.args[0])
            values = self._batch.function(points).values[0]
            doubted = ~self._batch.feasible(np.nan_to_num(points), _SLACK) | ~np.isfinite(values)
            doubted |= ~np.isfinite(points).all(axis=0)
        self.values += values.tolist()
        sign, (best, point) = self.evaluator.sign, self._best
        for step, value in enumerate(values.tolist(), first):
            here = points[:, step - first]
            if doubted[step - first]:
                there = found[step - first] if count <= _FEW else at(here)
                self.fault = self._infeasible(there, step)
            if not sign * value > sign * self.values[best]:
                best, point = (step, here) if value == value else (best, point)
            elif self._monotone and not self.fault and self._may_be_worse(value, self.values[best]):
                self.fault = self._worse(at(here), step, at(point), best)
            if self.fault:
                break
            self._keep(step, chunk.changed[step - first], here)
        self._best, self.last = (best, point), at(points[:, -1].copy())

    def _may_be_worse(self, value: float, best: float) -> bool:
        moved = min(abs(best), abs(best - self.values[0]))  # a large constant must hide nothing
        return abs(value - best) > SHARP * moved

    def _keep(self, step: int, changed: frozenset[str], point: Vector) -> None:
        """A block's step is worth checking if anything has moved since the last that was."""
        if step and changed:
            self.blocks[changed] = None
        if not step or changed not in self._exact or self.unkept:
            return
        if (before := self._seen.get(changed)) is not None:
            extents = np.minimum(np.abs(before), self.evaluator.lengths)
            if (np.abs(point - before) <= SHARP * extents).all():
                return
        if len(self.block_steps) < _MOST_KEPT:
            self._seen[changed] = point
            self.block_steps.append(BlockStep(step, changed, point))
        else:
            self.unkept = (
                f"the exact blocks from step {step:,} on were not judged, since a run may have "
                f"{_MOST_KEPT:,} such steps. End the run sooner, or leave out `exact`"
            )

    def _infeasible(self, there: Evaluation, step: int) -> Fault | None:
        if len(lost := np.flatnonzero(~np.isfinite(there.point))):
            name = self.evaluator.entry_name(int(lost[0]))
            return Fault("infeasible", step, f"has {name} = {there.point[lost[0]]}", there)
        tolerance = self._setting.budget.tolerance
        broken = violations_of(there, tolerance)
        if broken.any():
            broken *= there.violations(tolerance, self.units) > tolerance
        if not broken.any():
            return None
        row, reason = there.worst(broken, self._setting.names)
        return Fault("infeasible", step, reason, there, float(broken[row]))

    def _worse(self, there: Evaluation, step: int, best: Evaluation, earlier: int) -> Fault | None:
        """Against the best so far, so that a slow decline is seen too."""
        loss, scale = gain_of(there, best), max(there.scale, best.scale)
        if max(there.bulk, best.bulk) < SOLVER_NOISE * self.start.bulk < np.inf:  # it vanishes
            scale = max(scale, min(SOLVER_NOISE * self.start.bulk, there.bulk / SOLVER_NOISE**2))
        if not loss > self._setting.budget.tolerance * scale:
            return None
        reason = f"is worse than step {earlier}, by {loss:.3g}"
        gap = share(loss, max(there.bulk, best.bulk))
        return Fault("not monotone", step, reason, there, gap, (f"step {earlier}", best))
