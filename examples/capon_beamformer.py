"""Capon's beamformer (MVDR): pass one direction unchanged, and as little else as possible.

An array sees interference and noise with covariance R. A wave from the wanted direction arrives
with the phases a. Choose complex weights w for the sensors:

    minimise wᴴ R w   with   aᴴ w = 1.

By Cauchy and Schwarz, 1 = |aᴴ w|² ≤ (aᴴ R⁻¹ a)(wᴴ R w), with equality when R w is parallel to a:

    w = R⁻¹ a / (aᴴ R⁻¹ a),   and the output power is 1 / (aᴴ R⁻¹ a).

J. Capon, "High-resolution frequency-wavenumber spectrum analysis", Proceedings of the IEEE 57(8),
1969.
"""

import cvxpy as cp
import numpy as np

import arvem_cvx as av

NOISE = 1e-13  # W at each sensor


def sample(rng):
    return {
        "n": int(rng.integers(3, 7)),  # sensors in a line, half a wavelength apart
        "angles": rng.uniform(-np.pi / 2, np.pi / 2, 3),  # the wanted wave, then two interferers
        "powers": NOISE * 10 ** rng.uniform(0, 3, 2),  # W, of the interferers
    }


def scene(n, angles, powers):
    waves = np.exp(1j * np.pi * np.outer(np.arange(n), np.sin(angles)))
    interference = waves[:, 1:] * np.sqrt(powers)
    return interference @ interference.conj().T + NOISE * np.eye(n), waves[:, 0]


def build(n, angles, powers):
    R, a = scene(n, angles, powers)
    w = cp.Variable(n, complex=True, name="w")
    return cp.Problem(cp.Minimize(cp.quad_form(w, R)), [a.conj() @ w == 1])


def formula(n, angles, powers):
    R, a = scene(n, angles, powers)
    direction = np.linalg.solve(R, a)
    power = 1 / (a.conj() @ direction).real
    return av.Claim({"w": power * direction}, value=power)


if __name__ == "__main__":
    print(av.check_solution(build, formula, sample))
