"""Kleinrock's square-root rule: divide a network's capacity among its links.

Link i is an M/M/1 queue that carries λ_i messages a second, of 1 / μ bits on average, at C_i bits
a second. With γ messages a second entering the network, minimise their mean delay:

    minimise Σ (λ_i / γ) / (μ C_i − λ_i)   with   Σ C_i ≤ C,   μ C_i > λ_i.

One more bit a second must save the same delay on every link, so λ_i / (μ C_i − λ_i)² is the same
for all. Each link gets its own traffic, and a share of what is spare in proportion to √λ_i:

    C_i = λ_i / μ + (C − Σ λ_j / μ) √λ_i / Σ √λ_j.

L. Kleinrock, "Communication Nets: Stochastic Message Flow and Delay", McGraw-Hill, 1964.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av


def sample(rng):
    lam = 10 ** rng.uniform(2, 5, rng.integers(2, 9))  # 1/s
    mu = 1 / rng.uniform(1e3, 12e3)  # 1/bit
    hops, load = rng.uniform(1, 2), rng.uniform(0.1, 0.95)
    return {"lam": lam, "mu": mu, "gamma": lam.sum() / hops, "total": lam.sum() / (mu * load)}


def build(lam, mu, gamma, total):
    C = cp.Variable(len(lam), name="C")
    delay = cp.sum((lam / gamma) / (mu * C - lam))
    return cp.Problem(cp.Minimize(delay), [cp.sum(C) <= total, mu * C >= lam])


def formula(lam, mu, gamma, total):
    spare = total - lam.sum() / mu
    return {"C": lam / mu + spare * np.sqrt(lam) / np.sqrt(lam).sum()}


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
