"""The square-root share: divide an edge server's processor among offloaded tasks.

Task u needs c_u cycles and gets f_u of the server's F cycles a second. Its delay has weight w_u.
With η_u = w_u c_u:

    minimise Σ η_u / f_u   with   Σ f_u ≤ F,   f > 0.

By Cauchy and Schwarz, (Σ √η_u)² ≤ (Σ η_u / f_u)(Σ f_u), with equality when f_u is in proportion
to √η_u:

    f_u = F √η_u / Σ √η_v,   and the cost is (Σ √η_u)² / F.

T. X. Tran and D. Pompili, "Joint task offloading and resource allocation for multi-server
mobile-edge computing networks", IEEE Transactions on Vehicular Technology 68(1), 2019.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av


def sample(rng):
    n = rng.integers(2, 9)
    weight, cycles = rng.uniform(0.1, 1, n), 10 ** rng.uniform(8, 10, n)
    return {"eta": weight * cycles, "F": rng.uniform(5e9, 50e9)}  # cycles, Hz


def build(eta, F):
    f = cp.Variable(len(eta), pos=True, name="f")
    return cp.Problem(cp.Minimize(cp.sum(eta / f)), [cp.sum(f) <= F])


def formula(eta, F):
    root = np.sqrt(eta)
    return av.Claim({"f": F * root / root.sum()}, value=root.sum() ** 2 / F)


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
