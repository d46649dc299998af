"""Water-filling: spread a power budget over parallel Gaussian channels.

Each channel is B hertz wide. Channel i has noise N_i, referred to the transmitter:

    maximise Σ B log2(1 + p_i / N_i)   with   Σ p_i ≤ P,   p ≥ 0.

One more watt must buy the same rate in every channel that is used, so p_i + N_i is one level L:

    p_i = max(0, L − N_i),   L = min over k of (P + the sum of the k lowest N_i) / k.

That rate per watt, B / (L ln 2), is the budget's multiplier, and it is checked too.

C. E. Shannon, "Communication in the presence of noise", Proceedings of the IRE 37(1), 1949, which
treats a continuous spectrum.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av

B = 180e3  # Hz


def sample(rng):
    gain = 1e-12 * rng.exponential(size=rng.integers(2, 9))
    return {"N": 4e-21 * B / gain, "P": 10 ** rng.uniform(-4, -1)}  # W


def build(N, P):
    p = cp.Variable(len(N), name="p")
    rate = cp.sum(B * cp.log(1 + p / N) / np.log(2))
    return cp.Problem(cp.Maximize(rate), [cp.sum(p) <= P, p >= 0])


def formula(N, P):
    level = np.min((P + np.cumsum(np.sort(N))) / np.arange(1, len(N) + 1))
    return av.Claim({"p": np.maximum(0, level - N)}, duals={0: B / (level * np.log(2))})


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
