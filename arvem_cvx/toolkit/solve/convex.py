"""DCP and geometric problems: passes over the cone program, until a point is judged optimal."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np

from ..adapter import nodes
from ..adapter.trees import for_cvxpy, without_constant
from ..analyse.forms import term_by_term
from ..evaluate.evaluator import Evaluation, Vector
from ..tolerances import (
    AT_ZERO,
    CONVERGED,
    DEFAULT,
    EXACT,
    GAP_MARGIN,
    LEAST_LENGTH,
    NEGLIGIBLE,
    REACH,
    SETTLED,
    SHARP,
    ULPS,
    WITNESS,
    less,
    share,
)
from .bundles import Bundles
from .conic.centring import Centred, common_part
from .conic.compiling import Compiled
from .conic.origin import lengths_of, sums_of
from .conic.rays import RaySearch
from .conic.repair import repaired_duals
from .conic.scaling import Scaling, scaling_around, scaling_for
from .integer.search import integer_answers
from .method import Method, Model
from .patience import Overdue, limited
from .program import Program
from .result import Result

_EXTRA_PASSES = 2  # spent on accuracy beyond the tolerance
_CENTRES = 4  # each gains five digits or more, and a double has sixteen
_COARSE = 100.0  # a pass whose scale is this many lengths has too few digits for the tolerance
_SURPRISE = 10.0  # a length this much shorter than chance would make it says where an origin lies
_FAR_OUT = 100.0  # a point this many of its scales away was not where the data suggested
_ROOM = 1e-3  # of their values: cones that can shrink by this much have an inside
_DUSTINGS = 4  # times that the constants in a conflict are tried at zero
_BLAMED = 1e-3  # a constant with this share of a conflict is part of it
_CANCELS = 1e-4  # terms this large inside a logarithm that vanishes have cancelled there


class Convex(Method):
    convex = True

    @staticmethod
    def accepts(model: Model) -> bool:
        return bool(model.problem.is_dcp())

    def _run(self, start: Evaluation | None) -> Result:
        bundles = Bundles(self._model.problem)
        bundled = Model(bundles.problem, type(self))
        if bundled.problem is not self._model.problem and self.accepts(bundled):
            return bundles.restated(self.solve(bundled, self._budget), self._evaluator)
        self._tolerance, sharp = self._budget.tolerance, self._budget.sharp
        self._aim = min(self._tolerance, SHARP) if sharp else self._tolerance
        # A copy, so that the user's problem keeps what CVXPY has cached on it.
        problem = cp.Problem(self._objective(), self._model.problem.constraints)
        clock = self._budget.clock
        try:
            with limited(clock) if clock.left < np.inf else nullcontext():
                problem = for_cvxpy(term_by_term(problem) if sharp else problem)
                self._compiled, self._first = Compiled(problem, gp=self.logarithmic), np.zeros(0)
        except Overdue:
            if not clock.out:  # it is a caller's limit
                raise
            return Result("limit")
        found = self._solved(self._compiled.program)
        for _ in range(_DUSTINGS):
            if found.status != "infeasible" or found.duals is None or self.logarithmic:
                break
            found = self._without_dust(found)
        return replace(found, duals=None) if found.status == "infeasible" else found

    def _solved(self, program: Program) -> Result:
        """Passes about one centre after another, until a point is optimal or none can be."""
        self._program, self._centred, self._moves = program, Centred(program), 0
        self._seen = list[tuple[Result, Result]]()  # each judged point, and the answer behind it
        self._start: Scaling | None = None
        self._hollow = False
        while (best := self._about_the_centre()) is None:
            self._moves += 1
        if best.status != "inconclusive":
            return self._lowest(best) if best.status == "optimal" else best
        if self._budget.clock.out:
            return replace(best, status="limit")
        # A logarithm grows for ever, but along no ray of the cone program.
        far = self._seen[-1][1].x if self._seen else np.zeros(0)
        if far.size and self._falls_along(far, np.full(len(far), np.abs(far).max())):
            return Result("unbounded", best.solver)
        return self._vanished() or best

    def _lowest(self, best: Result) -> Result:
        """An earlier centre's point, if it is plainly better, with the higher of the two bounds.

        A column with no length makes the scale so large that a poor point may have passed.
        """
        for seen, answer in self._seen if self._moves else ():
            assert best.evaluation is not None
            here = best.evaluation
            there = here.evaluator.at(seen.x)
            if (gain := here.varying - there.varying) <= self._tolerance * abs(here.varying):
                continue
            violation = float(there.violations(self._aim, seen.units).max(initial=0.0))
            if violation <= max(best.violation, EXACT):
                own = self._vouched(seen, answer)
                bounded = (
                    own if abs(own.gap) < best.gap - gain else replace(best, gap=best.gap - gain)
                )
                best = replace(
                    best, x=seen.x, evaluation=there, duals=seen.duals, violation=violation
                )
                best = replace(best, gap=bounded.gap, everywhere=bounded.everywhere)
        return best

    def _about_the_centre(self) -> Result | None:
        """None if the centre was moved."""
        best, extra = Result("inconclusive"), 0
        for answer in self._answers():
            if answer.status == "infeasible" and best.violation > self._tolerance:
                return Result("infeasible", answer.solver, duals=answer.duals)
            if answer.status == "unbounded" and self._falls_along(answer.x, answer.units):
                return Result("unbounded", answer.solver)
            if answer.status != "inconclusive":
                continue
            self._first = answer.units if best.evaluation is None else self._first
            self._seen.append((outcome := self._judged(answer), answer))
            if self._merit(outcome) <= self._merit(best) and self._recentred(answer, outcome):
                return None
            if outcome.error <= self._tolerance or (
                len(self._seen) > 1 and outcome.violation <= self._tolerance
            ):
                outcome = self._vouched(outcome, answer)
            best = min(outcome, best, key=self._merit)
            if best.error <= self._tolerance:
                assert best.evaluation is not None
                of_value = share(abs(best.gap), abs(best.evaluation.value) or best.scale)
                sharp = best.error <= self._aim and of_value <= self._tolerance
                if sharp or extra == _EXTRA_PASSES or self._compiled.integer.any():
                    break
                extra += 1
        return replace(best, status="optimal") if best.error <= self._tolerance else best

    def _merit(self, outcome: Result) -> tuple[bool, float]:
        return outcome.violation > self._tolerance, outcome.error

    def _answers(self, program: Program | None = None) -> Iterator[Result]:
        """To the program about its centre, or to another."""
        centred = self._centred if program is None else Centred(program)
        if (integer := self._compiled.integer).any():
            gap = GAP_MARGIN * self._aim
            answers = integer_answers(centred.program, integer, self._refinement, gap)
        else:
            answers = self._refinement.passes(centred.program, None if program else self._start)
        return map(centred.restated, answers)

    def _recentred(self, answer: Result, outcome: Result) -> bool:
        """Move the centre to the answer, if that was found too coarsely for what cancels in it."""
        old, integer = self._centred, self._compiled.integer
        if self.logarithmic or self._moves == _CENTRES - 1:
            return False
        lengths, unseen = self._lengths
        step = np.abs(answer.x if old.origin is None else answer.x - old.origin)
        ratios = np.sort(np.maximum(step, answer.units) / lengths)[::-1]
        # Of n columns, about k are n/k times shorter than their scale by chance alone.
        chance = _SURPRISE * len(ratios) / np.arange(1, len(ratios) + 1)
        coarse = unseen.any() or (ratios > np.maximum(_COARSE, chance)).any()
        y, left = common_part(self._program, answer)
        priced = old.y is not None and old.y.any()
        if not (coarse or (left < 1 and not priced and outcome.error > self._aim)):
            return False
        far = np.isfinite(lengths) | unseen
        columns = np.maximum(np.where(unseen, 0.0, lengths), CONVERGED * answer.units)
        columns = np.maximum(columns, LEAST_LENGTH * np.abs(answer.x))
        columns = np.where(far, columns, np.maximum(np.abs(answer.x), answer.units))
        # One length short of the answer: at the answer itself, every tight row would have no scale.
        origin = np.where(far, answer.x - columns, 0.0)
        origin = np.where(integer, np.round(origin), origin)
        self._centred = Centred(self._program, origin, y)
        self._start = self._centred.scaling(columns)
        return True

    def _vouched(self, outcome: Result, answer: Result) -> Result:
        """With a bound from repaired duals, for a point that is not on its way to infinity."""
        if answer.duals is None:
            return replace(
                outcome,
                everywhere=answer.bound_from == "solver"
                or bool(np.isfinite(self._program.box).all()),
            )
        self._hollow = self._hollow or self._drifted(answer)
        if self._hollow:
            return replace(outcome, violation=np.inf)
        gap, everywhere, _ = repaired_duals(self._program, answer)
        rise = answer.bound - (self._program.cost(answer.x) - gap)
        better = everywhere and outcome.error > self._tolerance
        if better or rise > ULPS * self._program.cost_terms(answer.x):
            assert outcome.evaluation is not None
            repaired = replace(answer, bound=self._program.cost(answer.x) - gap)
            outcome = self._with_gap(outcome, outcome.evaluation, repaired)
        return replace(outcome, everywhere=everywhere)

    def _drifted(self, answer: Result) -> bool:
        """Whether it lies far out in cones with no inside: √(x² + 1) ≤ x holds by rounding."""
        program, origin = self._program, self._centred.origin
        step = np.abs(answer.x if origin is None else answer.x - origin)
        plain = (
            isinstance(c, nodes.Inequality | nodes.Equality) and c.expr.is_affine()
            for c in self._model.problem.constraints
        )
        # Only the user's entries count: the bound on a square at 0 has no size to stay near.
        room = self._first / np.maximum(step, np.finfo(float).tiny)
        if not self.logarithmic:
            room = self._compiled.by_entry(self._evaluator, room, answer.x)
        if (_FAR_OUT * room >= 1).all() or all(plain):
            return False
        scaled = scaling_around(program, answer.x, answer.units, shifted=True).apply(program)
        scaled = scaled.within(*(np.full(len(step), edge) for edge in (-REACH, REACH)))
        loose = scaled.loosened(scaled.cones.inward * (scaled.cones.of_row >= scaled.cones.linear))
        found = self._refinement.solve(loose, scaling_for(loose, np.ones(len(loose.c))))
        return found is None or found.status != "inconclusive" or found.x[-1] > -_ROOM

    def _vanished(self) -> Result | None:
        """The best point, if its objective has no terms left, so that no relative gap can close.

        The gap is then measured against the size that the objective had at first.
        """
        feasible = [(seen, at) for seen, at in self._seen if seen.violation <= self._tolerance]
        if self.logarithmic or not feasible or not (zero := max(at.scale for _, at in feasible)):
            return None
        objective, zero = self._model.problem.objective.args[0], zero / AT_ZERO * NEGLIGIBLE
        for seen, answer in sorted(feasible, key=lambda pair: abs(pair[0].gap))[:_EXTRA_PASSES]:
            assert seen.evaluation is not None
            if seen.evaluation.bulk <= zero and not _stays_off_zero(objective, seen.evaluation):
                found = replace(self._vouched(seen, answer), scale=zero / DEFAULT)
                if found.error <= self._tolerance:
                    return replace(found, status="optimal")
        return None

    def _without_dust(self, proof: Result) -> Result:
        """The answer, if the constants that conflict are only the rounding of larger sums."""
        program, paid = self._program, np.abs(proof.duals * self._program.b)
        blamed = paid >= _BLAMED * paid.max()
        blamed[program.cones.linear :] = False
        cleared = replace(program, b=np.where(blamed, 0.0, program.b))
        found = self._refinement.solve(cleared) if blamed.any() else None
        if found is None or found.status == "unbounded":
            return replace(proof, duals=None)
        if found.status == "infeasible":
            self._program = cleared
            return found
        dust = self._compiled.by_entry(self._evaluator, sums_of(cleared, found), found.x)
        self._evaluator = self._evaluator.knowing(dust=dust)
        there = self._compiled.evaluated(self._evaluator, found, SETTLED)
        assert there.evaluation is not None
        dropped = np.abs(self._compiled.program.b - cleared.b).max()
        if there.violation > SETTLED or dropped > there.evaluation.rounding.max():
            return replace(proof, duals=None)
        return self._solved(cleared)

    def _objective(self) -> Any:
        return self._model.problem.objective

    def _judged(self, answer: Result) -> Result:
        evaluator, left = self._evaluator, 1.0
        if not self.logarithmic:  # logarithms have no origin
            self._lengths = lengths_of(self._program, answer)
            lengths = self._compiled.by_entry(evaluator, self._lengths[0], answer.x)
            evaluator = evaluator.knowing(lengths=np.where(lengths > 0, lengths, np.inf))
            left = common_part(self._program, answer)[1]
        outcome = self._compiled.evaluated(evaluator, answer, self._aim)
        assert outcome.evaluation is not None
        return self._with_gap(
            replace(outcome, common=left, bound_from=answer.bound_from), outcome.evaluation, answer
        )

    def _with_gap(self, outcome: Result, there: Evaluation, answer: Result) -> Result:
        objective = self._model.problem.objective.args[0]
        gap = there.varying - answer.bound - less(self._compiled.offset, there.constant)
        if objective.is_nonneg() if self._evaluator.sign > 0 else objective.is_nonpos():
            gap = min(gap, abs(there.value))
        if there.bulk >= answer.scale or _stays_off_zero(objective, there):
            cancels = outcome.common < 1 or np.isfinite(there.evaluator.lengths).any()
            scale = max(there.bulk * outcome.common, there.noise / DEFAULT * cancels)
            return replace(outcome, gap=gap, scale=scale)
        # The bound charges each residual REACH times over, even one that is mere rounding.
        return replace(outcome, gap=gap, scale=max(answer.scale, REACH * there.noise / DEFAULT))

    def _falls_along(self, ray: Vector, columns: Vector) -> bool:
        def judged(answer: Result) -> Result:
            return self._compiled.evaluated(self._evaluator, answer, WITNESS)

        anywhere = self._answers(replace(self._program, c=np.zeros(len(ray))))
        search = RaySearch(self._program, judged, self._tolerance, self.logarithmic)
        return search.falls_along(ray, columns, anywhere)


class Geometric(Convex):
    logarithmic = True
    flags: ClassVar[Mapping[str, bool]] = {"gp": True}
    note = "It is a geometric program, convex in the logarithms: solve_problem takes it."

    @staticmethod
    def accepts(model: Model) -> bool:
        return bool(model.problem.is_dgp())

    def _objective(self) -> Any:
        """The logarithm of a large constant plus the rest would hide the rest."""
        objective = self._model.problem.objective
        rest, self._dropped = without_constant(objective.args[0])
        return type(objective)(rest)

    def _with_gap(self, outcome: Result, there: Evaluation, answer: Result) -> Result:
        sign = self._evaluator.sign
        bound = sign * float(np.exp(sign * (answer.bound + self._compiled.offset)))
        value = there.varying + less(there.constant, sign * self._dropped)
        ratio = value / (sign * there.value or 1.0)  # the duals are CVXPY's, of the whole objective
        duals = outcome.duals and {key: ratio * dual for key, dual in outcome.duals.items()}
        return replace(outcome, gap=value - bound, scale=abs(value), duals=duals)


def _stays_off_zero(objective: Any, evaluation: Evaluation) -> bool:
    """Whether it has a term such as 1/x, which may be tiny but is never zero.

    Such a term does not count where it cancels inside a logarithm, as in ln(2 − 1/x) at x = 1.
    """
    left, seen = [objective], set()
    while left:
        if id(node := left.pop()) in seen or node.is_constant():
            continue
        seen.add(id(node))
        falls = isinstance(node, nodes.Power) and node.p.value < 0
        if falls or isinstance(node, cp.exp | cp.logistic):
            return True
        if not (
            isinstance(node, cp.log) and (evaluation.magnitude_of(node.args[0]) > _CANCELS).all()
        ):
            left += node.args if isinstance(node, nodes.Atom) else []
    return False
