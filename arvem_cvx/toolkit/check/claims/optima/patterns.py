"""What the failing draws have in common. Each sentence states only what was observed."""

from collections.abc import Sequence

import numpy as np

from arvem_cvx.common.display import percent
from ....tolerances import MATCH
from ...diagnosis.evidence import ENOUGH
from ...solution.screening import active_rows, regime_of
from .optimum import Optimum


def regime(failed: Sequence[Optimum], held: Sequence[Optimum], where: str) -> list[str]:
    """A condition whose being active at the optimum tells the two kinds of draw apart."""
    if min(len(failed), len(held)) < ENOUGH or not all(o.proved for o in (*failed, *held)):
        return []
    if len({len(o.there.evaluator.conditions) for o in (*failed, *held)}) > 1:
        return []
    bad, good = ([_active(o) for o in some] for some in (failed, held))
    for state, inside, outside in (("slack", bad, good), ("active", good, bad)):
        if telling := set.intersection(*inside) - set.union(*outside):
            name = failed[0].there.evaluator.conditions[min(telling)].name(failed[0].setting.names)
            return [f"On the draws judged, it holds just where {name} is {state} at {where}."]
    return []


def _active(optimum: Optimum) -> set[int]:
    there = optimum.there.settled
    return set(regime_of(there, active_rows(there, MATCH**2)))


def values(
    failed: Sequence[tuple[Optimum, Optimum]], held: Sequence[tuple[Optimum, Optimum]]
) -> list[str]:
    """How the second problem's optimal value stands to the first's, if they are comparable."""
    pairs = [*failed, *held]
    if len(pairs) < ENOUGH or not all(
        a.proved and b.proved and a.model.evaluator.sign == b.model.evaluator.sign for a, b in pairs
    ):
        return []
    gaps = np.array([_gap(*pair) for pair in pairs])
    if not gaps.any():
        return ["The two optimal values agree on every draw judged; the point is what fails."]
    if gaps[len(failed) :].any() or gaps.min() < 0 < gaps.max():
        return []
    side, most = "a lower" if gaps.min() < 0 else "an upper", np.abs(gaps).max()
    return [
        f"The optimal values differ on {np.count_nonzero(gaps)} of the {len(gaps)} draws judged, "
        f"by at most {percent(most)}; the second is {side} bound on the first on all."
    ]


def _gap(first: Optimum, second: Optimum) -> float:
    ours, theirs = first.there.value, second.there.value
    if abs(theirs - ours) <= first.setting.budget.tolerance * (first.scale + second.scale):
        return 0.0
    return (theirs - ours) / max(abs(ours), abs(theirs))
