"""Logical effort: size a chain of logic gates for the least delay.

Gate i has input capacitance C_i and drives the next gate. Its delay is τ (g_i C_{i+1} / C_i + p_i),
where g_i is its logical effort and p_i its parasitic delay. The last of the N gates drives a
given load C_{N+1}, and the first may be no larger than C_in. This is a geometric program:

    minimise τ Σ (g_i C_{i+1} / C_i + p_i)   with   C_1 ≤ C_in.

The efforts g_i C_{i+1} / C_i multiply to Π g_i C_{N+1} / C_1 whatever the inner sizes. So C_1 is
C_in, and by the inequality of the means their sum is least when each of them equals

    f = (Π g_i C_{N+1} / C_in)^(1/N),   so that   C_i = g_i C_{i+1} / f.

I. E. Sutherland and R. F. Sproull, "Logical effort: designing for speed on the back of an
envelope", Advanced Research in VLSI, MIT Press, 1991.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av

TAU = 5e-12  # s


def sample(rng):
    inputs = rng.integers(1, 5, rng.integers(2, 7))  # NAND gates; with one input, an inverter
    return {
        "g": (inputs + 2) / 3,
        "p": inputs.astype(float),
        "c_in": rng.uniform(1e-15, 5e-15),  # F
        "c_load": 10 ** rng.uniform(-14, -11),  # F
    }


def build(g, p, c_in, c_load):
    C = cp.Variable(len(g), pos=True, name="C")
    driven = cp.hstack([C[1:], c_load])
    delay = TAU * cp.sum(cp.multiply(g, driven / C) + p)
    return cp.Problem(cp.Minimize(delay), [C[0] <= c_in])


def formula(g, p, c_in, c_load):
    f = (g.prod() * c_load / c_in) ** (1 / len(g))
    C = c_load * np.cumprod(g[::-1] / f)[::-1]
    return av.Claim({"C": C}, value=TAU * (len(g) * f + p.sum()))


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
