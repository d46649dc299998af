"""A problem near one point, by finite differences: repair, first-order conditions and descent."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.optimize import nnls
from scipy.sparse.linalg import lsmr

from ..tolerances import EXACT, NEGLIGIBLE, ROUNDING, SOLVER_NOISE, STATIONARY
from .evaluator import Evaluation, Mask, Vector
from .jacobian import jacobian
from .sparse import Slopes
from .steps import Curved

MOST_ENTRIES = 300  # up to here the slopes and the linear algebra are dense
_REPAIRS = 8  # steps: Newton's method needs few
_LARGE_REPAIRS = 30  # with many rows, each step brings a few more of them into play
_SWEEPS = 500  # of an iterative least-squares solve: the next step of the repair refines it
_DEPENDENT = 1e-7  # rows this nearly dependent are so: the Jacobian is no more accurate
_SPANNED = 1e-12  # the same where a direction that is dropped would spoil a small part
_STILL = 1e-2  # a term that a move changes by less than this share is meant to stay


def units_of(point: Vector, given: Vector | None = None) -> Vector:
    """Each entry's own size. One that is zero borrows a share of `given`, or of the least."""
    sizes = np.abs(point)
    least = sizes[sizes > 0].min() if sizes.any() else 1.0
    units = sizes if given is None else np.maximum(sizes, SOLVER_NOISE * given)
    return np.where(units > 0, units, least)


def repaired(
    evaluation: Evaluation,
    units: Vector | None = None,
    ceiling: Vector | None = None,
    fixed: Mask | None = None,
) -> Evaluation | None:
    """The nearest point that meets every row, by Gauss and Newton; None if none is found.

    With `ceiling`, each inequality's residual is brought down to that, not just to 0.
    The `fixed` entries stay where they are, as the integer ones do once they are rounded.
    """
    evaluator, top = evaluation.evaluator, 0.0 if ceiling is None else ceiling
    held, large = evaluation.equality.copy(), evaluator.size > MOST_ENTRIES
    still = evaluator.integer if fixed is None else evaluator.integer | fixed
    # The slopes of eigenvalues are dense, so each such step is dear.
    cheap = large and all(c.kind != "semidefinite" for c in evaluator.conditions)
    repairs = _LARGE_REPAIRS if cheap else _REPAIRS
    if evaluator.integer.any():
        evaluation = evaluator.at(
            np.where(evaluator.integer, np.round(evaluation.point), evaluation.point)
        )
    for attempt in range(repairs + 1):
        last_place = 0.0 if np.isinf(evaluator.lengths).all() else evaluation.rounding
        over = (
            np.where(evaluation.equality, 0.0, evaluation.residuals - top)
            > EXACT * evaluation.sizes + last_place
        )
        if not over.any() and evaluation.violations(EXACT, units).max(initial=0.0) <= EXACT:
            return evaluation if np.isfinite(evaluation.value) else None
        if attempt == repairs:
            break
        held |= over
        steps = np.where(still, 0.0, units_of(evaluation.extents, units))
        inside = ROUNDING * evaluation.sizes
        # Eigenvalues that nearly coincide mix as they move, so they are sent well inside.
        spectral = evaluation.kinds == "semidefinite"
        inside[spectral] += attempt * evaluation.residuals[spectral].max(initial=0.0)
        held |= spectral & (evaluation.residuals > -inside)
        wanted = np.where(evaluation.equality, 0.0, top - inside) - evaluation.residuals
        move = (_sparse_move if large else _dense_move)(evaluation, steps, held, wanted[held])
        if move is None:
            break
        point = evaluation.point + steps * move
        # An entry that was sent to zero should arrive there exactly.
        evaluation = evaluator.at(
            np.where(np.abs(point) <= NEGLIGIBLE * evaluation.extents, 0.0, point)
        )
    return None


def _dense_move(evaluation: Evaluation, steps: Vector, held: Mask, wanted: Vector) -> Vector | None:
    """The shortest move, in `steps`, that changes the `held` rows as `wanted`, to first order."""
    matrix = jacobian(evaluation, steps).rows[held]
    norms = np.maximum(np.abs(matrix).max(axis=1, initial=0.0), np.finfo(float).tiny)
    with np.errstate(all="ignore"):
        wanted = np.nan_to_num(wanted / norms, posinf=0.0, neginf=0.0)
    if not np.isfinite(matrix).all():  # LAPACK would complain on the terminal
        return None
    return np.asarray(np.linalg.lstsq(matrix / norms[:, None], wanted, rcond=_DEPENDENT)[0])


