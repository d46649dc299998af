"""Neyman's allocation: divide a survey's sample among the strata of a population.

Stratum h has N_h members, with standard deviation S_h. Sample n_h of them without replacement,
taking n_h as a real number, so that the estimate of the population's mean varies least:

    minimise Σ (N_h / N)² S_h² (1 / n_h − 1 / N_h)   with   Σ n_h ≤ n,   n_h ≤ N_h.

One more observation must help equally in every stratum, so n_h is in proportion to N_h S_h:

    n_h = n N_h S_h / Σ N_k S_k.

That is Neyman's rule. Where it asks for more members than a stratum has, the stratum is taken
whole, and the rule is applied again to the others with what is left of the sample.

J. Neyman, "On the two different aspects of the representative method: the method of stratified
sampling and the method of purposive selection", Journal of the Royal Statistical Society 97(4),
1934.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av


def sample(rng):
    N = np.round(10 ** rng.uniform(2, 5, rng.integers(2, 7)))
    S = 10 ** rng.uniform(3, 4.5, len(N))
    return {"N": N, "S": S, "total": np.round(rng.uniform(0.02, 0.5) * N.sum())}


def build(N, S, total):
    n = cp.Variable(len(N), pos=True, name="n")
    variance = (N / N.sum() * S) ** 2 @ (1 / n - 1 / N)
    return cp.Problem(cp.Minimize(variance), [cp.sum(n) <= total, n <= N])


def formula(N, S, total):
    whole = np.zeros(len(N), dtype=bool)
    while True:
        n = np.where(whole, N, (total - N[whole].sum()) * N * S / (N * S)[~whole].sum())
        if (n <= N).all():
            return {"n": n}
        whole |= n > N


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
