"""FEDL, SUB1: how fast each device should compute in a round of federated learning.

Device n runs C_n cycles at frequency f_n, and the round waits for the slowest. A second is worth
κ joules, and α_n / 2 is the chip's effective capacitance:

    minimise Σ (α_n / 2) C_n f_n² + κ T   with   C_n / f_n ≤ T,   f_min ≤ f ≤ f_max.

No device hurries, so f_n = max(f_min_n, C_n / T). The cost is then convex in T, with slope
κ − Σ α_n C_n³ / T³, summed over the devices whose longest time t_n = C_n / f_min_n exceeds T.
With the devices in falling order of t_n, the slope changes sign at

    T = max over k of min(t_k, (Σ_{n ≤ k} α_n C_n³ / κ)^(1/3)),

and T is raised to the largest C_n / f_max_n if some device cannot keep up.

N. H. Tran, W. Bao, A. Zomaya, M. N. H. Nguyen and C. S. Hong, "Federated learning over wireless
networks: optimization model design and analysis", IEEE INFOCOM, 2019.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av


def sample(rng):
    n = rng.integers(2, 7)
    return {
        "cycles": rng.uniform(10, 30, n) * rng.uniform(4e7, 8e7, n),  # cycles/bit times bits
        "alpha": rng.uniform(1e-28, 3e-28, n),  # J s²/cycle³
        "f_min": rng.uniform(0.2e9, 0.5e9, n),  # Hz
        "f_max": rng.uniform(1e9, 2e9, n),  # Hz
        "kappa": 10 ** rng.uniform(-3, 1),  # J/s
    }


def build(cycles, alpha, f_min, f_max, kappa):
    f, T = cp.Variable(len(cycles), name="f"), cp.Variable(name="T")
    energy = (alpha / 2 * cycles) @ f**2
    return cp.Problem(cp.Minimize(energy + kappa * T), [cycles / f <= T, f >= f_min, f <= f_max])


def formula(cycles, alpha, f_min, f_max, kappa):
    longest = cycles / f_min
    order = np.argsort(-longest)
    stationary = np.cbrt(np.cumsum((alpha * cycles**3)[order]) / kappa)
    T = max(np.minimum(longest[order], stationary).max(), (cycles / f_max).max())
    return {"f": np.maximum(f_min, cycles / T), "T": T}


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
