"""Checks and solves against the least that they could cost, in processor time.

    python benchmarks/checks.py [NAME ...]

A name is a convex example of the gallery, `constraints`, `lasso` or `verify`. With none, all run.
"""

import contextlib
import gc
import os
import runpy
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import cvxpy as cp
import numpy as np

import arvem_cvx as av
from arvem_cvx.toolkit.adapter.trees import for_cvxpy
from arvem_cvx.toolkit.check.solution.draw import Draw, Subject
from arvem_cvx.toolkit.check.solution.trial import Trial
from arvem_cvx.toolkit.solve.classes import prepare
from arvem_cvx.toolkit.solve.method import Budget

GALLERY = Path(__file__).parents[1] / "examples"
CONVEX = (
    "capon_beamformer",
    "droo_time_allocation",
    "fedl_cpu_frequency",
    "fedl_upload_time",
    "harris_order_quantity",
    "kleinrock_capacity",
    "lasso_soft_threshold",
    "logical_effort",
    "merton_frontier",
    "mimo_covariance",
    "neyman_allocation",
    "server_share",
    "water_filling",
)
SOLVES = 30  # the trials of a default check
CONSTRAINTS = 2000
ENTRIES = (10_000, 100_000)
PAIRS = 7


def timed(work: Callable[[], Any]) -> float:
    gc.collect()  # neither side pays for the other's garbage
    began = process_time()
    work()
    return process_time() - began


def compared(pair: Callable[[], tuple[float, float]], other: str) -> tuple[float, str]:
    """Our time, and the words for it. Each figure is a median over pairs timed in turn."""
    pairs = [pair() for _ in range(PAIRS)]
    ours, theirs, ratio = np.median([(a, b, a / b) for a, b in pairs], axis=0)
    return ours, f"{ours:.2f} s, {other} {theirs:.2f} s: {ratio:.2f} times"


def solve_plainly(problem: cp.Problem) -> None:
    """In SI units CVXPY sometimes gives up. It is then charged the time that it took to."""
    with contextlib.suppress(cp.SolverError):
        problem.solve(gp=not problem.is_dcp())


def example(name: str) -> None:
    """The floor is the user's three functions on each draw screened, and 30 plain solves."""
    names = runpy.run_path(str(GALLERY / f"{name}.py"))
    build, formula, sample = names["build"], names["formula"], names["sample"]
    rng = np.random.default_rng(0)

    def fresh() -> list[cp.Problem]:
        problems = [build(**sample(rng)) for _ in range(SOLVES)]
        if problems[0].is_dcp() or problems[0].is_dgp():
            return problems
        # CVXPY refuses it as typed, so it is given our convex form for nothing.
        return [for_cvxpy(prepare(problem).problem) for problem in problems]

    def floor(draws: int, problems: list[cp.Problem]) -> None:
        for _ in range(draws):
            data = sample(rng)
            build(**data)
            formula(**data)
        for problem in problems:
            solve_plainly(problem)

    result = av.check_solution(build, formula, sample)
    assert result.verdict == "agrees", result
    counts, check = result.coverage, partial(av.check_solution, build, formula, sample)
    # CVXPY keeps what it compiled, so each floor gets new problems.
    _, words = compared(
        lambda: (timed(check), timed(partial(floor, counts.screened, fresh()))), "floor"
    )
    made = f"{counts.screened} screened, {counts.solved} solved, {counts.certified} certified"
    print(f"{name}: {made}, {words}")


def constraints() -> None:
    """A projection on a box, with a constraint for each entry. Both sides build the model."""

    def sample(rng: np.random.Generator) -> dict[str, Any]:
        return {"a": rng.normal(size=CONSTRAINTS), "cap": rng.uniform(0.1, 1, CONSTRAINTS)}

    def build(a: Any, cap: Any) -> cp.Problem:
        x = cp.Variable(len(a), name="x")
        limits = [x[i] <= cap[i] for i in range(len(a))]
        return cp.Problem(cp.Minimize(cp.sum_squares(x - a)), limits)

    def formula(a: Any, cap: Any) -> Any:
        return np.minimum(a, cap)

    def trial() -> None:
        found = Trial(Draw(Subject(build, formula, sample), data), Budget()).ruling
        assert found.verdict == "passed", found

    data = sample(np.random.default_rng(0))
    _, words = compared(
        lambda: (timed(trial), timed(lambda: solve_plainly(build(**data)))), "plain"
    )
    print(f"constraints: one trial {words}")


def diagonal_lasso(size: int) -> cp.Problem:
    rng, x = np.random.default_rng(0), cp.Variable(size)
    misfit = cp.multiply(rng.uniform(0.5, 2, size), x) - rng.normal(size=size)
    return cp.Problem(cp.Minimize(cp.sum_squares(misfit) + cp.norm1(x)))


def lasso() -> None:
    def pair(size: int) -> tuple[float, float]:
        problem = diagonal_lasso(size)
        ours = timed(partial(av.solve_problem, problem))
        assert problem.status == "optimal"
        return ours, timed(partial(solve_plainly, diagonal_lasso(size)))

    times = []
    for size in ENTRIES:
        ours, words = compared(partial(pair, size), "plain")
        times.append(ours)
        print(f"lasso of {size:,}: {words}")
    print(f"lasso: ten times the size costs {times[1] / times[0]:.1f} times")


def in_a_child(code: str, *arguments: str) -> float:
    """Windows does not count the processor time of a child, so there it is the wall's."""
    before, began = os.times(), perf_counter()
    subprocess.run([sys.executable, "-c", code, *arguments], stdout=subprocess.DEVNULL, check=True)
    after = os.times()
    spent = sum(after[2:4]) - sum(before[2:4])
    return spent or perf_counter() - began


def verify() -> None:
    command = partial(in_a_child, "from arvem_cvx.cli import main; main()", "verify")
    command()  # compiles the kernel, if nothing has yet
    _, words = compared(lambda: (command(), in_a_child("import cvxpy, numba")), "imports")
    print(f"verify: {words}")


def main() -> None:
    cases: dict[str, Callable[[], None]] = {name: partial(example, name) for name in CONVEX}
    cases |= {"constraints": constraints, "lasso": lasso, "verify": verify}
    if unknown := set(sys.argv[1:]) - set(cases):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}. Choose from {', '.join(cases)}.")
    warnings.simplefilter("ignore")  # CVXPY advises vectorising, and warns of products
    for name in sys.argv[1:] or cases:
        cases[name]()


if __name__ == "__main__":
    main()
