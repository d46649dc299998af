"""Calling a solver through CVXPY, and writing an answer into a problem as CVXPY would."""

import contextlib
import io
import re
import traceback
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC, SOLVER_MAP_QP

from ...common.errors import ArvemError, SolverError, described
from .interrupts import press_ctrl_c, watched

REFUSED = "was refused by its licence"
NAMES = tuple(name.lower() for name in cp.settings.SOLVERS)  # installed or not
_MODULES = ("clarabel", "ecos", "scs", "gurobipy", "xpress", "mosek")
_INTERRUPTED: dict[str, Callable[[Any], bool]] = {
    "ecos": lambda reply: reply["info"]["exitFlag"] == -4,
    "scs": lambda reply: reply["info"]["status_val"] == -5,
    "osqp": lambda reply: reply.info.status == "interrupted",
    "scip": lambda reply: reply["scip_status"] == "userinterrupt",
    "gurobi": lambda reply: reply["model"].Status == 11,  # GRB.INTERRUPTED
}
# These can take Ctrl-C and not say so: SCS while it factors, ECOS and OSQP as they finish, and
# ECOS_BB always, which drops the node that it was in. Xpress lets Ctrl-C kill the process.
_WATCHED = ("ecos", "ecos_bb", "scs", "osqp", "xpress")

_NONCONVEX = "Forming a nonconvex expression"
# Notices about accuracy and speed. The point is evaluated here whatever they say.
_EXPECTED_NOTICES = (
    "(?s)Solution may be inaccurate|Solver failed|.*DPP|.*infeasible or unbounded"
    "|(invalid value|divide by zero|overflow) encountered|.*is being approximated"
    "|.*sparse CVXPY expression|\\s*You didn.t specify the order|.*SCIPY backend|k >= N"
    "|.*too many subexpressions"
    f"|{_NONCONVEX}"
)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """SCS and SCIP print on failure, and standard output belongs to the caller."""
    with _ignoring(_EXPECTED_NOTICES), contextlib.redirect_stdout(io.StringIO()):
        yield


def quietly_built() -> contextlib.AbstractContextManager[None]:
    """While a user's model is built: a product of variables is rewritten here, or named.

    Within another, it does nothing. Changing the filters is slow, and repeats the user's warnings.
    """
    action, pattern, *_ = warnings.filters[0] if warnings.filters else ("", None)
    within = action == "ignore" and getattr(pattern, "pattern", None) == _NONCONVEX
    return contextlib.nullcontext() if within else _ignoring(_NONCONVEX)


@contextlib.contextmanager
def _ignoring(message: str) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=message)
        yield


@contextlib.contextmanager
def library_errors() -> Iterator[None]:
    """Around the toolkit's own work, whose every number is judged afterwards."""
    try:
        with quietly(), np.errstate(all="ignore"):
            yield
    except (ArvemError, MemoryError, Warning):
        raise
    except Exception as error:
        raise SolverError(
            f"CVXPY or a solver failed on this problem: {described(error)}"
        ) from error


def integer_cones(solver: str) -> list[Any]:
    """The kinds of constraint that a solver takes beside integers."""
    known: Any = SOLVER_MAP_CONIC.get(solver.upper())
    return list(known.MI_SUPPORTED_CONSTRAINTS) if known and known.MIP_CAPABLE else []


def takes(solver: str, problem: cp.Problem, *, gp: bool = False) -> bool:
    """Whether the solver has the cones, and the integers, that this problem needs."""
    try:
        with quietly():
            problem.get_problem_data(solver.upper(), gp=gp)
    except cp.SolverError:
        return False
    return True


def run(problem: Any, solver: str, calls: list[float] | None = None, **options: Any) -> str | None:
    """Solve once. Returns what went wrong, or None if there is a point to judge.

    The seconds of each call to the solver are added to `calls`; a bisection makes many.
    """
    calls, options = [] if calls is None else calls, {"warm_start": False} | options
    for variable in problem.variables():
        variable.value = None
    try:
        with quietly():
            if options.pop("qcp", False) and not problem.is_dcp():
                problem.solve(solver=_clocked(solver, calls), qcp=True, **options)
            else:
                _solve(problem, solver, calls, **options)
    except BaseException as error:
        return _trouble(problem, solver, error)
    if any(variable.value is None for variable in problem.variables()):
        return f"returned no point (status {problem.status})"
    return None


