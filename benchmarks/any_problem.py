"""`solve_problem` against `problem.solve()`, on problems that need no rescaling."""

import contextlib
import statistics
import warnings
from time import perf_counter

import cvxpy as cp
import numpy as np

import arvem_cvx as av


def linear(rng, n):
    A, x = rng.uniform(0.1, 1, (n, 2 * n)), cp.Variable(2 * n)
    return cp.Problem(cp.Minimize(rng.uniform(1, 2, 2 * n) @ x), [A @ x >= 1, x >= 0])


def lasso(rng, n):
    A, x = rng.normal(size=(2 * n, n)), cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - rng.normal(size=2 * n)) + cp.norm1(x)))


def portfolio(rng, n):
    F, x = rng.normal(size=(n, n)) / np.sqrt(n), cp.Variable(n, nonneg=True)
    limits = [cp.sum(x) == 1, cp.norm(F @ x) <= 1]
    return cp.Problem(cp.Maximize(rng.uniform(0, 1, n) @ x), limits)


def water_filling(rng, n):
    x = cp.Variable(10 * n, nonneg=True)
    rates = cp.log(rng.uniform(0.5, 2, 10 * n) + x)
    return cp.Problem(cp.Maximize(cp.sum(rates)), [cp.sum(x) <= 5 * n])


def semidefinite(rng, n):
    side = min(n, 40)
    C, X = rng.normal(size=(side, side)), cp.Variable((side, side), PSD=True)
    return cp.Problem(cp.Minimize(cp.trace((C + C.T) @ X)), [cp.diag(X) == 1])


def knapsack(rng, n):
    x, size = cp.Variable(n, boolean=True), rng.uniform(1, 9, n)
    return cp.Problem(cp.Maximize(rng.uniform(1, 9, n) @ x), [size @ x <= size.sum() / 2])


def geometric(rng, n):
    x = cp.Variable(min(n, 30), pos=True)
    cost = cp.sum(cp.multiply(rng.uniform(1, 2, x.size), x))
    return cp.Problem(cp.Minimize(cost), [cp.prod(x) >= 1])


def ratio(rng, n):
    x = cp.Variable(n, nonneg=True)
    rate = cp.sum(cp.log1p(cp.multiply(rng.uniform(1, 9, n), x)))
    return cp.Problem(cp.Maximize(rate / (cp.sum(x) + n)), [x <= 2])


def seconds(solve, problem):
    began = perf_counter()
    # CVXPY's bisection sometimes gives up. It is then charged the time that it took to.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
        solve(problem)
    return perf_counter() - began


def main():
    print("Medians over five fresh problems. Both sides pay for compiling.")
    for make in (linear, lasso, portfolio, water_filling, semidefinite, knapsack, geometric, ratio):
        flags = {"gp": make is geometric, "qcp": make is ratio}
        for n in (5, 20, 200)[: 2 if make is ratio else 3]:
            pairs = []
            for seed in range(6):
                first, second = (make(np.random.default_rng(seed), n) for _ in range(2))
                plain = seconds(lambda p, flags=flags: p.solve(**flags), first)
                pairs.append((plain, seconds(av.solve_problem, second)))
                assert second.status == "optimal"
            plain, ours = map(statistics.median, zip(*pairs[1:], strict=True))
            print(f"{make.__name__:14} n = {n:<4} {1e3 * plain:7.1f} ms  ours {ours / plain:.2f}×")


if __name__ == "__main__":
    main()
