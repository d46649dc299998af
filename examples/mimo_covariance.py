"""The transmit covariance that reaches the capacity of a known multi-antenna channel.

The channel is the complex matrix H, and each receiving antenna has noise of power N0. Choose the
covariance Q of the transmitted signal for the most nats in each use of the channel:

    maximise log det(I + H Q Hᴴ / N0)   with   tr Q ≤ P,   Q ⪰ 0.

Write Hᴴ H / N0 = V diag(g) Vᴴ. By Hadamard's inequality the best Q is diagonal in the basis V,
which leaves water-filling over parallel channels with gains g_i:

    Q = V diag(max(0, L − 1 / g_i)) Vᴴ,   with the level L such that tr Q = P.

İ. E. Telatar, "Capacity of multi-antenna Gaussian channels", European Transactions on
Telecommunications 10(6), 1999.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av

N0 = 1e-13  # W


def sample(rng):
    shape = rng.integers(2, 4, 2)  # receiving and transmitting antennas
    H = 1e-6 * (rng.normal(size=shape) + 1j * rng.normal(size=shape))
    return {"H": H, "P": 10 ** rng.uniform(-2, 0)}  # W


def build(H, P):
    receivers, transmitters = H.shape
    Q = cp.Variable((transmitters, transmitters), hermitian=True, name="Q")
    rate = cp.log_det(np.eye(receivers) + H @ Q @ H.conj().T / N0)
    return cp.Problem(cp.Maximize(rate), [cp.real(cp.trace(Q)) <= P, Q >> 0])


def formula(H, P):
    _, singular, Vh = np.linalg.svd(H, full_matrices=False)
    floor = N0 / singular**2  # in rising order
    level = np.min((P + np.cumsum(floor)) / np.arange(1, len(floor) + 1))
    return {"Q": Vh.conj().T @ np.diag(np.maximum(0, level - floor)) @ Vh}


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
