"""The one way to call a solver: on a cone program, or on a CVXPY problem with its own judge."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError, SolverError
from ...adapter.calls import REFUSED, is_a_solvers, own_bound, quietly, run, takes
from ...evaluate.evaluator import Mask, Vector
from ...tolerances import SOLVER
from ..clock import Clock
from ..program import Program
from ..result import Result, Status
from .solver import LONG, Options, Solver
from .squares import Squares
from .table import SOLVERS, candidates, installed, solver_options

_LARGE_MATRIX = 30  # from this side on, a first-order method beats an interior-point one
_LOOSER = 100 * SOLVER  # asked of a solver whose best gave a point that was refused

# A solver, the seconds that were taken, and a note on each solver that was not believed before it.
Believed: TypeAlias = tuple[str, float, tuple[str, ...]]


@dataclass(frozen=True)
class Backend:
    """A solver. `careful` trades speed for steadiness.

    It is `fresh` on a program that was not scaled about an answer, which is done to suit the cones.
    """

    name: str
    careful: bool = False
    fresh: bool = False

    def solve(self, program: Program, seconds: float) -> Result:
        """Its x is a direction if the solver says "unbounded"."""
        if not len(program.b):  # not every solver takes an empty matrix
            said: Status = "unbounded" if program.c.any() else "optimal"
            return Result(said, self.name, -np.sign(program.c), np.zeros(0))
        solver = SOLVERS.get(self.name, Solver())
        options = self._options(seconds, accuracy=solver.finest)
        # For a short program, finding the squares takes longer than the steps that they save.
        worthwhile = solver.quadratic and self.fresh and program.A.nnz >= LONG
        if squares := worthwhile and Squares.of(program):
            found = self._called(squares.program, options, seconds, squares.diagonal)
            if found.status == "optimal" and (sharp := squares.restated(found)):
                return sharp
        return self._called(program, options, seconds)

    def _called(
        self, program: Program, options: Callable[[], Options], seconds: float, *diagonal: Vector
    ) -> Result:
        direct, turned = SOLVERS.get(self.name, Solver()).direct, _turned(program)
        try:
            with quietly():
                found = direct and direct(turned, options(), seconds, *diagonal)
        except BaseException as error:
            if not is_a_solvers(error):
                raise
            if isinstance(error, ValueError) or not isinstance(error, Exception):
                return Result("inconclusive")  # as when SCS cannot factor, or Clarabel panics
            raise SolverError(
                f"{self.name} failed ({type(error).__name__}: {error}). Name another solver"
            ) from None
        found = found or _through_cvxpy(turned, self.name, options)
        if not found.x.size or not np.isfinite(found.x).all():
            return Result("infeasible" if found.status == "infeasible" else "inconclusive")
        z = np.zeros(len(program.b)) if found.duals is None else found.duals
        z = np.nan_to_num(z, posinf=0, neginf=0)
        return replace(found, duals=program.cones.unturn @ z if program.cones.soc else z)

    def search(
        self, program: Program, integer: Mask, gap: float, terms: float, seconds: float
    ) -> Result:
        """A mixed-integer solver's point, and its own bound, to `gap` of the cost's `terms`."""
        options = self._options(seconds, gap=gap * terms, relative_gap=gap)
        direct = SOLVERS.get(self.name, Solver()).search
        found = direct and direct(program, options(), integer)
        return found or _through_cvxpy(_turned(program), self.name, options, integer, gap * terms)

    def _options(self, seconds: float, **asked: float) -> Callable[[], Options]:
        """Made at the last moment, so that compiling counts against the seconds."""
        clock = Clock(seconds or math.ulp(0.0))
        return lambda: solver_options(self.name, seconds=clock.left, careful=self.careful, **asked)


def schedule(program: Program, solver: str | None) -> list[Backend]:
    """The backend of each pass. A named solver is never replaced."""
    cones = program.cones
    if solver is not None:
        name = candidates(solver)[0]
        return [Backend(name, careful) for careful in (False, False, False, True) * 2]
    plain, careful, first_order = Backend("clarabel"), Backend("clarabel", True), Backend("scs")
    second = Backend("ecos") if "ecos" in installed() and not cones.psd + cones.power else careful
    passes = [plain, plain, careful, plain, second, careful, plain, second, first_order, careful]
    return [first_order] * 2 * (max(cones.psd, default=0) >= _LARGE_MATRIX) + passes


def first_believed(
    problem: cp.Problem,
    what: str,
    solvers: Sequence[str],
    fault: Callable[[], str | None],
    options: Callable[[str], Options] | None = None,
) -> Believed:
    """Try `solvers` in turn until `fault`, which evaluates the returned point, finds none."""
    began, notes = perf_counter(), list[str]()
    for name in solvers:
        tries = [solver_options(name, SOLVER), solver_options(name, _LOOSER)]
        tries += [solver_options(name, _LOOSER, careful=True)]
        for settings in [options(name)] if options else tries if tries[0] else [{}]:
            trouble = run(problem, name, **settings)
            if trouble is None and (found := fault()):
                trouble = f"said {problem.status}, but {found}"
            if trouble is None:
                said = tuple(f"{what}: {note}; used {name} instead" for note in notes)
                return name, perf_counter() - began, said
        notes.append(f"{name} {trouble}")
    raise SolverError(f"{what}: {'; '.join(notes) or 'no solver that takes it is installed'}")


def _turned(program: Program) -> Program:
    turn = program.cones.unturn if program.cones.soc else None
    return program if turn is None else replace(program, A=turn @ program.A, b=turn @ program.b)


def _through_cvxpy(
    program: Program,
    name: str,
    options: Callable[[], Options],
    integer: Mask | None = None,
    gap: float = 0.0,
) -> Result:
    x = cp.Variable(len(program.c), integer=integer is not None and (np.flatnonzero(integer),))
    pairs = list(_constraints(program, x))
    problem: Any = cp.Problem(cp.Minimize(program.c @ x), [constraint for constraint, _ in pairs])
    if not takes(name, problem):
        raise InputError(
            f"the solver {name!r} lacks the cones or the integers that this problem has. "
            "Name another, or none"
        )
    if (trouble := run(problem, name, **options()) or "").startswith(REFUSED):
        raise SolverError(f"{name} {trouble}. Name another solver, or none")
    said: Any = str(problem.status).removesuffix("_inaccurate")
    found = Result(said if said in ("optimal", "infeasible", "unbounded") else "inconclusive", name)
    if x.value is None:
        return found
    if integer is not None:
        bound = float(problem.value) - gap if problem.status == cp.OPTIMAL else -math.inf
        own = own_bound(problem)
        return replace(found, x=x.value, bound=bound if own is None else own)
    if not SOLVERS.get(name, Solver()).duals:
        return replace(found, x=x.value, duals=_solved_duals(program, name, options))
    if any(c.dual_variables[0].value is None for c, _ in pairs):
        return replace(found, x=x.value)
    return replace(found, x=x.value, duals=np.concatenate([get(c.dual_value) for c, get in pairs]))


def _solved_duals(program: Program, name: str, options: Callable[[], Options]) -> Vector | None:
    """From the dual program, for cones that are their own duals. They are judged like any."""
    cones, z = program.cones, cp.Variable(len(program.b))
    if not program.c.any() or cones.psd or cones.exp or cones.power:
        return None
    held = [program.A.T @ z == program.c]
    held += [z[cones.zero : cones.linear] >= 0] if cones.nonneg else []
    for head, size in zip(cones.heads[0], cones.soc, strict=True):
        held.append(cp.SOC(z[head], z[head + 1 : head + size]))
    run(cp.Problem(cp.Minimize(program.b @ z), held), name, **options())
    return z.value


def _constraints(program: Program, x: Any) -> Iterator[tuple[Any, Callable[[Any], Any]]]:
    """The cones as CVXPY constraints, each with the way to read its dual as rows."""
    cones = program.cones
    soc, psd, exp, power = cones.heads

    def rows(chosen: Any) -> Any:
        return program.A[chosen] @ x + program.b[chosen]

    def interleaved(duals: Any) -> Any:
        return np.column_stack([np.ravel(part) for part in duals]).ravel()

    if cones.zero:
        yield rows(np.arange(cones.zero)) == 0, np.negative
    if cones.nonneg:
        yield rows(np.arange(cones.zero, cones.linear)) >= 0, np.ravel
    for head, size in zip(soc, cones.soc, strict=True):
        cone = cp.SOC(rows([head]), rows(np.arange(head + 1, head + size)))
        yield cone, lambda dual: np.append(*dual)
    for head, side in zip(psd, cones.psd, strict=True):
        i, j = np.triu_indices(side)
        place, weight = np.zeros((side, side), dtype=int), np.where(i == j, 1.0, np.sqrt(2))
        place[i, j] = place[j, i] = np.arange(len(i))
        entries = cp.multiply(1 / weight[place.ravel()], rows(head + place.ravel()))
        matrix = cp.reshape(entries, (side, side), order="C")
        yield matrix >> 0, lambda dual, i=i, j=j, weight=weight: dual[i, j] * weight  # type: ignore[misc]
    if cones.exp:
        yield cp.ExpCone(rows(exp), rows(exp + 1), rows(exp + 2)), interleaved
    if cones.power:
        sides = rows(power), rows(power + 1), rows(power + 2)
        yield cp.PowCone3D(*sides, list(cones.power)), interleaved
