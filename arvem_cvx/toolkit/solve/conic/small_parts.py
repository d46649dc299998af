"""Solving again for the parts of a cone program that are too small for the solver to notice.

The large columns are held. A large constraint in which the small ones are bystanders is replaced
by its dual. What is left is a program of its own, in which the small parts are of order one.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...tolerances import LEAP
from ..program import Program
from ..result import Result
from .scaling import scaling_around

_SMALL = 1e-4  # a part of the objective below this is solved again: the solver's 1e-10 is its 1e-6
_TOGETHER = 1e-3  # columns that make up more of the cost than this are not small, but many
_LONG = 100  # constants in a norm, beyond which merging them saves the solver time
_UNSEEN = 1e-6  # below this share of the largest, the first solve's duals are mostly noise
_BYSTANDER = 1e-2  # a small part with less than this share of a constraint only pays its dual
_TIE = 1e-7  # a cost that its duals cancel to this is zero: they are no more accurate
_UNPAID = 0.1  # duals that leave this share of a small column's cost have not seen that column


def refined(program: Program, answer: Result, solve: Callable[[Program], Result | None]) -> Result:
    """The answer with its small parts made right, and its bound lowered by what they gained."""
    cones = program.cones
    scaling = scaling_around(program, answer.x, answer.units, shifted=True)
    scaling = replace(scaling, origin=np.zeros(len(answer.x)))
    answer = replace(answer, units=scaling.columns)
    scaled, u = scaling.apply(program), answer.x / scaling.columns
    z = scaling.scaled_duals(program, answer.duals)
    entries, cone_of = np.abs(scaled.A.data), cones.of_row[scaled.rows]
    worth = cones.largest(np.abs(z))
    weights = np.maximum(np.abs(scaled.c), scaled.column_largest(entries * worth[cone_of]))
    top, sizes = float(weights.max()), np.maximum(np.abs(u), 1.0)
    weights *= sizes
    top = min(top, _lightest(weights, np.abs(scaled.c) * sizes) / _SMALL)
    if not (small := weights < _SMALL * top).any():
        return answer

    theirs = np.bincount(scaled.rows, entries * (sizes * small)[scaled.A.indices], len(z))
    shares = cones.largest(theirs / np.maximum(scaled.terms(sizes), np.finfo(float).tiny))
    dualised = (shares < _BYSTANDER) & (worth >= _SMALL * top)
    kept, fixed_duals = (shares > 0) & ~dualised, np.where(dualised[cones.of_row], z, 0.0)
    cost = scaled.c - scaled.adjoint(fixed_duals)
    paid = np.bincount(scaled.A.indices, entries * np.abs(fixed_duals)[scaled.rows], len(u))
    cost[np.abs(cost) <= _TIE * paid] = 0.0
    if not cost[small].any():
        return answer

    # The held columns may break a linear row by a hair, which the small ones need not mend.
    slack = (scaled.A @ u + scaled.b)[: cones.linear]
    slack[cones.zero :] = np.minimum(slack[cones.zero :], 0.0)
    b = scaled.b - np.pad(slack, (0, len(z) - cones.linear))
    part = Program(cost, scaled.A, b, cones).select(kept).holding(~small, u)
    # A dual holds only while its payer is a bystander.
    with np.errstate(divide="ignore"):
        room = 1 / scaled.column_largest(np.where(dualised[cone_of], entries, 0.0))[small]
    short, merging = _merged(part.within(u[small] - room, u[small] + room))
    found = solve(short)
    if found is None or found.status == "infeasible":
        # Unsolved, a small column's unpaid cost is worth all that its bounds allow.
        residual = scaled.c - scaled.adjoint(z)
        unpaid = small & (np.abs(residual) > _UNPAID * weights / sizes) & (cost != 0)
        gain = scaled.most_gain(np.where(unpaid, residual, 0.0), u)
        return replace(answer, bound=answer.bound - scaling.unit * gain)

    x, columns = answer.x.copy(), scaling.columns.copy()
    if found.status == "unbounded":
        x[small] += LEAP * columns[small] * found.x
        return replace(answer, x=x, bound=-np.inf, coarse=answer.x)
    x[small] = columns[small] * found.x
    columns[small] *= np.minimum(found.units, 1.0)
    gain = max(part.cost(u[small]) - found.bound, 0.0) * scaling.unit
    if found.duals is not None:
        rows, own = np.flatnonzero(kept[cones.of_row]), found.duals
        own = own if merging is None else merging.T @ own
        boxed = np.arange(len(own) - len(rows)) + part.cones.linear
        unseen = (worth < _UNSEEN * top)[cones.of_row[rows]]
        z[rows[unseen]] = np.delete(own, boxed)[unseen]
    duals = scaling.duals(program, z)
    return replace(
        answer, x=x, units=columns, duals=duals, bound=answer.bound - gain, coarse=answer.x
    )


def _lightest(weights: Any, costs: Any) -> float:
    """The weight below which all the columns together are a small share of the cost."""
    order = np.argsort(weights)
    many = np.cumsum(costs[order]) > _TOGETHER * max(costs.sum(), weights.max())
    return float(weights[order][many].min(initial=np.inf))


def _merged(part: Program) -> tuple[Program, Any]:
    """With one row for the constants in each long norm, and the matrix that does it, if any."""
    cones, b = part.cones, part.b
    idle = (np.diff(part.A.indptr) == 0) & ~cones.leading
    idle[cones.linear + sum(cones.soc) :] = False
    idle &= (np.bincount(cones.of_row, idle) > _LONG)[cones.of_row]
    if not idle.any():
        return part, None
    rows = np.flatnonzero(idle)
    _, first, cone = np.unique(cones.of_row[rows], return_index=True, return_inverse=True)
    stays, weights = ~idle, np.ones(len(b))
    stays[rows[first]] = True
    places, norms = np.cumsum(stays) - 1, np.sqrt(np.bincount(cone, b[rows] ** 2))
    places[rows], weights[rows] = (
        places[rows[first]][cone],
        b[rows] / np.where(norms, norms, 1)[cone],
    )
    merging = sp.csr_array((weights, (places, np.arange(len(b)))))
    lengths = np.bincount(cones.of_row[stays])[cones.of_row[cones.heads[0]]]
    shorter = replace(cones, soc=tuple(lengths.tolist()))
    return Program(part.c, part.A[stays], merging @ b, shorter), merging
