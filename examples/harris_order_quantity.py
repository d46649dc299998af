"""Harris's order quantity: how many parts to make in one batch.

Parts are used at a steady rate D. Each batch costs K to set up, and each part in stock costs h
for each unit of time. A batch of Q parts leaves Q / 2 in stock on average:

    minimise K D / Q + h Q / 2   with   Q > 0.

The two terms have a fixed product, so their sum is least when they are equal:

    Q = √(2 K D / h),   and the cost is √(2 K D h).

F. W. Harris, "How many parts to make at once", Factory, The Magazine of Management 10(2), 1913;
reprinted in Operations Research 38(6), 1990.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av

YEAR = 365 * 86400  # s


def sample(rng):
    return {
        "D": 10 ** rng.uniform(2, 6) / YEAR,  # parts/s
        "K": 10 ** rng.uniform(1, 4),  # money
        "h": 10 ** rng.uniform(-2, 2) / YEAR,  # money/s for each part
    }


def build(D, K, h):
    Q = cp.Variable(pos=True, name="Q")
    return cp.Problem(cp.Minimize(K * D / Q + h * Q / 2))


def formula(D, K, h):
    return av.Claim({"Q": np.sqrt(2 * K * D / h)}, value=np.sqrt(2 * K * D * h))


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
