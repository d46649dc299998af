"""Any claim of a paper, on random draws of its data."""

import os
from collections.abc import Callable
from typing import Any

from ...common.errors import InputError
from ...common.progress import Progress, silent
from ..adapter.stars import stars_noted
from ..solve.method import Budget
from ..solve.patience import Overdue, limited
from ..tolerances import DEFAULT
from .claims.counterexample import ClaimCounterexample
from .claims.judge import ClaimJudge
from .closed_form import TRIALS
from .loop.result import CheckResult, check_settings, remarked, require
from .loop.survey import check
from .ranges import Ranges, Wider
from .solution.draw import Sample


def check_claim(
    claim: Callable[..., Any],
    sample: Sample | None = None,
    *,
    trials: int = TRIALS,
    seed: int = 0,
    tolerance: float = DEFAULT,
    solver: str | None = None,
    time_limit: float | None = None,
    replay: str | os.PathLike[str] | None = None,
    ranges: Ranges | None = None,
    progress: Progress = silent,
) -> CheckResult[ClaimCounterexample]:
    """Try a lemma, a reformulation or an algorithm on random data, in any units.

    `sample(rng)` draws a dict of data, and `claim(**data)` returns one of the statements in
    `arvem_cvx.claims`. A claim with no data needs no `sample`. The other arguments are those of
    `check_solution`.

    The verdict is "refuted" only with a witness. If it is "agrees", `evidence` says on what.
    """
    for name, function in (("claim", claim), ("sample", sample or dict)):
        if not callable(function):
            raise InputError(f"{name} must be a function, not {type(function).__name__}")
    budget = Budget.checked(solver, tolerance, time_limit)
    check_settings(trials, seed)

    def checked(source: Sample | None) -> CheckResult[Any]:
        judge = ClaimJudge(claim, source, budget)
        return check(judge, trials if source else 1, seed, replay, progress)

    with stars_noted() as stars:
        try:
            if ranges is None or replay is not None:
                result = checked(sample)
            else:
                with limited(budget.clock):
                    wider = Wider((claim,), sample, ranges, seed)
                result = wider.carried(checked(sample), checked, budget.clock)
        except Overdue as late:
            message = (
                f"one of your functions did not return in time{late.place}. "
                "Mend it, or raise the time limit."
            )
            result = CheckResult("inconclusive", None, message, 0, 0)
    return remarked(result, stars)


def assert_claim(claim: Callable[..., Any], sample: Sample | None = None, **options: Any) -> None:
    """`check_claim` for a test suite: raises an AssertionError unless it agrees."""
    __tracebackhide__ = True
    require(check_claim(claim, sample, **options))
