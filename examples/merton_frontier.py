"""The mean-variance frontier: the least risky portfolio with a given expected return.

Assets have expected returns μ and covariance Σ. The shares x may be negative (short sales):

    minimise xᵀ Σ x   with   μᵀ x = r,   1ᵀ x = 1.

Stationarity makes Σ x a combination of μ and 1, and the two constraints fix its coefficients.
With A = 1ᵀ Σ⁻¹ μ, B = μᵀ Σ⁻¹ μ, C = 1ᵀ Σ⁻¹ 1 and D = B C − A²,

    x = Σ⁻¹ ((C r − A) μ + (B − A r) 1) / D,   and the variance is (C r² − 2 A r + B) / D.

R. C. Merton, "An analytic derivation of the efficient portfolio frontier", Journal of Financial
and Quantitative Analysis 7(4), 1972. The problem is from H. Markowitz, "Portfolio selection",
Journal of Finance 7(1), 1952.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av


def sample(rng):
    n = rng.integers(3, 9)
    factors = rng.normal(0, 0.1, (n, 2))
    return {
        "mu": rng.uniform(0.01, 0.15, n),
        "Sigma": factors @ factors.T + np.diag(rng.uniform(0.05, 0.3, n) ** 2),
        "r": rng.uniform(0, 0.2),
    }


def build(mu, Sigma, r):
    x = cp.Variable(len(mu), name="x")
    return cp.Problem(cp.Minimize(x @ Sigma @ x), [mu @ x == r, cp.sum(x) == 1])


def formula(mu, Sigma, r):
    by_mu, by_one = np.linalg.solve(Sigma, mu), np.linalg.solve(Sigma, np.ones_like(mu))
    A, B, C = by_mu.sum(), mu @ by_mu, by_one.sum()
    D = B * C - A**2
    x = ((C * r - A) * by_mu + (B - A * r) * by_one) / D
    return av.Claim({"x": x}, value=(C * r**2 - 2 * A * r + B) / D)


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
