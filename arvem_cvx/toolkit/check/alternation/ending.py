"""Whether the end of a run is stationary, and if not, what a joint move gains."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from arvem_cvx.common.display import percent
from arvem_cvx.toolkit.adapter.calls import library_errors
from arvem_cvx.toolkit.analyse.holding import held_at
from arvem_cvx.toolkit.evaluate.evaluator import Evaluator
from arvem_cvx.toolkit.solve.clock import Clock
from arvem_cvx.toolkit.solve.nonconvex.local.bounds import bounds_of
from arvem_cvx.toolkit.solve.nonconvex.local.descent import descended
from arvem_cvx.toolkit.solve.nonconvex.local.stationarity import coupling, gain_of, standing
from arvem_cvx.toolkit.tolerances import DEFAULT, share
from .inputs import Values

_WITHIN = 1e-3  # of the objective's terms: the accuracy that `claims.converges` takes by default
_PATIENCE = 10.0  # seconds for the local searches, so that showing a result never hangs


@dataclass(frozen=True)
class Ending:
    stationary: bool | None
    message: str
    gain: float | None = None


def ending(
    problem: cp.Problem, blocks: Sequence[Sequence[str]], start: Values, point: Values
) -> Ending:
    """In the blocks' variables: one that is in no block counts as data."""
    moving = {name for block in blocks for name in block}
    with library_errors():
        held = {name: x for name, x in point.items() if name not in moving}
        evaluator = Evaluator(held_at(problem, held) if held else problem)
        widths = (bounds := bounds_of(evaluator)).upper - bounds.lower
        evaluator = evaluator.knowing(lengths=np.where(widths > 0, widths, np.inf))
        first, last = (evaluator.at(evaluator.placed(values)) for values in (start, point))
        units, clock = np.maximum(np.abs(first.point), np.abs(last.point)), Clock(_PATIENCE)
        found = standing(last, _WITHIN, clock, units)
        if found.stationary:
            return Ending(True, f"The point is stationary, within {percent(_WITHIN)}.", 0.0)
        end = descended(found.better or last, clock, units) or found.better or last
        # An objective on its way to 0 is always all of itself from its limit.
        if last.bulk <= DEFAULT * first.bulk and end.bulk <= _WITHIN * last.bulk:
            return Ending(True, "The point is stationary: the objective vanishes there.", 0.0)
        if found.better is None:
            return Ending(
                None, "The point was not shown stationary, nor a better one found nearby."
            )
        gain = gain_of(last, end)
        said = (
            f"The point is not stationary: a joint move gains {gain:.3g}, which is "
            f"{percent(share(gain, max(last.bulk, end.bulk)))} of the objective's terms."
        )
        ties = coupling(last, blocks, _WITHIN, units)
    return Ending(False, f"{said} {ties}" if ties else said, float(gain))
