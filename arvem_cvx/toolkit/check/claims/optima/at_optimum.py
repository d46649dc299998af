"""The claim that some optimum meets further constraints."""

from collections.abc import Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.display import percent
from arvem_cvx.common.errors import InputError, listed
from ....analyse.forms import as_meant, require_problem
from ....evaluate.evaluator import Evaluation, Evaluator
from ....evaluate.local import repaired, same_side
from ....evaluate.naming import Names
from ....evaluate.printing import shown
from ....tolerances import share
from ...loop.judge import Ruling
from ...solution.trial import violations_of
from ..counterexample import ClaimCounterexample
from ..statement import Judged, Setting, Statement
from .optimum import Optimum, bounded, carried, named, require_named
from .patterns import regime
from .rounded import BETTER, FEASIBLE, with_round_witness

_MEETING = "best that meets it"
_MOST_SINGLES = 6  # constraints that a diagnosis tries alone, since each may cost many solves


def at_optimum(problem: cp.Problem, constraints: Any) -> Statement:
    """The claim that some optimum of `problem` also meets `constraints`, convex or not.

    "The deadline is active" is `at_optimum(problem, [cycles / f == deadline])`. It is refuted if
    a bound shows that the constraints worsen the optimum by more than the tolerance, or leave no
    point. A draw with no optimum is skipped.
    """
    problem = require_named(problem, "the problem")
    added = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    if not added:
        raise InputError("at_optimum needs at least one constraint, such as [cp.sum(p) == total]")
    own = {variable.id for variable in problem.variables()}
    for constraint in added:
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"at_optimum takes constraints on the problem's variables, such as x == 1, not "
                f"{type(constraint).__name__}"
            )
        if foreign := [v.name() for v in constraint.variables() if v.id not in own]:
            raise InputError(
                f"`{shown(constraint)}` has {listed(foreign)}, which the problem has not. "
                "Use the very variables that the problem was built from"
            )
    require_problem(cp.Problem(problem.objective, added), "the constraints")
    return AtOptimum(problem, added)


class AtOptimum(Statement):
    optimum: Optimum  # once it is ruled on

    def __init__(self, problem: cp.Problem, added: list[Any]) -> None:
        self.problem, self.added = problem, added

    def says(self, names: Names = ()) -> str:
        return f"some optimum meets {_spelled(self.added, names)}"

    def rule(self, setting: Setting) -> Ruling:
        self.optimum = optimum = Optimum.of(self.problem, setting)
        if optimum.absent:
            return Ruling("skipped", optimum.best.status)
        if optimum.witness is None:
            return optimum.unproved("the problem")
        return self._with(self.added)

    def _with(self, added: list[Any]) -> Ruling:
        optimum, setting = self.optimum, self.optimum.setting
        narrow = cp.Problem(self.problem.objective, self.problem.constraints + added)
        start = None
        for start in self._nearby(narrow, added):
            if optimum.is_reached_by(start):
                return bounded(optimum.best)
        found, what = Optimum.of(narrow, setting, start), _spelled(added, setting.names)
        if found.witness and optimum.is_reached_by(found.witness):
            return bounded(optimum.best)
        point, value = named(optimum.there), {"objective": optimum.there.value}
        if found.best.status == "infeasible" and start is None:
            reason = f"no feasible point meets {what}"
            return setting.failed(
                "infeasible", reason, points={FEASIBLE: point}, values={FEASIBLE: value}
            )
        # A search that did not close its gap may still have a bound that is enough.
        if found.proved or (found.witness and found.model.fault):
            comparison = optimum.against(found.there)
            if loss := comparison.in_whole(abs(found.best.gap) + _unrepaired(found)):
                gap = min(loss.relative, share(loss.amount, comparison.scale))
                return setting.failed(
                    "worse",
                    f"requiring {what} worsens the optimum by {percent(gap)} of its terms",
                    points={_MEETING: named(found.there), BETTER: point},
                    values={_MEETING: {"objective": found.there.value}, BETTER: value},
                    gap=gap,
                )
        if not optimum.proved:
            return optimum.unproved("the problem")
        if not found.proved:
            return found.unproved(f"the problem with {what}")
        return Ruling("open", f"{what} costs just about the tolerance. Try another tolerance")

    def _nearby(self, narrow: cp.Problem, added: list[Any]) -> Iterator[Evaluation]:
        """Points near the optimum that meet every constraint, to the tolerance."""
        optimum, there = self.optimum, self.optimum.there
        known = {"lengths": there.evaluator.lengths, "dust": there.evaluator.dust}
        whole = Evaluator(as_meant(narrow))
        whole = whole.knowing(
            **{key: carried(there.evaluator.at(x), whole).point for key, x in known.items()}
        )
        here, tolerance = carried(there, whole), optimum.setting.budget.tolerance

        def moved() -> Iterator[Evaluation | None]:
            yield here
            yield repaired(here)
            # A formula's own rounding may put it a hair outside the problem's constraints.
            anchor = sum(cp.sum(cp.abs(v)) for v in narrow.variables())
            alone = Evaluator(as_meant(cp.Problem(cp.Minimize(anchor), added)))
            met = repaired(carried(there, alone))
            yield met and carried(met, whole)

        for point in moved():
            if (
                point
                and np.isfinite(point.value)
                and same_side(point, here)
                and not violations_of(point, tolerance).any()
            ):
                yield point

    def plainer(self, judged: Judged) -> ClaimCounterexample:
        return with_round_witness(judged.ruling.example, self.optimum.there, _MEETING)

    def diagnose(self, failed: Sequence[Judged], held: Sequence[Judged]) -> str | None:
        bad, good = (
            [j.statement for j in some if isinstance(j.statement, AtOptimum)]
            for some in (failed, held)
        )
        said = regime([s.optimum for s in bad], [s.optimum for s in good], "the optimum")
        count, names = len(self.added), failed[0].setting.names
        if 1 < count <= _MOST_SINGLES and all(len(s.added) == count for s in bad + good):
            for number, constraint in enumerate(self.added):
                verdicts = (s._with([s.added[number]]).verdict for s in bad)
                first = next((v for v in verdicts if v != "passed"), "passed")
                ends = {"passed": "holds on every draw judged", "failed": "does not hold"}
                if first in ends:
                    said.append(f"Alone, `{shown(constraint, names)}` {ends[first]}.")
        return " ".join(said) or None


def _unrepaired(found: Optimum) -> float:
    """What the witness lost in being made feasible, which the bound does not vouch for."""
    assert found.best.evaluation is not None
    return max(found.model.evaluator.sign * (found.there.value - found.best.evaluation.value), 0.0)


def _spelled(added: list[Any], names: Names) -> str:
    return listed([f"`{shown(constraint, names)}`" for constraint in added], 3)
