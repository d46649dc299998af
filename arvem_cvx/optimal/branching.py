"""Branch and bound over the steps up in size that reduced costs leave open.

Branching on one vehicle is useless among near twins: forbid one its larger size and the next
takes it, at the same bound. So the search branches on how many of a group take a step. The
groups are nested runs of the steps, sorted by size and then by the capacity that they need.
"""

import heapq
import itertools
import math

import numpy as np

from ..problem.parameters import Indices
from ..problem.progress import Progress
from .loader import kernel as k
from .pricing import Pricing

Counts = dict[tuple[int, int], tuple[int, int]]  # from a run of steps to its least and most taken

_MAX_OPEN = 300_000  # nodes; past this the search stops rather than fill the memory


class Search:
    def __init__(self, pricing: Pricing) -> None:
        root = pricing.root
        self._pricing, self._first, self._last = pricing, root.first, root.last
        self._steps, self._keys = _sorted_steps(pricing, root)
        self._splits: dict[tuple[int, int], int] = {}
        count = len(self._steps)
        self._scratch = np.empty((count, 3)), np.arange(count), np.zeros((3, count), np.int8)
        self.nodes = 0

    def run(self, bound: float, price: float, progress: Progress) -> float:
        """Search best bound first until the gap or a limit is met. Returns the true bound."""
        pricing, ticket = self._pricing, itertools.count()
        closed = -math.inf  # the highest bound of the nodes that are done with
        waiting: list[tuple[float, int, float, Counts]] = [(-bound, 0, price, {})]
        while waiting and not pricing.closes(-waiting[0][0]):
            if pricing.out_of_time() or len(waiting) > _MAX_OPEN:
                break
            inherited, _, price, counts = heapq.heappop(waiting)
            self.nodes += 1
            if self.nodes % 64 == 0:
                progress("branching", self.nodes, None)
            bound, price, children = self._visit(counts, price)
            bound = min(bound, -inherited)
            if not children:
                closed = max(closed, bound)
            for child in children:
                heapq.heappush(waiting, (-bound, -next(ticket) - 1, price, child))
        return max(closed, -waiting[0][0] if waiting else -math.inf)

    def _visit(self, counts: Counts, price: float) -> tuple[float, float, list[Counts]]:
        pricing = self._pricing
        node = self._node(counts)
        if node is None:
            return -math.inf, price, []
        if node.first is node.last:
            return pricing.try_sizes(node.first, price), price, []
        bound, price = pricing.descend(node, price)
        if bound == -math.inf or pricing.closes(bound):
            return bound, price, []

        (low, _, over, _), (high, _, under, _) = pricing.work.ends.tolist()
        sides = [side for side, at in ((k.HIGH, high), (k.LOW, low)) if at >= 0]
        sides = [side for side in sides if side == k.HIGH or math.isfinite(over)] or [k.LOW]
        taken = [node.taken[1 + side].tolist() for side in sides]
        for choice in [pricing.work.end_choice[side].copy() for side in sides]:
            pricing.try_sizes(choice, price)
        if pricing.closes(bound):
            return bound, price, []

        run, split = self._branch(node, taken[0], taken[-1], -under / (over - under) if len(sides) == 2 else 0)
        least, most = counts.get(run, (0, run[1] - run[0]))
        return bound, price, [{**counts, run: (least, split)}, {**counts, run: (split + 1, most)}]

    def _node(self, counts: Counts) -> k.Node | None:
        """The kernel's form of these counts; None if they contradict each other."""
        first, last, rows = self._first.copy(), self._last.copy(), []
        for (start, stop), (least, most) in counts.items():
            if most == 0 or least == stop - start:
                for vehicle, size in self._steps[start:stop].tolist():
                    if most == 0:
                        last[vehicle] = min(last[vehicle], size)
                    else:
                        first[vehicle] = max(first[vehicle], size + 1)
            else:
                rows.append((start, stop, least, most))
        room = last - first
        if room.min() < 0:
            return None
        if not room.any():
            return k.Node.between(first, first)
        rows.sort(key=lambda row: row[1] - row[0])
        limits = np.array(rows, dtype=np.intp).reshape(-1, 4)
        return k.Node(first, last, self._steps, limits, *self._scratch)

    def _branch(
        self, node: k.Node, fewer: list[int], more: list[int], weight: float
    ) -> tuple[tuple[int, int], int]:
        """The widest run on whose count the two ends disagree, and a count between theirs."""
        runs = [(0, len(fewer))] if fewer != more else []
        for start, stop in runs:
            a, b = sum(fewer[start:stop]), sum(more[start:stop])
            if a != b:
                between = math.floor(a + weight * (b - a))
                return (start, stop), min(max(between, min(a, b)), max(a, b) - 1)
            middle = self._split(start, stop)
            halves = (start, middle), (middle, stop)
            runs += [(a, b) for a, b in halves if fewer[a:b] != more[a:b]]

        # The ends agree, yet the gap is open: fix a step that was taken out of turn, or any.
        vehicles, sizes = self._steps.T
        free = (sizes >= node.first[vehicles]) & (sizes < node.last[vehicles])
        reached = self._first + np.bincount(vehicles, fewer, len(self._first))
        out_of_turn = free & (np.array(fewer) != (sizes < reached[vehicles]))
        step = int((out_of_turn if out_of_turn.any() else free).argmax())
        return (step, step + 1), 0

    def _split(self, start: int, stop: int) -> int:
        """Where a run parts: at a change of size, else at the widest jump in need; near its middle."""
        if (start, stop) not in self._splits:
            jumps = np.minimum(np.diff(self._keys[start:stop]), 1.0)
            middling = np.arange(1, stop - start) * np.arange(stop - start - 1, 0, -1)
            weighed = np.where(jumps == 1.0, 1e30, jumps + 1e-12) * np.sqrt(middling)
            self._splits[start, stop] = start + 1 + int(weighed.argmax())
        return self._splits[start, stop]


def _sorted_steps(pricing: Pricing, root: k.Node) -> tuple[Indices, np.ndarray]:
    """Each open step as (vehicle, size it leaves), in order of a key: the size, then the need."""
    room = root.last - root.first
    vehicles = np.arange(len(room)).repeat(room)
    sizes = np.arange(len(vehicles)) - (room.cumsum() - root.last)[vehicles]
    work = pricing.work
    need = work.cells[vehicles, k.SHARE] / work.sizes[work.choice[vehicles], 0] ** 2
    keys = 2.0 * sizes + need / (2 * need.max(initial=1e-300))
    order = keys.argsort(kind="stable")
    steps = np.empty((len(order), 2), np.intp)
    steps[:, 0], steps[:, 1] = vehicles[order], sizes[order]
    return steps, keys[order]
