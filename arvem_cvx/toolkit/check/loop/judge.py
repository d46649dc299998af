"""What the loop asks of a judge. There is one judge for each kind of claim."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arvem_cvx.common.errors import InputError
from ...solve.method import Budget
from .replay import read_data
from .result import CheckResult

Data = Mapping[str, Any]
# "broken": no answer, or an infeasible one. "suspect": a quick test fails. "stationary": the
# first-order test holds, and the problem is smooth there. "unknown": arithmetic has no more to say.
Finding = Literal["broken", "suspect", "stationary", "unknown"]


@dataclass(frozen=True, eq=False)
class Screened:
    data: Data
    finding: Finding = "unknown"
    score: float = 0.0  # how badly it is broken or suspect
    regime: tuple[int, ...] | None = None  # the conditions that are active
    traits: frozenset[Hashable] = frozenset()  # whatever may set this draw apart from others
    measures: dict[Hashable, float] = field(default_factory=dict)  # whose extremes are of interest
    looked: bool = True  # if not, only its data were measured
    basis: Any = None  # whatever the judge wants to have again if the draw is tried


@dataclass(frozen=True, eq=False)
class Ruling:
    """A draw with no optimum is "skipped", and one that could not be judged is "open".

    `basis` is whatever the judge wants to have again for its report.
    """

    verdict: Literal["passed", "failed", "skipped", "open"]
    reason: str = ""
    example: Any = None
    basis: Any = None


PASSED = Ruling("passed")


class Unusable(InputError):
    """No claim could be built from one draw's data. A few such draws are forgiven."""


class Judge(ABC):
    screens = False  # whether `screen` says enough to be worth many more draws than trials
    needs = "an optimum"  # what a draw must have, or be skipped

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Data: ...

    def read(self, path: Path) -> Data:
        """The data of a saved counterexample."""
        return read_data(path)

    def screen(self, data: Data) -> Screened:
        return Screened(data)

    def screen_later(self, data: Data) -> Screened | Callable[[], Screened]:
        """One of many. A function is called once they are all in, so they can share their work."""
        return self.screen(data)

    @abstractmethod
    def rule(self, data: Data) -> Ruling: ...

    def rule_screened(self, draw: Screened) -> Ruling:
        return self.rule(draw.data)

    @abstractmethod
    def shrink(self, failures: Sequence[Ruling], drawn: Sequence[Data]) -> Any:
        """The plainest counterexample, by a `Shrinker`."""

    @abstractmethod
    def report(
        self, found: CheckResult[Any], draws: Sequence[Screened], rulings: Mapping[int, Ruling]
    ) -> CheckResult[Any]:
        """The loop's result, with the words for an agreement and all that this judge can add."""
