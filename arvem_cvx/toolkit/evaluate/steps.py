"""One atom as arithmetic: its value, its exact change, and the size of its terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from ..adapter import nodes
from ..adapter.nodes import dense, slices
from .atoms import power_change, power_value, rule_of

Function = Callable[[Sequence[Any]], Any]

PRODUCTS = (nodes.Binary, cp.kron, cp.conv, cp.convolve)
KEEP_SIZE = (nodes.Negation, cp.real, cp.imag, cp.conj)
_NUDGE = 1e-3  # the step that measures a term's size: small, yet it sees the curve at a minimum


@dataclass(frozen=True, slots=True)
class Linear:
    """An affine map of the slots `args`. `part` drops its constants; `size` their signs too."""

    args: tuple[int, ...]
    value: Function
    part: Function
    size: Function
    atom: Any = None
    constants: Sequence[Any] = ()  # in the place of each argument that is one
    factor: float | None = None  # if it is this times its argument's sum; with no atom, each entry


@dataclass(frozen=True, slots=True)
class Curved:
    """Any other function. `exact` gives f(a + d) − f(a) from (a, d, f(a)) without cancelling."""

    args: tuple[int, ...]
    value: Function
    entrywise: bool = True
    exact: Callable[[Any, Any, Any], Any] | None = None

    def change(self, args: Sequence[Any], moves: Sequence[Any], before: Any) -> Any:
        if self.exact is not None:
            change = self.exact(args[0], moves[0], before)
            if np.isfinite(change).all():
                return change
        after = self.value([a + d for a, d in zip(args, moves, strict=True)])
        plain = np.where(after == before, 0.0, after - before)
        return plain if self.exact is None else np.where(np.isfinite(change), change, plain)

    def swing(self, args: Sequence[Any], sizes: Sequence[Any], before: Any) -> Any:
        """How far the value moves, to first order, when each argument moves by its size."""
        total: Any = 0.0
        for n, (arg, size) in enumerate(zip(args, sizes, strict=True)):
            outward = np.where(arg == 0, 1.0, np.sign(arg)) * (_NUDGE * size)
            most: Any = 0.0
            for move in (outward, -outward if self.entrywise else -_NUDGE * size):
                moves = [move if k == n else 0.0 for k in range(len(args))]
                change = np.abs(self.change(args, moves, before))
                most = np.maximum(most, np.where(change < np.inf, change, 0.0))
            total = total + most
        return total / _NUDGE


def step_for(atom: Any, slots: Sequence[int | None], constants: Sequence[Any]) -> Linear | Curved:
    """The step for `atom`, whose arguments are in `slots`, or are `constants` where it has None."""
    args = tuple(slot for slot in slots if slot is not None)
    if type(atom) is not nodes.MatMul:  # only a matrix product gains from a sparse constant
        constants = [None if c is None else dense(c) for c in constants]
    value = _filled(atom, constants)
    if isinstance(atom, PRODUCTS):
        divides = isinstance(atom, nodes.Division)
        if len(args) == 1 and not (divides and slots[0] is None):
            sizes = [None if c is None else abs(c) for c in constants]
            return Linear(args, value, value, _filled(atom, sizes), atom, constants)
        return Curved(args, value, divides or isinstance(atom, cp.multiply))
    if isinstance(atom, nodes.Affine) and not isinstance(atom, cp.cumprod):
        if isinstance(atom, KEEP_SIZE):
            return Linear(args, value, value, lambda sizes: sizes[0], atom)
        part = _filled(atom, [None if c is None else np.zeros(c.shape) for c in constants])
        total = 1.0 if isinstance(atom, nodes.Sum) and atom.axis is None else None
        return Linear(args, value, part, part, atom, constants, total)
    if (rule := rule_of(atom)).change and (own := rule.value):  # it takes arrays of any shape
        return Curved(args, lambda values: own(atom, values[0]), True, partial(rule.change, atom))
    return Curved(args, _guarded(atom, value), isinstance(atom, nodes.Elementwise))


def power(slot: int, p: float) -> Curved:
    return Curved((slot,), lambda values: power_value(p, values[0]), True, partial(power_change, p))


def _filled(atom: Any, constants: Sequence[Any]) -> Function:
    """The atom as a function of its varying arguments alone."""
    own, shape = rule_of(atom).value, atom.shape
    # A model with many scalar constraints is mostly these steps, so they take the short way.
    if type(atom) is nodes.Index and len(key := slices(atom)) == atom.args[0].ndim > 0:
        return lambda values: values[0][key].reshape(shape)
    if type(atom) is cp.reshape:
        return lambda values: np.asarray(values[0]).reshape(shape, order=atom.order)
    if type(atom) is nodes.Add and len(constants) == 2 and constants[0] is None:
        if (added := constants[1]) is None:
            return lambda values: np.asarray(values[0] + values[1])
        return lambda values: np.asarray(values[0] + added)

    def function(values: Sequence[Any]) -> Any:
        given = iter(values)
        args = [next(given) if c is None else c for c in constants]
        result = dense(own(atom, *args) if own else atom.numeric(args))
        return result if result.shape == shape else result.reshape(shape, order="F")

    return function


def _guarded(atom: Any, value: Function) -> Function:
    def function(values: Sequence[Any]) -> Any:
        try:
            return value(values)
        except (ValueError, ArithmeticError, AssertionError):  # outside the atom's domain
            return np.full(atom.shape, np.nan)

    return function
