"""An algorithm's race: every contender on each draw, and their gaps to one reference."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from arvem_cvx.common.display import counted
from arvem_cvx.common.errors import InputError, SolverError
from arvem_cvx.common.progress import Progress
from ...adapter.calls import quietly_built
from ...solve.clock import Clock
from ...solve.patience import Overdue, limited
from ...tolerances import DEFAULT, SHARP
from ..claims.algorithms.converges import Converges, converges
from ..loop.judge import Data
from ..loop.result import NoAnswer, call
from ..solution.draw import Draw, Subject, copied, users
from .contenders import algorithm_lap, solver_lap, solvers
from .result import CLOSE, Contest, Curve, Finish
from .track import Lap, Track

Entrant = Callable[[Data], tuple[Converges, float]]  # also the seconds that its iterates have cost

_SECONDS = 2.0  # for one contender on one draw: a global search usually takes all that it is given
_METHODS = {
    "algorithm": "The algorithm's time is that of its own steps; a list's are all stamped at its "
    "end.",
    "SLSQP": "SLSQP and trust-constr began at its first iterate, with exact slopes, each entry "
    "scaled by its size there, and the objective and each constraint by their slopes. Their times "
    "include the values and slopes that they asked for.",
    "IPOPT": "IPOPT began there too, through CVXPY, in the units as typed.",
    "solve_problem": "The other solvers take no start, and show only their last point, which "
    "comes when their search for a proof ends.",
    "SCIP": "SCIP got a model scaled at that iterate.",
}


class _Reference(NamedTuple):
    value: float
    scale: float
    proved: bool
    vanishes: bool


def gives_iterates(draw: Draw) -> bool:
    with suppress(NoAnswer):
        given = call(draw.subject.formula, **copied(draw.data))
        listed = isinstance(given, list | tuple) and bool(given) and isinstance(given[0], Mapping)
        return listed or isinstance(given, Iterator)
    return False


def from_algorithm(subject: Subject) -> Entrant:
    def entrant(data: Data) -> tuple[Converges, float]:
        problem = Draw(subject, data).problem
        iterates, seconds = _timed("the algorithm", subject.formula, data)
        claim = converges(problem, iterates)
        assert isinstance(claim, Converges)
        return claim, seconds

    return entrant


def from_claim(claim: Callable[..., Any]) -> Entrant:
    def entrant(data: Data) -> tuple[Converges, float]:
        made, seconds = _timed("the claim", claim, data)
        if not isinstance(made, Converges):
            raise InputError(
                "race(claim, sample) needs a claim that returns claims.converges(...), not "
                f"{type(made).__name__}. Or call race(build, formula, sample)"
            )
        # The call builds the model too, so it counts only where it has done the steps.
        return made, 0.0 if isinstance(made.iterates, Iterator) else seconds

    if not callable(claim):
        raise InputError(f"claim must be a function, not {type(claim).__name__}")
    return entrant


def _timed(name: str, function: Callable[..., Any], data: Data) -> tuple[Any, float]:
    data = copied(data)
    try:
        with limited(Clock()), quietly_built():
            began = perf_counter()
            return users(name, function, **data), perf_counter() - began
    except Overdue:
        raise InputError(f"{name} did not return in time. Yield each iterate as it comes") from None


def contest(
    entrant: Entrant, draws: Iterator[Data], trials: int, limit: float | None, progress: Progress
) -> Contest:
    limit, rivals, references = float(limit or _SECONDS), solvers(), list[_Reference]()
    laps: dict[str, list[Lap]] = defaultdict(list)
    curves: dict[str, list[Curve]] = defaultdict(list)
    for number in range(trials):
        progress("racing", number, trials)
        claim, spent = entrant(next(draws))
        track = Track(claim.problem)
        heat = {"algorithm": algorithm_lap(track, claim.iterates, spent, limit)}
        heat |= {name: solver_lap(solver, track, limit) for name, solver in rivals.items()}
        if (reference := _reference(track, heat.values())) is None:
            continue
        references.append(reference)
        for name, lap in heat.items():
            laps[name].append(lap)
            gaps = (np.array(lap.values) - reference.value) / reference.scale
            curves[name].append(Curve(np.array(lap.times), gaps))
    if not references:
        raise SolverError("no contender found a feasible point, so there is nothing to race on")
    rows = tuple(_finish(name, laps[name], curves[name]) for name in laps)
    proved = sum(reference.proved for reference in references)
    note = " ".join(_notes(references, laps, trials, limit))
    return Contest(rows, note, {name: tuple(own) for name, own in curves.items()}, proved)


def _reference(track: Track, laps: Iterable[Lap]) -> _Reference | None:
    """The best point of all. A bound proves it by meeting it, and is wrong if it lies beyond."""
    laps = list(laps)
    found = [(lap.values[-1], lap.best) for lap in laps if lap.best is not None]
    if not found:
        return None
    value, point = min(found, key=lambda pair: pair[0])
    with np.errstate(all="ignore"):
        best, first = track.evaluator.at(point), track.start.bulk
        scale = best.bulk * best.net
    if vanishes := best.bulk <= SHARP * first < np.inf:
        scale = first
    scale = scale or 1.0
    proved = any(abs(lap.bound - value) <= 2 * DEFAULT * max(scale, best.bulk) for lap in laps)
    return _Reference(value, scale, proved, vanishes)


def _finish(name: str, laps: list[Lap], curves: list[Curve]) -> Finish:
    ends = [float(curve.gaps[-1]) for curve in curves if len(curve.gaps)]
    close = [float(t) for curve in curves for t in curve.seconds[curve.gaps <= CLOSE][:1]]
    return Finish(
        method=name,
        draws=len(laps),
        answered=len(ends),
        median_gap=statistics.median(ends) if ends else None,
        worst_gap=max(ends, default=None),
        close=len(close),
        seconds_to_close=statistics.median(close) if close else None,
        seconds=statistics.median(lap.seconds for lap in laps),
    )


def _notes(
    references: list[_Reference], laps: dict[str, list[Lap]], trials: int, limit: float
) -> Iterator[str]:
    count, proved = len(references), sum(reference.proved for reference in references)
    optimum, best = "the proved optimum", "the best point that any contender found"
    mixed = f"{optimum} on {counted(proved, 'draw')}, and on the others to {best}"
    against = optimum if proved == count else mixed if proved else best
    yield f"Times are medians over {counted(count, 'draw')}, with a limit of {limit:g} s for each."
    yield f"A gap is to {against}, as a share of the objective's terms there."
    if vanished := sum(reference.vanishes for reference in references):
        yield f"On {counted(vanished, 'draw')} those vanish, so it is a share of the start's."
    yield f"Only points that meet every constraint to {DEFAULT:g} of its terms count."
    if count < trials:
        yield f"Left out: {counted(trials - count, 'draw')} where none found a feasible point."
    yield from (words for name, words in _METHODS.items() if name in laps)
    for name, own in laps.items():
        for trouble, times in Counter(lap.trouble for lap in own if lap.trouble).most_common(2):
            who = "the algorithm" if name == "algorithm" else name
            yield f"On {counted(times, 'draw')}, {who} {' '.join(trouble.split()).rstrip('.')}."
