"""A closed form for any CVXPY problem, against the solvers."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.parameters import Floats
from ..progress import Progress, silent
from .result import CheckResult, NoAnswer, call, check_settings, require

Sample = Callable[[np.random.Generator], Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class SolutionCounterexample:
    """Data on which the formula fails, and a `witness` that was evaluated to be feasible.

    `kind` is "worse" or "infeasible"; or "raised", "nan" or "shape", when there is no `formula`.
    """

    data: dict[str, Any]
    kind: str
    reason: str
    formula: dict[str, Floats] | None
    formula_objective: float | None
    witness: dict[str, Floats]
    witness_objective: float

    def __str__(self) -> str:
        def listing(values: Mapping[str, Any]) -> str:
            with np.printoptions(precision=5, threshold=12, linewidth=200):
                shown = {k: f"{v:.6g}" if isinstance(v, float) else v for k, v in values.items()}
                return ", ".join(f"{key} = {value}" for key, value in shown.items())

        lines = [f"data:     {listing(self.data)}"]
        if self.formula is not None:
            lines.append(
                f"formula:  {listing(self.formula)}, objective {self.formula_objective:.8g}"
            )
        lines.append(f"feasible: {listing(self.witness)}, objective {self.witness_objective:.8g}")
        return "\n".join(lines)


def check_solution(
    build: Callable[..., Any],
    formula: Callable[..., Mapping[str, Any]],
    sample: Sample,
    *,
    trials: int = 30,
    seed: int = 0,
    tolerance: float = 1e-6,
    solver: str | None = None,
    progress: Progress = silent,
) -> CheckResult[SolutionCounterexample]:
    """Try a closed form on random instances of any DCP or DQCP problem.

    `sample(rng)` draws a dict of data, `build(**data)` returns the `cp.Problem`, and
    `formula(**data)` returns a value for each variable, by name. Points are compared by
    feasibility and objective, relative to the problem's own scale, so any optimum will do.
    The verdict is "agrees" only if every trial was judged.
    """
    check_settings(trials, seed, tolerance)
    from .trial import Trial, Unjudged

    rng, unjudged = np.random.default_rng(seed), list[str]()
    for number in range(trials):
        progress("checking the formula", number, trials)
        data = _users("sample", sample, rng)
        if not isinstance(data, Mapping):
            raise InputError(f"sample must return a dict of data, not {type(data).__name__}")
        problem = _users("build", build, **copy.deepcopy(dict(data)))
        with np.errstate(all="ignore"):  # points outside the domain are evaluated on purpose
            outcome = Trial(problem, formula, data, tolerance).run(solver)
        if isinstance(outcome, Unjudged):
            unjudged.append(outcome.reason)
        elif outcome is not None:
            return CheckResult("refuted", outcome, outcome.reason, number + 1, len(unjudged))
    if unjudged:
        message = (
            f"{len(unjudged)} of {trials} trials could not be judged. In the first, {unjudged[0]}"
        )
        return CheckResult("inconclusive", None, message, trials, len(unjudged))
    message = f"feasible and optimal to {tolerance:g} in all {trials} trials."
    return CheckResult("agrees", None, message, trials, 0)


def assert_solution(
    build: Callable[..., Any],
    formula: Callable[..., Mapping[str, Any]],
    sample: Sample,
    **options: Any,
) -> None:
    """`check_solution` for a test suite: raises an AssertionError unless it agrees."""
    __tracebackhide__ = True
    require(check_solution(build, formula, sample, **options))


def _users(name: str, function: Callable[..., Any], /, *arguments: Any, **data: Any) -> Any:
    try:
        return call(function, *arguments, **data)
    except NoAnswer as failure:
        raise InputError(str(failure).replace("the formula", name, 1)) from None
