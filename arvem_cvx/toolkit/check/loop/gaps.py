"""How far an answer falls short of the optimum, over the draws."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from arvem_cvx.common.display import percent
from ...tolerances import share
from .replay import write_data

if TYPE_CHECKING:  # a result can be shown without CVXPY
    from ...evaluate.evaluator import Evaluation


class Shortfall(NamedTuple):
    gap: float
    proved: bool  # if not, it is to the best point found


@dataclass(frozen=True, eq=False)
class Gaps:
    """The gap to the optimum, as a share of its value, where the answer is feasible.

    Attributes:
        median: over the draws, as is `p95`, the 95th percentile.
        worst: the largest, which is that of the draw `data`.
        draws: how many were measured.
        proved: whether each optimum was proved. If not, the true gaps may be larger.
    """

    median: float
    p95: float
    worst: float
    draws: int
    proved: bool
    data: dict[str, Any]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the worst draw as JSON, for `replay=path`."""
        write_data(Path(path), self.data, str(self))

    def __str__(self) -> str:
        median, p95, worst = map(percent, (self.median, self.p95, self.worst))
        return (
            f"Gap to the {'optimum' if self.proved else 'best point found'} on {self.draws} "
            f"draw{'s' * (self.draws > 1)}: median {median}, 95th percentile {p95}, worst {worst}."
        )


def shortfall(ours: "Evaluation", best: "Evaluation", proved: bool) -> Shortfall:
    change = ours.change(best.point - ours.point)
    gain = max(-change.objective - ours.error(change), 0.0)
    return Shortfall(share(gain, best.bulk * best.net or ours.bulk), proved)


def gaps_of(draws: Sequence[Any], judged: Mapping[int, Shortfall | None]) -> Gaps | None:
    """Suspect draws are judged first. So each stands for its share of those screened alike."""
    known = {n: one for n, one in judged.items() if one is not None}
    if not known:
        return None
    screened = Counter(draw.finding for draw in draws if draw.looked)
    ruled = Counter(draws[n].finding for n in judged)
    weights = [max(screened[draws[n].finding] / ruled[draws[n].finding], 1) for n in known]
    gaps = np.array([one.gap for one in known.values()])
    order = np.argsort(gaps)
    below = np.cumsum(np.array(weights)[order]) / sum(weights)
    median, p95 = gaps[order][np.searchsorted(below, [0.5, 0.95])].tolist()
    worst, proved = draws[list(known)[order[-1]]], all(one.proved for one in known.values())
    return Gaps(median, p95, float(gaps.max()), len(known), proved, dict(worst.data))
