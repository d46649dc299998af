"""A closed form for any CVXPY problem, against the solvers."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.progress import Progress, silent
from ..adapter.stars import stars_noted
from ..solve.method import Budget
from ..solve.result import RESTS_ON
from ..tolerances import DEFAULT
from .diagnosis.diagnose import diagnose
from .loop.gaps import gaps_of
from .loop.judge import Data, Judge, Ruling, Screened
from .loop.result import CheckResult, check_settings, remarked, require
from .loop.shrinking import Shrinker
from .loop.survey import check
from .ranges import Ranges, Wider
from .solution.counterexample import SolutionCounterexample
from .solution.coverage import covered
from .solution.draw import Draw, Sample, Subject
from .solution.screening import Screen
from .solution.together import Together
from .solution.trial import Trial
from .solution.usual import Usual

TRIALS = 30  # with their 2,100 screened draws, about a second of work
_SHRINKS = 12  # solves that are spent on rounding a counterexample


def check_solution(
    build: Callable[..., Any],
    formula: Callable[..., Any],
    sample: Sample,
    *,
    trials: int = TRIALS,
    seed: int = 0,
    tolerance: float = DEFAULT,
    solver: str | None = None,
    time_limit: float | None = None,
    replay: str | os.PathLike[str] | None = None,
    ranges: Ranges | None = None,
    progress: Progress = silent,
) -> CheckResult[SolutionCounterexample]:
    """Try a closed form on random instances of any CVXPY problem, in any units.

    `sample(rng)` draws a dict of data, and `build(**data)` returns the `cp.Problem`.
    `formula(**data)` returns a dict of some or all of the variables by name, a bare value for
    the only variable, or a `Claim`. Any one of several optima will do.

    About 70 draws are screened by arithmetic for each of the `trials` that are solved. The
    verdict is "refuted" only with a witness, and "agrees" only with a proved bound behind every
    trial. A draw with no optimum is skipped. `time_limit` is in seconds, for the whole check.
    With `replay`, the one draw that a counterexample saved in that file is tried instead.
    `ranges` gives each datum an open interval, and asks for a proof over all of them.
    """
    judge = SolutionJudge(
        Subject(build, formula, sample), Budget.checked(solver, tolerance, time_limit)
    )
    with stars_noted() as stars:
        return remarked(judge.checked(trials, seed, replay, ranges, progress), stars)


def assert_solution(
    build: Callable[..., Any], formula: Callable[..., Any], sample: Sample, **options: Any
) -> None:
    """`check_solution` for a test suite: raises an AssertionError unless it agrees."""
    __tracebackhide__ = True
    require(check_solution(build, formula, sample, **options))


class SolutionJudge(Judge):
    """`trials` are those behind its last report, by the draws' numbers."""

    screens = True

    def __init__(self, subject: Subject, budget: Budget) -> None:
        super().__init__(budget)
        self._subject, self._usual = subject, Usual()
        self._screen = Screen(budget.tolerance, self._usual)
        self._together = Together(subject, self._screen, budget.tolerance)
        self.trials: dict[int, Trial] = {}

    def checked(
        self, trials: int, seed: int, replay: Any, ranges: Ranges | None, progress: Progress
    ) -> CheckResult[Any]:
        subject = self._subject
        if ranges is None or replay is not None:
            return check(self, trials, seed, replay, progress)
        check_settings(trials, seed)
        wider = Wider((subject.build, subject.formula), subject.sample, ranges, seed)

        def again(sample: Sample) -> CheckResult[Any]:
            judge = SolutionJudge(replace(subject, sample=sample), self.budget)
            return check(judge, trials, seed, None, progress)

        return wider.carried(check(self, trials, seed, None, progress), again, self.budget.clock)

    def draw(self, rng: np.random.Generator) -> Data:
        return self._subject.draw(rng).data

    def screen(self, data: Data) -> Screened:
        return self._screen(Draw(self._subject, data))

    def screen_later(self, data: Data) -> Screened | Callable[[], Screened]:
        """Only a solver finds a far origin, so the first draws go to one, and may send all."""
        return self._together(Draw(self._subject, data)) if self._usual.plain else self.screen(data)

    def rule(self, data: Data) -> Ruling:
        return self.rule_screened(Screened(data))

    def rule_screened(self, draw: Screened) -> Ruling:
        certificate = None if self.budget.solver else draw.basis  # a named solver is never replaced
        trial = Trial(Draw(self._subject, draw.data), self.budget, self._usual, certificate)
        return replace(trial.ruling, basis=trial)

    def shrink(self, failures: Sequence[Ruling], drawn: Sequence[Data]) -> Any:
        examples, method = [ruling.example for ruling in failures], failures[0].basis.model.method
        worst = max(examples, key=lambda e: (e.kind == examples[0].kind, e.gap or 0.0))

        def again(data: Data) -> Any:
            ruling = self.rule(data)
            alike = ruling.example and ruling.example.is_like(worst)
            return ruling.example if alike and ruling.basis.model.method is method else None

        return Shrinker(worst.data, worst, again, _SHRINKS, self.budget.clock).round_drawn(drawn)

    def report(
        self, found: CheckResult[Any], draws: Sequence[Screened], rulings: Mapping[int, Ruling]
    ) -> CheckResult[Any]:
        self.trials = {number: ruling.basis for number, ruling in rulings.items()}
        trials, tolerance = list(self.trials.values()), self.budget.tolerance
        assert found.coverage is not None
        coverage = covered(found.coverage, bool(found), draws, self.trials)
        agreed = f"feasible and optimal to {tolerance:g} in all {found.trials} trials." * bool(
            found
        )
        sources = {
            RESTS_ON[t.best.bound_from]
            for t in trials
            if t.model.fault and t.best.status == "optimal"
        }
        agreed += f" The global bounds rest on {' and on '.join(sorted(sources))}." * bool(
            found and sources
        )
        return replace(
            found,
            message=agreed + found.message,
            regimes=coverage.regimes,
            evidence="bounded" if found else None,
            coverage=coverage,
            gaps=gaps_of(draws, {n: trial.shortfall for n, trial in self.trials.items()}),
            diagnosis=diagnose(trials, tolerance),
            rewrites=tuple(r.text(t.draw.names) for t in trials[:1] for r in t.model.rewrites),
        )
