"""The current point of a run, which moves only to one that is feasible and no worse."""

from math import isfinite
from typing import Any

import numpy as np

from arvem_cvx.common.errors import InputError
from arvem_cvx.toolkit.evaluate.evaluator import Evaluation, Evaluator
from arvem_cvx.toolkit.solve.nonconvex.local.stationarity import gain_of
from arvem_cvx.toolkit.tolerances import DEFAULT, PROPORTIONAL
from ..solution.trial import violations_of
from .inputs import Values
from .plan import Plan


class Walk:
    """A step evaluates only what depends on its block. The full judge gets the doubtful ones."""

    def __init__(self, evaluator: Evaluator, start: Values) -> None:
        self.evaluator, self.point = evaluator, start
        self._places = {v.name(): n for n, v in enumerate(evaluator.variables)}
        self._plans: dict[tuple[str, ...], Plan] = {}
        self._slack: dict[int, Any] = {}  # by condition: what rounding explains in each row
        there = self.at(start)
        plain = all(self._plainly_holds(n, there.slots) for n in range(len(evaluator.conditions)))
        if not plain and (fault := self._broken(there)):
            raise InputError(f"the start {fault}. Give a feasible start")
        if not np.isfinite(there.value):
            raise InputError(f"the objective is {there.value} at the start. Give another start")
        self._slots, self.value = there.slots, there.value

    def at(self, values: Values) -> Evaluation:
        evaluator = self.evaluator
        return evaluator.at(evaluator.placed(values))

    def move(self, values: Values) -> str:
        """Why the step is refused; nothing if it is taken, or is worse only by a hair."""
        if (plan := self._plans.get(names := tuple(values))) is None:
            plan = self._plans[names] = Plan(self.evaluator, names)
        slots, point = list(self._slots), self.point | values
        for name, x in values.items():
            slots[self._places[name]] = x
        with np.errstate(all="ignore"):
            for at, function, args in plan.steps:
                slots[at] = function([slots[n] for n in args])
        plain = all(self._plainly_holds(n, slots) for n in plan.conditions) and all(
            _within(slots[at], least, most) for at, least, most in plan.ranges
        )
        value = float(slots[self.evaluator.objective].item().real)
        if not plain and (fault := self._broken(self.at(point))):
            return fault
        if not isfinite(value):
            return f"makes the objective {value}"
        if (loss := self.evaluator.sign * (value - self.value)) <= 0:
            self.point, self._slots, self.value = point, slots, value
        elif loss > PROPORTIONAL * abs(value):
            old, new = self.at(self.point), self.at(point)
            if gain_of(new, old) > DEFAULT * max(old.scale, new.scale):
                return f"makes the objective worse by {loss:.3g}"
        return ""

    def _plainly_holds(self, number: int, slots: list[Any]) -> bool:
        condition = self.evaluator.conditions[number]
        rows = np.asarray(slots[condition.slot])
        if condition.kind not in ("inequality", "equality"):
            return False
        rows = np.abs(rows) if condition.kind == "equality" else rows.real
        return bool((rows <= self._slack.get(number, 0.0)).all())

    def _broken(self, there: Evaluation) -> str:
        broken = violations_of(there, DEFAULT)
        if not broken.any():
            # So far below the tolerance that it stays sound while the terms shrink by decades.
            for n, condition in enumerate(self.evaluator.conditions):
                sizes = np.real(there.term_sizes[condition.slot])
                self._slack[n] = PROPORTIONAL * np.where(np.isfinite(sizes), sizes, 0.0)
            return ""
        return there.worst(broken)[1]


def _within(x: Any, least: float, most: float) -> bool:
    return bool(
        (least == -np.inf or x.min() >= least - PROPORTIONAL * abs(least))
        and (most == np.inf or x.max() <= most + PROPORTIONAL * abs(most))
    )
