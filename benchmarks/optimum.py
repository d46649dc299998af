"""The proved optimum: against ECOS_BB at 30 vehicles, and against NumPy on large fleets."""

import statistics
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import grown, peak_megabytes, seconds

import arvem_cvx as av


def utility(s, a):
    """The objective of (P1) in bare NumPy: the yardstick for large fleets."""
    bits = s.bits_per_pixel * a.model_size**2
    rate = s.bandwidth * np.log2(1 + a.power * s.gain / (s.bandwidth * s.noise_density))
    server = s.server_capacitance * a.server_frequency**2 * s.cycles_per_bit * bits
    cpu = (s.capacitance * a.frequency**3 + s.static_power) * s.conversion_cycles / a.frequency
    energy = s.server_energy_price * server + s.vehicle_energy_price * (cpu + a.power * bits / rate)
    return np.sum(s.reward_weight * np.log1p(bits) - energy)


def large_fleets():
    previous = None
    for count in (10_000, 100_000, 1_000_000):
        scenario = grown(count)
        result = av.solve(scenario)
        taken = seconds(partial(av.solve, scenario), 5)
        yardstick = seconds(partial(utility, scenario, result.allocation), 9)
        growth = f", {taken / previous:.1f} times the last" if previous else ""
        print(
            f"{count:>9,} vehicles: {result.status} in {taken:.3f} s = {taken / yardstick:.0f} "
            f"evaluations{growth}; peak {peak_megabytes():.0f} MB"
        )
        previous = taken


def against_ecos_bb():
    from arvem_cvx.models import MixedIntegerModel

    ratios = []
    for name in ("paper-0", "paper-1", "mixed-0", "mixed-1", "big-server", "weak-signal"):
        scenario = av.load(Path(__file__).parent.parent / "tests" / "reference" / f"{name}.json")
        model = MixedIntegerModel(scenario)
        peer = model.solve("ecos_bb")
        # With CVXPY's compilation cached and nothing evaluated, this is nearly all ECOS_BB's time.
        options = model.gap_options("ecos_bb", 1e-6)
        theirs = seconds(partial(model.problem.solve, solver="ECOS_BB", **options), 3)
        ours = seconds(partial(av.solve, scenario), 300)
        ratios.append(theirs / ours)
        short = 1 - peer.utility / av.solve(scenario).utility
        print(
            f"{name:12} ours {ours * 1e6:4.0f} µs, ECOS_BB {theirs * 1e3:5.0f} ms "
            f"(short by {short:.0e}): {ratios[-1]:,.0f} times"
        )
    print(f"geometric mean: {statistics.geometric_mean(ratios):,.0f} times")


warnings.simplefilter("ignore", av.ArvemWarning)
large_fleets()
against_ecos_bb()
