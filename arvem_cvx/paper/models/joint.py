"""All four blocks at once: for fixed sizes, with the choice of size relaxed, and with it exact."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
import scipy.sparse

from ...common.errors import InfeasibleError, InputError, SolverError
from ...toolkit.solve.backends.backend import Believed, first_believed
from ...toolkit.solve.backends.table import candidates, solver_options
from ..problem import physics
from ..problem.admission import spread
from ..problem.allocation import Allocation
from ..problem.bound import dual_bound
from ..problem.evaluation import Evaluation
from ..problem.feasibility import feasibility, nearest_feasible
from ..problem.parameters import Floats, Indices
from ..problem.scenario import Scenario, as_floats
from .block import solved
from .perspective import Cells

MAX_CELLS = 200_000
_TOLERANCE = 1e-6
_BALANCING_SECONDS = 10.0  # or as long again as the solvers took to fail, if that is longer


@dataclass(frozen=True, eq=False)
class JointAnswer:
    """A joint model's answer.

    `utility` is evaluated from `allocation`, which is feasible; the relaxation has neither.

    `upper_bound` is proved from the solver's server price by plain arithmetic; the
    mixed-integer program has no price, and so no bound.
    """

    allocation: Allocation | None
    utility: float | None
    upper_bound: float | None
    solver: str
    seconds: float
    notes: tuple[str, ...]


class _Joint:
    name: ClassVar[str]
    solvers: ClassVar[tuple[str, ...]] = ("clarabel", "ecos", "scs")

    def _build(
        self, scenario: Scenario, vehicle: Indices, size: Floats, weight: Any, scaled: bool
    ) -> None:
        if not len(vehicle):
            raise InputError("no vehicle is served, so there is no program to build")
        self._scenario, self._vehicle, self._size, self._weight = scenario, vehicle, size, weight
        self._scaled = scaled
        self._cells = cells = Cells(scenario, vehicle, size, weight, scaled=scaled)
        constraints = list(cells.constraints)
        # A vehicle that must be served earns its first cell's reward anyway, so that is left out.
        optional, base = scenario.optional, np.zeros(len(scenario))
        base[~optional] = cells.reward[vehicle.searchsorted(np.flatnonzero(~optional))]
        self._constant = float(base.sum())
        if isinstance(weight, cp.Variable):
            entries = np.ones(len(vehicle)), (vehicle, np.arange(len(vehicle)))
            sums = scipy.sparse.csr_array(entries, shape=(len(scenario), len(vehicle)))
            if not optional.all():
                constraints.append(sums[~optional] @ weight == 1)
            if optional.any():
                constraints.append(sums[optional] @ weight <= 1)
        utility = (cells.reward - base[vehicle]) @ weight - cells.cost
        self.problem = cp.Problem(cp.Maximize(utility / cells.utility_unit), constraints)

    def value(self) -> float:
        """The solver's own figure for the utility, unchecked."""
        return self._constant + self._cells.utility_unit * float(solved(self.problem.value)[0])

    def _solve(self, solver: str | None, fault: Callable[[], str | None]) -> Believed:
        """Where the model's own units are not good enough, as on very unlike vehicles, balance."""
        began = perf_counter()
        try:
            return first_believed(self.problem, self.name, candidates(solver, self.solvers), fault)
        except SolverError as error:
            if not self._scaled:  # it is there to show what a solver alone makes of SI units
                raise
            from ...toolkit.solve.solving import solve_problem  # most of the toolkit

            limit = max(_BALANCING_SECONDS, perf_counter() - began)
            try:
                found = solve_problem(self.problem, solver, _TOLERANCE / 10, limit)
            except (InputError, SolverError):  # as from a solver that lacks the cones
                raise error from None
            if found.violation is None or fault():
                raise
            note = f"{error}; balanced the program instead"
            return f"{found.solver}", perf_counter() - began, (note,)

    def _close(self, first: float, second: float, tolerance: float = _TOLERANCE) -> bool:
        scale = max(abs(first), 1e-2 * self._cells.utility_unit * len(self._scenario))
        return abs(first - second) <= tolerance * scale

    def _server_price(self) -> float:
        return float(np.nan_to_num(self._cells.server_price()[0]).clip(0, 1e250))


