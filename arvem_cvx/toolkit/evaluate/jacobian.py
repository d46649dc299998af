"""The Jacobian of the objective and of every row, in one forward pass over the tape.

Column j is (f(x + h·sⱼ·eⱼ) − f(x))/h, for the steps s and a tiny h. The tape carries that
difference itself, and the common atoms have a formula for it that does not cancel, such as
ln(a + d) − ln a = log1p(d/a). So the error is of order h, with no term in ε/h. At a kink the
column is the one-sided derivative in the direction of the step.

Each array here has one more axis than its slot, the last, with a place for each entry.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..adapter import nodes
from .atoms import rule_of
from .evaluator import Evaluation, Vector
from .steps import KEEP_SIZE, Curved, Linear

STEP = 1e-9  # h: small enough for the first-order test, and ε/h is 1e-7 for an atom that cancels


@dataclass(frozen=True)
class Jacobian:
    """Per step of each entry. What is not a number counts as 0."""

    objective: Vector
    rows: Vector  # a row for each row of the evaluation
    terms: Vector  # the size of the terms that each slope of the objective is the sum of
    slots: list[Any]  # the changes themselves, of every slot
    separable: bool  # whether each kink depends on one entry, as in a sum of absolute values


def jacobian(evaluation: Evaluation, steps: Vector) -> Jacobian:
    evaluator, count = evaluation.evaluator, len(steps)
    moves = evaluator.split(np.diag(STEP * steps))
    sizes = [np.abs(move) for move in moves]
    with np.errstate(all="ignore"):
        for step in evaluator.tape.steps:
            at, given = len(moves), [moves[n] for n in step.args]
            if isinstance(step, Curved):
                moves.append(_curved(step, given, evaluation, at, count))
            else:
                moves.append(_linear(step, given, count, absolute=False))
            if at > evaluator.objective:
                continue
            if isinstance(step, Curved):  # a term at its own minimum has no slope, but a size
                own = STEP * np.asarray(evaluation.term_sizes[at])[..., None]
                sizes.append(np.abs(moves[at]) + own * (moves[at] != 0))
            else:
                sizes.append(_linear(step, [sizes[n] for n in step.args], count, absolute=True))
        rows = [np.zeros((0, count))]
        for condition in evaluator.conditions:
            move = moves[condition.slot]
            if condition.kind == "semidefinite" or np.iscomplexobj(
                evaluation.slots[condition.slot]
            ):
                each = (evaluation.rows_of(condition, move[..., n]) for n in range(count))
                rows.append(np.column_stack(list(each)))
            else:
                rows.append(np.real(move).reshape(-1, count))
    objective = evaluator.sign * np.real(moves[evaluator.objective]).ravel()
    parts = objective, np.vstack(rows), np.real(sizes[evaluator.objective]).ravel()
    objective, matrix, terms = (np.where(np.isfinite(p), p / STEP, 0.0) for p in parts)
    kinks = [(atom, evaluator.tape.step(at)) for atom, at in evaluator.tape.kinks]
    separable = all(
        isinstance(atom, nodes.Elementwise)
        and np.count_nonzero(sum(moves[n] != 0 for n in step.args), axis=-1).max() <= 1
        for atom, step in kinks
    )
    return Jacobian(objective, matrix, terms, moves, separable)


def _each(function: Callable[[list[Any]], Any], given: list[Any], count: int) -> Any:
    return np.stack([function([part[..., n] for part in given]) for n in range(count)], axis=-1)


def _curved(step: Curved, given: list[Any], evaluation: Evaluation, at: int, count: int) -> Any:
    args, before = [evaluation.slots[n] for n in step.args], evaluation.slots[at]
    if step.exact is not None:
        return step.change([np.asarray(args[0])[..., None]], given, np.asarray(before)[..., None])
    moves = np.zeros((*np.shape(before), count), dtype=np.result_type(before, float))
    for n in np.flatnonzero(sum(part.reshape(-1, count).any(axis=0) for part in given)):
        moves[..., n] = step.change(args, [part[..., n] for part in given], before)
    return moves


def _linear(step: Linear, given: list[Any], count: int, *, absolute: bool) -> Any:
    """The commonest atoms take the extra axis as they are; any other goes entry by entry."""
    atom, result = step.atom, None
    if absolute and isinstance(atom, KEEP_SIZE):
        return given[0]
    if step.factor is not None and atom is None:
        return (abs(step.factor) if absolute else step.factor) * given[0]
    if step.factor is not None:
        result = step.factor * given[0].reshape(-1, count).sum(axis=0)
    elif stacked := rule_of(atom).stacked:
        moves = iter(given)
        args = [next(moves) if c is None else _factor(atom, c, absolute) for c in step.constants]
        result = stacked(atom, *(args or given))
    if result is None:
        return _each(step.size if absolute else step.part, given, count)
    shape = (*atom.shape, count)
    return result if result.shape == shape else np.broadcast_to(result, shape)


def _factor(atom: Any, constant: Any, absolute: bool) -> Any:
    """A constant argument with the extra axis; None if it is only added."""
    if not isinstance(atom, nodes.Binary):
        return None
    constant = abs(constant) if absolute else constant
    return constant if sp.issparse(constant) else np.asarray(constant)[..., None]
