"""The claim that an inequality, or an identity, is true at every point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError
from arvem_cvx.toolkit.adapter import nodes
from arvem_cvx.toolkit.evaluate.evaluator import Vector
from arvem_cvx.toolkit.evaluate.naming import Names
from arvem_cvx.toolkit.evaluate.printing import shown as written
from arvem_cvx.toolkit.evaluate.scalars import Scalar, total
from arvem_cvx.toolkit.solve.nonconvex.intervals.bounding import Part
from arvem_cvx.toolkit.solve.nonconvex.intervals.branching import search as branched
from arvem_cvx.toolkit.tolerances import PROPORTIONAL
from ...loop.judge import Ruling
from ..picture import Picture
from ..statement import Judged, Setting
from .batch import Sums
from .region import Region
from .search import Search, Witness
from .slices import apart, entry_words, in_full, sliced
from .statement import Pointwise, as_printed, checked, stands

_BOXES = 1500  # for one draw: a claim that needs more is left to the search
_NEAREST = -8.0  # the decade of the least step from a point where the bound touches


class Points(Search):
    """The expression is to be at most 0, times each of `signs`."""

    signs: tuple[int, ...] = (1,)
    touch: Vector | None = None

    def excess(self, values: Any) -> Any:
        return np.max([sign * values[0] for sign in self.signs], axis=0)

    def proposed(self, count: int) -> Any:
        more = self.region.pool(count, self._budget) if self.tested else self.pool
        points = more if more.size else self.pool
        if self.touch is not None:
            share = 10 ** self._rng.uniform(_NEAREST, 0, count)
            near = self.touch[:, None] + share * (self.drawn(count) - self.touch[:, None])
            points = np.hstack([points, self.region.legal(near)])
        return points[None]


@dataclass(frozen=True, eq=False)
class Holds(Pointwise):
    """The expression is `small` less `large`. With both `signs` it is an identity."""

    small: Any
    large: Any
    signs: tuple[int, ...]

    @classmethod
    def of(cls, relation: Any, where: Any) -> "Holds":
        return cls(*read_relation(relation, where, "claims.holds"))

    def says(self, names: Names = ()) -> str:
        small, large = (written(side, names, 60) for side in (self.small, self.large))
        return f"`{small} {'==' if len(self.signs) > 1 else '<='} {large}` at every point"

    def _search(self, region: Region, setting: Setting) -> Points:
        search = Points(region, setting.budget)
        search.signs = self.signs
        return search

    def _grounds(self, search: Search, setting: Setting) -> str | None:
        batch, tolerance = search.region.batch, setting.budget.tolerance
        if all((sign * self.expression).is_nonpos() for sign in self.signs):
            return "the rules of signs"
        if batch.scalars and not any(x.weights or x.constant for x in batch.scalars):
            return "algebra: the two sides cancel"
        if not batch.scalars or setting.memory.get("intervals fail"):
            return None
        left = _BOXES
        for scalar in (sign * scalar for scalar in batch.scalars for sign in self.signs):
            # An error counts against the terms that it is made of, and the two sides may touch.
            terms = [abs(Scalar(scalar.graph, 0.0, {n: w})) for n, w in scalar.weights.items()]
            seen = np.nan_to_num(Sums(scalar.graph, terms)(search.pool).values, posinf=0.0)
            varying = np.nan_to_num(np.ptp(seen, axis=1) / seen.max(axis=1), nan=1.0).tolist()
            room = total(
                [-scalar, *(tolerance * v * t for v, t in zip(varying, terms, strict=True))]
            )
            room += PROPORTIONAL * abs(scalar.constant)
            part = Part.of(batch.whole, room, list(batch.whole.rows))
            if not len(own := part.circuit.variables):
                if room.constant >= 0:
                    continue
                return None
            units = np.median(np.abs(search.pool[own]), axis=1)
            found = branched(part, _Zero(), np.where(units > 0, units, 1.0), left, lambda *_: True)
            left -= found.boxes
            if not found.bound >= 0:
                setting.memory["intervals fail"] = True  # the evidence is that of the weakest draw
                return None
        return "an interval search"

    def _refuted(self, found: Witness, search: Search, setting: Setting, *, shown: bool) -> Ruling:
        region, (there,) = search.region, found.points
        small, large = self.sides_at(region, there.point, found.entry)
        a, b, by = *apart(small, large), f"{found.excess:.3g}"
        first, second = self._labels(setting)
        first = entry_words(first, found.entry, self.expression.shape)
        relation = "exceeds" if small > large else "falls short of"
        first = f"{first}, which is {a}," if self.small.variables() else a
        second = f"{second}, which is {b}," if self.large.variables() else b
        reason = f"at one point {first} {relation} {second} by {by}"
        return setting.failed(
            "crossing",
            reason,
            points={"point": region.evaluator.named(there.point)},
            values={"point": dict(zip(self._titles(), (small, large), strict=True))},
            gap=found.gap,
            picture=self.picture(search, there.point, found.entry) if shown else None,
        )

    def _labels(self, setting: Setting) -> list[str]:
        return [in_full(side, setting.names) for side in (self.small, self.large)]

    def _titles(self) -> tuple[str, str]:
        if len(self.signs) > 1:
            return "left side", "right side"
        return "claimed smaller", "claimed larger"

    def sides_at(self, region: Region, point: Vector, entry: int) -> tuple[float, float]:
        there, shape = region.evaluator.at(point), self.expression.shape
        small, large = (
            np.broadcast_to(np.real(there.of(s)), shape) for s in (self.small, self.large)
        )
        return float(small.flat[entry]), float(large.flat[entry])

    def picture(self, search: Search, point: Vector, entry: int) -> Picture | None:
        """Along the way to the fault, from a point where the claim does hold."""
        region, start = search.region, getattr(search, "touch", None)
        way = "from the point `at` to the witness"
        if start is None or (start == point).all():
            way = "from another point to the witness"
            scores = search.scores(search.pool[None])[1]
            away = np.abs(search.pool - point[:, None]) / (abs(search.pool) + abs(point[:, None]))
            away = np.abs(np.nan_to_num(away) - 0.6).mean(axis=0)  # as far as 4 is from 1
            start = search.pool[:, np.argmin(away + (scores > 0) + 2 * np.isinf(scores))]
        if (start == point).all():
            return None
        slots = map(region.evaluator.tape.slot, (self.small, self.large))
        sides = dict(zip(self._titles(), slots, strict=True))
        label, ends, curves = sliced(region, (start, point), sides, entry, 0.3, way)
        marks = tuple((ends[1], value) for value in self.sides_at(region, point, entry))
        return Picture(label, "value", curves, marks)

    def _nearer(self, failed: Sequence[Judged]) -> str | None:
        first, second = self._labels(failed[0].setting)
        for sign, words in ((1, "at most"), (-1, "at least")):
            if (sign,) != self.signs and stands(failed, signs=(sign,)):
                return f"Everywhere, {first} is {words} {second}."
        return None


class _Zero:
    """For an interval search that asks only whether the goal is ever below 0."""

    def cutoff(self) -> float:
        return 0.0

    def point(self) -> None:
        return None

    def offer(self, x: Vector) -> bool:
        return True


def read_relation(relation: Any, where: Any, source: str) -> tuple[Any, Any, Any, Any, Any]:
    """The fields of a `Holds`."""
    if isinstance(relation, cp.PSD):
        matrix = relation.args[0]
        even = (matrix + matrix.H) / 2
        if even.is_complex():
            even = cp.bmat([[cp.real(even), -cp.imag(even)], [cp.imag(even), cp.real(even)]])
        relation = cp.lambda_max(-even) <= 0
    if not isinstance(relation, nodes.Inequality | nodes.Equality):
        raise InputError(
            f"{source} needs one relation between CVXPY expressions, such as f >= g, not "
            f"{type(relation).__name__}"
        )
    sides = relation.args
    if any(side.is_complex() for side in sides):
        zero = np.zeros(relation.shape, complex)
        sides = [
            cp.hstack([cp.vec(part(s + zero), "C") for part in (cp.real, cp.imag)]) for s in sides
        ]
    where = checked(sides[0] - sides[1], where, source)[1]
    small, large = (as_printed(side, where) for side in sides)
    return small - large, where, small, large, (1, -1)[: 1 + isinstance(relation, nodes.Equality)]
