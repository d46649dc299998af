"""The price method for one scenario: Python steers, and the kernel runs the loops."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from hashlib import blake2b
from time import perf_counter
from typing import TypeVar

import numpy as np

from ..problem import physics
from ..problem.allocation import Allocation
from ..problem.parameters import Floats, Indices
from ..problem.scenario import Scenario
from ..threads import threads
from .loader import kernel as k

# Above this many vehicles a sweep is cut into pieces, which threads share. Between sweeps Python
# runs, so that it can answer Ctrl-C and the clock.
PIECE = 8192

_Result = TypeVar("_Result")


class Pricing:
    """The kernel's work arrays for one scenario, and the best allocation found so far."""

    def __init__(self, scenario: Scenario, gap: float, stop_at: float) -> None:
        self.scenario, self._stop_at, self._count = scenario, stop_at, len(scenario)
        capacity = scenario.server_capacity
        # About half of what the last hertz earns goes on the time that it saves.
        self.guess = 0.5 * (float(scenario.reward_weight.sum()) or 1.0) / capacity
        # Sums here and in the feasibility test differ by this much. Granting as much more capacity
        # keeps the bound true, and a barely feasible fleet solvable.
        rounding = 5e-14 + 1.2e-16 * min(self._count, PIECE)
        self._gap = 0.99 * gap  # the evaluator, which has the last word, rounds differently
        limits = scenario.deadline, scenario.min_frequency, scenario.max_frequency
        constants = *limits, capacity * (1 + rounding), self.guess, self._gap, rounding
        state = np.array([(*constants, -math.inf, *[0.0] * 6)], k.STATE)
        self._utility, self._margin = state["utility"], state["margin"]
        sizes = np.empty(len(scenario.model_sizes), k.SIZE)
        sizes["side"] = scenario.model_sizes
        sizes["reward"] = np.log1p(physics.frame_bits(scenario, scenario.model_sizes))
        first = physics.first_accurate(scenario)
        self.root = k.Node.between(first, np.full(len(first), len(sizes) - 1))
        self.work = k.Work.empty(sizes, state, first)
        least = self._in_pieces(
            k.prepare, self.work, scenario.gain, scenario.bandwidth, scenario.max_power,
            scenario.cycles_per_bit, scenario.conversion_cycles, scenario.capacitance,
            scenario.static_power, scenario.reward_weight, scenario.server_energy_price,
            scenario.vehicle_energy_price, scenario.server_capacitance, scenario.bits_per_pixel,
            scenario.noise_density,
        )  # fmt: skip
        self.least_demand = sum(least)
        self.plainly_feasible = self.least_demand < capacity * (1 - 1e-6)
        self._tried: dict[bytes, tuple[float, float]] = {}

    @property
    def utility(self) -> float:
        return float(self._utility.item())

    def out_of_time(self) -> bool:
        return perf_counter() >= self._stop_at

    def closes(self, bound: float) -> bool:
        """Whether nothing under `bound` can beat the best allocation by more than the gap."""
        utility = self.utility
        wanted = max(self._gap * abs(utility), 8 * self._margin.item())
        return utility > -math.inf and bound - utility <= wanted

    def descend(self, node: k.Node, price: float, aim: int) -> tuple[float, float]:
        """The least bound found for this node, and the price that gives it."""
        if self._count <= PIECE:
            return k.descend(self.work, node, price, aim)
        state = self.work.state[0]
        state["passes"] = 0
        while price >= 0:
            pieces = self._in_pieces(k.sweep, self.work, node, price, aim)
            sums = k.Sums(*map(_sum, zip(*pieces, strict=True)))
            price = k.step(self.work, node, price, aim, sums)
            if self.out_of_time() and math.isfinite(state["least"]):
                break
        return float(state["least"]), float(state["least_price"])

    def try_sizes(self, choice: Indices, price: float) -> tuple[float, float]:
        """Solve for these sizes, and keep the allocation if it is the best. As `descend`."""
        key = choice.tobytes() if self._count <= 64 else blake2b(choice.data).digest()
        if key not in self._tried:
            self._tried[key] = self.descend(k.Node.between(choice, choice), price, k.EXACT)
        return self._tried[key]

    def try_roundings(self, bound: float, price: float) -> None:
        """After `descend`: solve for mixes of its two ends' sizes, until one closes the bound."""
        mixes = np.empty((2, self._count), np.intp)
        k.roundings(self.work, price, *mixes)
        for sizes in mixes:
            if self.out_of_time():
                return
            self.try_sizes(sizes, price)
            if self.closes(bound):
                return

    def fix_by_cost(self, node: k.Node, price: float, room: float) -> None:
        self._in_pieces(k.fix_by_cost, self.work, node, price, room)

    def best(self) -> tuple[Allocation, float, Floats]:
        """The best allocation, its server price, and each vehicle's price of time."""
        power, frequency, share, time_price = self.work.best
        sizes = self.scenario.model_sizes[self.work.best_choice]
        price = self.work.state["best_price"].item()
        return Allocation(sizes, power, frequency, share), price, time_price.copy()

    def _in_pieces(self, function: Callable[..., _Result], *arguments: object) -> list[_Result]:
        """The pieces depend on the fleet alone, so any number of threads gives the same sums."""
        if self._count <= PIECE:
            return [function(*arguments, 0, self._count)]
        edges = np.linspace(0, self._count, -(-self._count // PIECE) + 1).astype(int).tolist()
        with ThreadPoolExecutor(threads()) as pool:
            return list(pool.map(lambda a, b: function(*arguments, a, b), edges, edges[1:]))


def _sum(terms: tuple[float, ...]) -> float:
    return math.fsum(terms) if all(map(math.isfinite, terms)) else sum(terms)
