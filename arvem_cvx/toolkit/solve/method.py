"""What a method for a class of problem is, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import cvxpy as cp

from ...common.errors import InputError, SolverError, quoted
from ...common.progress import Progress, silent
from ..adapter.calls import library_errors
from ..analyse.identities import Rewrite
from ..evaluate.evaluator import Evaluation, Evaluator
from ..tolerances import DEFAULT, SOLVER
from .backends.table import candidates
from .clock import Clock
from .conic.refinement import Refinement
from .result import Result


@dataclass(frozen=True)
class Budget:
    """With `sharp`, an answer is made as exact as the solver allows, whatever the tolerance."""

    solver: str | None = None
    clock: Clock = field(default_factory=Clock)
    tolerance: float = DEFAULT
    sharp: bool = False
    progress: Progress = silent

    @classmethod
    def checked(cls, solver: str | None, tolerance: Any, time_limit: float | None) -> "Budget":
        """From a user's arguments. No tolerance may be finer than a solver can reach."""
        clock = Clock(time_limit)
        if not isinstance(tolerance, float) or not SOLVER <= tolerance < 1:
            raise InputError(f"tolerance must be from {SOLVER:g} up to 1, not {quoted(tolerance)}")
        candidates(solver)
        return cls(solver, clock, tolerance)


@dataclass(frozen=True, eq=False)
class Model:
    """A form of the user's problem, and the method that it is offered to."""

    problem: cp.Problem
    method: type["Method"]
    rewrites: tuple[Rewrite, ...] = ()
    typed: Sequence[Any] = ()  # the constraints before those, by which a message names them
    fault: str = ""  # why no convex method takes it
    doubts: tuple[str, ...] = ()  # expressions whose sign would have helped

    @cached_property
    def evaluator(self) -> Evaluator:
        evaluator, typed = Evaluator(self.problem), {c.id: c for c in self.typed}
        evaluator.conditions = [
            replace(c, source=typed[c.source.id])
            if c.index is not None and c.source.id in typed
            else c
            for c in evaluator.conditions
        ]
        return evaluator


class Method(ABC):
    """A class of problem. An instance is one run, on one model."""

    convex: ClassVar[bool] = False  # whether a stationary point is optimal, and has duals
    logarithmic: ClassVar[bool] = False  # whether it is convex in the variables' logarithms
    flags: ClassVar[Mapping[str, bool]] = {}  # with which plain CVXPY takes such a problem
    note: ClassVar[str] = ""  # what `explain` says of it

    def __init__(self, model: Model, budget: Budget) -> None:
        self._model, self._evaluator, self._budget = model, model.evaluator, budget
        self._refinement = Refinement(budget.solver, budget.clock)

    @staticmethod
    @abstractmethod
    def accepts(model: Model) -> bool: ...

    @classmethod
    def solve(cls, model: Model, budget: Budget, start: Evaluation | None = None) -> Result:
        """`start` is a point that is thought to be good, which a method may use or not."""
        with library_errors():
            found = cls(model, budget)._run(start)
        for rewrite in model.rewrites if found.status == "optimal" else ():
            if found.evaluation and not rewrite.holds_at(found.evaluation):
                raise SolverError(
                    f"rewriting {rewrite.text()} changed its value. Please report this"
                )
        return found

    @abstractmethod
    def _run(self, start: Evaluation | None) -> Result: ...
