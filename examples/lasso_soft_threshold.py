"""The lasso with orthonormal predictors: shrink each least-squares coefficient by one amount.

Fit y with the columns of X, where Xᵀ X = I, under a budget t on the coefficients:

    minimise ‖y − X β‖²   with   Σ |β_j| ≤ t.

With b = Xᵀ y, the objective is ‖β − b‖² plus a constant. A price 2 γ on the budget then separates
the coefficients, and each moves towards zero by γ, or stops there:

    β_j = sign(b_j) max(0, |b_j| − γ),
    γ = max(0, max over k of (the sum of the k largest |b_j| − t) / k).

R. Tibshirani, "Regression shrinkage and selection via the lasso", Journal of the Royal
Statistical Society, Series B 58(1), 1996.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av


def sample(rng):
    p = rng.integers(2, 7)
    X, _ = np.linalg.qr(rng.normal(size=(p + 4, p)))
    return {"X": X, "y": rng.normal(size=p + 4), "t": p * rng.uniform(0.05, 1.2)}


def build(X, y, t):
    beta = cp.Variable(X.shape[1], name="beta")
    return cp.Problem(cp.Minimize(cp.sum_squares(y - X @ beta)), [cp.norm1(beta) <= t])


def formula(X, y, t):
    b = X.T @ y
    largest = np.cumsum(np.sort(np.abs(b))[::-1])
    gamma = max(0, np.max((largest - t) / np.arange(1, len(b) + 1)))
    return {"beta": np.sign(b) * np.maximum(0, np.abs(b) - gamma)}


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
