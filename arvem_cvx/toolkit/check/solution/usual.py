"""The lengths that the variables usually have, over the draws solved so far."""

from collections import defaultdict

import numpy as np

from ...evaluate.evaluator import Evaluation, Evaluator, Vector

_CHANCE = 1e3  # a length may be this much shorter by chance, as when two bounds nearly meet


class Usual:
    """For each variable, the share of its size that is its length.

    A far origin is there on every draw. A length that is short on one draw alone is an accident,
    and must not fault a formula that is good to nine digits.
    """

    def __init__(self) -> None:
        self._shares: dict[str, list[float]] = defaultdict(list)
        self._commons: list[float] = []
        self.plain = False  # whether draws were solved, and as a rule nothing large cancels in them

    def tempered(self, optimum: Evaluation, common: float) -> Evaluator:
        """Note the lengths at a draw's optimum, and give the evaluator that judges that draw."""
        evaluator, sizes = optimum.evaluator, np.abs(optimum.point)
        self._commons.append(common)
        for variable in evaluator.variables:
            if (own := evaluator.entries_of([variable.name()]) & (sizes > 0)).any():
                shares = optimum.extents[own] / sizes[own]
                self._shares[variable.name()].append(
                    float(np.quantile(shares, 0.5, method="lower"))
                )
        self.plain = all(_usual(shares) == 1 for shares in (self._commons, *self._shares.values()))
        usual = np.minimum(self.lengths(evaluator, sizes), _CHANCE * evaluator.lengths)
        return evaluator.knowing(lengths=np.maximum(evaluator.lengths, usual))

    def lengths(self, evaluator: Evaluator, sizes: Vector) -> Vector:
        lengths = np.full(evaluator.size, np.inf)
        for name, shares in self._shares.items():
            if (share := _usual(shares)) < 1:
                own = evaluator.entries_of([name])
                lengths[own] = share * sizes[own]
        return lengths


def _usual(shares: list[float]) -> float:
    return sorted(shares)[len(shares) // 2]
