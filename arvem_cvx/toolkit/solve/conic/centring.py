"""A cone program written again about a point and its duals, so that nothing large cancels in it.

With x = origin + d, the constants become A·origin + b. With duals y on some linear rows, and a
slack s for each inequality among them, the cost becomes (c − Aᵀ·y)·d + y·s plus a constant. The
program is the same, but a solver's relative accuracy now applies to the step. This is the
iterative refinement of Gleixner, Steffy and Wolter, for the primal and for the dual.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...evaluate.evaluator import Vector
from ...tolerances import LEAST_LENGTH, ROUNDING, ULPS
from ..program import Program
from ..result import Result
from .scaling import Scaling, scaling_for

_COMMON = 1e-2  # costs that the duals of linear rows cancel to this share had a common part
_DOMINANT = 1e-3  # an inequality whose dual pays this share of the cost may carry that part


def common_part(program: Program, found: Result) -> tuple[Vector, float]:
    """The duals that carry the costs' common part, and the share of the cost that is left."""
    none, cones = np.zeros(len(program.b)), program.cones
    sizes = np.maximum(np.abs(found.x), found.units)
    if found.duals is None or not (total := program.cost_terms(sizes)):
        return none, 1.0
    chosen = (np.abs(found.duals) * program.terms(sizes) >= _DOMINANT * total) & ~program.bound_rows
    chosen[cones.linear :] = False
    y = np.where(chosen, found.duals, 0.0)
    left = float(np.abs(program.c - program.adjoint(y)) @ sizes) / total
    # Where those rows fix the point, no small cost decides anything.
    decided = chosen.sum() >= np.count_nonzero(program.column_largest(1.0 * chosen[program.rows]))
    return (none, 1.0) if decided or left >= _COMMON else (y, max(left, LEAST_LENGTH))


class Centred:
    """`program` is about `origin` and the duals `y`. With neither, it is the one that was given."""

    def __init__(self, given: Program, origin: Any = None, y: Any = None) -> None:
        self.program, self.origin, self.y = given, origin, y
        if origin is None:
            return
        self._constant, (zero, linear) = given.cost(origin), (given.cones.zero, given.cones.linear)
        dust = ROUNDING * given.terms(np.abs(origin)) * (abs(given.A) @ np.abs(origin) > 0)
        b = given.A @ origin + given.b
        b[np.abs(b) <= ULPS * dust / ROUNDING] = 0.0
        self._constant -= float(y @ b)
        slacks = zero + np.flatnonzero(y[zero:linear])
        count, rest = len(slacks), np.setdiff1d(np.arange(zero, len(b)), slacks)
        self._order = order = np.concatenate([np.arange(zero), slacks, rest])
        minus = sp.csr_array((-np.ones(count), (slacks, np.arange(count))), shape=(len(b), count))
        A = sp.hstack([given.A, minus], format="csr")[order]
        cones = replace(given.cones, zero=zero + count, nonneg=given.cones.nonneg - count)
        c = np.append(given.c - given.adjoint(y), y[slacks])
        low = np.append(np.full(len(origin), -np.inf), np.zeros(count))
        program = Program(c, A, b[order], cones).within(low, np.full(len(c), np.inf))
        self._own = np.ones(len(program.b), dtype=bool)
        self._own[linear : linear + count] = False
        self.program = replace(program, dust=np.insert(dust[order], linear, np.zeros(count)))

    def scaling(self, columns: Vector) -> Scaling:
        """For steps of these sizes. A slack is as large as the others' costs make it worth."""
        c, n = np.abs(self.program.c), len(columns)
        worth = (c[:n] * columns).max() or ROUNDING * (c[n:] @ np.ones(len(c) - n))
        return scaling_for(self.program, np.append(columns, worth / c[n:]))

    def restated(self, found: Result) -> Result:
        """An answer to `program`, as one to the program that was given."""
        if self.origin is None:
            return found
        n, z = len(self.origin), None
        if found.duals is not None:
            z = self.y * (found.status != "infeasible")
            z[self._order] += found.duals[self._own]

        def moved(x: Any) -> Any:
            return x if x is None else x[:n] + self.origin * (found.status != "unbounded")

        units = None if found.units is None else found.units[:n]
        found = replace(found, x=moved(found.x), coarse=moved(found.coarse), units=units)
        return replace(found, duals=z, bound=found.bound + self._constant)
