"""Whether each step of an exact block is optimal, with the other variables held."""

from collections.abc import Collection, Iterable, Iterator

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import listed
from arvem_cvx.toolkit.analyse.holding import held_at
from arvem_cvx.toolkit.evaluate.evaluator import Evaluation
from arvem_cvx.toolkit.evaluate.local import MOST_ENTRIES, first_order
from arvem_cvx.toolkit.solve.classes import prepare
from arvem_cvx.toolkit.tolerances import NEGLIGIBLE, STATIONARY
from ...solution.screening import active_rows
from ...solution.trial import Trial
from ..optima.solves import fixed_draw
from ..statement import Setting
from .run import BlockStep, Fault, Run

_SOLVED = 50  # steps of a run that a solver gets, beside each block's first, with no time limit
_SAMPLED = 6  # steps that are solved in search of a fault, where there are too many to agree


class BlockCheck:
    """A step is cleared by the first-order test if its block is convex, and else by a solver.

    `doubt` is empty only if every step was cleared, or one is at fault.
    """

    def __init__(self, problem: cp.Problem, run: Run, setting: Setting) -> None:
        self._problem, self._run, self._setting = problem, run, setting
        self.doubt = run.unkept

    def first_fault(self) -> Fault | None:
        """Suspects are solved at once, so that steps which are merely unproved crowd none out."""
        run, clock, fault = self._run, self._setting.budget.clock, None
        left = _SOLVED if clock.left == np.inf else np.inf
        begun, waiting = set[frozenset[str]](), list[BlockStep]()
        for taken in self._in_time(run.block_steps):
            there = run.evaluator.at(taken.point)
            suspect = self._suspect(there, taken.block)
            cleared = suspect is False and self._convex(there, taken.block)
            if taken.block not in begun or (suspect and left):
                left -= taken.block in begun
                begun.add(taken.block)
                if fault := self._solved(taken, cleared):
                    break
            elif not cleared:
                waiting.append(taken)
        if len(waiting) > left:
            self.doubt = self.doubt or (
                f"{len(waiting):,} more steps of exact blocks need a solver. Give a time limit, "
                "within which all are solved, or end the run sooner"
            )
            spaced = np.geomspace(1, len(waiting), _SAMPLED).round().astype(int) - 1
            waiting = [waiting[n] for n in np.unique(spaced)]
        return next(filter(None, map(self._solved, self._in_time(waiting))), fault)

    def _in_time(self, steps: Iterable[BlockStep]) -> Iterator[BlockStep]:
        for taken in steps:
            if self._setting.budget.clock.out:
                self.doubt = self.doubt or f"the time ran out before step {taken.step} was judged"
                return
            yield taken

    def _convex(self, there: Evaluation, block: Collection[str]) -> bool:
        """At each step anew, since it may turn on the signs of what is held."""
        values = there.evaluator.named(there.point)
        held = held_at(self._problem, {name: values[name] for name in values.keys() - block})
        return prepare(held).method.convex

    def _suspect(self, there: Evaluation, block: Collection[str]) -> bool | None:
        evaluator, units = there.evaluator, self._run.units
        if evaluator.size > MOST_ENTRIES or evaluator.integer[evaluator.entries_of(block)].any():
            return None
        active = active_rows(there, self._setting.budget.tolerance, units)
        zeros = np.where(np.abs(there.point) > NEGLIGIBLE * units, 0.0, units)
        test = first_order(there, active, zeros, fixed=~evaluator.entries_of(block))
        return True if test.error > STATIONARY else (False if test.decisive else None)

    def _solved(self, taken: BlockStep, cleared: bool = False) -> Fault | None:
        (step, block, point), evaluator = taken, self._run.evaluator
        there, values = evaluator.at(point), evaluator.named(point)
        own = {name: values.pop(name) for name in sorted(block)}
        draw = fixed_draw(held_at(self._problem, values), own, self._setting)
        ruling = Trial(draw, self._setting.budget).ruling
        names = listed([f"`{name}`" for name in own])
        if ruling.verdict == "failed" and ruling.example.kind == "worse":
            values |= ruling.example.witness
            better = evaluator.at(evaluator.placed(values))
            reason = f"is not the best {names} with the others held: another gains"
            reason += f" {abs(there.value - better.value):.3g}"
            return Fault("block", step, reason, there, ruling.example.gap, ("better", better))
        if ruling.verdict != "passed" and not cleared:
            self.doubt = self.doubt or f"step {step}, of {names}, was not judged: {ruling.reason}"
        return None
