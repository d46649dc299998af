"""One problem, solved: its best point, its bound, and how other points stand to them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError, listed
from ....analyse.forms import require_problem
from ....evaluate.evaluator import Evaluation, Evaluator, Vector
from ....solve.classes import prepare
from ....solve.method import Model
from ....solve.result import RESTS_ON, Result
from ...loop.judge import Ruling
from ...solution.comparison import Comparison, feasible_witness
from ..statement import Setting, passed

Point = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Optimum:
    model: Model
    best: Result
    setting: Setting

    @classmethod
    def of(
        cls, problem: cp.Problem, setting: Setting, start: Evaluation | None = None
    ) -> "Optimum":
        model = prepare(problem, setting.names)
        start = start and carried(start, model.evaluator)
        found = model.method.solve(model, replace(setting.budget, sharp=True), start)
        return cls(model, found, setting)

    @property
    def absent(self) -> bool:
        """Whether it is proved that there is no optimum."""
        return self.best.status in ("infeasible", "unbounded")

    @property
    def proved(self) -> bool:
        return self.best.status == "optimal" and self.witness is not None

    @cached_property
    def witness(self) -> Evaluation | None:
        return feasible_witness(self.best)

    @property
    def there(self) -> Evaluation:
        assert self.witness is not None
        return self.witness

    @property
    def scale(self) -> float:
        return max(self.best.scale, self.best.common * self.there.scale)

    @cached_property
    def spans(self) -> Vector:
        """For each entry, the largest extent in its variable, or its unit if all of it is zero."""
        there, evaluator = self.there, self.there.evaluator
        found = np.ones(evaluator.size) if self.best.units is None else np.array(self.best.units)
        extents = np.where(there.negligible, 0.0, there.extents)
        for variable in evaluator.variables:
            own = evaluator.entries_of([variable.name()])
            found[own] = extents[own].max(initial=0.0) or found[own].max(initial=0.0) or 1.0
        return np.where(evaluator.integer, 1.0, found)

    @cached_property
    def sizes(self) -> Vector:
        """Each entry's own extent. One that is zero has only its span."""
        there = self.there
        return np.where(there.negligible | there.evaluator.integer, self.spans, there.extents)

    def against(self, other: Evaluation) -> Comparison:
        """`other` is a feasible point of any problem that has these variables."""
        here = carried(other, self.there.evaluator)
        return Comparison(self.model, here, self.best, self.there, self.setting.budget.tolerance)

    def is_reached_by(self, other: Evaluation) -> bool:
        """Whether the bound shows that this feasible point is optimal too."""
        comparison = self.against(other)
        allowed = self.setting.budget.tolerance * comparison.scale
        return self.proved and comparison.gap <= allowed < np.inf

    def unproved(self, what: str) -> Ruling:
        if self.setting.budget.clock.out:
            return Ruling("open", "the time ran out")
        lack = "no bound met the best point" if self.witness else "no feasible point was found"
        remedies = self.best.remedies or ("Try another solver, or a looser tolerance.",)
        return Ruling("open", " ".join([f"{lack} of {what}.", *remedies]).rstrip("."))


def bounded(*results: Result) -> Ruling:
    return passed("bounded", " and on ".join(sorted({RESTS_ON[r.bound_from] for r in results})))


def carried(point: Evaluation, evaluator: Evaluator) -> Evaluation:
    """The same values of the variables, in another problem."""
    return evaluator.at(evaluator.point(point.evaluator.by_id(point.point)))


def named(point: Evaluation) -> Point:
    return point.evaluator.named(point.point)


def require_named(problem: object, what: str) -> cp.Problem:
    """A problem whose variables can be told apart by name."""
    checked = require_problem(problem, what)
    names = [variable.name() for variable in checked.variables()]
    if not names:
        raise InputError(f"{what} has no variables")
    if len(set(names)) < len(names):
        raise InputError(f"the variables of {what} need distinct names, not {listed(names)}")
    return checked
