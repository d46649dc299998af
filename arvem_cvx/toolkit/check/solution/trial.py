"""One draw, judged against the solver. The solver proposes; the user's expressions decide."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import listed
from ...adapter.calls import library_errors
from ...evaluate.evaluator import Evaluation, Mask, Vector
from ...solve.classes import prepare
from ...solve.method import Budget, Model
from ...solve.result import Result
from ...tolerances import EXACT, ROUNDING, SOLVER_MADE, WITNESS, share
from ..loop.gaps import Shortfall, shortfall
from ..loop.judge import PASSED, Ruling
from ..loop.result import NoAnswer
from .certificate import Certificate
from .claim import Claim
from .comparison import Comparison, Loss, feasible_witness
from .counterexample import SolutionCounterexample
from .draw import Draw, evaluation_of
from .multipliers import judge_multipliers, near, require_multipliers
from .reasons import beaten, by_rounding, open_gap, part_of, portion
from .rounding import rounding_explains
from .usual import Usual


def violations_of(evaluation: Evaluation, tolerance: float) -> Vector:
    """Of each row; 0 within the tolerance. An entry that is zero but for rounding is zero."""
    if evaluation.evaluator.integer.all():  # one too few of a million is not rounding
        tolerance = min(tolerance, WITNESS)
    violations = evaluation.violations(tolerance)
    if violations.max(initial=0.0) > tolerance:
        violations = np.minimum(violations, evaluation.settled.violations(tolerance))
    return np.where(violations > tolerance, violations, 0.0)


class Trial:
    """With a `certificate` that holds, it is `certified`, and no solver is called."""

    def __init__(
        self,
        draw: Draw,
        budget: Budget,
        usual: Usual | None = None,
        certificate: Certificate | None = None,
    ) -> None:
        self.draw, self._tolerance = draw, budget.tolerance
        self._budget = replace(budget, sharp=True)
        claim = draw.claim
        with library_errors():
            self.model = prepare(draw.problem, draw.names)
            self.evaluation = evaluation_of(claim, self.model.evaluator)
            if isinstance(claim, Claim) and claim.duals:
                require_multipliers(self.model)
            self._evaluator, self.certified = self.model.evaluator, False
            if certificate and self.evaluation and isinstance(claim, Claim):
                proved = certificate.optimum(self.model, claim, self.evaluation)
                if proved is not None:
                    self.best, self.ruling, self.certified = proved, PASSED, True
                    return
            self.best = self._solved(self.model)
            if found := self.best.evaluation:  # it knows the lengths, which no origin changes
                self._evaluator = (usual or Usual()).tempered(found, self.best.common)
                self.best = replace(self.best, evaluation=self._evaluator.at(found.point))
                self.evaluation = evaluation_of(claim, self._evaluator)
            self.ruling = self._ruling(claim)

    @cached_property
    def witness(self) -> Evaluation | None:
        return self.evaluation if self.certified else feasible_witness(self.best)

    def judge(self, claim: Claim) -> Ruling:
        """Another answer to the same problem, which is not solved again."""
        other = copy.copy(self)
        other.draw = Draw(replace(self.draw.subject, formula=lambda **_: claim), self.draw.data)
        other.evaluation = evaluation_of(claim, self._evaluator)
        with library_errors():
            return other._ruling(claim)

    @property
    def shortfall(self) -> Shortfall | None:
        if self.certified:
            return Shortfall(0.0, True)
        ours = self.evaluation
        if not (ours and self.witness) or violations_of(ours, self._tolerance).any():
            return None
        proved = self.best.status == "optimal"
        return shortfall(ours, self.witness, proved) if np.isfinite(ours.value) else None

    def _solved(self, model: Model) -> Result:
        return model.method.solve(model, self._budget, self.evaluation)

    def _ruling(self, claim: Claim | NoAnswer) -> Ruling:
        status, evaluation = self.best.status, self.evaluation
        if (
            status == "infeasible"
            and evaluation
            and evaluation.violations().max(initial=0) <= EXACT
        ):
            return Ruling("open", "the formula's point is feasible, though the solver found none")
        if status in ("infeasible", "unbounded"):
            return Ruling("skipped", status)
        if self.witness is None:
            return self._open("no feasible point was found")
        if isinstance(claim, NoAnswer):
            if status == "optimal" or self.model.fault:
                return self._failed(claim.kind, str(claim), None, None)
            return self._open(f"{claim}, but the draw may have no optimum")

        steps: list[Callable[[], Ruling]] = []
        if claim.point:
            steps.append(
                lambda: self._whole(evaluation) if evaluation else self._partial(claim.point)
            )
        if claim.value is not None:
            steps.append(lambda: self._value(claim.value))
        if claim.duals and status == "optimal":
            steps.append(lambda: self._duals(dict(claim.duals or {})))
        if status != "optimal" and claim.value is None and not claim.duals and self._at_its_floor():
            return PASSED
        ruling = PASSED if status == "optimal" else self._open("no bound met the best point")
        for step in steps:
            if (found := step()).verdict == "failed":
                return found
            ruling = found if ruling is PASSED else ruling
        return ruling

    def _at_its_floor(self) -> bool:
        """A feasible point at which a sum of squares, say, is 0 needs no other bound."""
        ours, objective = self.evaluation, self.model.problem.objective.args[0]
        if ours is None or ours.value != 0 or violations_of(ours, self._tolerance).any():
            return False
        return bool(objective.is_nonneg() if ours.evaluator.sign > 0 else objective.is_nonpos())

    def _whole(self, evaluation: Evaluation) -> Ruling:
        violations = violations_of(evaluation, self._tolerance)
        if not violations.any():
            return self._compared(evaluation)
        row, words = evaluation.worst(violations, self.draw.names)
        residual = abs(evaluation.residuals[row])
        reason = f"the formula's point {words}, which is {portion(violations[row])} of its terms"
        if self._rounded(evaluation, lambda move: evaluation.change(move).rows[row], residual):
            return by_rounding(reason)
        return self._failed("infeasible", reason, evaluation, violations[row])

    def _compared(
        self, evaluation: Evaluation, given: Mask | None = None, gap: float = 0.0
    ) -> Ruling:
        """`given` marks the formula's entries, if a solver supplied the rest to within `gap`."""
        if np.isnan(evaluation.value):
            return Ruling("open", "the objective is not a number at the formula's point")

        def loss_of(point: Evaluation) -> tuple[Comparison, Loss | None]:
            assert self.witness is not None
            against = self.model, point, self.best, self.witness
            whole = Comparison(*against, self._tolerance)
            part = (
                whole if given is None else Comparison(*against, max(self._tolerance, SOLVER_MADE))
            )
            return whole, whole.in_whole(gap) or part.in_part(given)

        # At a kink whose value is 0, the least slip is all of the objective.
        assert self.witness is not None
        close = np.where(evaluation.evaluator.integer, 0.0, self._tolerance * evaluation.extents)
        if (
            self.best.status == "optimal"
            and (abs(self.witness.point - evaluation.point) <= close).all()
        ):
            return PASSED
        comparison, loss = loss_of(evaluation)
        if (
            loss and evaluation.point[evaluation.negligible].any()
        ):  # is it rounding where a 0 should be?
            settled = evaluation.settled
            feasible = settled.violations(self._tolerance).max(initial=0) <= self._tolerance
            if feasible and not (again := loss_of(settled))[1]:
                comparison, loss = again
        if loss is None:
            if self.best.evaluation and comparison.gap <= self._tolerance * comparison.scale:
                return PASSED
            return self._open("the formula's objective does not meet the bound")

        part = part_of(loss, self.model.evaluator)
        if loss.witness is None:
            return Ruling("open", f"prices suggest a gain in {part}, but no point bore it out")
        reason = beaten(loss, part)
        # Only the entries at fault count: the rounding of a large one would excuse any small one.
        own = loss.entries if loss.entries is not None and loss.entries.any() else 1.0
        if self._rounded(
            evaluation, lambda move: evaluation.change(move * own).objective, loss.amount
        ):
            return by_rounding(reason)
        return self._failed("worse", reason, evaluation, loss.relative, loss.witness)

    def _partial(self, point: dict[str, Any]) -> Ruling:
        """Hold the variables that are given, and optimise the others."""
        model, names = self.model, listed(list(point))
        given = [(v, point[v.name()]) for v in model.evaluator.variables if v.name() in point]
        held_point = model.evaluator.point({v.id: x for v, x in given})
        extents = model.evaluator.named(self._evaluator.at(held_point).extents)
        ruling = Ruling("open", f"the other variables could not be optimised with {names} held")
        # A right answer often leaves the others one point, which rounding may take away.
        for width in (0.0, self._tolerance):
            held = Result("infeasible")
            if not model.method.logarithmic or all((x > 0).all() for _, x in given):
                rules = [
                    c
                    for v, x in given
                    for c in (near(v, x, width * abs(extents[v.name()])) if width else [v == x])
                ]
                problem = cp.Problem(model.problem.objective, model.problem.constraints + rules)
                held = self._solved(replace(model, problem=problem))
            if held.status == "optimal" and held.evaluation is not None:
                rest = Claim(
                    held.evaluation.evaluator.named(held.evaluation.point)
                    | ({} if width else point)
                )
                evaluation = evaluation_of(rest, self._evaluator)
                assert evaluation is not None
                entries = model.evaluator.entries_of(point)
                if (ruling := self._compared(evaluation, entries, abs(held.gap))) is PASSED:
                    return ruling
        if held.status != "infeasible":
            return ruling
        reason = f"no values of the other variables make the formula's {names} feasible"
        failed = self._failed("infeasible", reason, None, None)
        assert failed.example is not None
        return replace(failed, example=replace(failed.example, formula=point))

    def _value(self, value: float) -> Ruling:
        best, sign = self.witness, self.model.evaluator.sign
        assert best is not None
        scale = max(self.best.scale, best.scale * self.best.common)
        allowed = self._tolerance * scale + ROUNDING * abs(value) + best.error()
        excess = sign * (value - best.value)
        if excess > allowed:
            words = f"a feasible point reaches {best.value:.10g}"
        elif self.best.status == "optimal" and -excess > allowed + abs(self.best.gap):
            words = f"a bound proves that no point does better than {best.value:.10g}"
        else:
            return PASSED
        reason = f"the formula's value is {value:.10g}, and {words}"
        if rounding_explains(self.draw, lambda c: (c.value or 0.0) - value, abs(excess)):
            return by_rounding(reason)
        failed = self._failed("value", reason, self.evaluation, share(abs(excess), scale))
        assert failed.example is not None
        return replace(failed, example=replace(failed.example, formula_objective=value))

    def _duals(self, duals: dict[int, Any]) -> Ruling:
        short = judge_multipliers(self.model, duals, self.best, self._budget)
        if short is None:
            return PASSED
        if short.relative is None:
            return Ruling("open", short.reason)
        return self._failed("duals", short.reason, self.evaluation, short.relative)

    def _rounded(
        self, evaluation: Evaluation, effect: Callable[[Vector], float], fault: float
    ) -> bool:
        values = evaluation.evaluator.named(evaluation.point)

        def moved(claim: Claim) -> float:
            other = evaluation_of(Claim(values | claim.point), evaluation.evaluator)
            assert other is not None
            return effect(other.point - evaluation.point)

        return (
            self.evaluation is not None
            and np.isfinite(fault)
            and rounding_explains(self.draw, moved, fault)
        )

    def _open(self, reason: str) -> Ruling:
        if self.model.fault and self.best.status != "optimal":
            ours = self.evaluation
            feasible = ours and not violations_of(ours, self._tolerance).any()
            value = ours.value if ours and feasible else np.nan
            return Ruling("open", open_gap(self.best, value, self.model.fault, self._tolerance))
        return Ruling("open", "the time ran out" if self._budget.clock.out else reason)

    def _failed(
        self,
        kind: str,
        reason: str,
        evaluation: Evaluation | None,
        gap: float | None,
        witness: Evaluation | None = None,
    ) -> Ruling:
        witness, named = witness or self.witness, self.model.evaluator.named
        assert witness is not None
        example = SolutionCounterexample(
            data=dict(self.draw.data),
            kind=kind,
            reason=reason,
            formula=named(evaluation.point) if evaluation else None,
            formula_objective=evaluation.value if evaluation else None,
            witness=named(witness.point),
            witness_objective=witness.value,
            gap=None if gap is None else float(gap),
        )
        return Ruling("failed", reason, example)
