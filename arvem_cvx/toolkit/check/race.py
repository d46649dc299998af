"""`race`: the time and accuracy of a formula or an algorithm, beside the installed solvers'."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from time import perf_counter
from typing import Any, overload

import cvxpy as cp
import numpy as np

from ...common.errors import InputError, SolverError
from ...common.progress import Progress, silent
from ..adapter.calls import quietly, run, takes
from ..adapter.stars import stars_noted
from ..adapter.trees import for_cvxpy
from ..solve.backends.table import PREFERRED, installed, solver_options
from ..solve.clock import Clock
from ..solve.method import Budget
from ..solve.solving import solve_problem
from ..tolerances import share
from .loop.result import check_settings
from .racing.contest import contest, from_algorithm, from_claim, gives_iterates
from .racing.result import Contest
from .solution.claim import Claim
from .solution.draw import Draw, Sample, Subject, drawn, evaluation_of
from .solution.trial import Trial, violations_of
from .standings import Entry, Standings

_FORMULA, _OURS = "formula", "solve_problem"
_SECONDS = 10.0  # for one solver on one draw, where it takes a limit
_LEAST_SECONDS = 0.002  # a quicker formula is called again, and the median kept


@dataclass(frozen=True)
class _Lap:
    seconds: float
    own: float | None  # the solver's part; None if CVXPY has no part
    error: float | None  # None if there was no answer to measure


@overload
def race(
    build: Callable[..., Any],
    formula: Callable[..., Iterator[Any] | Sequence[Mapping[str, Any]]],
    sample: Sample,
    *,
    trials: int = ...,
    seed: int = ...,
    time_limit: float | None = ...,
    progress: Progress = ...,
) -> Contest: ...
@overload
def race(
    build: Callable[..., Any],
    formula: Callable[..., Any],
    sample: Sample,
    *,
    trials: int = ...,
    seed: int = ...,
    time_limit: float | None = ...,
    progress: Progress = ...,
) -> Standings: ...
@overload
def race(
    build: Callable[..., Any],
    formula: Sample | None = None,
    *,
    sample: Sample | None = None,
    trials: int = ...,
    seed: int = ...,
    time_limit: float | None = ...,
    progress: Progress = ...,
) -> Contest: ...
@stars_noted()
def race(
    build: Callable[..., Any],
    formula: Callable[..., Any] | None = None,
    sample: Sample | None = None,
    *,
    trials: int = 10,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> Standings | Contest:
    """Time a formula or an algorithm beside the installed solvers, on the same draws.

    `race(build, formula, sample)` takes the arguments of `check_solution`. Each solver gets the
    problem in the units it was typed in, with CVXPY's default settings. Errors are against an
    optimum that a bound proves.

    `race(build, algorithm, sample)` takes a function of the data that gives iterates, as
    `claims.converges` reads them, and `race(claim, sample)` one that returns that claim. The
    rivals are then generic local and global solvers, and the result can `plot` gap against time.

    `time_limit` is in seconds, for one contender on one draw: by default 10 for the solvers beside
    a formula, and 2 in an algorithm's race.
    """
    check_settings(trials, seed)
    Clock(time_limit)  # which rejects a bad limit
    rng = np.random.default_rng(seed)
    if formula is None or sample is None:
        entrant, sample = from_claim(build), formula or sample
        if not callable(sample):
            raise InputError("race takes (build, formula or algorithm, sample), or (claim, sample)")
        return contest(entrant, (drawn(sample, rng) for _ in count()), trials, time_limit, progress)
    subject = Subject(build, formula, sample)
    first = subject.draw(rng)
    draws = chain([first], (subject.draw(rng) for _ in count()))
    if gives_iterates(first):
        data = (draw.data for draw in draws)
        return contest(from_algorithm(subject), data, trials, time_limit, progress)
    return _formula_race(draws, trials, time_limit or _SECONDS, progress)


def _formula_race(
    draws: Iterator[Draw], trials: int, limit: float, progress: Progress
) -> Standings:
    laps: dict[str, list[_Lap]] = defaultdict(list)
    solvers, failed, rewritten = None, 0, False
    for _ in range(4 * trials):
        progress("racing", len(laps[_FORMULA]), trials)
        trial = Trial(next(draws), Budget())
        if trial.best.status != "optimal":
            continue
        if solvers is None:  # a first call loads libraries, so it is not timed
            solvers = [name for name in installed() if _takes(name, trial, limit)]
        failed, rewritten = failed + (trial.ruling.verdict == "failed"), bool(trial.model.rewrites)
        laps[_FORMULA].append(_formula_lap(trial))
        for name in [*solvers, _OURS]:
            laps[name].append(_solver_lap(name, trial, limit))
        if len(laps[_FORMULA]) == trials:
            break
    if not (raced := len(laps[_FORMULA])):
        raise SolverError("no draw had a proved optimum, so there is nothing to race on")

    notes = [
        f"Times are medians over {raced} draws; building the model is not counted. An error is the "
        "larger of the relative gap to the proved optimum and the worst relative violation. Each "
        "solver had CVXPY's default settings, and the problem in the units it was typed in."
    ]
    notes += ["They were given its DCP form."] * rewritten
    notes += ["The problem is not convex, so SCIP got our scaled model."] * bool(
        trial.model.fault and solvers
    )
    notes += [f"The formula was refuted on {failed} of these draws."] * bool(failed)
    quickest = statistics.median(lap.seconds for lap in laps[_FORMULA])
    return Standings(tuple(_entry(n, own, quickest) for n, own in laps.items()), " ".join(notes))


def _entry(name: str, laps: list[_Lap], formula_seconds: float) -> Entry:
    errors = [lap.error for lap in laps if lap.error is not None]
    split = [(lap.own, lap.seconds - lap.own) for lap in laps if lap.own is not None]
    own, cvxpy = map(statistics.median, zip(*split, strict=True)) if split else (None, None)
    own = own or statistics.median(lap.seconds for lap in laps)
    return Entry(
        method=name if name in (_FORMULA, _OURS) else name.upper(),
        draws=len(laps),
        answered=len(errors),
        median_error=statistics.median(errors) if errors else None,
        worst_error=max(errors, default=None),
        seconds=own,
        cvxpy_seconds=cvxpy,
        times_the_formula=own / formula_seconds,
    )


def _formula_lap(trial: Trial) -> _Lap:
    draw, times, claim = trial.draw, list[float](), trial.draw.claim
    while sum(times) < _LEAST_SECONDS:
        times.append(draw.timed())
    error = None
    if isinstance(claim, Claim):
        error = _error(trial, claim.point) if trial.evaluation else None
        if claim.value is not None and trial.best.evaluation:
            error = max(
                error or 0.0,
                share(abs(claim.value - trial.best.evaluation.value), trial.best.scale),
            )
    return _Lap(statistics.median(times), None, error)


def _fresh(solver: str, trial: Trial, limit: float) -> tuple[cp.Problem, dict[str, Any]]:
    """The problem with nothing cached, as typed if CVXPY takes it so, and how to solve it."""
    problem, model = Draw(trial.draw.subject, trial.draw.data).problem, trial.model
    if not model.method.accepts(replace(model, problem=problem)):
        problem = for_cvxpy(cp.Problem(model.problem.objective, model.problem.constraints))
    flags = dict(model.method.flags)  # CVXPY's bisection passes no options on
    return problem, flags if "qcp" in flags else flags | solver_options(solver, seconds=limit)


def _takes(solver: str, trial: Trial, limit: float) -> bool:
    if trial.model.fault:  # of the solvers, only SCIP takes a problem that is not convex
        return solver == "scip"
    problem, options = _fresh(solver, trial, limit)
    if solver == "ecos_bb" and not problem.is_mixed_integer():  # it is then ECOS again
        return False
    trouble = run(problem, solver, **options)
    if "qcp" in options:  # it may begin with a linear problem, and only then meet a cone
        return not trouble or solver in PREFERRED
    return not trouble or takes(solver, problem, gp="gp" in options)


def _solver_lap(solver: str, trial: Trial, limit: float) -> _Lap:
    (problem, options), calls, began = _fresh(solver, trial, limit), list[float](), perf_counter()
    if whole := solver == _OURS or bool(trial.model.fault):
        named = None if solver == _OURS else solver
        answered = solve_problem(problem, named, time_limit=limit).violation is not None
    else:
        answered = run(problem, solver, calls, **options) is None
    seconds = perf_counter() - began
    with quietly():
        point = {variable.name(): variable.value for variable in problem.variables()}
    error = _error(trial, point) if answered else None
    return _Lap(seconds, None if whole else sum(calls), error)


def _error(trial: Trial, point: dict[str, Any]) -> float:
    evaluation, best = evaluation_of(Claim(point), trial.model.evaluator), trial.best
    assert evaluation is not None
    assert best.evaluation is not None
    with np.errstate(all="ignore"):
        gap = best.evaluation.change(evaluation.point - best.evaluation.point).objective
        violation = np.minimum(
            evaluation.violations(0.0, best.units), violations_of(evaluation, 0.0)
        )
    return max(share(abs(gap), best.scale), float(violation.max(initial=0.0)))
