"""Testing a draw by arithmetic alone, which costs a small part of a solve."""

from collections.abc import Hashable, Iterator

import numpy as np

from ...adapter.calls import library_errors
from ...analyse.forms import as_meant
from ...evaluate.evaluator import Evaluation, Evaluator, Mask, Vector
from ...evaluate.local import first_order
from ...tolerances import NEGLIGIBLE, ROUNDING, STATIONARY, share
from ..loop.judge import Finding, Screened
from .claim import Claim
from .draw import Draw, evaluation_of
from .traits import data_measures, kink_counts, row_traits
from .trial import violations_of
from .usual import Usual

MOST_DIFFERENTIATED = 100  # entries of a point that gets the first-order test, which is dense
_MOST_INTEGERS = 24  # integer entries that are each moved by one


def active_rows(evaluation: Evaluation, tolerance: float, units: Vector | None = None) -> Mask:
    """An entry far below its unit is taken for a zero."""
    active, sizes = (
        evaluation.equality | (evaluation.margins >= -tolerance),
        np.abs(evaluation.point),
    )
    if units is not None and (tiny := (sizes > 0) & (sizes < NEGLIGIBLE * units)).any():
        active |= (
            evaluation.evaluator.at(np.where(tiny, 0.0, evaluation.point)).margins >= -tolerance
        )
    return np.asarray(active)


def regime_of(evaluation: Evaluation, active: Mask) -> tuple[int, ...]:
    return tuple(np.unique(evaluation.owners[active & ~evaluation.equality]).tolist())


class Screen:
    def __init__(self, tolerance: float, usual: Usual) -> None:
        self._tolerance, self._usual = tolerance, usual
        # Of each entry so far, by the point's length: a unit for an entry that is zero.
        self._largest: dict[int, Vector] = {}

    def __call__(self, draw: Draw) -> Screened:
        problem, claim = draw.problem, draw.claim
        traits: set[Hashable] = {("route", draw.route)}
        measures = data_measures(draw.data)
        if not isinstance(claim, Claim):
            return Screened(draw.data, "broken", np.inf, None, frozenset(traits), measures)
        zeros = (np.sum(claim.point.get(v.name(), 1) == 0) for v in problem.variables())
        traits.update((("zeros", n), int(count)) for n, count in enumerate(zeros))
        finding: Finding = "unknown"
        score, regime = 0.0, None
        with library_errors():
            whole = len(claim.point) == len(problem.variables())
            if whole and (evaluation := evaluation_of(claim, Evaluator(as_meant(problem)))):
                sizes, evaluator = np.abs(evaluation.point), evaluation.evaluator
                if np.isfinite(lengths := self._usual.lengths(evaluator, sizes)).any():
                    evaluation = evaluator.knowing(lengths=lengths).at(evaluation.point)
                self._largest[len(sizes)] = np.maximum(sizes, self._largest.get(len(sizes), 0.0))
                active = active_rows(evaluation, self._tolerance, self._largest[len(sizes)])
                finding, score = self._finding(evaluation, claim, active)
                regime = regime_of(evaluation, active)
                kinks = kink_counts(evaluator.tape, evaluation.slots).items()
                traits.update([regime], ((key, int(count)) for key, count in kinks))
                traits.update(row_traits(evaluation.owners.tolist(), active.tolist()))
                measures.update(_margins(evaluation, active))
        return Screened(draw.data, finding, score, regime, frozenset(traits), measures)

    def _finding(self, evaluation: Evaluation, claim: Claim, active: Mask) -> tuple[Finding, float]:
        tolerance, evaluator = self._tolerance, evaluation.evaluator
        if violation := float(violations_of(evaluation, tolerance).max(initial=0.0)):
            return "broken", violation
        if not np.isfinite(evaluation.value):  # which may be a limit that the typed form lacks
            return "suspect", 1.0
        if claim.value is not None:
            allowed = tolerance * evaluation.scale + ROUNDING * abs(evaluation.value)
            if abs(claim.value - evaluation.value) > allowed:
                return "suspect", 1.0
        if evaluator.size > MOST_DIFFERENTIATED:
            return "unknown", 0.0
        if (gain := _step_gain(evaluation)) > tolerance:
            return "suspect", gain
        sizes, largest = np.abs(evaluation.point), self._largest[evaluator.size]
        if evaluator.integer.all():
            return "unknown", 0.0
        test = first_order(evaluation, active, np.where(sizes > NEGLIGIBLE * largest, 0.0, largest))
        if test.error > max(STATIONARY, tolerance):
            return "suspect", test.error
        decisive = test.decisive and not (claim.duals or evaluator.integer.any())
        # Beside other draws a small entry passes for a zero, but the data may span decades.
        zero = sizes <= ROUNDING * largest
        if decisive and (~zero & (sizes <= NEGLIGIBLE * largest)).any():
            strict = active_rows(evaluation, tolerance, largest * zero)
            again = first_order(evaluation, strict, largest * zero)
            decisive = again.decisive and again.error <= max(STATIONARY, tolerance)
        return "stationary" if decisive else "unknown", test.error


def _step_gain(evaluation: Evaluation) -> float:
    """The most that a feasible step of 1 in a integer entry gains, relative to the objective."""
    most = 0.0
    for entry in np.flatnonzero(evaluation.evaluator.integer)[:_MOST_INTEGERS]:
        for step in (-1, 1):
            point = evaluation.point.copy()
            point[entry] += step
            other = evaluation.evaluator.at(point)
            gain = evaluation.evaluator.sign * (evaluation.value - other.value)
            if (
                gain > most
                and other.residuals.max(initial=0.0) <= 0
                and not other.residuals[other.equality].any()
            ):
                most = gain
    return share(most, evaluation.scale)


def _margins(evaluation: Evaluation, active: Mask) -> Iterator[tuple[Hashable, float]]:
    """How near each condition comes to being active where it is not."""
    for number in np.unique(evaluation.owners[~active]).tolist():
        yield number, float(evaluation.margins[~active & (evaluation.owners == number)].max())
