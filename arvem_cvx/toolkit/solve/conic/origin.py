"""How large each variable is, once the part that only says where its origin lies is taken out.

At a time of 1.7e9 s, an error of 3 s is tiny beside the variable, yet it may be a whole job. What
does not move with the origin is the value of each row A·x + b. So a column's *length* is how far
it must move to change its rows by their own values, and errors are measured against that:

1. In a curved cone, it is the most that any of its rows allows. ln x leaves x its full size.
2. Otherwise it is the lower quartile of what its linear rows allow: the slack of a loose row, or
   the small terms of a tight one, such as the 3 of end ≥ start + 3. Tight rows pass lengths on.
3. Where nothing gives a length, as in x ≥ 1.7e9 alone, the column keeps its full size.

The solver's noise must not pass for a slack. So the point is first fitted to its tight rows by
least squares, and what is left of them then is in the data.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from ...evaluate.evaluator import Mask, Vector
from ...tolerances import CONVERGED, EXACT, LEAST_LENGTH, NEGLIGIBLE, PROPORTIONAL, ROUNDING
from ..program import Program
from ..result import Result

_CANCELLED = 0.1  # a value below this share of its terms has cancelled. A larger one is ordinary
_RESOLVED = 1e-3  # of its scale: a curved row's value above this is real, as no optimum is so loose
_HANDED_ON = 8  # tight rows in a chain through which a length is passed
_DENSE = 40_000  # entries of a least-squares problem that is solved as a dense one
_STEPS = 500  # of LSQR on a larger one, which then cost about as much as a solver's pass


def lengths_of(program: Program, found: Result) -> tuple[Vector, Mask]:
    """Each column's length, infinite for its full size; and those that need a closer look."""
    x, units = found.x, found.units
    A, rows, linear = program.A, program.rows, program.cones.linear
    columns, entries, sizes = A.indices, np.abs(A.data), np.abs(x)
    values, gross = np.abs(A @ x + program.b), program.terms(sizes)
    scales = np.bincount(rows, entries * units[columns], len(values))
    curved = rows >= linear
    real = (values > _CANCELLED * gross) | (values > _RESOLVED * scales + ROUNDING * gross)
    astray = values > LEAST_LENGTH * gross
    if found.duals is not None:  # or the bound resolves what the row's value costs
        paid = found.duals * (A @ x + program.b)
        real |= (_RESOLVED * np.abs(paid) > abs(paid.sum())) & (values > PROPORTIONAL * gross)
        astray &= np.abs(paid) > ROUNDING * program.cost_terms(x)
    lengths = program.column_largest(np.where(curved & real[rows], values[rows] / entries, 0.0))
    unseen = (program.column_largest(1.0 * curved) > 0) & (lengths == 0)
    unseen &= (sizes > _RESOLVED * units) & (units > LEAST_LENGTH * sizes)
    tight = values <= CONVERGED * scales + ROUNDING * gross
    tight[: program.cones.zero], tight[linear:] = True, False
    # A column that one square alone pulls on belongs at its zero. Look only if it is not there.
    pulls = np.bincount(columns, curved | tight[rows], len(x)) + (program.c != 0)
    unseen &= (pulls > 1) | (program.column_largest(1.0 * curved * astray[rows]) > 0)
    if ((lengths == 0) & (sizes > 0)).any():
        lengths = _by_linear_rows(program, x, lengths, tight, sizes > NEGLIGIBLE * units)
    short = (lengths > 0) & (lengths < _CANCELLED * sizes) & (sizes > NEGLIGIBLE * units)
    return np.where(short, np.maximum(lengths, LEAST_LENGTH * sizes), np.inf), unseen & ~short


def _by_linear_rows(program: Program, x: Vector, known: Vector, tight: Mask, seen: Mask) -> Vector:
    A, rows, b, columns = program.A, program.rows, program.b, program.A.indices
    entries, terms = np.abs(A.data), np.abs(A.data) * np.where(seen, np.abs(x), 0.0)[columns]
    gross = program.terms(np.abs(x))
    # A tight row of nothing but noise is met by zeros, which LSQR would take long to find.
    idle = tight & (b == 0) & (np.bincount(rows, terms, len(b)) == 0)
    start = np.where(program.column_largest(1.0 * idle[rows]) > 0, 0.0, x)
    left = np.abs(A @ _fitted(program, start, tight & ~idle, gross) + b)
    small = terms < _RESOLVED * gross[rows]
    constant = np.where(np.abs(b) < _RESOLVED * gross, np.abs(b), 0.0)
    # x ≥ 0 says nothing of a scale: it holds in any units, and is often added for good measure.
    left = np.where(tight, left + constant, np.where(program.bound_rows & (b == 0), 0.0, left))
    left = np.where(left > EXACT * gross, left, 0.0)
    lengths, linear = known.copy(), rows < program.cones.linear
    for _ in range(_HANDED_ON):
        own = np.where(lengths > 0, np.minimum(lengths, np.abs(x)), 0.0)[columns] * entries
        parts = np.where(lengths[columns] > 0, own, np.where(small, terms, 0.0))
        allows = (left + np.where(tight, np.bincount(rows, parts, len(b)), 0.0))[rows] - parts
        use = linear & (lengths[columns] == 0) & (allows > EXACT * gross[rows])
        if not use.any():
            break
        order = np.lexsort((allows[use] / entries[use], columns[use]))
        found, first, count = np.unique(columns[use][order], return_index=True, return_counts=True)
        lengths[found] = (allows[use] / entries[use])[order][first + (count - 1) // 4]
    return lengths


def _fitted(program: Program, x: Vector, tight: Mask, gross: Vector) -> Vector:
    """The point, moved to meet its tight rows as well as they can be met."""
    tight = tight & (gross > 0)
    if not tight.any():
        return x
    A = sp.diags_array(1 / gross[tight]) @ program.A[tight] @ sp.diags_array(np.abs(x))
    wanted = -(program.A @ x + program.b)[tight] / gross[tight]
    return np.asarray(x + np.abs(x) * least_squares(A, wanted))


def least_squares(A: Any, b: Vector) -> Vector:
    """The shortest of the best solutions, for a sparse A whose entries are of order one."""
    if not (np.isfinite(A.data).all() and np.isfinite(b).all()):  # LAPACK would complain aloud
        return np.zeros(A.shape[1])
    if A.shape[0] * A.shape[1] <= _DENSE:
        return np.asarray(np.linalg.lstsq(A.toarray(), b)[0])
    return np.asarray(lsqr(A, b, atol=ROUNDING, btol=ROUNDING, conlim=0, iter_lim=_STEPS)[0])


def sums_of(program: Program, found: Result) -> Vector:
    """For each column, the size of the tight sums that it is part of, in its own units."""
    rows, entries = program.rows, np.abs(program.A.data)
    sizes = np.where(np.abs(found.x) > NEGLIGIBLE * found.units, np.abs(found.x), 0.0)
    tight = np.abs(program.A @ found.x + program.b) <= CONVERGED * program.terms(found.units)
    for _ in range(_HANDED_ON):
        shared = np.where(tight[rows], program.terms(sizes)[rows] / entries, 0.0)
        sizes = np.where(sizes > 0, sizes, program.column_largest(shared))
    return sizes
