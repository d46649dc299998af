"""FEDL, SUB2: how long each device should take to upload its model.

Devices take turns on a band of B hertz. To send s_n nats in τ_n seconds, device n needs the power
p_n = (N0 / h_n) (exp(s_n / (τ_n B)) − 1). A second is worth κ joules:

    minimise Σ τ_n p_n + κ T   with   Σ τ_n ≤ T,   τ_min ≤ τ ≤ τ_max,

where the bounds are the times at the highest and the lowest power. At the optimum T = Σ τ_n, so
the devices separate. With x = s_n / (τ_n B), stationarity reads (x − 1) e^x = κ h_n / N0 − 1, and

    τ_n = (s_n / B) / (1 + W((κ h_n / N0 − 1) / e)),   clipped to its bounds,

with Lambert's W.

N. H. Tran, W. Bao, A. Zomaya, M. N. H. Nguyen and C. S. Hong, "Federated learning over wireless
networks: optimization model design and analysis", IEEE INFOCOM, 2019.
"""

import cvxpy as cp
import numpy as np
from scipy.special import lambertw

import arvem_cvx as av

B, N0, P_MIN, P_MAX = 1e6, 1e-10, 0.2, 1.0  # Hz, W, W, W


def sample(rng):
    n = rng.integers(2, 6)
    return {
        "s": rng.uniform(1e4, 5e4, n),  # nats
        "h": 10 ** rng.uniform(-10.5, -7, n),
        "kappa": 10 ** rng.uniform(-1.5, 1),  # J/s
    }


def time_at(power, s, h):
    return s / (B * np.log1p(h * power / N0))


def build(s, h, kappa):
    tau, T = cp.Variable(len(s), name="tau"), cp.Variable(name="T")
    power = cp.multiply(N0 / h, cp.exp(s / (tau * B)) - 1)
    limits = [cp.sum(tau) <= T, tau >= time_at(P_MAX, s, h), tau <= time_at(P_MIN, s, h)]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(tau, power)) + kappa * T), limits)


def formula(s, h, kappa):
    free = s / B / (1 + lambertw((kappa * h / N0 - 1) / np.e).real)
    tau = np.clip(free, time_at(P_MAX, s, h), time_at(P_MIN, s, h))
    return {"tau": tau, "T": tau.sum()}


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
