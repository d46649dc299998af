"""Whether a point is stationary, and if not, a feasible point nearby that is better.

With its kinks lifted and its entries scaled, the problem is made linear at the point:

    minimise ∇f·d   subject to   g + ∇g·d ≤ 0,   |d| ≤ radius.

At a radius of one unit, what this gains is the Frank–Wolfe gap: 0 exactly at a KKT point, and small
near one. A large gap alone shows nothing, since the objective may curve steeply. So the step is
followed, with a radius that shrinks until the real gain bears it out. That path never climbs, and
so cannot leave for another valley.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from arvem_cvx.common.errors import listed
from arvem_cvx.toolkit.evaluate.evaluator import Evaluation, Mask, Vector
from arvem_cvx.toolkit.evaluate.local import same_side
from arvem_cvx.toolkit.evaluate.naming import Names
from arvem_cvx.toolkit.tolerances import NEGLIGIBLE, REALISED
from ...clock import Clock
from .descent import descended, made_feasible
from .scaled import Scaled

_STEPS = 40  # of the linear model, before a quasi-Newton search takes over
_FIRST, _LARGEST = 0.02, 0.5  # radii, in units of the entries
_PLAIN = 10.0  # a witness is followed until it gains so many times what was claimed
_WAY = np.linspace(0, 1, 17)[1:] ** 2  # the points at which a straight way is tested for a climb


@dataclass(frozen=True)
class Standing:
    """`stationary` is None if neither was shown. `better` is the point that refutes it."""

    stationary: bool | None
    better: Evaluation | None = None


class Linearised:
    """The linear model at one point. The `fixed` entries do not move."""

    def __init__(self, there: Evaluation, units: Vector | None) -> None:
        self.there, self._units = there, units
        self._scaled = scaled = Scaled(there, there, units, wide=True)
        self._outputs, self._matrix = (
            scaled.outputs(scaled.start),
            scaled.sparse_matrix(scaled.start),
        )
        self._matrix.data = np.nan_to_num(self._matrix.data, posinf=0.0, neginf=0.0)
        self.priced: list[int] = []  # the rows that had a dual in the last step

    def step(self, radius: float, fixed: Mask | None = None) -> tuple[float, Vector]:
        """What the model gains within the radius, and the scaled move. The gain may be NaN."""
        scaled, outputs = self._scaled, self._outputs
        if not len(scaled.free) or outputs[0] == np.inf:
            return (np.nan if len(scaled.free) else 0.0), 0 * scaled.start
        reach = np.ones(len(scaled.free))
        if fixed is not None:  # the entries that stand for kinks lie beyond the problem's own
            reach[np.isin(scaled.free, np.flatnonzero(fixed))] = 0.0
        reach[scaled.free >= len(self.there.point)] = np.inf
        low = np.clip((scaled.lower - scaled.start) / radius, -reach, 0.0)
        high = np.clip((scaled.upper - scaled.start) / radius, 0.0, reach)
        equal = np.flatnonzero(scaled.equality)
        other = np.flatnonzero(~scaled.equality & (outputs > -np.inf))[1:]
        cost = self._matrix[[0]].toarray().ravel()
        if not (size := np.abs(cost).max()):
            return 0.0, 0 * scaled.start
        found = linprog(
            cost / size,
            self._matrix[other],
            np.maximum(-outputs[other], 0.0) / radius,
            self._matrix[equal],
            np.zeros(len(equal)),
            np.column_stack([low, high]),
        )
        if found.status != 0:
            return np.nan, 0 * scaled.start
        duals = np.abs(np.append(found.ineqlin.marginals, found.eqlin.marginals))
        rows = scaled.kept[np.append(other, equal)][
            np.argsort(-duals)[: (duals > NEGLIGIBLE).sum()]
        ]
        self.priced = [int(row) - 1 for row in rows if row <= len(self.there.residuals)]
        return float(-found.fun * size * radius * scaled.sizes[0]), found.x * radius

    def moved(self, move: Vector) -> Evaluation | None:
        evaluator, scaled = self.there.evaluator, self._scaled
        found = made_feasible(evaluator.at(scaled.point(scaled.start + move)), self._units)
        return found if found and same_side(found, self.there) else None


def gain_of(there: Evaluation, other: Evaluation) -> float:
    """How much better the other point is, less the rounding error in that."""
    change = there.change(other.point - there.point)
    return -change.objective - there.error(change)


def standing(
    there: Evaluation, within: float, clock: Clock, units: Vector | None = None
) -> Standing:
    """Stationary, if the model or a whole local search gains at most `within` of the terms."""
    here, radius, model = there, _FIRST, Linearised(there, units)
    scale, gained = max(there.bulk, there.error() / within), 0.0
    gap = model.step(1.0)[0]
    for _ in range(_STEPS):
        if gained + gap <= within * scale:
            return Standing(True)
        if gained > _PLAIN * within * scale or radius < NEGLIGIBLE or clock.out:
            break
        predicted, move = model.step(radius)
        found = model.moved(move) if predicted > 0 else None
        if found is None or not gain_of(here, found) > REALISED * predicted:
            radius /= 4
            continue
        here, radius, model = found, min(2 * radius, _LARGEST), Linearised(found, units)
        gained = gain_of(there, here)
        gap = model.step(1.0)[0] if gained <= within * scale else np.inf
    if gained <= within * scale:
        end = descended(here, clock, units) or here
        if (gained := gain_of(there, end)) <= within * scale:
            settled = Linearised(end, units).step(1.0)[0] <= within * scale
            return Standing(True if settled else None)
        if _climbs(here, end, units):
            return Standing(None)
        here = end
    return Standing(False, here)


def _climbs(start: Evaluation, end: Evaluation, units: Vector | None) -> bool:
    way = (start.evaluator.at(start.point + t * (end.point - start.point)) for t in _WAY)
    points = (made_feasible(there, units) for there in way)
    return any(p is None or gain_of(start, p) < -NEGLIGIBLE * start.bulk for p in points)


def coupling(
    there: Evaluation,
    blocks: Sequence[Sequence[str]],
    within: float,
    units: Vector | None = None,
    names: Names = (),
) -> str | None:
    """Where no block gains alone to first order: what ties them, and what must move together."""
    evaluator, model = there.evaluator, Linearised(there, units)

    def gain(moving: Sequence[str]) -> float:
        return model.step(_FIRST, ~evaluator.entries_of(moving))[0]

    moving = [variable.name() for variable in evaluator.variables]
    whole = gain(moving)
    small = min(within * there.bulk, REALISED * whole)
    if len(blocks) < 2 or not whole > 0 or not all(gain(block) <= small for block in blocks):
        return None
    for name in list(moving):
        if gain(rest := [other for other in moving if other != name]) > whole / 2:
            moving = rest
    gain(moving)

    def couples(row: int) -> bool:
        source = evaluator.conditions[there.owners[row]].source
        own = set() if isinstance(source, str) else {v.name() for v in source.variables()}
        return sum(bool(own & set(moving) & set(block)) for block in blocks) > 1

    owners = dict.fromkeys(int(there.owners[row]) for row in model.priced if couples(row))

    def named(number: int) -> str:
        condition = evaluator.conditions[number]
        cut = "..." in (name := condition.name(names)) and condition.index is not None
        return f"constraint {condition.index}, " * cut + name

    ties = listed([named(number) for number in owners], 3)
    ties = f"{ties} couple{'s' * (len(owners) == 1)}" if owners else "a kink couples"
    return (
        f"No block gains by moving alone, since {ties} them. "
        f"These must move together: {listed([f'`{name}`' for name in moving])}."
    )
