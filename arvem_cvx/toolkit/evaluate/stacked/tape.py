"""A tape whose slots have leading axes: one for the problems, and before it one for the moves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import cvxpy as cp
import numpy as np

from ...adapter import nodes
from ...adapter.nodes import dense
from ..atoms import rule_of
from ..steps import KEEP_SIZE, PRODUCTS, Curved, Function, Linear, step_for
from ..tape import Tape
from ..values import hermitian
from .shape import Unstackable

_MOST_PROBED = 400  # entries of an affine atom's arguments, for its matrix to be written out

_DIRECT: dict[type, Callable[..., Any]] = {
    nodes.Add: lambda *args: reduce(np.add, args),
    nodes.Negation: np.negative,
    nodes.Division: np.divide,
    cp.multiply: np.multiply,
    cp.real: np.real,
    cp.imag: np.imag,
    cp.conj: np.conj,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class _Exact(Curved):
    """Its change keeps all its digits, however small the moves, or else is not a number."""

    formula: Callable[[Sequence[Any], Sequence[Any], Any], Any]

    def change(self, args: Sequence[Any], moves: Sequence[Any], before: Any) -> Any:
        moves = [d if np.ndim(d) else np.zeros_like(a) for a, d in zip(args, moves, strict=True)]
        return self.formula(args, moves, before)


class StackedTape(Tape):
    """Of one problem's expressions, with a stack of `constants` for each of its leaves, by id."""

    def __init__(self, variables: Sequence[Any], constants: Mapping[int, Any]) -> None:
        super().__init__(variables)
        self._stacks = constants

    @property
    def exact(self) -> bool:
        """Whether no step's change is a plain difference."""
        return all(isinstance(step, Linear | _Exact) for step in self.steps)

    def append(self, step: Linear | Curved) -> int:
        if isinstance(step, Curved) and step.exact:
            step = _Exact(step.args, step.value, formula=partial(_entry_change, step))
        return super().append(step)

    def _record(self, node: Any) -> tuple[int | None, Any]:
        if id(node) in self._stacks:
            return None, self._stacks[id(node)]
        if isinstance(node, cp.Constant):  # of a domain, or of a variable's attribute
            return None, dense(node.value)[None]
        if not node.size:
            raise Unstackable
        return super()._record(node)

    def _folded(self, node: Any, constants: Sequence[Any]) -> Any:
        return _function(node)(constants)

    def _step(self, node: Any, slots: Sequence[int | None], constants: Sequence[Any]) -> Any:
        args, function = tuple(slot for slot in slots if slot is not None), _function(node)

        def given(fixed: Callable[[Any], Any]) -> Function:
            return partial(_filled, function, [c if c is None else fixed(c) for c in constants])

        value = given(np.asarray)
        if isinstance(node, KEEP_SIZE):
            return Linear(args, value, value, lambda sizes: sizes[0])
        if _is_sum(node):
            part = given(np.zeros_like)
            return Linear(args, value, part, part)
        product = isinstance(node, nodes.Binary)
        if (
            product
            and len(args) == 1
            and not (isinstance(node, nodes.Division) and slots[0] is None)
        ):
            return Linear(args, value, value, given(np.abs))
        rule, entrywise = rule_of(node), isinstance(node, nodes.Elementwise | cp.multiply)
        if rule.change:
            return Curved(args, value, True, partial(rule.change, node))
        if isinstance(node, cp.log_det):
            return _Exact(args, value, False, formula=_log_det_change)
        if isinstance(node, nodes.Division):
            return _Exact(args, value, formula=partial(_quotient_change, node))
        if product or (isinstance(node, cp.QuadForm) and slots[1] is None):
            both = _quadratic(node, constants[1]) if not product else function
            return _Exact(args, value, entrywise, formula=partial(_product_change, both))
        return Curved(args, value, entrywise)

    def _total(self, slot: int, node: Any, divisor: Any) -> Linear:
        rank = node.args[0].ndim
        axes = range(rank) if node.axis is None else np.ravel(node.axis) % rank
        divisor = np.reshape(divisor, (-1,) + (1,) * node.ndim)

        def total(values: Sequence[Any]) -> Any:
            summed = np.sum(values[0], axis=tuple(int(axis) - rank for axis in axes))
            return summed.reshape(_lead(values[0], rank) + node.shape) / divisor

        return Linear((slot,), total, total, total)


def _lead(value: Any, rank: int) -> tuple[int, ...]:
    return tuple(value.shape[: value.ndim - rank])


def _is_sum(node: Any) -> bool:
    """Whether each entry is a sum of its arguments' entries, as in a slice or a stack."""
    return isinstance(node, nodes.Affine) and not isinstance(node, (*PRODUCTS, cp.cumprod))


def _filled(function: Function, constants: Sequence[Any], values: Sequence[Any]) -> Any:
    given = iter(values)
    return function([next(given) if c is None else c for c in constants])


def _function(node: Any) -> Function:
    """The atom's value from all its arguments, each with leading axes."""
    if direct := _DIRECT.get(type(node)):
        return _entrywise(node, direct)
    if _is_sum(node):
        return _as_matrix(node)
    if isinstance(node, nodes.Elementwise):
        own = rule_of(node).value or (lambda atom, *args: atom.numeric(args))
        return _entrywise(node, partial(own, node))
    if type(node) is nodes.MatMul and all(arg.ndim in (1, 2) for arg in node.args):
        return partial(_matmul, node)
    if isinstance(node, cp.QuadForm):
        return lambda args: _quadratic(node, args[1])([args[0]] * 2)
    if isinstance(node, cp.log_det) and node.args[0].ndim == 2:
        return _log_det
    if isinstance(node, PRODUCTS):
        raise Unstackable
    return _one_by_one(node)


