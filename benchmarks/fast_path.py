"""Algorithm 4's fast path: how it grows with the fleet, and what it gains over DQCP."""

from functools import partial

from common import grown, peak_megabytes, seconds

import arvem_cvx as av

previous = None
for count in (10_000, 100_000, 1_000_000):
    taken = seconds(partial(av.solve, grown(count), "alternating"), 3)
    growth = f", {taken / previous:.1f} times the last" if previous else ""
    print(f"{count:>9,} vehicles: {taken:.3f} s{growth}; peak {peak_megabytes():.0f} MB")
    previous = taken

scenario = av.load()
av.solve(scenario, "alternating", backend="cvxpy")  # imports CVXPY
fast = seconds(partial(av.solve, scenario, "alternating"), 50)
for backend, repeats in (("cvxpy", 5), ("cvxpy-dqcp", 1)):
    slow = seconds(partial(av.solve, scenario, "alternating", backend=backend), repeats)
    print(
        f"30 vehicles: paper {fast * 1e3:.1f} ms, {backend} {slow:.2f} s: {slow / fast:,.0f} times"
    )
