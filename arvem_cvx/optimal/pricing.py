"""The price method for one scenario: Python steers, and the kernel runs the loops."""

import math
import os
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
from .loader import kernel as k

# Above this many vehicles a sweep is cut into pieces, which threads share. Between sweeps Python
# runs, so that it can answer Ctrl-C and the clock.
PIECE = 8192

_Result = TypeVar("_Result")


class Pricing:
    """The kernel's work arrays for one scenario, and the best allocation found so far."""

    def __init__(self, scenario: Scenario, gap: float, stop_at: float) -> None:
        self.scenario, self._stop_at = scenario, stop_at
        capacity = scenario.server_capacity
        # About half of what the last hertz earns goes on the time that it saves.
        self.guess = 0.5 * (float(scenario.reward_weight.sum()) or 1.0) / capacity
        # Sums here and in the feasibility test differ by this much. Granting as much more capacity
        # keeps the bound true, and a barely feasible fleet solvable.
        rounding = 5e-14 + 1.2e-16 * min(len(scenario), PIECE)
        self.state = np.zeros(k.MARGIN + 1)
        self.state[: k.UTILITY + 1] = (
            scenario.deadline,
            scenario.min_frequency,
            scenario.max_frequency,
            capacity * (1 + rounding),
            self.guess,
            0.99 * gap,  # the evaluator, which has the last word, rounds differently
            rounding,
            -math.inf,
        )
        sizes = np.empty((len(scenario.model_sizes), 2))
        sizes[:, 0] = scenario.model_sizes
        sizes[:, 1] = np.log1p(physics.frame_bits(scenario, scenario.model_sizes))
        first = physics.first_accurate(scenario)
        self.root = k.Node.between(first, np.full(len(first), len(sizes) - 1))
        self.work = k.Work.empty(_packed(scenario), sizes, self.state, first)
        least = k.prepare(self.work, self.root, scenario.bits_per_pixel, scenario.noise_density)
        self.plainly_feasible = least < capacity * (1 - 1e-6)
        self._tried: dict[bytes, float] = {}

    @property
    def utility(self) -> float:
        return float(self.state[k.UTILITY])

    def out_of_time(self) -> bool:
        return perf_counter() >= self._stop_at

    def closes(self, bound: float) -> bool:
        """Whether nothing under `bound` can beat the best allocation by more than the gap."""
        state = self.state
        utility = state.item(k.UTILITY)
        wanted = max(state.item(k.GAP) * abs(utility), 8 * state.item(k.MARGIN))
        return utility > -math.inf and bound - utility <= wanted

    def descend(self, node: k.Node, price: float, *, exact: bool = False) -> tuple[float, float]:
        """The least bound found for this node, and the price that gives it."""
        work = self.work
        self.state[k.PASSES] = 0
        if len(node.first) <= PIECE:
            k.descend(work, node, price, exact)
        else:
            while price >= 0:
                sums = self._in_pieces(k.sweep, work, node, price, exact)
                price = k.step(work, node, price, exact, *map(_sum, zip(*sums, strict=True)))
                if self.out_of_time() and math.isfinite(self.state[k.LEAST]):
                    break
        return float(self.state[k.LEAST]), float(self.state[k.LEAST_PRICE])

    def try_sizes(self, choice: Indices, price: float) -> float:
        """Solve for these sizes, keep the allocation if it is the best, and return its bound."""
        key = blake2b(choice.data, digest_size=16).digest()
        if key not in self._tried:
            self._tried[key] = self.descend(k.Node.between(choice, choice), price, exact=True)[0]
        return self._tried[key]

    def roundings(self, price: float) -> list[Indices]:
        """After `descend`: mixes of its two ends' sizes, just under and just over the capacity."""
        work = self.work
        (low, _, over, _), (high, _, under, curve) = work.ends.tolist()
        if high < 0 or low < 0 or not math.isfinite(over):
            return [work.end_choice[k.LOW if high < 0 else k.HIGH].copy()]
        larger, smaller = work.end_choice
        differing = (larger != smaller).nonzero()[0]
        if len(differing) <= 1:
            return (
                [smaller.copy(), larger.copy()]
                if over > -under
                else [larger.copy(), smaller.copy()]
            )
        jumps = work.end_share[k.LOW, differing] - work.end_share[k.HIGH, differing]
        fitting = int(jumps.cumsum().searchsorted(-under - curve * (high - price)))
        mixes = [smaller.copy(), smaller.copy()]
        for extra, mix in enumerate(mixes):
            mix[differing[: fitting + extra]] = larger[differing[: fitting + extra]]
        return mixes

    def fix_by_cost(self, node: k.Node, price: float, room: float) -> None:
        self._in_pieces(k.sweep, self.work, node, price, False)
        self._in_pieces(k.fix_by_cost, self.work, node, price, room)

    def best(self) -> tuple[Allocation, float, Floats]:
        """The best allocation, its server price, and each vehicle's price of time."""
        cells = self.work.best_cells
        sizes = self.scenario.model_sizes[self.work.best_choice]
        allocation = Allocation(sizes, cells[:, k.POWER], cells[:, k.FREQUENCY], cells[:, k.SHARE])
        return allocation, float(self.state[k.BEST_PRICE]), cells[:, k.TIME_PRICE].copy()

    def _in_pieces(self, function: Callable[..., _Result], *arguments: object) -> list[_Result]:
        count = len(self.scenario)
        if count <= PIECE:
            return [function(*arguments, 0, count)]
        edges = np.linspace(0, count, -(-count // PIECE) + 1).astype(int).tolist()
        with ThreadPoolExecutor(cores()) as pool:
            return list(pool.map(lambda a, b: function(*arguments, a, b), edges, edges[1:]))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _sum(terms: tuple[float, ...]) -> float:
    return math.fsum(terms) if all(map(math.isfinite, terms)) else sum(terms)


def _packed(scenario: Scenario) -> Floats:
    """A row for each vehicle, as `prepare` takes it, so that the kernel reads memory in order."""
    columns = (
        scenario.gain,
        scenario.bandwidth,
        scenario.gain,  # a place for MAX_X
        scenario.max_power,
        scenario.cycles_per_bit,
        scenario.conversion_cycles,
        scenario.capacitance,
        scenario.static_power,
        scenario.reward_weight,
        scenario.server_capacitance * scenario.server_energy_price,
        scenario.vehicle_energy_price,
    )
    if len(scenario) <= PIECE:
        return np.array(columns).T.copy()
    fleet = np.empty((len(scenario), len(columns)))
    for start in range(0, len(scenario), PIECE):  # a piece stays in the processor's cache
        fleet[start : start + PIECE] = np.array([c[start : start + PIECE] for c in columns]).T
    return fleet
