"""Scalar constraints that a loop wrote, as one vector constraint for each line of the loop.

CVXPY compiles a constraint in about a millisecond, and the tape takes some steps for each.
Constraints are alike if they differ only in their constants, and in the entries that they pick.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..adapter import nodes
from ..adapter.nodes import dense, exponent, slices
from ..evaluate.evaluator import Evaluator
from .result import Result

_MANY = 50  # alike constraints: fewer are compiled as soon as they are bundled

_PLAIN: set[type] = {nodes.Inequality, nodes.Equality, nodes.Add, nodes.Negation, nodes.Division}
_PLAIN |= {cp.multiply, cp.abs, cp.maximum, cp.minimum, cp.exp, cp.log, cp.log1p, cp.logistic}
_PLAIN |= {cp.entr, cp.kl_div, cp.rel_entr}


class Bundles:
    """`problem` is the one that was given, if it has nothing to bundle."""

    def __init__(self, given: cp.Problem) -> None:
        alike: dict[Hashable, list[Any]] = defaultdict(list)
        for one in given.constraints if len(given.constraints) >= _MANY else ():
            if type(one) in (nodes.Inequality, nodes.Equality):
                alike[_pattern(one)].append(one)
        alike.pop(None, None)
        self._members, made = dict[int, list[Any]](), []
        for members in (group for group in alike.values() if len(group) >= _MANY):
            sides = [_joined([one.args[n] for one in members]) for n in (0, 1)]
            made.append(type(members[0])(*sides))
            self._members[made[-1].id] = members
        taken = {id(one) for members in self._members.values() for one in members}
        rest = [one for one in given.constraints if id(one) not in taken]
        self.problem = cp.Problem(given.objective, rest + made) if made else given

    def restated(self, found: Result, theirs: Evaluator) -> Result:
        """An answer to `problem`, as one to the problem that was given, with this evaluator."""
        if found.evaluation is None:
            return found
        own, duals = found.evaluation.evaluator, found.duals and dict(found.duals)
        order = theirs.point(own.by_id(np.arange(own.size, dtype=float))).astype(int)
        for key, members in self._members.items():
            if duals and key in duals:
                duals.update(zip((one.id for one in members), duals.pop(key), strict=True))
        theirs = theirs.knowing(lengths=own.lengths[order], dust=own.dust[order])
        x, units = found.evaluation.point[order], found.units[order]
        return replace(found, x=x, units=units, duals=duals, evaluation=theirs.at(x))


def _pattern(node: Any) -> tuple[Any, ...] | None:
    """Of a constraint or an expression. None if it cannot be part of a bundle."""
    if node.shape:
        return None
    if isinstance(node, cp.Constant):  # its sign decides the curvature of a product
        value = node.value
        return (
            None if np.iscomplexobj(value) or not np.isfinite(value) else ("constant", value >= 0)
        )
    if (whole := _picked_from(node)) is not None:
        return (type(node), id(whole)) if whole.is_real() else None
    power = isinstance(node, nodes.Power)
    if not (power or type(node) in _PLAIN):
        return None
    parts = tuple(map(_pattern, node.args))
    data = (exponent(node), node.max_denom) if power else None
    return None if None in parts else (type(node), data, parts)


def _joined(alike: Sequence[Any]) -> Any:
    """The vector of these scalars."""
    first = alike[0]
    if isinstance(first, cp.Constant):
        return cp.Constant(np.array([dense(one.value) for one in alike], dtype=float))
    if isinstance(first, cp.Variable):
        return cp.promote(first, (len(alike),))
    if (whole := _picked_from(first)) is None:
        return first.copy([_joined(args) for args in zip(*(a.args for a in alike), strict=True)])
    if type(first) is nodes.MatMul:
        rows = [arg.value for one in alike for arg in one.args if arg is not whole]
        return np.array(rows) @ whole
    places, entries = np.arange(whole.size).reshape(whole.shape), cp.vec(whole, order="C")
    if type(first) is nodes.Index:
        return entries[[places[slices(one)].item() for one in alike]]
    picked = [places[slices(one.args[0])].ravel() for one in alike]
    columns, ends = np.concatenate(picked), np.cumsum([0, *map(len, picked)])
    return sp.csr_array((np.ones(len(columns)), columns, ends), (len(alike), whole.size)) @ entries


def _picked_from(node: Any) -> Any:
    """The variable x, if this scalar is x, x[i], sum(x[i, :]) or a @ x."""
    if type(node) is nodes.MatMul:
        weights, node = sorted(node.args, key=lambda arg: isinstance(arg, cp.Variable))
        plain = isinstance(weights, cp.Constant) and weights.ndim == node.ndim == 1
        if not plain or weights.is_complex() or sp.issparse(weights.value):
            return None
    elif type(node) is nodes.Sum and type(node.args[0]) is nodes.Index:
        node = node.args[0].args[0]
    elif type(node) is nodes.Index:
        node = node.args[0]
    return node if isinstance(node, cp.Variable) else None
