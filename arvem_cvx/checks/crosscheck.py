"""Algorithm 4 with every block of every round checked against its CVXPY model."""

from dataclasses import dataclass
from functools import partial
from time import perf_counter

import numpy as np

from ..errors import SolverError
from ..models.backend import MODELS, round_sizes, solve_block
from ..models.power import PowerRatioModel
from ..problem.allocation import Allocation
from ..problem.blocks import BLOCKS, POWER, SIZE, Backend, Block, Step
from ..problem.evaluation import Evaluation
from ..problem.parameters import Floats, Indices
from ..problem.scenario import Scenario
from ..progress import Progress
from .judge import Check, Comparison, Finding, judge, overall

_DQCP_ALL, _DQCP_SAMPLE = 32, 16  # a fleet up to the first is checked whole; else a sample
_DQCP_FAILURES = 3  # after which a solver that cannot bisect is not asked again


@dataclass(frozen=True)
class _Ratio:
    """One vehicle's DQCP answer, and the upload that it was solved for."""

    size: float
    time: float
    power: float
    solver: str


class CrossCheck:
    """A backend that runs `routines` and records how each answer compares with the model's."""

    def __init__(
        self, routines: Backend, relaxed_size: Step, solver: str | None, progress: Progress
    ) -> None:
        self._routines, self._relaxed_size = routines, relaxed_size
        self._solver, self._progress = solver, progress
        self._ratios: dict[int, _Ratio] = {}
        self._dqcp_failures = 0
        self.checks: list[Check] = []
        self.notes: list[str] = []

    def backend(self) -> Backend:
        pairs = zip(BLOCKS.values(), self._routines, strict=True)
        return Backend(*(partial(self._step, block, routine) for block, routine in pairs))

    def _step(self, block: Block, routine: Step, scenario: Scenario, point: Allocation) -> Floats:
        claimed, seconds = _timed(self._relaxed_size if block is SIZE else routine, scenario, point)
        began, reference, solver = perf_counter(), None, self._solver or "none"
        try:
            answer = solve_block(block.name, scenario, point, self._solver)
            reference, solver = answer.values, answer.solver
            self.notes += answer.notes
        except SolverError as error:
            self.notes.append(str(error))
        spent, count = perf_counter() - began, len(scenario)
        found = judge(block, scenario, point, claimed, reference)
        rows = [_row(MODELS[block.name].cone, solver, count, found, seconds, spent)]

        if block is SIZE:
            claimed, seconds = _timed(routine, scenario, point)
            began = perf_counter()
            reference = None if reference is None else round_sizes(scenario, point, reference)
            spent = perf_counter() - began
            found = judge(block, scenario, point, claimed, reference, relaxed=False)
            rows.append(_row("rounded to the set", solver, count, found, seconds, spent))
        verdict = overall(row.verdict for row in rows)
        if block is POWER:
            rows.append(self._dqcp(scenario, point, claimed, seconds))
            verdict = "refuted" if rows[-1].verdict == "refuted" else verdict
        number = len(self.checks) // len(BLOCKS) + 1
        self.checks.append(Check(number, block.name, verdict, tuple(rows)))
        # Going on from the model's answer gives the blocks that follow a fair test.
        return reference if verdict == "refuted" and reference is not None else claimed

    def _dqcp(
        self, scenario: Scenario, point: Allocation, claimed: Floats, seconds: float
    ) -> Comparison:
        """The ratio as a DQCP, a vehicle at a time. It can refute, but it never decides alone."""
        began, held = perf_counter(), Evaluation(scenario, point)
        left = scenario.deadline - held.conversion_time - held.server_time
        sample, solved = _sample(scenario, point), {}
        for done, n in enumerate(sample.tolist()):
            self._progress("power, DQCP", done, len(sample))
            if ratio := self._ratio(scenario, point, n, left[n]):
                solved[n] = ratio
        found = Finding("inconclusive", None)
        if solved:
            part = np.array(list(solved))
            few, at = scenario.select(part), point.select(part)
            powers = np.array([ratio.power for ratio in solved.values()])
            powers = powers.clip(*POWER.interval(few, at))
            tolerance = PowerRatioModel.tolerance
            found = judge(POWER, few, at, claimed[part], powers, solver_tolerance=tolerance)
        if found.verdict == "agrees" and len(solved) < len(sample):
            found = Finding("inconclusive", found.error)
        solvers = "+".join(dict.fromkeys(ratio.solver for ratio in solved.values()))
        solvers = solvers or self._solver or "none"
        return _row("DQCP", solvers, len(solved), found, seconds, perf_counter() - began)

    def _ratio(self, scenario: Scenario, point: Allocation, n: int, time: float) -> _Ratio | None:
        size, known = point.model_size[n], self._ratios.get(n)
        # Once the deadline is tight, later rounds pose the very same problem.
        if known and known.size == size and abs(known.time - time) <= 1e-9 * time:
            return known
        if self._dqcp_failures >= _DQCP_FAILURES:
            return None
        try:
            answer = PowerRatioModel(scenario, point, n).solve(self._solver)
        except SolverError as error:
            self._dqcp_failures += 1
            if self._dqcp_failures == 1:
                self.notes.append(
                    f"vehicle {scenario.ids[n]}, {error}. DQCP is dependable only on ECOS, so "
                    "Charnes–Cooper decides"
                )
            return None
        if answer.notes and not self._ratios:
            self.notes += answer.notes
        self._ratios[n] = _Ratio(size, time, answer.values[0], answer.solver)
        return self._ratios[n]


def _sample(scenario: Scenario, point: Allocation) -> Indices:
    """A small fleet whole; of a large one, vehicles spread evenly from least bits/Hz to most."""
    if len(scenario) <= _DQCP_ALL:
        return np.arange(len(scenario))
    order = np.lexsort((scenario.gain, point.model_size**2 / scenario.bandwidth))
    return order[np.linspace(0, len(order) - 1, _DQCP_SAMPLE).round().astype(np.intp)]


def _timed(routine: Step, scenario: Scenario, point: Allocation) -> tuple[Floats, float]:
    began = perf_counter()
    return routine(scenario, point), perf_counter() - began


def _row(
    model: str, solver: str, vehicles: int, found: Finding, routine: float, spent: float
) -> Comparison:
    return Comparison(
        model, solver, vehicles, found.error, found.verdict, routine, spent, found.witness
    )
