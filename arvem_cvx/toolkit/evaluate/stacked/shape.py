"""What problems share when they differ only in their constants."""

from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import cvxpy as cp
import numpy as np

from ...adapter import nodes
from ...adapter.nodes import dense
from ...tolerances import PROPORTIONAL
from ..atoms import rule_of

_MOST_ENTRIES = 10_000  # of one constant, which is kept for each of thousands of draws
_MOST_CONSTRAINTS = 200  # each is a step in Python, and a column of a dense fit

_PLAIN = {np.ndarray, np.float64}
_ROUNDED = {nodes.RoundedMean, nodes.RoundedNorm}  # CVXPY's value may not be of what was typed
_SIMPLE = {type(None), bool, int, float, str}

_Role = Literal["constant", "parameter", "variable", "atom", "atom with data"]
# Atoms are added as they are met.
_ROLES: dict[type, _Role] = {
    cp.Constant: "constant",
    cp.Parameter: "parameter",
    cp.Variable: "variable",
}


class Unstackable(Exception):
    """The problem has a part that only its own tape can evaluate."""


class Shape(NamedTuple):
    """Problems with equal keys have the same atoms in the same places.

    `leaves` are this problem's constants and parameters, and `values` their values just now.
    """

    key: Hashable
    variables: list[Any]
    leaves: list[Any]
    values: list[Any]


def shape_of(problem: cp.Problem) -> Shape | None:
    """None if it cannot be stacked, or has a parameter with no value."""
    try:
        return _walked(problem)
    except Unstackable:
        return None


def _walked(problem: cp.Problem) -> Shape:
    """It runs for every draw, so it is one pass over the trees that asks CVXPY for little."""
    key, variables, leaves, values = list[Any]([type(problem.objective)]), [], [], []
    seen: dict[int, int] = {}
    left, constraints = [], problem.constraints
    if len(constraints) > _MOST_CONSTRAINTS:
        raise Unstackable
    for constraint in reversed(constraints):
        if (kind := type(constraint)) is nodes.Inequality or kind is nodes.Equality:
            left.append(constraint.expr)
        elif kind is cp.PSD and constraint.args[0].ndim == 2:
            left.append(constraint.args[0])
        else:
            raise Unstackable
        key.append(kind)
    left.append(problem.objective.args[0])
    while left:
        if (name := id(node := left.pop())) in seen:
            key.append(seen[name])
            continue
        seen[name], kind = len(key), type(node)
        if (role := _ROLES.get(kind) or _ROLES.setdefault(kind, _role(kind))) == "atom":
            key += kind, len(args := node.args)
            left += args[::-1]
        elif (
            role == "constant"
            and type(value := node.value) in _PLAIN
            and value.size <= _MOST_ENTRIES
        ):
            leaves.append(node)
            values.append(value)
            key += value.dtype.char, value.shape
        elif role == "atom with data":
            if kind in _ROUNDED and node.approx_error > PROPORTIONAL:
                raise Unstackable
            key += kind, len(node.args), node.shape, _frozen(node.get_data())
            left += node.args[::-1]
        elif role == "variable":
            variables.append(node)
            key += kind, node.shape, *[(k, _frozen(v)) for k, v in node.attributes.items() if v]
        elif node.value is None or node.size > _MOST_ENTRIES:
            raise Unstackable
        else:
            leaves.append(node)
            values.append(value := np.array(dense(node.value)))
            key += value.dtype.char, value.shape
    return Shape(tuple(key), variables, leaves, values)


def _role(kind: type) -> _Role:
    # Someone's own atom may keep numbers where nobody looks, and so do these two.
    if (
        not issubclass(kind, nodes.Atom)
        or not kind.__module__.startswith("cvxpy.")
        or issubclass(kind, cp.perspective | nodes.Support)
        or rule_of(object.__new__(kind)).step
    ):
        raise Unstackable
    return "atom" if kind.get_data is nodes.Atom.get_data else "atom with data"


def _frozen(data: Any) -> Any:
    if isinstance(data, (list, tuple)):
        return tuple([one if type(one) in _SIMPLE else _frozen(one) for one in data])
    if type(data) in _SIMPLE:
        return data
    if isinstance(data, slice):
        return slice, data.start, data.stop, data.step
    if isinstance(data, cp.Constant | np.ndarray):
        value = dense(getattr(data, "value", data))
        return value.shape, value.dtype, value.tobytes()
    if isinstance(data, cp.Expression) or not isinstance(data, Hashable):
        raise Unstackable  # a parameter will have another value by the time that it is read
    return data
