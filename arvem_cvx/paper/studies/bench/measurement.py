"""What a contender is given, and what it gives back. Importing this loads no solver."""

from dataclasses import dataclass
from typing import Any

from ...problem.allocation import Allocation
from ...problem.scenario import Scenario

UNCALLED = "the linear solver was not needed"  # the note on such a run of the outer approximation


@dataclass(frozen=True)
class Instance:
    problem: str
    scenario: Scenario
    point: Allocation | None  # the variables that a block or the joint program holds
    scale: float = 1.0  # the size of the optimal utility, to turn a relative gap into an absolute


@dataclass(frozen=True)
class Request:
    """`gap` is a search's, relative to the utility. `tolerance` is that of its convex solves."""

    tolerance: float | None
    gap: float
    time_limit: float


@dataclass(frozen=True)
class Measurement:
    values: Any = None  # a block's values or an Allocation; None if there is no point
    status: str = ""  # the contender's own word
    seconds: float | None = None  # from the scenario to the point
    compile_seconds: float | None = None  # CVXPY's part of that
    solver_seconds: float | None = None  # the solver's part
    warm_seconds: float | None = None  # a second solve of the compiled model
    warm_values: Any = None
    note: str = ""
