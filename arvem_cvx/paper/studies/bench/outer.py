"""(P1) by conic outer approximation: a linear mixed-integer solver, with Clarabel for the cones.

Any dual point z of a cone gives a valid linear cut, z·(b − Ax) ≥ 0. The method is the usual one:

1. Solve the perspective form's relaxation. It gives a bound, a first choice of sizes by rounding,
   and a cut for every cone.
2. Solve the conic program for the chosen sizes. It gives a point, or a proof that there is none,
   and more cuts.
3. Drop the cells whose reduced cost exceeds what is left to gain. Ask the linear solver for a
   choice that could beat the best point by more than the gap. If there is one, go to 2.

Identical vehicles share their cuts, and are put in order so that no permutation is visited.
It reads the cone program's matrices, and uses nothing of the price method.
"""

import itertools
import math
from time import perf_counter
from typing import Any

import clarabel
import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from arvem_cvx.toolkit.adapter.calls import REFUSED, run
from arvem_cvx.toolkit.adapter.reductions import Reduced
from arvem_cvx.toolkit.solve.backends.table import solver_options
from ...models import MixedIntegerModel
from ...problem.parameters import Floats, Indices, Mask
from .clocks import own_seconds
from .measurement import UNCALLED, Instance, Measurement, Request


class _Stopped(Exception):
    """Its arguments are a status and a note."""


class _Program:
    """Minimise c·x with b − Ax in zeros, non-negatives, then cones of three rows each.

    Every variable of the model has an entry for each cell, a pair of a vehicle and a size.
    """

    def __init__(self, problem: cp.Problem) -> None:
        (choice,) = (v for v in problem.variables() if v.attributes["boolean"])
        weight = cp.Variable(choice.size)
        swap = {id(choice): weight}
        given: Any = problem
        rows = [weight >= 0, *(row.tree_copy(swap) for row in given.constraints)]
        relaxed = cp.Problem(given.objective.tree_copy(swap), rows)
        data = Reduced(relaxed)
        self.A, self.b, self.c = -data.A, data.b, data.c
        dims, cells = data.dims, np.arange(choice.size)
        self.zero, self.linear = dims.zero, dims.zero + dims.nonneg
        self.quadratic = self.linear + sum(dims.soc)
        self.columns = {v: data.columns(swap.get(id(v), v))[0] for v in problem.variables()}
        self.weights, self.signs = self.columns[choice], self.zero + cells  # the rows of w ≥ 0
        self.cell = np.arange(len(self.c)) % choice.size
        self.vehicle = sp.csc_array(self.A[: self.zero][:, self.weights]).indices
        self.first = self.vehicle.searchsorted(np.arange(self.zero + 1))
        self.leader = self._leaders()
        self.kind = cells + (self.first[self.leader] - self.first[:-1])[self.vehicle]
        owner = self.cell[self.A.indices[self.A.indptr[self.linear : -1 : 3]]]
        self.cones = np.argsort(owner, kind="stable").reshape(len(cells), -1)  # a row a cell

    def rows_of(self, cells: Mask) -> Mask:
        rows: Mask = abs(self.A) @ cells[self.cell].astype(float) > 0
        rows[self.linear :] = rows[self.linear :].reshape(-1, 3).any(axis=1).repeat(3)
        return rows

    def _leaders(self) -> Indices:
        """For each vehicle, the first that has the same numbers."""
        A, seen = sp.csc_array(self.A), dict[bytes, int]()
        A.sort_indices()
        leaders = []
        for n, (start, end) in enumerate(itertools.pairwise(self.first)):
            own = np.concatenate([columns[start:end] for columns in self.columns.values()])
            leaders.append(seen.setdefault(self.c[own].tobytes() + A[:, own].data.tobytes(), n))
        return np.array(leaders)

    def rounded(self, weights: Floats) -> Mask:
        """Each vehicle's heaviest cell. What that rounds away is passed on to its next twin."""
        chosen, owed = np.zeros(len(weights), dtype=bool), np.zeros(len(weights))
        for start, end in itertools.pairwise(self.first):
            kinds = self.kind[start:end]
            owed[kinds] += weights[start:end]
            best = int(owed[kinds].argmax())
            owed[kinds[best]] -= 1
            chosen[start + best] = True
        return chosen

    def twins_in_order(self) -> Any:
        """Rows that are at most 0 when no vehicle has a larger size than its next twin."""
        cells = np.arange(len(self.vehicle))
        rank = sp.csr_array((cells - self.first[self.vehicle], (self.vehicle, cells)))
        order = np.argsort(self.leader, kind="stable")
        twins = np.diff(self.leader[order]) == 0
        return rank[order[:-1][twins]] - rank[order[1:][twins]]

    def cuts(self, z: Floats, cells: Mask) -> Any:
        """A row for each cone with a dual, scaled to a largest entry of 1. No cone has a b."""
        duals, source = z[self.linear :].reshape(-1, 3).copy(), np.arange(len(cells))
        source[self.kind[cells]] = np.flatnonzero(cells)  # a cut holds for each twin too
        duals[self.cones] = duals[self.cones[source[self.kind]]]
        size = abs(duals).max(axis=1)
        used = np.flatnonzero(size > 0)
        rows = self.linear + 3 * used[:, None] + np.arange(3)
        entries = (
            (duals[used] / size[used, None]).ravel(),
            rows.ravel(),
            3 * np.arange(len(used) + 1),
        )
        return sp.csr_array(entries, shape=(len(used), len(z))) @ self.A


