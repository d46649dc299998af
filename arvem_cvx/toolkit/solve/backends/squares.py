"""Cones that only bound a sum of squares in the cost, as a quadratic cost.

A column t with the cost c, and no row but u = α·t + β in a cone u·v ≥ ‖w‖² with a constant v,
is worth (c/α)·(‖w‖²/v − β). An interior-point method takes that in a third of the steps. The
answer is written back as a point and duals of the cone program, and is judged as any other.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...tolerances import LEAP, SHARP
from ..program import Program
from ..result import Result


class Squares:
    """`program` has the added cost ½·Σ diagonal·x², and a last column for each square of a sum."""

    def __init__(self, given: Program, u: Any, v: Any) -> None:
        A, b, cones = given.A, given.b, given.cones
        self._given, self._u, self._v = given, u, v
        self._t, self._slopes = A.indices[A.indptr[u]], A.data[A.indptr[u]]
        self._prices = given.c[self._t] / self._slopes
        number = np.full(len(cones.starts), -1)
        number[cones.of_row[u]] = np.arange(len(u))
        self._kept = number[cones.of_row] < 0
        self._w = np.flatnonzero(~self._kept & ~cones.leading)
        self._cone = number[cones.of_row[self._w]]
        self._weights = 2 * (self._prices / b[v])[self._cone]

        self._others = np.ones(len(given.c), dtype=bool)
        self._others[self._t] = False
        self._sums = sums = np.diff(A.indptr)[self._w] > 1
        A, count = A[:, self._others], int(sums.sum())
        single, weights = A[self._w[~sums]], self._weights[~sums]
        c = given.c[self._others] + single.T @ (weights * b[self._w[~sums]])
        self.diagonal = np.append(single.power(2).T @ weights, self._weights[sums])
        rest = cones.select(number < 0)
        self.program = Program(
            np.append(c, np.zeros(count)),
            sp.block_array(
                [[A[self._w[sums]], -sp.eye_array(count)], [A[self._kept], None]], format="csr"
            ),
            np.append(b[self._w[sums]], b[self._kept]),
            replace(rest, zero=rest.zero + count),
        )

    @classmethod
    def of(cls, program: Program) -> "Squares | None":
        A, heads = program.A, program.cones.heads[0]
        entries, uses = np.diff(A.indptr), np.bincount(A.indices, minlength=len(program.c))
        u = heads + (entries[heads] == 0)
        v = 2 * heads + 1 - u
        bare = (entries[u] == 1) & (entries[v] == 0) & (program.b[v] > 0)
        u, v = u[bare], v[bare]
        t, slopes = A.indices[A.indptr[u]], A.data[A.indptr[u]]
        chosen = (uses[t] == 1) & (program.c[t] * slopes > 0)
        return cls(program, u[chosen], v[chosen]) if 0 < chosen.sum() < len(program.c) else None

    def restated(self, found: Result) -> Result | None:
        """An optimum of `program`, as one of the program that was given.

        None if it has few digits, as when the squares nearly vanish, or is beyond a pass's reach.
        """
        given, count, sides = self._given, self._sums.sum(), self._given.b[self._v]
        x, z = np.zeros(len(given.c)), np.zeros(len(given.b))
        x[self._others] = found.x[: self._others.sum()]
        w = (given.A @ x + given.b)[self._w]
        x[self._t] = (self._summed(w**2) / sides - given.b[self._u]) / self._slopes
        z[self._kept], z[self._u], z[self._w] = (
            found.duals[count:],
            self._prices,
            -self._weights * w,
        )
        z[self._w[self._sums]] = found.duals[:count]
        z[self._v] = self._summed(z[self._w] ** 2) / (4 * self._prices)
        gap = abs(given.cost(x) + given.b @ z) + np.abs(given.c - given.adjoint(z)) @ np.abs(x)
        sharp = gap <= SHARP * given.cost_terms(x) and np.abs(x).max() < LEAP
        return replace(found, x=x, duals=z) if sharp else None

    def _summed(self, values: Any) -> Any:
        return np.bincount(self._cone, values, len(self._u))
