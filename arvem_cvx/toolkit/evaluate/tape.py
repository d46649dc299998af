"""CVXPY expressions as a list of steps, to be evaluated many times and at any point.

Step k computes the slot vₖ = fₖ(earlier slots). The same list, a Wengert tape, is run forward in
several arithmetics (Griewank and Walther, Evaluating Derivatives, chapters 2 and 3):

    values    vₖ(x)
    changes   vₖ(x + d) − vₖ(x), with each step's own formula for it, so that nothing cancels
    sizes     sₖ = |A|·s through a linear step A, and min(|vₖ|, |fₖ′|·s) through a curved one
    errors    eₖ = |fₖ′|·e + ε·|vₖ|, a first-order running bound on the rounding error

Nothing here touches a variable's `.value`, and no point is refused.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from ..adapter import nodes
from ..adapter.nodes import dense, exponent
from ..tolerances import ROUNDING
from .atoms import rule_of
from .steps import Curved, Linear, power, step_for

_FLAT = 1e-3  # a term that passes through zero keeps this share of its swing as its size
_MAGNIFIED = 1e6  # an error is followed at this size: above a difference's rounding, yet linear


class Tape:
    """The first slots hold the variables, and each step fills one more."""

    def __init__(self, variables: Sequence[Any]) -> None:
        self._variables = list(variables)
        self.steps: list[Linear | Curved] = []
        self.curved: list[Any] = []  # the atoms that may have a domain
        self.divisors: list[int] = []  # slots that are divided by
        self.roots: list[int] = []  # slots with a power below 1, whose slope at 0 is infinite
        self.kinks: list[tuple[Any, int]] = []  # the atoms that are not smooth, and their slots
        self._given: dict[int, Any] = {}
        # An expression is kept beside its slot, so that no other can take its id.
        self._seen: dict[int, tuple[Any, int | None, Any]] = {
            id(v): (v, slot, None) for slot, v in enumerate(variables)
        }

    def slot(self, expression: Any) -> int:
        slot, constant = self._visit(expression)
        if slot is None:
            value = dense(constant)
            zero = np.zeros(value.shape)
            slot = self.append(Linear((), lambda _: value, lambda _: zero, lambda _: zero))
        self._given[slot] = expression
        return slot

    def step(self, slot: int) -> Linear | Curved:
        return self.steps[slot - len(self._variables)]

    def expression(self, slot: int) -> Any:
        """One that was given this slot."""
        return self._given[slot]

    def negated(self, expression: Any) -> int:
        """The slot of −expression, without the cost of making that in CVXPY."""
        minus = Linear((self.slot(expression),), _minus, _minus, lambda v: v[0], factor=-1.0)
        return self.append(minus)

    def append(self, step: Linear | Curved) -> int:
        self.steps.append(step)
        return len(self._variables) + len(self.steps) - 1

    def _visit(self, node: Any) -> tuple[int | None, Any]:
        """The node's slot; or None and its value, if it is constant."""
        if id(node) not in self._seen:
            self._seen[id(node)] = node, *self._record(node)
        return self._seen[id(node)][1:]

    def _record(self, node: Any) -> tuple[int | None, Any]:
        if isinstance(node, cp.Constant):
            return None, node.value
        if isinstance(node, cp.perspective) and node.variables():
            return self._perspective(node), None
        if not isinstance(node, nodes.Atom) or isinstance(node, cp.perspective | nodes.Support):
            return (self._opaque(node), None) if node.variables() else (None, node.value)
        slots, constants = zip(*map(self._visit, node.args), strict=True)
        if not node.size:
            return None, np.zeros(node.shape)
        if all(slot is None for slot in slots):
            return None, self._folded(node, constants)
        step = self._step(node, slots, constants)
        if isinstance(step, Linear):
            return self.append(step), None
        if (slot := self._norm(node, slots, constants)) is not None:
            return slot, None
        self.curved.append(node)
        slot = self.append(step)
        if isinstance(node, nodes.Division) and slots[1] is not None:
            self.divisors.append(slots[1])
        if isinstance(node, nodes.Power) and 0 < exponent(node) < 1:
            self.roots += step.args
        if rule_of(node).kinked:
            self.kinks.append((node, slot))
        return slot, None

    def _folded(self, node: Any, constants: Sequence[Any]) -> Any:
        return node.numeric(list(constants))

    def _step(self, node: Any, slots: Sequence[int | None], constants: Sequence[Any]) -> Any:
        return step_for(node, slots, constants)

    def _norm(self, node: Any, slots: Sequence[int | None], constants: Sequence[Any]) -> int | None:
        """Sums of squares and norms, term by term, so that a small term stays in sight."""
        squares = isinstance(node, cp.quad_over_lin) and slots[1] is None
        root = isinstance(node, nodes.Pnorm) and node.p == 2
        if slots[0] is None or not (squares or root or isinstance(node, cp.norm1)):
            return None
        slot = slots[0]
        if node.args[0].is_complex() or not (squares or root):
            slot = self.slot(cp.abs(node.args[0]))
        if squares or root:
            slot = self.append(power(slot, 2.0))
        slot = self.append(self._total(slot, node, constants[1] if squares else 1.0))
        if root:
            slot = self.append(power(slot, 0.5))
            self.kinks.append((node, slot))
        return slot

    def _total(self, slot: int, node: Any, divisor: Any) -> Linear:
        """The sum of a slot along the node's axis."""
        factor = 1 / float(dense(divisor).item())

        def total(values: Sequence[Any]) -> Any:
            return np.reshape(factor * np.sum(values[0], axis=node.axis), node.shape)

        return Linear((slot,), total, total, total, node, (), factor if node.axis is None else None)

    def _perspective(self, node: Any) -> int:
        """s·f(x/s). CVXPY takes any s below 1e-8 for 0, and has no value there."""
        variables = node.f.variables()

        def value(values: Sequence[Any]) -> Any:
            s, point = float(np.asarray(values[0]).item()), values[1:]
            if s > 0:
                found = s * _value_at(node.f, variables, [x / s for x in point])
            elif not any(map(np.any, point)):
                found = 0.0
            elif node.f_recession is None:
                found = np.nan
            else:
                found = _value_at(node.f_recession, variables, point)
            return np.reshape(found, node.shape)

        slots = tuple(map(self.slot, [node.args[0], *variables]))
        return self.append(Curved(slots, value, entrywise=False))

    def _opaque(self, node: Any) -> int:
        """What only CVXPY can evaluate: an indicator, an inner problem."""
        variables = node.variables()
        value = partial(_value_at, node, variables)
        return self.append(Curved(tuple(map(self.slot, variables)), value, entrywise=False))

    def _run(
        self,
        start: Sequence[Any],
        linear: Callable[[Linear, list[Any], int], Any],
        curved: Callable[[Curved, list[Any], int], Any],
    ) -> list[Any]:
        slots = list(start)
        with np.errstate(all="ignore"):  # points outside a domain are evaluated on purpose
            for step in self.steps:
                given, at = [slots[n] for n in step.args], len(slots)
                slots.append(
                    linear(step, given, at) if isinstance(step, Linear) else curved(step, given, at)
                )
        return slots

    def values(self, start: Sequence[Any]) -> list[Any]:
        return self._run(start, lambda s, a, _: s.value(a), lambda s, a, _: s.value(a))

    def varying(self, values: list[Any]) -> list[Any]:
        """Each slot without its added constants."""
        start = values[: len(self._variables)]
        return self._run(start, lambda s, a, _: s.part(a), lambda s, a, at: values[at])

    def constants(self, values: list[Any]) -> list[Any]:
        """Each slot's added constants alone."""
        start = [np.zeros(v.shape) for v in self._variables]
        return self._run(
            start, lambda s, a, _: s.value(a), lambda s, a, at: np.zeros(np.shape(values[at]))
        )

    def changes(self, values: list[Any], moves: Sequence[Any]) -> list[Any]:
        """Each slot's change when the variables move. What does not move cancels exactly."""
        return self._run(
            moves,
            lambda s, a, _: s.part(a),
            lambda s, a, at: s.change([values[n] for n in s.args], a, values[at]),
        )

    def sizes(self, values: list[Any], start: Sequence[Any]) -> list[Any]:
        """The size of each slot's terms, given the variables' sizes. Constants do not count.

        A curved term's size is its value, or its swing if that is less: ln(1e9·x) hides a
        constant. A term that passes through zero keeps a share of its swing.
        """

        def curved(step: Curved, sizes: list[Any], at: int) -> Any:
            swing = step.swing([values[n] for n in step.args], sizes, values[at])
            return np.fmin(np.maximum(np.abs(values[at]), _FLAT * swing), swing)

        return self._run(start, lambda s, a, _: s.size(a), curved)

    def summed(self, term: Callable[[int], Any]) -> list[Any]:
        """For each slot, the sum of a size that `term` gives to each variable and curved slot."""
        start = [term(at) for at in range(len(self._variables))]
        return self._run(start, lambda s, a, _: s.size(a), lambda s, a, at: term(at))

    def errors(self, values: list[Any], changes: list[Any] | None = None) -> list[Any]:
        """A bound on the rounding error in each of `values`, or in each of `changes`."""
        amounts = values if changes is None else changes

        def own(at: int) -> Any:
            return _last_place(np.abs(amounts[at]))

        def curved(step: Curved, errors: list[Any], at: int) -> Any:
            args = [values[n] for n in step.args]
            sizes = [error * _MAGNIFIED for error in errors]
            error = own(at) + step.swing(args, sizes, values[at]) / _MAGNIFIED
            if changes is not None and step.exact is None:  # a difference of two rounded values
                lost = _last_place(np.abs(values[at]))
                error = error + np.where(changes[at] != 0, lost, 0.0)
            return error

        def linear(step: Linear, errors: list[Any], at: int) -> Any:
            adds = changes is None and isinstance(step.atom, nodes.Add)
            added = (np.abs(c) for c in step.constants if adds and c is not None)
            return step.size(errors) + own(at) + _last_place(sum(added))

        return self._run([own(at) for at in range(len(self._variables))], linear, curved)


def _last_place(size: Any) -> Any:
    """The rounding of a number of this size; 0 if it is not finite. `nan_to_num` is far slower."""
    return ROUNDING * np.where(size < np.inf, size, 0.0)


def _minus(values: Sequence[Any]) -> Any:
    return -values[0]


def _value_at(node: Any, variables: Sequence[Any], values: Sequence[Any]) -> Any:
    """By CVXPY, with the variables left as they were."""
    kept = [variable.value for variable in variables]
    try:
        for variable, given in zip(variables, values, strict=True):
            variable.save_value(given)
        return np.asarray(node.value, dtype=float).reshape(node.shape)
    except (ValueError, AssertionError):  # outside its domain
        return np.full(node.shape, np.nan)
    finally:
        for variable, given in zip(variables, kept, strict=True):
            variable.save_value(given)
