"""Branch and bound over the steps up in size that reduced costs leave open.

Branching on one vehicle is useless among near twins: forbid one its larger size and the next
takes it, at the same bound. So the search branches on how many of a group of steps are taken.
"""

import heapq
import itertools
import math

import numpy as np

from ..progress import Progress
from .loader import kernel as k
from .pricing import Pricing
from .steps import Run, Steps

Counts = dict[Run, tuple[int, int]]  # from a group of steps to the least and most taken

_MAX_OPEN = 200_000  # nodes; past this the search stops rather than fill the memory


class Search:
    def __init__(self, pricing: Pricing) -> None:
        self._pricing, self._first, self._last = pricing, pricing.root.first, pricing.root.last
        work = pricing.work
        need = work.cells[:, k.SHARE] / work.sizes[work.choice, 0] ** 2
        self._steps = Steps(self._first, self._last, need)
        count = len(self._steps.table)
        self._scratch = np.empty((count, 3)), np.arange(count), np.zeros((3, count), np.int8)
        self.nodes = 0

    def run(self, bound: float, price: float, progress: Progress) -> float:
        """Search best bound first until the gap or a limit is met. Returns the true bound."""
        pricing, newest_first = self._pricing, itertools.count(-1, -1)
        closed = -math.inf  # the highest bound of the nodes that are done with
        waiting: list[tuple[float, int, float, Counts]] = [(-bound, 0, price, {})]
        while waiting and not pricing.closes(-waiting[0][0]):
            if pricing.out_of_time() or len(waiting) > _MAX_OPEN:
                break
            inherited, _, price, counts = heapq.heappop(waiting)
            self.nodes += 1
            if self.nodes % 64 == 0:
                progress("branching", self.nodes, None)
            bound, price, branch = self._visit(counts, price)
            bound = min(bound, -inherited)
            if branch is None:
                closed = max(closed, bound)
                continue
            run, split = branch
            for child in self._at_most(counts, run, split), self._at_least(counts, run, split + 1):
                heapq.heappush(waiting, (-bound, next(newest_first), price, child))
        return max(closed, -waiting[0][0] if waiting else -math.inf)

    def _visit(self, counts: Counts, price: float) -> tuple[float, float, tuple[Run, int] | None]:
        """A node's bound, its price, and where to branch unless it is done with."""
        pricing, steps = self._pricing, self._steps
        node = self._node(counts)
        if node is None:
            return -math.inf, price, None
        if node.first is node.last:
            return pricing.try_sizes(node.first, price), price, None
        bound, price = pricing.descend(node, price)
        if bound == -math.inf or pricing.closes(bound):
            return bound, price, None

        (low, _, over, _), (high, _, under, _) = pricing.work.ends.tolist()
        sides = [k.HIGH] * (high >= 0) + [k.LOW] * (low >= 0 and math.isfinite(over))
        ends = [node.taken[1 + side].tolist() for side in sides or [k.LOW]]
        for taken in ends:
            in_turn = steps.mended(taken) if steps.skipped(taken) else taken
            rises = np.bincount(steps.table[:, 0], in_turn, len(self._first))
            pricing.try_sizes(self._first + rises.astype(np.intp), price)
            if pricing.closes(bound):
                return bound, price, None
        weight = -under / (over - under) if len(ends) == 2 else 0.0
        by_count = self._on_count(ends[0], ends[-1], weight)
        by_order = self._on_order(ends[-1] if weight > 0.5 else ends[0])
        # Narrow groups of twins differ by rounding alone, so the wider group goes first.
        found = [branch for branch in (by_count, by_order) if branch] or [self._on_any(node)]
        return bound, price, max(found, key=lambda branch: branch[0][1] - branch[0][0])

    def _node(self, counts: Counts) -> k.Node | None:
        """The kernel's form of these counts; None if they contradict each other."""
        first, last, rows = self._first.copy(), self._last.copy(), []
        for (start, stop), (least, most) in counts.items():
            if least > most:
                return None
            if most > 0 and least < stop - start:
                rows.append((start, stop, least, most))
                continue
            for vehicle, size in self._steps.table[start:stop].tolist():
                if most == 0:
                    last[vehicle] = min(last[vehicle], size)
                else:
                    first[vehicle] = max(first[vehicle], size + 1)
        room = last - first
        if room.min() < 0:
            return None
        if not room.any():
            return k.Node.between(first, first)
        rows.sort(key=lambda row: row[1] - row[0])
        limits = np.array(rows, dtype=np.intp).reshape(-1, 4)
        return k.Node(first, last, self._steps.table, limits, *self._scratch)

    def _at_most(self, counts: Counts, run: Run, most: int) -> Counts:
        """Limit a group; no more vehicles than that can then take the next step, and so on."""
        counts = counts.copy()
        while most < (known := counts.get(run, (0, run[1] - run[0])))[1]:
            counts[run] = known[0], most
            if (link := self._steps.link(run, 1)) is None:
                break
            run, linked = link
            most += run[1] - run[0] - linked
        return counts

    def _at_least(self, counts: Counts, run: Run, least: int) -> Counts:
        """Oblige a group; as many vehicles must then have taken the step before, and so on."""
        counts = counts.copy()
        while least > (known := counts.get(run, (0, run[1] - run[0])))[0]:
            counts[run] = least, known[1]
            if (link := self._steps.link(run, -1)) is None:
                break
            least -= run[1] - run[0] - link[1]
            run = link[0]
        return counts

    def _on_count(self, fewer: list[int], more: list[int], weight: float) -> tuple[Run, int] | None:
        """The widest group on whose count the two ends disagree, and a count between theirs."""
        runs = [self._steps.whole] if fewer != more else []
        for run in runs:
            a, b = sum(fewer[slice(*run)]), sum(more[slice(*run)])
            if a != b:
                return run, min(max(math.floor(a + weight * (b - a)), min(a, b)), max(a, b) - 1)
            halves = self._steps.halves(run)
            runs += [half for half in halves if fewer[slice(*half)] != more[slice(*half)]]
        return None

    def _on_order(self, taken: list[int]) -> tuple[Run, int] | None:
        """The widest group that fewer vehicles take than take the step after it."""
        found = []
        for step in self._steps.skipped(taken)[:8]:
            for run in self._steps.around(step, step):
                if link := self._steps.link(run, 1):
                    (start, stop), linked = link
                    count = sum(taken[slice(*run)])
                    if sum(taken[start:stop]) > count + stop - start - linked:
                        found.append((run, count))
                        break
        return max(found, key=lambda branch: branch[0][1] - branch[0][0], default=None)

    def _on_any(self, node: k.Node) -> tuple[Run, int]:
        """Rounding has left the gap open with nothing to choose between: fix any open step."""
        vehicles, sizes = self._steps.table.T
        step = int(((sizes >= node.first[vehicles]) & (sizes < node.last[vehicles])).argmax())
        return (step, step + 1), 0
