"""The claim that an iterative algorithm stays feasible, improves, and ends where it says."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.display import percent
from arvem_cvx.common.errors import InputError, listed, quoted
from arvem_cvx.toolkit.analyse.forms import as_meant
from arvem_cvx.toolkit.evaluate.evaluator import Evaluation
from arvem_cvx.toolkit.evaluate.naming import Names
from arvem_cvx.toolkit.solve.classes import prepare
from arvem_cvx.toolkit.solve.clock import Clock
from arvem_cvx.toolkit.solve.method import Budget, Model
from arvem_cvx.toolkit.solve.nonconvex.local.descent import descended
from arvem_cvx.toolkit.solve.nonconvex.local.stationarity import coupling, gain_of, standing
from arvem_cvx.toolkit.solve.result import RESTS_ON, Result
from arvem_cvx.toolkit.tolerances import DEFAULT, SOLVER, share
from ...loop.gaps import Shortfall, shortfall
from ...loop.judge import Ruling
from ...solution.comparison import feasible_witness
from ..counterexample import ClaimCounterexample
from ..optima.optimum import require_named
from ..picture import Picture
from ..statement import Judged, Setting, Statement, passed
from .blocks import BlockCheck
from .iterates import Endless
from .run import Fault, Run

_ENDS = ("stationary", "optimum", None)
_WITHIN = 1e-3  # an algorithm stops early, and is seldom meant to be nearer than this
_ASIDE = 2.0  # seconds for what no verdict rests on: a picture's bound, or gaps that none claimed
_STEPS = "an evaluation of every iterate"


def converges(
    problem: cp.Problem,
    iterates: Iterable[Mapping[str, Any]],
    to: str | None = "stationary",
    within: float = _WITHIN,
    monotone: bool = True,
    exact: Sequence[Sequence[str]] = (),
) -> Statement:
    """The claim that `iterates`, usually a generator, are a sound run on `problem`.

    The first iterate is a dict of every variable, and each later one has those that changed. All
    are feasible, and with `monotone` none is worse than an earlier one. A step that changes just
    one of the `exact` blocks, each a list of names, is optimal with the other variables held.

    The last iterate is a KKT point if `to` is "stationary", and globally optimal if it is
    "optimum". With `to=None` it need be neither. `within` is a share of the optimal value, or for
    a KKT point, of the sizes of the objective's terms.
    """
    problem = as_meant(require_named(problem, "the problem"))
    names = [variable.name() for variable in problem.variables()]
    if to not in _ENDS:
        raise InputError(f'to must be "stationary", "optimum" or None, not {quoted(to)}')
    if not isinstance(within, numbers.Real) or not SOLVER <= float(within) < np.inf:
        raise InputError(f"within must be a number from {SOLVER:g} up, not {quoted(within)}")
    if not isinstance(iterates, Iterable) or isinstance(iterates, Mapping | str):
        raise InputError(
            f"iterates must be a generator or a list of dicts, not {type(iterates).__name__}"
        )
    for block in exact:
        if isinstance(block, str) or not isinstance(block, Iterable) or set(block) - set(names):
            raise InputError(
                f"exact must hold lists of the names {listed(names)}, not {quoted(block)}"
            )
    return Converges(problem, iterates, to, float(within), monotone, [*map(frozenset, exact)])


class Converges(Statement):
    run: Run  # once it is ruled on
    needs = "a run"

    def __init__(
        self,
        problem: cp.Problem,
        iterates: Iterable[Any],
        to: str | None,
        within: float,
        monotone: bool,
        exact: list[frozenset[str]],
    ) -> None:
        self.problem, self.iterates, self._to, self._within = problem, iterates, to, within
        self._monotone, self._exact = monotone, exact
        self._fault: Fault | None = None
        self._best: Result | None = None

    def says(self, names: Names = ()) -> str:
        end = {"stationary": "stationary", "optimum": "optimal"}.get(self._to or "")
        parts = ["every step is feasible", *["none is worse"] * self._monotone]
        parts += ["each block is solved"] * bool(self._exact)
        return ", ".join(parts + [f"the end is {end} within {percent(self._within)}"] * bool(end))

    @cached_property
    def _model(self) -> Model:
        return prepare(self.problem)

    def rule(self, setting: Setting) -> Ruling:
        if endless := setting.memory.get("endless"):  # one such run takes long enough
            return Ruling("open", endless)
        self.run = run = Run(self.problem, setting, self._monotone, self._exact)
        run.follow(self.iterates)
        blocks = BlockCheck(self.problem, run, setting)
        if fault := blocks.first_fault() or run.fault:
            return self._failed(fault, setting)
        if run.stopped:
            if isinstance(run.stopped, Endless):
                setting.memory["endless"] = str(run.stopped)
            return Ruling("open", str(run.stopped))
        if len(run.values) > 1 and self._exact and not run.block_steps:
            raise InputError(
                "no step changes just one of the exact blocks. Yield only what a step changed"
            )
        ruling = passed("bounded", _STEPS)
        if self._to == "optimum":
            ruling = self._optimal(setting, "worse")
        elif self._to:
            ruling = self._stationary(setting)
        doubted = blocks.doubt and ruling.verdict == "passed"
        return Ruling("open", blocks.doubt) if doubted else ruling

    def _stationary(self, setting: Setting) -> Ruling:
        run = self.run
        if self._vanishes(setting.budget.clock):
            return passed("bounded", f"{_STEPS}, and an objective that vanishes")
        found = standing(run.last, self._within, setting.budget.clock, run.units)
        if found.stationary:
            return passed("bounded", f"{_STEPS}, and the first-order conditions at the last")
        if found.better is not None:
            gap = self._gap(found.better)
            reason = f"is not stationary: a feasible point nearby is better by {percent(gap)}"
            return self._ended("not stationary", reason, found.better, gap, setting)
        if self._model.method.convex:  # where it is the same as optimal
            return self._optimal(setting, "not stationary")
        return Ruling(
            "open",
            "the last iterate fails the first-order test, but no way down from it was found. "
            "Run for longer, or give a larger `within`",
        )

    def _vanishes(self, clock: Clock) -> bool:
        """An objective on its way to 0 is always all of itself from its limit."""
        run = self.run
        if not run.last.bulk <= min(self._within**2, DEFAULT) * run.start.bulk < np.inf:
            return False
        end = descended(run.last, clock, run.units)
        return end is not None and end.bulk <= self._within * run.last.bulk

    def _optimal(self, setting: Setting, kind: str) -> Ruling:
        last, within = self.run.last, self._within
        tolerance = min(max(within * last.net / 4, SOLVER), DEFAULT**0.5)
        best = self._best = self._solved(replace(setting.budget, tolerance=tolerance))
        if best.status == "unbounded":
            return Ruling("skipped", "unbounded")
        if (witness := self._witness()) is None:
            return Ruling("open", "no feasible point was found to compare the end with")
        net = witness.net if self._to == "optimum" else 1.0
        gain, allowed = gain_of(last, witness), within * net * max(witness.bulk, best.scale)
        if gain > allowed and not (
            witness.bulk <= within * last.bulk and self._vanishes(setting.budget.clock)
        ):
            gap = self._gap(witness)
            reason = f"is not optimal: a feasible point is better by {percent(gap)}"
            return self._ended(kind, reason, witness, gap, setting)
        if (best.status == "optimal" and best.gap <= allowed) or gain + best.gap <= allowed:
            return passed("bounded", f"{_STEPS}, and a bound from {RESTS_ON[best.bound_from]}")
        said = ["no better point was found, but no bound met the end.", *best.remedies]
        return Ruling("open", " ".join([*said, 'Or claim to="stationary"']))

    def _gap(self, better: Evaluation) -> float:
        """What that point gains on the end, as a share of the larger of their two values."""
        last = self.run.last
        return share(gain_of(last, better), max(one.bulk * one.net for one in (last, better)))

    def _solved(self, budget: Budget) -> Result:
        model, last = self._model, self.run.last
        values = last.evaluator.named(last.point)
        start = model.evaluator.placed(values)
        return model.method.solve(model, replace(budget, sharp=True), model.evaluator.at(start))

    def _witness(self) -> Evaluation | None:
        """The best point, in the run's own layout."""
        if self._best is None or (found := feasible_witness(self._best)) is None:
            return None
        evaluator, values = self.run.evaluator, found.evaluator.named(found.point)
        return evaluator.at(evaluator.placed(values))

    def _ended(
        self, kind: str, reason: str, better: Evaluation, gap: float, setting: Setting
    ) -> Ruling:
        run, reason = self.run, f"ends the run, and {reason}"
        fault = Fault(kind, len(run.values) - 1, reason, run.last, gap, ("better", better))
        return self._failed(fault, setting)

    def _failed(self, fault: Fault, setting: Setting) -> Ruling:
        self._fault = fault
        shown = dict([(f"step {fault.step}", fault.there), *[fault.other] * bool(fault.other)])  # type: ignore[list-item]
        return setting.failed(
            fault.kind,
            f"step {fault.step} {fault.reason}",
            points={key: there.evaluator.named(there.point) for key, there in shown.items()},
            values={key: {"objective": there.value} for key, there in shown.items()},
            gap=fault.gap,
            step=fault.step,
        )

    def shortfall(self, setting: Setting) -> Shortfall | None:
        """Where no end is claimed, it is measured on as many draws as a short time allows."""
        if not hasattr(self, "run") or self.run.fault or self.run.stopped:
            return None
        if self._to is None and not self._fault:
            clock = setting.memory.setdefault("aside", Clock(_ASIDE))
            if not (clock.out or setting.budget.clock.out):
                self._best = self._solved(replace(setting.budget, clock=clock))
        if self._best is None or (witness := self._witness()) is None:
            return None
        return shortfall(self.run.last, witness, self._best.status == "optimal")

    def plainer(self, judged: Judged) -> ClaimCounterexample:
        run, fault, budget = self.run, self._fault, judged.setting.budget
        assert fault is not None
        ends, best = np.array([0, len(run.values) - 1]), self._best
        if best is None and np.isfinite(run.last.value) and not budget.clock.out:
            best = self._solved(replace(budget, clock=Clock(_ASIDE)))
        curves = {"the algorithm": (np.arange(len(run.values)), np.array(run.values))}
        if best is not None and best.evaluation is not None:
            proved = best.status == "optimal"
            level = (
                best.evaluation.value - run.evaluator.sign * max(best.gap, 0.0)
                if proved
                else best.evaluation.value
            )
            curves["the bound" if proved else "the best point found"] = ends, np.full(2, level)
        picture = Picture("step", "objective", curves, ((fault.step, fault.there.value),))
        example: ClaimCounterexample = replace(judged.ruling.example, picture=picture)
        return example

    def diagnose(self, failed: Sequence[Judged], held: Sequence[Judged]) -> str | None:
        run, setting, fault = self.run, failed[0].setting, self._fault
        if fault is None or fault.kind not in ("worse", "not stationary"):
            return None
        clock, blocks = setting.budget.clock, [sorted(block) for block in run.blocks]
        if fault.kind == "worse" and standing(run.last, _WITHIN, clock, run.units).stationary:
            return 'On this draw the end is stationary, so to="stationary" may be the true claim.'
        said = [coupling(run.last, blocks, self._within, run.units, setting.names)]
        if end := fault.kind != "worse" and descended(run.last, clock, run.units):
            said.append(f"A local search from the end gains {percent(self._gap(end))}.")
        tail = np.abs(np.diff(run.values[-1 - max(len(blocks), 1) :])).sum()
        if not said[0] and tail > self._within**2 * run.last.bulk:
            said.append("The objective was still moving, so the run may have stopped too soon.")
        return " ".join(filter(None, said)) or None