def _solve(
    problem: Any,
    solver: str,
    calls: list[float],
    *,
    warm_start: bool,
    gp: bool = False,
    **options: Any,
) -> None:
    """The three steps of `problem.solve`, taken apart so that the second can be watched."""
    data, chain, inverse = problem.get_problem_data(solver.upper(), gp, solver_opts=options)
    call = partial(chain.solve_via_data, problem, data, warm_start, False, options)
    reply = _called(chain.solver.name().lower(), chain.solver, call, calls)
    problem.unpack_results(reply, chain, inverse)


def _clocked(solver: str, calls: list[float]) -> Any:
    """The solver under another name, since a bisection keeps no times of its own."""
    name = solver.upper()
    base: Any = type(SOLVER_MAP_CONIC.get(name) or SOLVER_MAP_QP[name])

    def solve_via_data(self: Any, *arguments: Any, **keywords: Any) -> Any:
        call = partial(base.solve_via_data, self, *arguments, **keywords)
        return _called(solver, self, call, calls)

    members: dict[str, Any] = {"name": lambda _: f"{name} ", "solve_via_data": solve_via_data}
    return type(name, (base,), members)()


def _called(solver: str, interface: Any, call: Callable[[], Any], calls: list[float]) -> Any:
    """The solver's raw reply, unless Ctrl-C was pressed. Its seconds are added to `calls`."""

    def timed() -> Any:
        began = perf_counter()
        try:
            return call()
        finally:
            calls.append(perf_counter() - began)

    def stop() -> None:
        if solver != "xpress":
            press_ctrl_c()
        elif (model := getattr(interface, "prob_", None)) is not None:
            model.interrupt()

    reply = watched(timed, stop) if solver in _WATCHED else timed()
    pass_on_ctrl_c(solver, reply)
    return reply


def pass_on_ctrl_c(solver: str, reply: Any) -> None:
    """These solvers take SIGINT for themselves, and only say so in their raw reply.

    It is sent again, and not raised, so that a process that ignores or handles it still does.
    """
    if solver in _INTERRUPTED and _INTERRUPTED[solver](reply):
        press_ctrl_c()


def own_bound(problem: Any) -> float | None:
    """The lower bound that a mixed-integer solver reported, where CVXPY keeps it."""
    stats = problem.solver_stats.extra_stats
    if not isinstance(stats, dict):
        return getattr(stats, "mip_dual_bound", None)
    if "scip_status" in stats:
        bound = stats["model"].getDualbound()
        return -np.inf if stats["model"].isInfinity(abs(bound)) else float(bound)
    return stats.get("mip_dual_bound")


def is_a_solvers(error: BaseException) -> bool:
    """Whether a solver raised this. Each has classes of its own, and Rust's have no module."""
    if isinstance(error, cp.SolverError | ArithmeticError | ValueError):
        return True
    if not isinstance(error, Exception):
        return type(error).__name__ == "PanicException"
    frames = [scaling for scaling, _ in traceback.walk_tb(error.__traceback__)]
    homes = {type(error).__module__, *(scaling.f_globals.get("__name__", "") for scaling in frames)}
    inside = any(scaling.f_code.co_name == "solve_via_data" for scaling in frames)
    own = any(home.lstrip("_").startswith(_MODULES) for home in homes)
    return (inside or own) and not isinstance(error, MemoryError | Warning | ArvemError)


def _trouble(problem: cp.Problem, solver: str, error: BaseException) -> str:
    """Why a solver gave up. An error that is not a solver's is raised again."""
    if not is_a_solvers(error):
        raise error
    said = str(error)
    model = getattr(problem, "_solver_cache", {}).get("GUROBI") if solver == "gurobi" else None
    if model is not None and model.Status == 1:  # it never started, and CVXPY dropped the reason
        try:
            model.optimize()
        except Exception as reason:
            said = str(reason)
    words = REFUSED if re.search("licen[sc]e|too many rows and columns", said, re.I) else "failed"
    return f"{words} ({said.strip().partition(chr(10))[0].split('. ')[0].rstrip('.')})"


def write_back(
    problem: Any, status: str, value: Any, values: dict[int, Any], duals: dict[int, Any], by: str
) -> None:
    """Leave the problem as `solve` would. The values and the duals are by id."""
    for variable in problem.variables():
        given = values.get(variable.id)
        if given is not None and variable.attributes["diag"]:
            given = sp.diags_array(np.diag(given))
        variable.save_value(given)
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
        if constraint.id in duals:
            constraint.save_dual_value(duals[constraint.id])
    problem._status, problem._value = status, value
    problem._solution = Solution(status, value, values, duals, {})
    problem._solver_stats = SolverStats.from_dict({}, by.upper())