class _Allocating(_Joint):
    def allocation(self) -> Allocation:
        """The solver's point in SI units, unchecked."""
        weights = solved(getattr(self._weight, "value", self._weight))
        heaviest_first = np.lexsort((-weights, self._vehicle))
        totals = np.bincount(self._vehicle, weights, len(self._scenario))
        served = ~self._scenario.optional | (totals > 0.5)
        chosen = heaviest_first[self._vehicle.searchsorted(np.flatnonzero(served))]
        return spread(self._cells.allocation(chosen, self._size), served)

    def _checked(self) -> Evaluation | str:
        """The point, moved the last rounding error into the feasible set; or what is wrong."""
        raw = Evaluation(self._scenario, self.allocation())
        if not raw.max_violation <= 1e-4:
            return f"its point is infeasible by {raw.max_violation:.1e}"
        inside = nearest_feasible(self._scenario, raw.allocation)
        if inside is None:
            return "its sizes do not fit the server"
        judged = Evaluation(self._scenario, inside)
        if not self._close(judged.utility, self.value(), 10 * _TOLERANCE):
            return f"its point is worth {judged.utility:.8g}, not {self.value():.8g}"
        return judged


class FixedSizeModel(_Allocating):
    """Power, frequency and server share together, for given sizes: one conic program.

    With admission, a size of 0 leaves a vehicle unserved.
    """

    name = "joint program (fixed sizes)"

    def __init__(self, scenario: Scenario, model_size: Any, *, scaled: bool = True) -> None:
        size = as_floats("model_size", model_size)
        if (
            size.shape not in ((), (len(scenario),))
            or not (np.isin(size, scenario.model_sizes) | (size == 0) & scenario.optional).all()
        ):
            raise InputError("model_size must be one of model_sizes, or one for each vehicle")
        size = np.broadcast_to(size, len(scenario))
        self._sizes, served = size, np.flatnonzero(size)
        _require(scenario, len(served), size)
        self._build(scenario, served, size[served], np.ones(len(served)), scaled)

    def duals(self) -> dict[str, Floats]:
        """The multipliers, in utility per hertz of "capacity" and per second of each "deadline"."""
        deadline = np.zeros(len(self._scenario))
        deadline[self._vehicle] = self._cells.time_prices()
        return {"capacity": self._cells.server_price(), "deadline": deadline}

    def solve(self, solver: str | None = None) -> JointAnswer:
        """Solve, believing a solver only if its point meets the bound from its own price."""
        found: list[Any] = []

        def fault() -> str | None:
            if isinstance(judged := self._checked(), str):
                return judged
            bound = dual_bound(self._scenario, self._server_price(), self._sizes)
            found[:] = judged.allocation, judged.utility, bound
            close = self._close(judged.utility, bound)
            return None if close else f"its point is {bound - judged.utility:.1e} below its bound"

        done = self._solve(solver, fault)
        return JointAnswer(found[0], found[1], found[2], *done)


