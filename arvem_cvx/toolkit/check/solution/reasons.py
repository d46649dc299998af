"""The words in which a trial gives its reasons."""

import numpy as np

from arvem_cvx.common.errors import listed
from ...evaluate.evaluator import Evaluator
from ...solve.result import Result
from ...tolerances import share
from ..loop.judge import Ruling
from .comparison import Loss


def portion(relative: float) -> str:
    return f"{float(f'{100 * relative:.3g}'):g}%" if relative >= 1e-4 else f"{relative:.1e}"


def part_of(loss: Loss, evaluator: Evaluator) -> str:
    if loss.entries is None or not loss.entries.any():
        return "the objective"
    names = [evaluator.entry_name(int(n)) for n in np.flatnonzero(loss.entries)]
    return f"the part that is owed to {listed(list(dict.fromkeys(names)), 3)}"


def beaten(loss: Loss, part: str) -> str:
    reason = f"a feasible point is better than the formula's by {loss.amount:.3g}"
    if np.isfinite(loss.amount):
        reason += f", which is {portion(loss.relative)} of {part}"
    return reason


def by_rounding(reason: str) -> Ruling:
    return Ruling("open", f"{reason}. Rounding in the formula may explain that")


def open_gap(best: Result, value: float, fault: str, tolerance: float) -> str:
    """What is known where a global search did not end, and what would help.

    `value` is the formula's, or NaN if it has no feasible point.
    """
    said = "no feasible point was found."
    if best.evaluation is not None:
        gap = share(best.gap, best.scale)
        said = f"a gap of {portion(gap)} stayed open" if gap < np.inf else "no bound was proved"
        said += f", and the best point found has the value {best.evaluation.value:.8g}."
        if abs(value - best.evaluation.value) <= tolerance * best.scale:
            said += " The formula reaches that, and is at least a local optimum."
    return " ".join([said, *best.remedies, f"It has no convex form: {fault}"]).rstrip(".")
