"""`solve_problem`: any CVXPY problem, in the units its author typed."""

from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np

from ...common import display
from ...common.errors import InputError, SolverError
from ...common.progress import Progress, ticker
from ..adapter.calls import library_errors, write_back
from ..analyse.forms import require_problem
from ..evaluate.printing import shown
from ..tolerances import DEFAULT, REACH
from .classes import prepare
from .conflict import find_conflict
from .method import Budget
from .result import RESTS_ON, BoundFrom, Result, Status

_CVXPY_STATUS = {"limit": cp.USER_LIMIT, "inconclusive": cp.OPTIMAL_INACCURATE}
_MOST_SHOWN = 8  # constraints of a conflict: a longer list is no longer read
_NEARBY = (
    f"The bound is proved for points up to {REACH:g} times as far out as this one. "
    "Bounds on the variables would make it hold everywhere."
)
_SOURCES = {source: f"The bound rests on {words}." for source, words in RESTS_ON.items()}
_MEANINGS = {
    "optimal": "The point meets every constraint, and a proved bound meets its objective.",
    "infeasible": "No point meets the constraints.",
    "unbounded": "The objective can be improved without end.",
    "limit": "The time ran out before an optimum was proved.",
    "inconclusive": "No point met a proved bound.",
}


@dataclass(frozen=True)
class Found:
    """What `solve_problem` found.

    `value` is the objective at the point that was written back, and `violation` is that point's
    worst, each constraint against its own terms. The optimum lies between `value` and `bound`.
    Each is None where there is none.

    `bound_from` says what the bound rests on: "duality", "intervals" or a "solver"'s word.
    `conflict` lists, for an infeasible problem, a smallest set of its constraints that conflict.
    `notes` say by how much, and what else the status rests on.
    """

    status: Status
    value: float | None
    bound: float | None
    violation: float | None
    solver: str | None
    rewrites: tuple[str, ...]
    conflict: list[Any] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    bound_from: BoundFrom | None = None

    @property
    def _figures(self) -> dict[str, str]:
        formats = {"value": ".10g", "bound": ".10g", "violation": ".0e"}
        known = [] if self.violation is None else [k for k in formats if vars(self)[k] is not None]
        return {key: f"{vars(self)[key]:{formats[key]}}" for key in known}

    def __repr__(self) -> str:
        line = ", ".join(map(" ".join, self._figures.items()))
        line = f"{self.status}: {line}" if line else self.status
        return "\n".join([line, *self.notes, *(f"rewritten: {text}" for text in self.rewrites)])

    def _repr_html_(self) -> str:
        violation = None if self.violation is None else display.small(self.violation)
        return display.view(
            display.headline(self.status, _MEANINGS[self.status]),
            *(display.line(display.sentence(note)) for note in self.notes),
            display.facts({**self._figures, "violation": violation, "solver": self.solver}),
            display.rewritten(self.rewrites),
        )


def solve_problem(
    problem: cp.Problem,
    solver: str | None = None,
    tolerance: float = DEFAULT,
    time_limit: float | None = None,
    *,
    progress: Progress | None = None,
) -> Found:
    """Solve any CVXPY problem, convex or not, in any units, and check the answer.

    The values and duals are written back, as by `problem.solve()`. The status is "optimal" only
    if the point meets every constraint, and a proved bound meets its objective, to `tolerance`
    of their own terms. Otherwise it is "infeasible", "unbounded", "limit" (the `time_limit`, in
    seconds, ran out) or "inconclusive". A named `solver` is never replaced by another.

    A long global search reports to `progress`, or by default to a terminal. Ctrl-C ends it with
    the status "limit" and the best point so far.
    """
    budget = Budget.checked(solver, tolerance, time_limit)
    with library_errors():
        model = prepare(require_problem(problem, "problem"))
    with ticker() as default:
        began = perf_counter()
        outcome = model.method.solve(model, replace(budget, progress=progress or default))
    open_gap = model.fault and outcome.status in ("inconclusive", "limit")
    notes = (*outcome.remedies, f"It has no convex form: {model.fault}") if open_gap else ()
    evaluation = outcome.evaluation if outcome.violation <= tolerance else None
    sign, rewrites = model.evaluator.sign, tuple(r.text() for r in model.rewrites)
    if evaluation is None:
        value = {"infeasible": sign * np.inf, "unbounded": -sign * np.inf}.get(outcome.status)
        if model.method.logarithmic and value is not None:
            value = max(value, 0.0)
        _write_back(problem, outcome, value, {})
        found = Found(outcome.status, value, None, None, outcome.solver, rewrites, notes=notes)
        if outcome.status != "infeasible":
            return found
        places = find_conflict(model, budget, len(problem.constraints), perf_counter() - began)
        return _with_conflict(found, [(problem.constraints[n], by) for n, by in places.items()])
    _write_back(problem, outcome, evaluation.value, model.evaluator.by_id(evaluation.point))
    # A bound from a pass that did not converge is not vouched for; a search's own is.
    proved = outcome.status == "optimal" or not outcome.duals
    bound = evaluation.value - sign * max(outcome.gap, 0.0) if proved else np.inf
    known = float(bound) if np.isfinite(bound) else None
    found = Found(
        outcome.status, evaluation.value, known, outcome.violation, outcome.solver, rewrites
    )
    if known is None:
        return replace(found, notes=notes)
    notes += (_SOURCES[outcome.bound_from],) * bool(model.fault) + (_NEARBY,) * (
        not outcome.everywhere
    )
    return replace(found, notes=notes, bound_from=outcome.bound_from)


def _with_conflict(found: Found, conflict: list[tuple[Any, float | None]]) -> Found:
    notes = ["The variables' attributes and the objective's domain leave no point."]
    if conflict:
        many = f"These {len(conflict)} constraints conflict:"
        notes = [many if len(conflict) > 1 else "This constraint cannot be met:"]
    for constraint, by in conflict[:_MOST_SHOWN]:
        notes.append(f"`{shown(constraint)}`" + (f" would have to give by {by:.4g}" if by else ""))
    notes += [f"And {len(conflict) - _MOST_SHOWN:,} more."] * (len(conflict) > _MOST_SHOWN)
    return replace(found, conflict=[constraint for constraint, _ in conflict], notes=tuple(notes))


def _write_back(problem: Any, outcome: Result, value: float | None, values: dict[int, Any]) -> None:
    status = _CVXPY_STATUS.get(outcome.status, outcome.status)
    status = cp.SOLVER_ERROR if status == cp.OPTIMAL_INACCURATE and not values else status
    duals = outcome.duals if values and outcome.duals else {}
    write_back(problem, status, value, values, duals, outcome.solver or "arvem")


def _as_method(problem: cp.Problem, *args: Any, **options: Any) -> float | None:
    """`problem.solve(method="arvem")`. Like CVXPY's own, it returns the value or raises."""
    for flag in ("gp", "qcp", "verbose"):  # the class is found unaided
        options.pop(flag, None)
    if others := options.keys() - {"solver", "tolerance", "time_limit"}:
        raise InputError(
            f"method='arvem' takes solver, tolerance and time_limit, not {min(others)}"
        )
    found = solve_problem(problem, *args, **options)
    if found.status == "inconclusive":
        raise SolverError(
            "no point met a proved bound. solve_problem gives the best that was found"
        )
    return found.value


cp.Problem.register_solve("arvem", _as_method)
