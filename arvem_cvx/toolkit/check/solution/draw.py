"""One draw of the user's data, with its problem and the formula's answer."""

import contextlib
import copy
import gc
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError
from ...adapter.calls import quietly_built
from ...analyse.forms import require_problem
from ...evaluate.evaluator import Evaluation, Evaluator
from ...evaluate.naming import Names
from ...evaluate.stacked.shape import Shape, shape_of
from ..loop.judge import Data, Unusable
from ..loop.replay import is_numeric
from ..loop.result import NoAnswer, call
from .claim import Claim, read_claim
from .traits import Route

Sample = Callable[[np.random.Generator], Data]

_LEAST_PATIENCE = 0.05  # seconds that any formula is given on data that were not drawn


@dataclass(frozen=True)
class Subject:
    """The three functions that a user writes."""

    build: Callable[..., Any]
    formula: Callable[..., Any]
    sample: Sample

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if not callable(function):
                raise InputError(f"{name} must be a function, not {type(function).__name__}")

    def draw(self, rng: np.random.Generator) -> "Draw":
        return Draw(self, drawn(self.sample, rng))


def drawn(sample: Sample, rng: np.random.Generator) -> Data:
    data = users("sample", sample, rng)
    if not isinstance(data, Mapping) or not all(isinstance(key, str) for key in data):
        raise InputError(f"sample must return a dict of data by name, not {type(data).__name__}")
    return copied(data)


@dataclass(frozen=True, eq=False)
class Draw:
    subject: Subject
    data: Data

    @property
    def problem(self) -> Any:
        return self._built[0]

    @property
    def shape(self) -> Shape | None:
        """None if it cannot be stacked with others."""
        return self._built[1]

    @cached_property
    def _built(self) -> tuple[Any, Shape | None]:
        try:
            with quietly_built():
                problem = users("build", self.subject.build, **copied(self.data))
            # Only a sound problem has a shape, and one walk over it is enough.
            if isinstance(problem, cp.Problem) and (shape := shape_of(problem)):
                return problem, shape
            return require_problem(problem, "what build returns"), None
        except InputError as error:
            raise Unusable(str(error)) from None

    @property
    def claim(self) -> Claim | NoAnswer:
        return self._followed[0]

    @property
    def route(self) -> int:
        """Stands for the instructions of the formula's own code that gave the claim."""
        return self._followed[1]

    @cached_property
    def _followed(self) -> tuple[Claim | NoAnswer, int]:
        (problem, shape), data = self._built, copied(self.data)
        route, listing = Route(self.subject.formula), shape.variables if shape else None
        try:
            with route:
                answer = call(self.subject.formula, **data)
            return read_claim(answer, problem, listing), route.mark
        except NoAnswer as failure:
            return failure, route.mark

    def answer(self, data: Data) -> Claim | NoAnswer:
        """The formula's claim for other data, read against this draw's problem."""
        problem = self.problem
        try:
            return read_claim(call(self.subject.formula, **copied(data)), problem)
        except NoAnswer as failure:
            return failure

    def answer_elsewhere(self, data: Data) -> Claim | NoAnswer:
        """The same for data that the sampler did not draw, on which a loop may never end."""
        if any(_spoiled(value, self.data.get(key)) for key, value in data.items()):
            return NoAnswer("nan", "the data are not finite")  # on which LAPACK complains, or hangs
        end, before = perf_counter() + self._patience, sys.gettrace()

        def watch(*_: Any) -> Any:
            if perf_counter() > end:
                raise TimeoutError
            return watch

        # A collection can outlast the patience, and its callbacks would swallow the exception.
        collecting = gc.isenabled()
        gc.disable()
        sys.settrace(watch)
        try:
            return self.answer(data)
        except TimeoutError:
            return NoAnswer("raised", "the formula did not return")
        finally:
            sys.settrace(before)
            if collecting:
                gc.enable()

    @cached_property
    def _patience(self) -> float:
        return _LEAST_PATIENCE + 100 * self.timed()

    def timed(self) -> float:
        """The seconds that one call of the formula takes."""
        data = copied(self.data)
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            began = perf_counter()
            self.subject.formula(**data)
        return perf_counter() - began

    @cached_property
    def names(self) -> Names:
        """The data that are numbers, so that a message can call them by name."""
        return [(key, value) for key, value in self.data.items() if is_numeric(value)]


def evaluation_of(claim: Claim | NoAnswer, evaluator: Evaluator) -> Evaluation | None:
    """The problem at the claim's point; None unless it gives every variable."""
    if isinstance(claim, NoAnswer) or any(v.name() not in claim.point for v in evaluator.variables):
        return None
    return evaluator.at(evaluator.placed(claim.point))


def _spoiled(value: Any, drawn: Any) -> bool:
    numeric = is_numeric(value) and is_numeric(drawn)
    return numeric and not np.isfinite(value).all() and bool(np.isfinite(drawn).all())


def copied(data: Data) -> dict[str, Any]:
    """A function that changes its arguments must not change the draw."""
    copies = dict(data)
    for key, value in data.items():
        if type(value) is np.ndarray and not value.dtype.hasobject:
            copies[key] = value.copy("K")
        elif not isinstance(value, (float, int)):
            copies[key] = copy.deepcopy(value)
    return copies


def users(name: str, function: Callable[..., Any], /, *arguments: Any, **data: Any) -> Any:
    try:
        return call(function, *arguments, **data)
    except NoAnswer as failure:
        raise InputError(str(failure).replace("the formula", name, 1)) from None
