"""Each solver stops when it is told to, and its answer at a loose tolerance counts."""

import os
import signal
import subprocess
import sys
import time

import cvxpy as cp
import numpy as np
import pytest

import arvem_cvx as av
from arvem_cvx.toolkit.solve import convex, patience

needs_scip = pytest.mark.skipif("SCIP" not in cp.installed_solvers(), reason="needs SCIP")

# Each solver's entry says that it was reached, and its problem takes far longer than the signal.
CHILD = """
import signal, sys, cvxpy as cp, numpy as np, scipy.sparse as sp, arvem_cvx as av
import clarabel, ecos, highspy, osqp, scs
from arvem_cvx.toolkit.adapter.calls import run
signal.signal(signal.SIGINT, signal.default_int_handler)
def announce(solver, owner, entry, costly=lambda _: True):
    real = getattr(owner, entry)
    def entered(*arguments, **options):
        if name == solver and costly(arguments[0]):  # a search may first look for any point
            print("inside", file=sys.stderr, flush=True)
        return real(*arguments, **options)
    setattr(owner, entry, entered)
announce("ecos", ecos, "solve")
announce("ecos_bb", ecos, "solve")
announce("scs", scs.SCS, "__init__")
announce("plain", scs.SCS, "solve")
announce("osqp", osqp.OSQP, "solve")
announce("highs", highspy.Highs, "run", lambda model: any(model.getLp().col_cost_))
announce("clarabel", clarabel, "DefaultSolver")
if "scip" in sys.argv:
    import pyscipopt.scip
    pyscipopt.scip.Model = type("Model", (pyscipopt.scip.Model,), {})
    announce("scip", pyscipopt.scip.Model, "optimize", lambda model: model.getObjective().terms)
if "gurobi" in sys.argv:
    import gurobipy
    gurobipy.Model = type("Model", (gurobipy.Model,), {})
    announce("gurobi", gurobipy.Model, "optimize")
if "xpress" in sys.argv:
    import xpress
    xpress.problem = type("problem", (xpress.problem,), {})
    announce("xpress", xpress.problem, "optimize")
rng = np.random.default_rng(0)
A, x = rng.integers(100, size=(6, 50)), cp.Variable(50, boolean=True)
split = cp.Problem(cp.Minimize(cp.norm1(A @ x - A.sum(1) // 2) + cp.sum(x) / 100))
B, y = sp.random(1200, 400, 0.03, random_state=0), cp.Variable(400)
fit = cp.Problem(cp.Minimize(cp.norm1(B @ y - rng.normal(size=1200))))
for name in sys.argv[1:]:
    try:
        if name == "plain":
            run(fit, "scs", eps_abs=1e-15, eps_rel=1e-15)
        elif name in ("ecos_bb", "gurobi", "xpress"):
            run(split, name, **{"mi_max_iters": 20_000} if name == "ecos_bb" else {})
        else:
            av.solve_problem(split if name in ("highs", "scip") else fit, name)
        print("finished", file=sys.stderr, flush=True)
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr, flush=True)
"""


def market_split():
    A, x = np.random.default_rng(0).integers(100, size=(6, 50)), cp.Variable(50, boolean=True)
    return cp.Problem(cp.Minimize(cp.norm1(A @ x - A.sum(1) // 2) + cp.sum(x) / 100))


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_each_solver():
    names = ["ecos", "scs", "plain", "osqp", "clarabel", "highs"]
    others = ["scip", "gurobi"] + ["ecos_bb", "xpress"] * (sys.platform == "linux")
    names += [name for name in others if name.upper() in cp.installed_solvers()]
    command = [sys.executable, "-c", CHILD, *names]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        said = (line for line in child.stderr if line in ("inside\n", "stopped\n", "finished\n"))
        try:
            for name in names:
                assert (name, next(said)) == (name, "inside\n")
                time.sleep(0.08)  # into the C code; an earlier signal must stop it too
                child.send_signal(signal.SIGINT)
                assert (name, next(said)) == (name, "stopped\n")
        finally:
            child.kill()


@pytest.mark.parametrize("solver", ["highs", "scipy", pytest.param("scip", marks=needs_scip)])
def test_the_time_limit_ends_each_search(solver):
    assert av.solve_problem(market_split(), solver, time_limit=0.15).status == "limit"


def test_ecos_gets_the_iterations_that_there_is_time_for(monkeypatch):
    ecos, allowed = pytest.importorskip("ecos"), []
    real = ecos.solve

    def slow(*arguments, **options):
        allowed.append(options["max_iters"])
        got = real(*arguments, **options)
        got["info"]["timing"]["tsolve"] = 200.0
        return got

    monkeypatch.setattr(ecos, "solve", slow)
    A, x = np.random.default_rng(0).normal(size=(60, 20)), cp.Variable(20)
    av.solve_problem(cp.Problem(cp.Minimize(cp.norm1(A @ x - 1))), "ecos", time_limit=500)
    assert allowed[:2] == [1, 5]


def test_the_time_limit_ends_compiling(monkeypatch):
    def endless(*_, **__):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(convex, "Compiled", endless)
    monkeypatch.setattr(patience, "_LEAST", 0.0)
    problem = cp.Problem(cp.Minimize(cp.Variable() ** 2))
    assert av.solve_problem(problem, time_limit=0.05).status == "limit"


@pytest.mark.parametrize("solver", ["highs", "scipy", pytest.param("scip", marks=needs_scip)])
def test_a_search_that_stops_at_its_gap_is_optimal(solver):
    rng, x = np.random.default_rng(0), cp.Variable(20, boolean=True)
    weights = rng.uniform(10, 100, 20)
    worth = weights + rng.uniform(9, 11, 20)
    problem = cp.Problem(cp.Maximize(worth @ x), [weights @ x <= weights.sum() / 2])
    found = av.solve_problem(problem, solver, tolerance=0.1)
    assert (found.status, found.bound_from) == ("optimal", "solver")


@pytest.mark.parametrize("solver", ["highs", pytest.param("scip", marks=needs_scip)])
def test_the_duals_of_bounds_are_right(solver):
    x = cp.Variable(2)
    constraints = [x[0] + x[1] == 4, x[0] <= 3, x >= 0]
    found = av.solve_problem(cp.Problem(cp.Maximize(3 * x[0] + 2 * x[1]), constraints), solver)
    assert found.status == "optimal"
    assert found.bound_from != "solver"
    assert [c.dual_value for c in constraints[:2]] == pytest.approx([2, 1])
