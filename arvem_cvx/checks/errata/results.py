"""Counterexamples to the paper's setting and findings, and evidence for the simplifications."""

import numpy as np

from ... import routines
from ...alternating import starting_point
from ...files.loading import load
from ...methods import solve
from ...problem import physics
from ...problem.blocks import FREQUENCY, POWER, SERVER, Block, Step
from ...problem.evaluation import Evaluation
from ...problem.feasibility import feasibility
from ...problem.parameters import with_unit
from ...problem.scenario import Scenario
from ..cases import random_case
from .formulas import Evidence


def table_ii() -> Evidence:
    scenario = load("paper-as-printed")
    test, least_size = feasibility(scenario), physics.accurate_size(scenario)
    floor = float(physics.server_cycles(scenario, least_size).sum()) / scenario.deadline
    return floor > scenario.server_capacity and not test.feasible, (
        f"δ = 0.85 needs s ≥ {least_size[0]:.2f}, so whatever the channel the fleet brings at "
        f"least {floor / 1e9:.1f} G cycles a second. With upload and conversion, the default drop "
        f"needs {with_unit(test.least_server_capacity or np.inf, 'Hz')}."
    )


def channel() -> Evidence:
    negative = int((np.random.Generator(np.random.PCG64(0)).standard_normal(30) < 0).sum())
    return negative > 0, (
        f"In a draw of 30 Gaussian gains, {negative} are negative, and their rate (2) is negative "
        "or undefined."
    )


def _both(scenarios: list[Scenario]) -> tuple[list[float], list[float], str]:
    local, best = (
        [solve(scenario, method).utility or np.nan for scenario in scenarios]
        for method in ("alternating", "optimal")
    )
    shown = [", ".join(f"{value:.3f}" for value in values) for values in (local, best)]
    return local, best, f"Algorithm 4 gives {shown[0]} and the optimum is {shown[1]}"


def trends() -> Evidence:
    local, best, accuracy = _both([load(min_accuracy=delta) for delta in (0.5, 0.7, 0.85)])
    rises = local[0] < local[1] < local[2] and bool(max(np.diff(best)) < 1e-4)
    servers = [load("big-server", server_capacity=capacity) for capacity in (200e9, 250e9, 400e9)]
    local, best, capacity = _both(servers)
    return rises and local[2] < local[1] and bool(min(np.diff(best)) > -1e-4), (
        f"At δ = 0.5, 0.7, 0.85, {accuracy}. On big-server at F = 200, 250, 400 GHz, {capacity}."
    )


def start() -> Evidence:
    scenario = load()
    reached = physics.accuracy(scenario.model_sizes)[0]
    return reached < scenario.min_accuracy[0], (
        f"The smallest size, 100, has accuracy {reached:.3f}, and (C5) asks for 0.85."
    )


def energy_and_frequency() -> Evidence:
    scenario = load(vehicles=3)
    frequencies = np.array([0.5e9, 0.8e9, 2e9])
    energy = FREQUENCY.evaluate(scenario, starting_point(scenario), frequencies).conversion_energy
    shown = ", ".join(with_unit(value, "J", 3) for value in energy)
    return energy[1] < energy[0], f"At 0.5, 0.8 and 2 GHz a frame takes {shown}."


def _same(block: Block, routine: Step, direct: Step, what: str) -> Evidence:
    rng = np.random.default_rng(0)
    cases = [random_case(block, rng, trial) for trial in range(64)]
    worst = max(float(abs(routine(*case) / direct(*case) - 1).max()) for case in cases)
    vehicles = sum(len(scenario) for scenario, _ in cases)
    return worst < 1e-12, (
        f"For {vehicles:,} random vehicles, the iteration ends "
        f"{'within 1e-12 of' if worst < 1e-12 else f'{worst:.0e} away from'} {what}."
    )


def always_q() -> Evidence:
    return _same(POWER, routines.bisect_power, routines.least_power, "Q")


def always_least() -> Evidence:
    return _same(SERVER, routines.subgradient_shares, routines.least_shares, "the lower bounds")


def stall() -> Evidence:
    scenario = load()
    local, best = solve(scenario, "alternating"), solve(scenario)
    assert local.allocation is not None
    assert best.utility is not None
    tight = int(
        (Evaluation(scenario, local.allocation).latency > scenario.deadline * (1 - 1e-9)).sum()
    )
    first, second = local.history[1:3]
    return abs(second - first) < 1e-9 and second < best.utility * (1 - 1e-4), (
        f"On the default scenario round 1 ends at {first:.6g} with {tight} of 30 deadlines tight, "
        f"and round 2 at {second:.6g}. The optimum is {best.utility:.6g}."
    )
