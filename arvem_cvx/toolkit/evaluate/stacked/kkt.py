"""The KKT conditions at every point of a stack, with multipliers fitted to each.

With exact changes, a step of 1e-30 gives each one-sided slope to the last digit. A right formula
then leaves a residual r that is only rounding, and if the problem is convex, weak duality gives

    f(y) ≥ f(x) + Σ λᵢ·gᵢ(x) + r·(y − x)   for every feasible y.

That is the bound which a solver's duals would give, and r is charged in the same way.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...tolerances import EXACT, NEGLIGIBLE, REACH, ROUNDING, STATIONARY
from ..jacobian import STEP
from .stack import Block, Stack

_TINY = 1e-30  # a step whose square is lost, and which no datum's range makes underflow
_NUDGE = 1e-3  # of each entry: a slope's change over this is far above its rounding
_DAMPING = 1e-11  # of the normal equations, which dependent rows would make singular
_REFINEMENTS = 4  # each multiplies the error by the damping, over a squared singular value
_FITS = 3  # the duals are part of each entry's terms, and a negative one leaves the fit


@dataclass(frozen=True)
class Fit:
    """For each problem. What is not a number fails every comparison.

    Attributes:
        error: the worst entry's slope that no duals cancel, against that entry's own terms.
        decisive: if not, a small error does not show that the point is stationary.
        residual: the same where it holds in every direction; infinite for inexact slopes.
        gap: how far the objective lies above the bound, if the problem is convex.
        priced: the rows that have a dual.
    """

    error: Any
    decisive: Any
    residual: Any
    gap: Any
    priced: Any


def fitted(stack: Stack, active: Any, claimed: Any) -> Fit:
    """With duals on the `active` rows. Those of `claimed` that are numbers are taken as given."""
    exact, sizes, peers = stack.tape.exact, np.abs(stack.points), _peers(stack)
    step, small = _TINY if exact else STEP, sizes <= NEGLIGIBLE * peers
    ahead = stack.changes(steps := step * np.where(small, peers, sizes))
    terms = _terms(stack, steps, ahead.slots, step)

    count, used = active.shape[1], _with_couplings(stack, active)
    forward = backward = ahead.objective / step, np.where(used[:, None], ahead.rows / step, 0.0)
    if stack.tape.kinks:
        behind = stack.changes(-steps)
        backward = behind.objective / -step, np.where(used[:, None], behind.rows / -step, 0.0)
    rows, smooth = np.abs(forward[1]), np.abs(forward[0] - backward[0]) <= STATIONARY * terms
    smooth &= (np.abs(forward[1] - backward[1]) <= STATIONARY * rows).all(axis=2)

    given, signed = np.zeros(used.shape), np.zeros(stack.width, dtype=bool)
    signed[:count], free = ~stack.equality, used.copy()
    given[:, :count] = np.nan_to_num(claimed)
    free[:, :count] &= np.isnan(claimed)
    fixed = np.where(used & ~(signed & (given < 0)), given, 0.0)
    wanted = -(forward[0] + _times(forward[1], fixed)) * smooth
    duals = fixed + _duals(forward[1] * smooth[..., None], wanted, terms, free, signed)
    for block in stack.blocks.values():
        _into_cone(block, duals)

    up, down = (slope + _times(matrix, duals) for slope, matrix in (forward, backward))
    stray = np.abs(given - fixed)  # a claimed dual that is negative, or is on a loose row
    lost = _times(np.abs(np.where(stray[:, None] > 0, ahead.rows / step, 0.0)), stray)
    left = np.maximum(-up, 0.0) + np.maximum(down, 0.0) + lost
    paid, separable, rooted = _times(rows, np.abs(duals)), stack.separable(ahead), stack.at_a_root
    # Along the axes, the slopes of a kink in several entries say nothing of other directions.
    whole = np.where(separable[:, None], left, np.maximum(np.abs(up), np.abs(down)) + lost)
    prices = (np.abs(duals) + stray)[:, :count]
    slack = np.where(prices > 0, prices * np.abs(stack.residuals), 0.0).sum(axis=1)
    # A plain difference cannot tell dust from an entry that is small and matters.
    blurred = (small & (sizes > ROUNDING * peers)).any(axis=1) & (not exact)
    return Fit(
        np.where(blurred, np.inf, _worst(left, terms + paid)),
        (smooth.all(axis=1) | separable) & ~rooted,
        _worst(whole, terms + paid) + np.where(rooted | (not exact), np.inf, 0.0),
        slack + REACH * whole.sum(axis=1),
        prices > 0,
    )


def _terms(stack: Stack, steps: Any, changes: list[Any], step: float) -> Any:
    """What each entry's slope in the objective is measured against.

    A term at its own minimum has no slope, so its size counts too. But an entry that is too small
    to move a term may still be far too small. So the size counts only as far as the entry's slope
    depends on the point, which needs no unit for that entry.
    """
    moved = stack.moved_changes(steps, _NUDGE * np.sin(1.0 + np.arange(steps.shape[1]) ** 2))

    def size(at: int) -> Any:
        slope, swing = np.abs(changes[at]) / step, np.abs(moved[at] - changes[at]) / (step * _NUDGE)
        return slope + np.where(np.isfinite(swing), np.minimum(swing, stack.term_sizes[at]), 0.0)

    return stack.over_terms(size)


def _peers(stack: Stack) -> Any:
    """For each entry, the largest in its variable, or in its place in the other problems."""
    sizes = np.abs(stack.points)
    largest = np.tile(sizes.max(axis=0), (len(sizes), 1))
    for own in (stack.evaluator.entries_of([v.name()]) for v in stack.evaluator.variables):
        largest[:, own] = np.maximum(largest[:, own], sizes[:, own].max(axis=1, keepdims=True))
    return np.where(largest > 0, largest, 1.0)


def _worst(parts: Any, wholes: Any) -> Any:
    return np.where(parts == 0, 0.0, parts / wholes).max(axis=1)


def _times(matrices: Any, vectors: Any) -> Any:
    return np.einsum("bij,bj->bi", matrices, vectors)


def _with_couplings(stack: Stack, active: Any) -> Any:
    used = [active]
    for block in stack.blocks.values():
        first, second = np.triu_indices(len(block.rows), 1)
        used += [active[:, block.rows[first]] & active[:, block.rows[second]]] * 2
    return np.hstack(used)


def _duals(matrix: Any, wanted: Any, terms: Any, free: Any, signed: Any) -> Any:
    """Least squares in the `free` columns, each entry by its terms. The `signed` stay ≥ 0."""
    duals, columns = np.zeros(free.shape), np.flatnonzero(free.any(axis=0))
    if not len(columns):
        return duals
    matrix, free, signed = matrix[..., columns], free[:, columns], signed[columns]
    sound = np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(wanted + terms).all(axis=1)
    left = np.flatnonzero(sound)  # LAPACK would complain of the others
    top = terms.max(axis=1, keepdims=True)
    weights = np.where(terms > 0, terms, np.where(top > 0, top, 1.0))
    for _ in range(_FITS):
        A, b, own, w = matrix[left] * free[left, None], wanted[left], terms[left], weights[left]
        found = _least_squares(A / w[..., None], b / w)
        negative = signed & (found < 0)
        found[negative] = 0.0
        duals[left[:, None], columns], free[left] = found, free[left] & ~negative
        paid = own + _times(np.abs(A), np.abs(found))
        weights[left] = np.where(paid > 0, paid, NEGLIGIBLE * w.max(axis=1, keepdims=True))
        if not len(left := left[_worst(np.abs(_times(A, found) - b), paid) > EXACT]):
            break
    return duals


def _least_squares(A: Any, b: Any) -> Any:
    """The shortest solution of each system. An entry that is only the fit's rounding is 0."""
    norms = np.abs(A).max(axis=1)
    norms = np.where(norms > 0, norms, 1.0)
    A = A / norms[:, None]
    back = np.swapaxes(A, 1, 2)
    if A.shape[2] <= A.shape[1]:
        inverse = np.linalg.inv(back @ A + _DAMPING * np.eye(A.shape[2])) @ back
    else:
        inverse = back @ np.linalg.inv(A @ back + _DAMPING * np.eye(A.shape[1]))
    x = _times(inverse, b)
    for _ in range(_REFINEMENTS):
        x += _times(inverse, b - _times(A, x))
    return np.where(np.abs(x) > EXACT / 10, x, 0.0) / norms


def _into_cone(block: Block, duals: Any) -> None:
    """Replace the block's multiplier by the nearest that is positive semidefinite."""
    coupled = np.flatnonzero(duals[:, block.couplings].any(axis=1))[:, None]
    side, half = len(block.rows), len(block.couplings) // 2
    first, second = np.triu_indices(side, 1)
    real, imaginary = block.couplings[:half], block.couplings[half:]
    matrix = duals[coupled, block.rows][..., None] * np.eye(side, dtype=complex)
    matrix[:, first, second] = (duals[coupled, real] + 1j * duals[coupled, imaginary]) / 2
    levels, axes = np.linalg.eigh(np.nan_to_num(matrix), UPLO="U")
    excess = (axes * np.minimum(levels, 0.0)[:, None]) @ np.conj(np.swapaxes(axes, 1, 2))
    duals[coupled, block.rows] -= np.diagonal(excess, axis1=1, axis2=2).real
    duals[coupled, real] -= 2 * excess[:, first, second].real
    duals[coupled, imaginary] -= 2 * excess[:, first, second].imag
