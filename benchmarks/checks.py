"""Checks and solves against the least that they could cost, in processor time.

    python benchmarks/checks.py [NAME ...]

A name is a convex example of the gallery, `constraints`, `lasso` or `verify`. With none, all run.
"""

import contextlib
import os
import runpy
import statistics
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
PAIRS = 3


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = process_time()
    result = work()
    return process_time() - began, result


def solve_plainly(problem: cp.Problem) -> None:
    """In SI units CVXPY sometimes gives up. It is then charged the time that it took to."""
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
        problem.solve(gp=not problem.is_dcp())


def example(name: str) -> None:
    """The floor is the user's three functions on each draw screened, and 30 plain solves."""
    names = runpy.run_path(str(GALLERY / f"{name}.py"))
    build, formula, sample = names["build"], names["formula"], names["sample"]
    rng = np.random.default_rng(0)
    problems = [build(**sample(rng)) for _ in range(SOLVES + 1)]
    if not (problems[0].is_dcp() or problems[0].is_dgp()):
        # CVXPY refuses it as typed, so it is given our convex form for nothing.
        problems = [for_cvxpy(prepare(problem).problem) for problem in problems]
    solve_plainly(problems.pop())  # neither side pays for imports
    av.check_solution(build, formula, sample, trials=1)

    def floor(draws: int) -> None:
        for _ in range(draws):
            data = sample(rng)
            build(**data)
            formula(**data)
        for problem in problems:
            solve_plainly(problem)

    ours, result = timed(partial(av.check_solution, build, formula, sample))
    assert result.verdict == "agrees", result
    counts = result.coverage
    least, _ = timed(partial(floor, counts.screened))
    print(
        f"{name}: {counts.screened} screened, {counts.solved} solved, "
        f"{counts.certified} certified, {ours:.2f} s, floor {least:.2f} s: {ours / least:.1f} times"
    )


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

    data = sample(np.random.default_rng(0))
    solve_plainly(build(data["a"][:2], data["cap"][:2]))
    with warnings.catch_warnings(action="ignore"):  # CVXPY advises vectorising
        plain, _ = timed(lambda: solve_plainly(build(**data)))
        subject = Subject(build, formula, sample)
        trial, found = timed(lambda: Trial(Draw(subject, data), Budget()).ruling)
    assert found.verdict == "passed", found
    print(f"constraints: one trial {trial:.2f} s, plain {plain:.2f} s: {trial / plain:.1f} times")


def diagonal_lasso(size: int) -> cp.Problem:
    rng, x = np.random.default_rng(0), cp.Variable(size)
    misfit = cp.multiply(rng.uniform(0.5, 2, size), x) - rng.normal(size=size)
    return cp.Problem(cp.Minimize(cp.sum_squares(misfit) + cp.norm1(x)))


def lasso() -> None:
    solve_plainly(diagonal_lasso(10))
    av.solve_problem(diagonal_lasso(10))
    times = []
    for size in ENTRIES:
        plain, _ = timed(partial(solve_plainly, diagonal_lasso(size)))
        problem = diagonal_lasso(size)
        ours, _ = timed(partial(av.solve_problem, problem))
        assert problem.status == "optimal"
        times.append(ours)
        print(f"lasso of {size:,}: {ours:.2f} s, plain {plain:.2f} s: {ours / plain:.1f} times")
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
    pairs = [(command(), in_a_child("import cvxpy, numba")) for _ in range(PAIRS)]
    ours, imports = map(statistics.median, zip(*pairs, strict=True))
    print(f"verify: {ours:.2f} s, imports {imports:.2f} s: {ours / imports:.1f} times")


def main() -> None:
    cases: dict[str, Callable[[], None]] = {name: partial(example, name) for name in CONVEX}
    cases |= {"constraints": constraints, "lasso": lasso, "verify": verify}
    if unknown := set(sys.argv[1:]) - set(cases):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}. Choose from {', '.join(cases)}.")
    for name in sys.argv[1:] or cases:
        cases[name]()


if __name__ == "__main__":
    main()