def _entrywise(node: Any, function: Callable[..., Any]) -> Function:
    ranks, rank = [arg.ndim for arg in node.args], node.ndim
    if max(ranks) > rank:  # to CVXPY, a scalar over a vector of one entry is a scalar
        raise Unstackable
    if min(ranks) == rank:
        return lambda args: function(*args)
    gaps = [tuple(range(-rank, -own)) for own in ranks]
    return lambda args: function(*map(np.expand_dims, args, gaps))


def _as_matrix(node: Any) -> Function:
    """The matrix is found by applying the atom to each unit vector."""
    sizes, shapes, shape = [a.size for a in node.args], [a.shape for a in node.args], node.shape
    if sum(sizes) > _MOST_PROBED:
        raise Unstackable
    if isinstance(node, nodes.Promote):
        blocks = [np.ones((1, node.size))]
    elif isinstance(node, nodes.Sum) and node.size == 1:
        blocks = [np.ones((sizes[0], 1))]
    else:
        plain, ends = _plain(node), np.cumsum(sizes)[:-1]
        units = (map(np.reshape, np.split(unit, ends), shapes) for unit in np.eye(sum(sizes)))
        blocks = np.split(np.array([plain(list(unit)).ravel() for unit in units]), ends)

    def applied(args: Sequence[Any]) -> Any:
        parts = zip(args, shapes, blocks, strict=True)
        total = reduce(np.add, (_through(a, len(own), block) for a, own, block in parts))
        return total.reshape(total.shape[:-1] + shape)

    return applied


def _through(value: Any, rank: int, matrix: Any) -> Any:
    return (value.reshape(-1, len(matrix)) @ matrix).reshape(*_lead(value, rank), -1)


def _plain(node: Any) -> Function:
    return step_for(node, range(len(node.args)), [None] * len(node.args)).value


def _one_by_one(node: Any) -> Function:
    plain, shapes = _plain(node), [arg.shape for arg in node.args]

    def each(args: Sequence[Any]) -> Any:
        lead = np.broadcast_shapes(*(_lead(a, len(s)) for a, s in zip(args, shapes, strict=True)))
        args = [np.broadcast_to(a, lead + s) for a, s in zip(args, shapes, strict=True)]
        found = [plain([np.asarray(a[at]) for a in args]) for at in np.ndindex(lead)]
        return np.reshape(found, lead + node.shape)

    return each


def _matmul(node: Any, args: Sequence[Any]) -> Any:
    (left, right), ranks = args, [arg.ndim for arg in node.args]
    left = left if ranks[0] == 2 else left[..., None, :]
    product = left @ (right if ranks[1] == 2 else right[..., None])
    return product.reshape(product.shape[:-2] + node.shape)


def _quadratic(node: Any, matrix: Any) -> Function:
    """Re xᴴ·matrix·y, of x and y."""
    rank, side = node.args[0].ndim, node.args[0].size

    def form(args: Sequence[Any]) -> Any:
        x, y = (a.reshape(*_lead(a, rank), side, 1) for a in args)
        found = np.real(np.conj(x) * (matrix.reshape(-1, side, side) @ y)).sum(axis=(-2, -1))
        return found.reshape(found.shape + node.shape)

    return form


def _log_det(args: Sequence[Any]) -> Any:
    sign, size = np.linalg.slogdet(hermitian(args[0]))
    return np.where(sign.real > 0, size, -np.inf)


def _log_det_change(args: Sequence[Any], moves: Sequence[Any], before: Any) -> Any:
    """Two terms of the series for ln det(I + M), which is enough for the moves that are made."""
    finite = np.isfinite(before)[..., None, None]
    matrix = np.where(finite, hermitian(args[0]), np.eye(args[0].shape[-1]))
    ratio = np.where(finite, np.linalg.inv(matrix), np.nan) @ hermitian(moves[0])
    square = (ratio * np.swapaxes(ratio, -2, -1)).sum(axis=(-2, -1))
    return np.real(np.trace(ratio, axis1=-2, axis2=-1) - square / 2)


def _product_change(f: Function, args: Sequence[Any], moves: Sequence[Any], _: Any) -> Any:
    """A quadratic form has one argument, on both sides."""
    return f([moves[0], args[-1] + moves[-1]]) + f([args[0], moves[-1]])


def _quotient_change(node: Any, args: Sequence[Any], moves: Sequence[Any], before: Any) -> Any:
    top = moves[0] if len(args) == 2 else np.zeros_like(before)
    if any(arg.ndim < node.ndim for arg in node.args):
        raise Unstackable
    return (top - before * moves[-1]) / (args[-1] + moves[-1])


def _entry_change(step: Curved, args: Sequence[Any], moves: Sequence[Any], before: Any) -> Any:
    """Where its formula has no value, a plain difference is exact only from 0, or for no move."""
    assert step.exact is not None
    change = step.exact(args[0], moves[0], before)
    if (finite := np.isfinite(change)).all():
        return change
    plain = np.where(args[0] == 0, step.value([moves[0]]) - before, np.nan)
    return np.where(finite, change, np.where(moves[0] == 0, 0.0, plain))
