"""The claim that solving one problem solves another."""

from collections.abc import Callable, Sequence
from typing import Any

import cvxpy as cp

from arvem_cvx.common.errors import InputError, listed
from ....evaluate.naming import Names
from ...loop.judge import Ruling
from ...loop.result import NoAnswer
from ...solution.trial import Trial, violations_of
from ..counterexample import ClaimCounterexample
from ..statement import Judged, Setting, Statement
from .optimum import Optimum, Point, bounded, named, require_named
from .patterns import regime, values
from .recovery import Recovery
from .rounded import with_round_witness
from .search import Attempt, Search
from .solves import fixed_draw, shown_parts

_SECOND, _RECOVERED = "second's optimum", "recovered"


def equivalent(
    original: cp.Problem, reformulated: cp.Problem, recover: Callable[[Point], Any] | None = None
) -> Statement:
    """The claim that some optimum of `reformulated` gives an optimum of `original`.

    This covers a change of variables, slack variables, and "the relaxation is tight". Neither
    problem need be convex, and their objectives may differ, as a ratio does from its logarithm.

    `recover(point)` turns a dict of the second problem's variables into a dict of the first's.
    Without it, variables are matched by name, and extra ones are dropped. What is left out is
    optimised. A draw on which neither problem has an optimum is skipped.
    """
    first = require_named(original, "the first problem")
    second = require_named(reformulated, "the second problem")
    if recover is not None and not callable(recover):
        raise InputError(f"recover must be a function, not {type(recover).__name__}")
    return Equivalent(first, second, Recovery(first, second, recover))


class Equivalent(Statement):
    optima: tuple[Optimum, Optimum]  # once it has passed or failed

    def __init__(self, first: cp.Problem, second: cp.Problem, recovery: Recovery) -> None:
        self.first, self.second, self._recovery = first, second, recovery

    def says(self, names: Names = ()) -> str:
        return "solving the second problem solves the first"

    def rule(self, setting: Setting) -> Ruling:
        second = Optimum.of(self.second, setting)
        if second.absent:
            return self._lopsided(Optimum.of(self.first, setting), second)
        if not second.proved:
            return second.unproved("the second problem")
        try:
            answer = self._recovery(named(second.there), setting.budget.clock)
        except NoAnswer as failure:
            return self._unrecovered(failure, second)
        trial = Trial(fixed_draw(self.first, answer, setting), setting.budget)
        first, given = Optimum(trial.model, trial.best, setting), trial.evaluation
        self.optima = first, second
        if first.absent:
            met = given and not violations_of(given, setting.budget.tolerance).any()
            if met and first.best.status == "infeasible":
                return Ruling("open", "the first problem is infeasible, but by a mere hair")
            return self._lopsided(first, second)
        if first.witness is None:
            return first.unproved("the first problem")
        ruling = trial.ruling
        if ruling.verdict != "passed":
            attempt = Attempt(second.there, answer, ruling)
            ruling = Search(trial, first, second, self._recovery, attempt).ruling()
        if ruling.verdict == "passed":
            return self._unmatched(first, second) or bounded(first.best, second.best)
        if ruling.verdict != "failed":
            return Ruling("open", _reworded(ruling.reason))
        parts = shown_parts(ruling.example, _RECOVERED)
        parts["points"] = {_SECOND: named(second.there)} | parts["points"]
        parts["values"] = {_SECOND: {"its objective": second.there.value}} | parts["values"]
        reason = _reworded(ruling.reason)
        if ruling.example.kind == "worse":
            reason = "a feasible point of the first problem is better than the recovered point"
        return setting.failed(ruling.example.kind, reason, **parts)

    def _unmatched(self, first: Optimum, second: Optimum) -> Ruling | None:
        """The shared variables may be right while those that replace each other are not."""
        apart = abs(first.there.value - second.there.value)
        allowed = 2 * first.setting.budget.tolerance * max(first.scale, second.scale)
        if not self._recovery.unmatched or apart <= allowed:
            return None
        ours, theirs = map(listed, self._recovery.unmatched)
        return Ruling(
            "open",
            f"the shared variables are right, but the optimal values differ, and nothing relates "
            f"the second problem's {theirs} to the first's {ours}. Pass recover= to say how",
        )

    def _unrecovered(self, failure: NoAnswer, second: Optimum) -> Ruling:
        if (first := Optimum.of(self.first, second.setting)).absent:
            return self._lopsided(first, second)
        words = str(failure).replace("the formula", "recover")
        if failure.kind == "raised":
            names = listed(list(named(second.there)))
            raise InputError(f"{words}. It is given a dict of {names}") from None
        return Ruling("open", f"{words} at the second problem's optimum. Let it cover that case")

    def _lopsided(self, first: Optimum, second: Optimum) -> Ruling:
        """At least one of the two has no optimum."""
        self.optima = first, second
        if first.absent and second.absent:
            return Ruling("skipped", first.best.status)
        has, lacks = (second, first) if first.absent else (first, second)
        one, other = ("second", "first") if first.absent else ("first", "second")
        if not has.proved:
            return has.unproved(f"the {one} problem")
        label, status = f"{one}'s optimum", lacks.best.status
        return first.setting.failed(
            status,
            f"the {other} problem is {status}, and the {one} has an optimum",
            points={label: named(has.there)},
            values={label: {"objective": has.there.value}},
        )

    def plainer(self, judged: Judged) -> ClaimCounterexample:
        example: ClaimCounterexample = judged.ruling.example
        witness = self.optima[0].witness
        return with_round_witness(example, witness, _RECOVERED) if witness else example

    def diagnose(self, failed: Sequence[Judged], held: Sequence[Judged]) -> str | None:
        bad, good = (
            [j.statement.optima for j in some if isinstance(j.statement, Equivalent)]
            for some in (failed, held)
        )
        first, second = (
            regime([pair[n] for pair in bad], [pair[n] for pair in good], f"the {which}'s optimum")
            for n, which in enumerate(("first", "second"))
        )
        return " ".join(values(bad, good) + (first or second)) or None


def _reworded(reason: str) -> str:
    return reason.replace("the formula's", "the recovered").replace("formula", "recovered point")
