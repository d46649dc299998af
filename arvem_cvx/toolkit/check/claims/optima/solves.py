"""The claim that an answer solves a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cvxpy as cp

from ....evaluate.naming import Names
from ...diagnosis.diagnose import diagnose
from ...loop.gaps import Shortfall
from ...loop.judge import Ruling, Screened
from ...loop.result import NoAnswer
from ...solution.claim import Claim
from ...solution.counterexample import SolutionCounterexample
from ...solution.draw import Draw, Subject
from ...solution.screening import Screen
from ...solution.trial import Trial
from ...solution.usual import Usual
from ..counterexample import ClaimCounterexample
from ..statement import Judged, Setting, Statement
from .optimum import bounded, require_named
from .rounded import BETTER, FEASIBLE, with_round_witness


def solves(problem: cp.Problem, answer: Any) -> Statement:
    """The claim that `answer` is optimal for `problem`, as `av.check_solution` judges it.

    `answer` is a dict of some or all of the variables by name, a bare value for the only
    variable, or an `av.Claim`. Any one of several optima will do.
    """
    return Solves(require_named(problem, "the problem"), answer)


class Solves(Statement):
    trial: Trial  # once it is ruled on

    def __init__(self, problem: cp.Problem, answer: Any) -> None:
        self.problem, self.answer = problem, answer

    def says(self, names: Names = ()) -> str:
        return "the answer is feasible and optimal"

    def screen(self, setting: Setting) -> Screened:
        fresh = Screen(setting.budget.tolerance, setting.memory.setdefault("usual", Usual()))
        screen: Screen = setting.memory.setdefault("screen", fresh)
        return screen(self._draw(setting))

    def rule(self, setting: Setting) -> Ruling:
        usual = setting.memory.setdefault("usual", Usual())
        self.trial = trial = Trial(self._draw(setting), setting.budget, usual)
        if trial.ruling.verdict == "failed":
            example = trial.ruling.example
            reason = example.reason.replace("the formula's point", "the answer")
            if example.kind == "worse":  # its amount would not be that of a rounded witness
                reason = "a feasible point is better than the answer"
            return setting.failed(example.kind, reason, **shown_parts(example, "answer"))
        return bounded(trial.best) if trial.ruling.verdict == "passed" else trial.ruling

    def shortfall(self, setting: Setting) -> Shortfall | None:
        return self.trial.shortfall

    def plainer(self, judged: Judged) -> ClaimCounterexample:
        assert self.trial.witness is not None
        return with_round_witness(judged.ruling.example, self.trial.witness, "answer")

    def diagnose(self, failed: Sequence[Judged], held: Sequence[Judged]) -> str | None:
        trials = [j.statement.trial for j in (*failed, *held) if isinstance(j.statement, Solves)]
        return diagnose(trials, failed[0].setting.budget.tolerance)

    def _draw(self, setting: Setting) -> Draw:
        """Nearby data tell rounding from a slip. The judge's `restate` gives their statement."""
        restate, draw = (
            setting.memory.get("restate"),
            fixed_draw(self.problem, self.answer, setting),
        )
        if restate is None:
            return draw
        elsewhere = replace(draw.subject, formula=lambda **data: restate(data).answer)
        return _Stated(elsewhere, setting.data, draw.claim)


@dataclass(frozen=True, eq=False)
class _Stated(Draw):
    """A draw whose own answer is in hand, so that its statement is not built twice."""

    given: Claim | NoAnswer

    @cached_property
    def _followed(self) -> tuple[Claim | NoAnswer, int]:
        return self.given, 0


def fixed_draw(problem: cp.Problem, answer: Any, setting: Setting) -> Draw:
    subject = Subject(lambda **_: problem, lambda **_: answer, lambda _: setting.data)
    return Draw(subject, setting.data)


def shown_parts(example: SolutionCounterexample, label: str) -> dict[str, Any]:
    """The points, values and gap of a claim's counterexample. `label` is that of the answer."""
    other = BETTER if example.kind == "worse" else FEASIBLE
    points = {label: example.formula, other: example.witness}
    values = {label: example.formula_objective, other: example.witness_objective}
    return {
        "points": {key: point for key, point in points.items() if point},
        "values": {key: {"objective": x} for key, x in values.items() if x is not None},
        "gap": example.gap,
    }