class _Search:
    def __init__(self, program: _Program, solver: str, gap: float, asked: Request, end: float):
        self._program, self._solver, self._gap, self._end = program, solver, gap, end
        self._tolerance = asked.tolerance or asked.gap
        self._cuts: list[Any] = []
        self._tried: list[Mask] = []
        self._order = program.twins_in_order()
        self.best, self.seconds = math.inf, 0.0
        self.point: Floats | None = None
        self.called = False  # the linear solver

    def run(self) -> None:
        p = self._program
        status, x, z = self._conic(np.ones(len(p.weights), dtype=bool))
        if status != "Solved":
            raise _Stopped("error", f"Clarabel ended the relaxation with {status}")
        bound, reduced = -float(p.b @ z), z[p.signs]
        chosen: Mask | None = p.rounded(x[p.weights])
        while chosen is not None:
            status, x, _ = self._conic(chosen, fixed=True)
            if status not in ("Solved", "PrimalInfeasible"):
                raise _Stopped("optimal_inaccurate", f"Clarabel ended a subproblem with {status}")
            self._tried.append(chosen)
            if status == "Solved" and p.c @ x < self.best:
                self.best, self.point = float(p.c @ x), x
            if (room := self.best - self._gap - bound) <= 0:
                return
            chosen = self._master(reduced <= room)

    def _left(self) -> float:
        if (left := self._end - perf_counter()) <= 0:
            raise _Stopped("timeout", "")
        return left

    def _conic(self, cells: Mask, *, fixed: bool = False) -> tuple[str, Floats, Floats]:
        """Clarabel's status, point and duals on these cells alone. The duals become cuts."""
        p = self._program
        rows, columns = p.rows_of(cells), cells[p.cell]
        x, z = np.zeros(len(p.c)), np.zeros(len(p.b))
        if fixed:
            x[p.weights[cells]] = 1
            columns[p.weights] = rows[p.signs] = rows[: p.zero] = False
        zero, linear, quadratic = (int(rows[:end].sum()) for end in (p.zero, p.linear, p.quadratic))
        cones = [clarabel.ZeroConeT(zero), clarabel.NonnegativeConeT(linear - zero)]
        cones += [clarabel.SecondOrderConeT(3)] * ((quadratic - linear) // 3)
        cones += [clarabel.ExponentialConeT()] * ((int(rows.sum()) - quadratic) // 3)
        A, b, c = sp.csc_array(p.A[rows][:, columns]), (p.b - p.A @ x)[rows], p.c[columns]
        for step in (0.99, 0.8):  # shorter steps keep it from stalling at the edge of a cone
            settings = clarabel.DefaultSettings()
            options = solver_options("clarabel", self._tolerance)
            options |= {"verbose": False, "time_limit": self._left(), "max_step_fraction": step}
            for key, value in options.items():
                setattr(settings, key, value)
            got = clarabel.DefaultSolver(
                sp.csc_array((len(c),) * 2), c, A, b, cones, settings
            ).solve()
            self.seconds += got.solve_time
            if (status := str(got.status)) in ("Solved", "PrimalInfeasible"):
                break
        x[columns], z[rows] = got.x, got.z
        self._cuts.append(p.cuts(z, cells))
        return status.removeprefix("Almost"), x, z

    def _master(self, cells: Mask) -> Mask | None:
        """A new choice among these cells that the cuts cannot rule out, if there is one."""
        p, solver = self._program, self._solver
        if len(np.unique(p.vehicle[cells])) < p.zero:
            return None
        columns, rows = np.flatnonzero(cells[p.cell]), p.rows_of(cells)
        rows[: p.zero] = rows[p.linear :] = False
        weights = columns.searchsorted(p.weights[cells])
        x = cp.Variable(len(columns), boolean=(weights,))
        cuts = sp.vstack(self._cuts, format="csr")[:, columns]
        cost = p.c[columns] @ x
        constraints = [
            p.A[: p.zero][:, columns] @ x == p.b[: p.zero],
            p.A[rows][:, columns] @ x <= p.b[rows],
            cuts[np.diff(cuts.indptr) > 0] @ x <= 0,
            x >= 0,
            # The cuts exclude a choice already tried, but only to a tolerance.
            np.array(self._tried, dtype=float)[:, cells] @ x[weights] <= p.zero - 1,
        ]
        if self._order.shape[0]:
            constraints.append(self._order[:, np.flatnonzero(cells)] @ x[weights] <= 0)
        if self.point is not None:
            constraints.append(cost <= self.best - self._gap)
        problem = cp.Problem(cp.Minimize(cost), constraints)
        options = solver_options(solver, gap=self._gap, seconds=self._left())
        options.pop("mip_feasibility_tolerance", None)  # its default is enough: Clarabel checks
        trouble = run(problem, solver, calls := list[float](), **options)
        self.seconds, self.called = self.seconds + own_seconds(problem, solver, calls), True
        self._left()
        if problem.status in (cp.INFEASIBLE, "infeasible_or_unbounded"):
            return None  # the relaxation's cuts keep it bounded
        if trouble:
            raise _Stopped("error", f"{solver} {trouble}")
        found = np.zeros(len(cells))
        found[cells] = np.asarray(x.value)[weights]
        return p.rounded(found)


def outer_approximation(solver: str, case: Instance, asked: Request) -> Measurement:
    """Its own time is that of the two solvers. Making cuts and calling CVXPY is left out."""
    began = perf_counter()
    model = MixedIntegerModel(case.scenario)
    program, gap = _Program(model.problem), model._in_objective_units(asked.gap * case.scale)
    search = _Search(program, solver, gap, asked, began + asked.time_limit)
    status, note = "optimal", ""
    try:
        search.run()
    except _Stopped as stop:
        status, note = stop.args
    if REFUSED in note:
        return Measurement(status="refused", note=note)
    if search.point is None or status == "error":
        return Measurement(status=status if status == "timeout" else "error", note=note)
    for variable, columns in program.columns.items():
        variable.value = search.point[columns]
    point, seconds = model.allocation(), perf_counter() - began
    note = note or ("" if search.called else UNCALLED)
    return Measurement(point, status, seconds, None, search.seconds, note=note)
