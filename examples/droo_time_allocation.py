"""DROO: divide a frame between charging devices by radio and letting them offload.

An access point charges all devices for a share a of the frame. Device i then computes locally,
or device j offloads for a share τ_j. With these modes fixed, maximise the bits per second:

    Σ w_i (μ P h_i a / k)^(1/3) / φ + Σ w_j (B τ_j / v) log2(1 + c_j a / τ_j),   a + Σ τ_j ≤ 1,

where c_j = μ P h_j² / N0. At a price ν on time, stationarity in τ_j fixes each device's SNR:

    1 / (1 + s_j) = −W(−exp(−1 − ν v ln 2 / (w_j B))),   τ_j = c_j a / s_j,

with Lambert's W. The frame is full, which gives a, and ν is the one root of stationarity in a.

S. Bi and Y. J. Zhang, "Computation rate maximization for wireless powered mobile-edge computing
with binary computation offloading", IEEE Transactions on Wireless Communications 17(6), 2018.
L. Huang, S. Bi and Y.-J. A. Zhang, "Deep reinforcement learning for online computation offloading
in wireless powered mobile-edge computing networks", IEEE Transactions on Mobile Computing 19(11),
2020.
"""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq
from scipy.special import lambertw

import arvem_cvx as av

MU, P, K, PHI = 0.5, 3.0, 1e-26, 100.0  # harvesting efficiency, W, J s²/cycle³, cycles/bit
B, V, N0 = 2e6, 1.1, 1e-10  # Hz, bits sent for each bit of the task, W


def sample(rng):
    n = rng.integers(2, 8)
    local = rng.integers(0, n)  # this many compute locally, and the rest offload
    h, w = 10 ** rng.uniform(-6, -4.5, n), rng.uniform(1, 1.5, n)
    return {"h_i": h[:local], "w_i": w[:local], "h_j": h[local:], "w_j": w[local:]}


def build(h_i, w_i, h_j, w_j):
    a, tau = cp.Variable(nonneg=True, name="a"), cp.Variable(len(h_j), nonneg=True, name="tau")
    local = w_i @ np.cbrt(MU * P * h_i / K) / PHI * a ** (1 / 3)
    offloaded = B / V * cp.multiply(tau, cp.log(1 + MU * P * h_j**2 * a / (tau * N0))) / np.log(2)
    return cp.Problem(cp.Maximize(local + w_j @ offloaded), [a + cp.sum(tau) <= 1])


def formula(h_i, w_i, h_j, w_j):
    local = w_i @ np.cbrt(MU * P * h_i / K) / PHI
    c, worth = MU * P * h_j**2 / N0, w_j * B / (V * np.log(2))

    def at(nu):
        snr = -1 / lambertw(-np.exp(-1 - nu / worth)).real - 1
        return 1 / (1 + np.sum(c / snr)), snr

    def surplus(nu):
        a, snr = at(nu)
        return local / (3 * a ** (2 / 3)) + worth @ (c / (1 + snr)) - nu

    a, snr = at(brentq(surplus, 1e-6 * worth.min(), 100 * worth.min()))
    return {"a": a, "tau": c * a / snr}


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
