"""The points of a claim: those that meet its conditions, and at which its expression is finite."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.toolkit.evaluate.evaluator import Evaluation, Evaluator, Mask, Vector
from arvem_cvx.toolkit.evaluate.local import repaired
from arvem_cvx.toolkit.solve.classes import prepare
from arvem_cvx.toolkit.solve.method import Budget
from arvem_cvx.toolkit.solve.nonconvex.best import root_box
from arvem_cvx.toolkit.tolerances import DEFAULT, EXACT
from .batch import Batch, forgiven
from .scatter import scattered, symmetric

_NEWTON = 12  # steps onto the equations
_HALVINGS, _OCTAVES = 18, 64.0  # a pull is found by halving the range of its exponent
_REPAIRED = 8  # scattered points that are repaired one by one, where none was feasible
_EXTREME = 1e250  # beyond this, or its reciprocal, doubles begin to overflow or lose digits


class Region:
    def __init__(self, expression: Any, where: Sequence[Any], rng: np.random.Generator) -> None:
        self._where, self.rng = list(where), rng
        evaluator = Evaluator(cp.Problem(cp.Minimize(cp.sum(expression)), self._where))
        self.slot, self.batch = evaluator.tape.slot(expression), Batch(evaluator, expression)
        low, high = root_box(self.batch.whole)
        self.low, self.high = low[:, None], high[:, None]
        self.evaluator = evaluator.knowing(lengths=np.where(high > low, high - low, np.inf))
        strict = [
            v.name() for v in evaluator.variables if v.attributes["pos"] | v.attributes["neg"]
        ]
        self._nonzero = evaluator.entries_of(strict)
        self.is_empty = False  # true only once that is proved

    def feasible(self, points: Any) -> Mask:
        allowed = np.isfinite(points).all(axis=0) & (points[self._nonzero] != 0).all(axis=0)
        return np.asarray(allowed & self.batch.feasible(np.nan_to_num(points)))

    def at(self, point: Vector) -> Evaluation | None:
        """By the user's own expressions; None unless it is a point of the claim."""
        there = self.evaluator.at(point)
        excess = np.where(there.equality, np.abs(there.residuals), there.residuals)
        if not point[self._nonzero].all() or not (
            (excess <= 0).all() or (excess <= forgiven(there.rounding, there.offsets)).all()
        ):
            return None
        sizes = np.abs(np.concatenate([np.ravel(value) for value in there.slots[: self.slot + 1]]))
        sizes = sizes[sizes != 0]
        tape = self.evaluator.tape
        vanished = (not there.slots[tape.slot(a)].all() for a in tape.curved if type(a) is cp.exp)
        sound = ((sizes < _EXTREME) & (sizes > 1 / _EXTREME)).all() and not any(vanished)
        return there if sound else None

    def legal(self, points: Any, held: Mask | None = None) -> Any:
        """Within the box, whole and symmetric where they must be, and on the equations."""
        integer, equations = self.evaluator.integer, self.batch.equations
        points = symmetric(self.evaluator, points).clip(self.low, self.high)
        points[integer] = np.round(points[integer])
        free = np.flatnonzero(~integer if held is None else ~integer & ~held)
        off = np.arange(points.shape[1])
        for _ in range(_NEWTON if len(equations.constants) and len(free) else 0):
            values, rounding = equations.with_rounding(points[:, off])
            wrong = (np.abs(values) > rounding / 2).any(axis=0) & np.isfinite(values).all(axis=0)
            if not len(off := off[wrong]):
                break
            moved = self._newton(points[:, off], values[:, wrong], free)
            points[:, off] = moved.clip(self.low, self.high)
        return points

    def _newton(self, points: Any, values: Any, free: Any) -> Any:
        """The shortest step, with each entry in units of its own size."""
        count, steps = points.shape[1], np.minimum(np.abs(points), self.high - self.low)[free]
        nudged = np.repeat(points[:, None], len(free), axis=1)
        nudged[free, np.arange(len(free))] += DEFAULT * steps
        there = self.batch.equations(nudged.reshape(len(points), -1)).values
        slopes = (there.reshape(len(values), -1, count) - values[:, None]) / DEFAULT
        norms = np.linalg.norm(slopes, axis=1)
        slopes, wanted = (
            np.nan_to_num(a, posinf=0.0, neginf=0.0).T
            for a in (slopes / norms[:, None], values / norms)
        )
        gram = np.swapaxes(slopes, 1, 2) @ slopes + EXACT * np.eye(len(values))
        points[free] -= steps * (slopes @ np.linalg.solve(gram, wanted[..., None]))[..., 0].T
        return points

    def pool(self, count: int, budget: Budget) -> Any:
        """Feasible points at many scales, at corners and on the boundary. It may have none."""
        points = self.legal(scattered(self.evaluator, self.low, self.high, count, self.rng))
        good = self.feasible(points)
        anchors = points[:, good] if good.any() else self._anchors(points, budget)
        if good.all() or not anchors.shape[1]:
            return anchors
        outside = np.nan_to_num(points[:, ~good])
        homes = anchors[:, self.rng.integers(anchors.shape[1], size=outside.shape[1])]
        edge = self._pulled(outside, homes)
        share = self.rng.random(edge.shape[1]) * (self.rng.random(edge.shape[1]) < 0.6)
        others = edge[:, self.rng.permutation(edge.shape[1])]
        points = np.hstack([anchors, self.legal(edge + share * (others - edge))])
        return points[:, self.feasible(points)]

    def _pulled(self, points: Any, homes: Any) -> Any:
        """Each point, drawn towards its feasible home until it is feasible too."""
        inside, step = np.full(points.shape[1], -_OCTAVES), _OCTAVES
        for _ in range(_HALVINGS):
            step /= 2
            inside += step * self.feasible(homes + 2 ** (inside + step) * (points - homes))
        return homes + 2**inside * (points - homes)

    def _anchors(self, points: Any, budget: Budget) -> Any:
        """A thin set is found by a solver, or proved to be empty."""
        evaluator = self.evaluator
        sources = [c.source for c in evaluator.conditions if c.index is None]
        edges = [s >= 0 if isinstance(s, cp.Expression) else s for s in sources]
        rules = self._where + [edge for edge in edges if isinstance(edge, cp.Constraint)]
        model = prepare(cp.Problem(cp.Minimize(0), rules))
        found = model.method.solve(model, budget)
        self.is_empty, points = found.status == "infeasible", points[:, :_REPAIRED].copy()
        if found.evaluation is not None:
            values = model.evaluator.by_id(found.evaluation.point)
            own = evaluator.entries_of([v.name() for v in model.evaluator.variables])
            points[own, 0] = evaluator.point(values)[own]
        mended = (repaired(evaluator.at(x)) for x in points.T[: 0 if self.is_empty else None])
        return np.reshape([one.point for one in mended if one], (-1, evaluator.size)).T