class RelaxedModel(_Joint):
    """The perspective form with each vehicle free to mix sizes. Its value is the best bound
    that any one server price proves."""

    name = "perspective relaxation"

    def __init__(self, scenario: Scenario, *, scaled: bool = True) -> None:
        vehicle, size = _usable_cells(scenario)
        self._build(scenario, vehicle, size, cp.Variable(len(size), name="weight"), scaled)

    def weights(self) -> Floats:
        """How the solver mixes the sizes: a row for each vehicle and a column for each size."""
        sizes = self._scenario.model_sizes
        table = np.zeros((len(self._scenario), len(sizes)))
        table[self._vehicle, sizes.searchsorted(self._size)] = solved(self._weight.value)
        return table

    def duals(self) -> dict[str, Floats]:
        """The multiplier of "capacity", in utility per hertz."""
        return {"capacity": self._cells.server_price()}

    def solve(self, solver: str | None = None) -> JointAnswer:
        """Solve, believing a solver only if its value meets the bound from its own price."""
        bounds: list[float] = []

        def fault() -> str | None:
            bounds.append(dual_bound(self._scenario, self._server_price()))
            close = self._close(bounds[-1], self.value())
            return None if close else f"its price proves {bounds[-1]:.8g}, not {self.value():.8g}"

        done = self._solve(solver, fault)
        return JointAnswer(None, None, bounds[-1], *done)


class MixedIntegerModel(_Allocating):
    """(P1) itself, as a mixed-integer conic program with a binary for each vehicle and size."""

    name = "mixed-integer program"
    solvers = ("mosek", "ecos_bb")

    def __init__(self, scenario: Scenario, *, scaled: bool = True) -> None:
        vehicle, size = _usable_cells(scenario, must_fit=True)
        weight = cp.Variable(len(size), name="choice", boolean=True)
        self._build(scenario, vehicle, size, weight, scaled)

    def gap_options(self, solver: str, gap: float) -> dict[str, Any]:
        """Options that stop a solver at this gap, relative to the whole utility."""
        # The objective lacks the constant reward, so a gap relative to it would be far tighter.
        whole = max(self._constant / self._cells.utility_unit / 2, 1.0)
        relative = {"mi_rel_eps": gap} if solver == "ecos_bb" else {}
        return solver_options(solver, gap=gap * whole) | relative

    def _in_objective_units(self, utility: float) -> float:
        return utility / self._cells.utility_unit

    def solve(self, solver: str | None = None, *, gap: float = 1e-6) -> JointAnswer:
        """Solve and evaluate. That the point is the best there is rests on the solver's word."""

        def fault() -> str | None:
            return judged if isinstance(judged := self._checked(), str) else None

        solvers = candidates(solver, self.solvers)
        done = first_believed(
            self.problem, self.name, solvers, fault, partial(self.gap_options, gap=gap)
        )
        best = self._checked()
        assert isinstance(best, Evaluation)
        return JointAnswer(best.allocation, best.utility, None, *done)


def _require(scenario: Scenario, cells: int, size: Floats | None = None) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"a joint model takes at most {MAX_CELLS:,} pairs of a vehicle and a size, and this "
            f"scenario has {cells:,}. Use `solve`, which needs no model"
        )
    if not (test := feasibility(scenario, model_size=size)).feasible:
        raise InfeasibleError(test.reason)


def _usable_cells(scenario: Scenario, *, must_fit: bool = False) -> tuple[Indices, Floats]:
    """The pairs of a vehicle and a size that are accurate and can meet the deadline.

    With `must_fit`, on no more of the server than the other vehicles can spare.
    """
    sizes, first = scenario.model_sizes, physics.first_accurate(scenario)
    _require(scenario, int((len(sizes) - first).sum()))
    vehicle, column = (np.arange(len(sizes)) >= first[:, None]).nonzero()
    room = scenario.deadline - scenario.conversion_cycles / scenario.max_frequency
    per_bit = 1 / physics.rate(scenario, scenario.max_power)
    if must_fit:
        least = feasibility(scenario).leanest.server_frequency
        spare = np.maximum(scenario.server_capacity - least.sum() + least, 1e-200)
        per_bit += scenario.cycles_per_bit / spare
    usable = physics.frame_bits(scenario, sizes[column]) * per_bit[vehicle] < room[vehicle]
    usable |= (column == first[vehicle]) & ~scenario.optional[vehicle]
    if not usable.any():
        raise InputError("no vehicle can be served, so there is no program to build")
    return vehicle[usable], sizes[column[usable]]