def _sparse_move(
    evaluation: Evaluation, steps: Vector, held: Mask, wanted: Vector
) -> Vector | None:
    """The same by LSMR, which needs no factors, and so no memory for their fill."""
    slopes = Slopes(evaluation)
    del slopes.feeds[0]  # the objective's slopes are not needed, and may be the dearest
    rows = slopes.matrix[1 + np.flatnonzero(held)]
    matrix = sp.csr_array(rows) @ sp.diags_array(steps)
    with np.errstate(all="ignore"):
        weights = np.nan_to_num(1 / np.sqrt(matrix.power(2).sum(axis=1)), posinf=0.0)
        wanted = np.nan_to_num(wanted * weights, posinf=0.0, neginf=0.0)
        if not wanted.any():
            return None
        matrix = sp.diags_array(weights) @ matrix
        move = lsmr(matrix, wanted, atol=ROUNDING, btol=ROUNDING, maxiter=_SWEEPS)[0]
    return np.asarray(move) if np.isfinite(move).all() else None


def sparing(
    evaluation: Evaluation, move: Vector, held: Mask, units: Vector | None
) -> Vector | None:
    """The nearest move that leaves alone the `held` rows, and the terms that this one hardly moves.

    A small part may lie along a direction in which the large terms are flat. A solver finds that
    direction, but its own error in the large terms is worth more than the small part.
    """
    evaluator = evaluation.evaluator
    if evaluator.size > MOST_ENTRIES or evaluator.integer.any():
        return None
    steps, changes = units_of(evaluation.extents, units), evaluation.change(move).slots
    found = jacobian(evaluation, steps)
    rows = [found.rows[held]]
    for at, step in enumerate(evaluator.tape.steps, len(evaluator.variables)):
        if isinstance(step, Curved) and step.entrywise and at <= evaluator.objective:
            still = np.abs(changes[at]) <= _STILL * evaluation.term_sizes[at]
            for arg in (found.slots[n] for n in step.args):
                chosen = np.broadcast_to(arg, (*still.shape, len(steps)))[still]
                rows += [chosen.real, chosen.imag]
    matrix = np.nan_to_num(np.vstack(rows), posinf=0.0, neginf=0.0)
    norms = np.abs(matrix).max(axis=1)
    matrix = matrix[norms > 0] / norms[norms > 0, None]
    if not len(matrix):
        return None
    excess = np.linalg.lstsq(matrix, matrix @ np.nan_to_num(move / steps), rcond=_SPANNED)[0]
    return np.asarray(move - steps * excess)


@dataclass(frozen=True)
class FirstOrder:
    """`error` is the worst entry's slope that no duals cancel, against that entry's own terms."""

    error: float
    decisive: bool  # if not, a small error does not show that the point is stationary


def first_order(
    evaluation: Evaluation, active: Mask, units: Vector | None = None, fixed: Mask | None = None
) -> FirstOrder:
    """The KKT conditions, with the best duals for the `active` rows, in the entries not `fixed`."""
    still = evaluation.evaluator.integer if fixed is None else evaluation.evaluator.integer | fixed
    steps = np.where(still, 0.0, units_of(evaluation.extents, units))
    found = jacobian(evaluation, steps)
    ahead = behind = np.vstack([found.objective, found.rows[active]])
    own = found.terms
    if evaluation.evaluator.tape.kinks:
        found = jacobian(evaluation, -steps)
        behind = -np.vstack([found.objective, found.rows[active]])
    sizes = np.vstack([own, np.abs(ahead[1:])])
    smooth = (np.abs(ahead - behind) <= STATIONARY * sizes).all(axis=0)
    equal = np.flatnonzero(evaluation.equality[active]) + 1
    ahead, behind = (np.vstack([side, -side[equal]]) for side in (ahead, behind))

    duals, weights = np.zeros(len(ahead) - 1), np.where(own > 0, own, own.max() or 1.0)
    for _ in range(2):  # the duals are part of each entry's terms, so fit, weigh and fit again
        matrix, wanted = (ahead[1:] / weights).T[smooth], -(ahead[0] / weights)[smooth]
        if matrix.size:
            norms = np.maximum(np.abs(matrix).max(axis=0), np.finfo(float).tiny)
            try:
                duals = nnls(matrix / norms, wanted)[0] / norms
            except RuntimeError:  # it ran out of iterations
                break
        paid = duals @ np.abs(ahead[1:])
        weights = np.where(own > 0, own + paid, np.maximum(paid, NEGLIGIBLE * weights.max()))
    up, down = (side[0] + duals @ side[1:] for side in (ahead, behind))
    left = (np.minimum(up, 0.0) + np.maximum(down, 0.0)) / weights
    # √(xy) is flat along both axes at 0, and rises between them.
    rooted = not all(np.all(evaluation.slots[at]) for at in evaluation.evaluator.tape.roots)
    decisive = (bool(smooth.all()) or found.separable) and not rooted
    return FirstOrder(float(np.abs(left).max()), decisive)


def same_side(first: Evaluation, second: Evaluation) -> bool:
    """Whether every divisor has one sign at both. Nobody who types a/x means to cross x = 0."""
    divisors = first.evaluator.tape.divisors
    return all((np.real(first.slots[n] * second.slots[n]) >= 0).all() for n in divisors)
