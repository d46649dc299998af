"""A witness in few digits, so that a reader can check it on a calculator."""

from dataclasses import replace

import numpy as np

from ....evaluate.evaluator import Evaluation
from ....evaluate.local import same_side
from ....tolerances import EXACT
from ..counterexample import ClaimCounterexample
from .optimum import named

BETTER = "better"  # the label of the feasible point that does what the claim says none can
FEASIBLE = "feasible"  # the label of the best point, where the fault is not in the objective
_KEPT = 0.9  # of its advantage: a rounded witness must show the fault nearly as well
_DIGITS = range(1, 9)  # more are no easier to type than the witness itself


def with_round_witness(
    example: ClaimCounterexample, optimum: Evaluation, rival: str
) -> ClaimCounterexample:
    """`optimum` is a point of the witness's problem, and `rival` labels the point it beats."""
    if example.kind != "worse":
        return _without_traces(example, optimum)
    evaluator, beaten = optimum.evaluator, example.values[rival]["objective"]
    witness = evaluator.at(evaluator.placed(example.points[BETTER]))
    if (short := _rounded(witness, beaten)) is None:
        return example
    return _showing(example, BETTER, short)


def _without_traces(example: ClaimCounterexample, optimum: Evaluation) -> ClaimCounterexample:
    """A solver leaves 1e-12 where the optimum has a zero."""
    settled = optimum.settled
    if FEASIBLE not in example.points or settled.violations().max(initial=0.0) > EXACT:
        return example
    return _showing(example, FEASIBLE, settled)


def _showing(example: ClaimCounterexample, label: str, point: Evaluation) -> ClaimCounterexample:
    return replace(
        example,
        points=example.points | {label: named(point)},
        values=example.values | {label: {"objective": point.value}},
    )


def _rounded(witness: Evaluation, beaten: float) -> Evaluation | None:
    evaluator = witness.evaluator
    if not (gain := evaluator.sign * (beaten - witness.value)) > 0:
        return None
    point = witness.settled.point
    powers = np.floor(np.log10(np.where(point == 0, 1.0, np.abs(point))))
    for digits in _DIGITS:
        step = 10.0 ** (powers + 1 - digits)
        # The nearest numbers often break a tight constraint, which those to one side keep.
        for way in (np.round, np.floor, np.ceil):
            short = [float(f"{x:.{digits}g}") for x in way(point / step) * step]
            found = evaluator.at(np.array(short))
            if (
                evaluator.sign * (beaten - found.value) >= _KEPT * gain
                and found.violations().max(initial=0.0) <= EXACT
                and same_side(found, witness)
            ):
                return found
    return None
