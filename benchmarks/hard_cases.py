"""The search on fleets that defeat plain branching: twins, near twins, and free energy."""

import itertools
from time import perf_counter

import numpy as np
from common import grown

import arvem_cvx as av

PRICES = {
    "priced": {},
    "γ = 0": {"vehicle_energy_price": 0},
    "γ = β = 0": {"vehicle_energy_price": 0, "server_energy_price": 0},
}
av.solve()
for (name, prices), kinds, spread in itertools.product(PRICES.items(), (1, 3), (0, 1e-4, 1)):
    runs = []
    for count, seed in itertools.product((10, 30, 100, 300, 1000), range(6)):
        rng = np.random.default_rng(seed)
        kind = rng.integers(kinds, size=count)
        scenario = grown(count, min_accuracy=0.7, **prices).replace(
            gain=2e-7 * 10 ** (spread * rng.normal(size=count)),
            cycles_per_bit=7.375 * (1 + 0.4 * kind),
            server_capacity=rng.uniform(0.6, 2.5) * 2.5e9 * count / 30,
        )
        began = perf_counter()
        result = av.solve(scenario, time_limit=3)
        runs.append((perf_counter() - began, result.nodes, result.status == "optimal"))
    times, nodes, proved = np.array(runs).T
    print(
        f"{name:9} {kinds} kinds, gains spread {spread:<6g} proved {proved.sum():.0f}/{len(runs)}, "
        f"median {np.median(times) * 1e3:5.1f} ms, worst {times.max() * 1e3:6.0f} ms "
        f"and {nodes.max():.0f} nodes"
    )
