"""The search among the second problem's optima for one that recovers to an optimum of the first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ....evaluate.evaluator import Evaluation, Vector
from ....tolerances import DIFFERS, NEAR
from ...loop.judge import PASSED, Ruling
from ...loop.result import NoAnswer
from ...solution.claim import Claim
from ...solution.trial import Trial, violations_of
from .face import snapped, tilted, together, yardsticks
from .optimum import Optimum, Point, carried, named
from .recovery import Recovery

_DIRECTIONS = 5  # each is tried both ways; one shows a lone optimum, the rest sample a face
_BLENDS = 4  # secant steps towards the first's optimum, within the optima found
_ONE_POINT = 3e-2  # of a variable's size: what a tilt may move a lone optimum that is rather flat
_STEADY = 2.0  # a fault that varies by this factor among the optima may vanish at another
_SUM = 1e3  # the weight of the row that makes a blend's shares add up to 1
_CLEAR = 10.0  # tolerances that a joint bound must exceed: two are the problems' own


@dataclass(frozen=True, eq=False)
class Attempt:
    """An optimum of the second problem, what it recovers to, and the first's ruling on that."""

    source: Evaluation
    answer: Point
    ruling: Ruling


class Search:
    def __init__(
        self, trial: Trial, first: Optimum, second: Optimum, recovery: Recovery, given: Attempt
    ) -> None:
        self._trial, self._first, self._second, self._recovery = trial, first, second, recovery
        self._budget, self._tried = second.setting.budget, [given]

    def ruling(self) -> Ruling:
        """The ruling on the solver's own optimum stands only if no other can do better."""
        given, second = self._tried[0], self._second
        if self._is_near(given, DIFFERS):
            return PASSED
        if (exact := snapped(second)) and self._works(exact):
            return PASSED
        self._tried = [one for one in self._tried if one.answer]  # it may have made a 0/0
        if given.ruling.verdict == "open" and not self._first.proved:
            return given.ruling
        complete = True
        for number, direction in enumerate(self._directions()):
            for end in (tilted(second, way * direction) for way in (1, -1)):
                if end and self._works(end):
                    return PASSED
                complete = complete and end is not None
            if complete and number == 0 and self._is_one_point():
                break
            if number == 0 and self._recovery.pairs and (ruling := self._jointly()):
                return ruling
            if self._budget.clock.out:
                return Ruling("open", "the time ran out")
        steady = self._is_steady() and self._stays_away()
        if complete and steady and (self._is_one_point() or self._is_one_answer()):
            return given.ruling
        noise = NEAR * yardsticks(self._first) / self._first.sizes
        if (not steady and any(self._is_near(x, noise) for x in self._tried)) or self._blended():
            return PASSED
        if self._recovery.pairs and self._is_one_point() and (ruling := self._jointly()):
            return ruling
        return Ruling(
            "open",
            "no optimum of the second problem that was tried recovers to one of the first, but it "
            "may have others. Add constraints to it that single out the one that is meant",
        )

    def _directions(self) -> Iterator[Vector]:
        there, rng = self._second.there, np.random.default_rng(0)
        self._read = there.evaluator.entries_of(
            self._recovery.reads(named(there), self._budget.clock)
        )
        for _ in range(_DIRECTIONS):
            # No weight is near zero, so that no entry's freedom goes unseen.
            weights = rng.uniform(0.3, 1, len(self._read)) * rng.choice([-1, 1], len(self._read))
            yield weights * self._read / np.sqrt(self._read.sum() or 1)

    def _works(self, source: Evaluation, *, keep: bool = True) -> bool:
        try:
            answer = self._recovery(named(source), self._budget.clock)
        except NoAnswer:
            attempt = Attempt(source, {}, Ruling("open"))
        else:
            attempt = Attempt(source, answer, self._trial.judge(Claim(answer)))
        self._tried += [attempt] * keep
        return attempt.ruling.verdict == "passed" or self._is_near(attempt, DIFFERS)

    def _offset(self, attempt: Attempt) -> Vector:
        """From the first's optimum to the answer, against each entry's size."""
        there = self._first.there
        point = there.evaluator.placed(named(there) | attempt.answer)
        return np.asarray((point - there.point) / self._first.sizes)

    def _is_near(self, attempt: Attempt, noise: float | Vector) -> bool:
        """Whether it is the first's optimum, as closely as a solver places one."""
        known = self._first.proved and bool(attempt.answer)
        return known and bool((np.abs(self._offset(attempt)) <= noise).all())

    def _is_one_point(self) -> bool:
        second = self._second
        spread = np.ptp([one.source.point for one in self._tried], axis=0)
        return bool((spread <= _ONE_POINT * yardsticks(second))[self._read].all())

    def _stays_away(self) -> bool:
        """Whether some entry of the answers is further from the first's optimum than it varies."""
        offsets = np.array([self._offset(one) for one in self._tried])
        return bool((np.abs(offsets).min(axis=0) > np.ptp(offsets, axis=0) + DIFFERS).any())

    def _is_one_answer(self) -> bool:
        return bool(np.ptp([self._offset(one) for one in self._tried], axis=0).max() <= NEAR)

    def _is_steady(self) -> bool:
        """Whether all fail by about as much, which a solver's noise would not make them do."""
        if any(one.ruling.verdict != "failed" for one in self._tried):
            return False
        gaps = [one.ruling.example.gap or 1.0 for one in self._tried]
        return bool(max(gaps) <= _STEADY * min(gaps))

    def _blended(self) -> bool:
        """Whether a point between the optima works. It must itself be shown to be optimal."""
        second = self._second
        for _ in range(_BLENDS):
            known = [one for one in self._tried if one.answer]
            offsets = np.array([self._offset(one) for one in known]).T
            matrix = np.vstack([offsets / (np.abs(offsets).max() or 1), np.full(len(known), _SUM)])
            try:
                shares = nnls(matrix, np.append(np.zeros(len(offsets)), _SUM))[0]
            except RuntimeError:  # it ran out of iterations
                return False
            point = shares @ np.array([one.source.point for one in known]) / shares.sum()
            blend = second.there.evaluator.at(point)
            if violations_of(blend, self._budget.tolerance).any() or not second.is_reached_by(
                blend
            ):
                return False
            if self._works(blend):
                return True
        return False

    def _jointly(self) -> Ruling | None:
        """With variables matched by name, one problem says whether the two share an optimum."""
        first, second, pairs = self._first, self._second, self._recovery.pairs
        both, failed = together(first, second, pairs), self._tried[0].ruling
        refuted = failed if failed.verdict == "failed" else None
        if both.best.status == "infeasible":
            # Two sets that touch may miss by rounding, but not by the fault that was seen.
            return refuted if refuted and (refuted.example.gap or 1.0) > NEAR else None
        if both.witness is None:
            return None
        source = carried(both.there, second.there.evaluator)
        if second.is_reached_by(source) and self._works(source, keep=False):
            return PASSED
        assert both.best.evaluation is not None
        lost = sum(
            o.against(both.best.evaluation).gap / (o.scale or 1.0)
            - abs(o.best.gap) / (o.scale or 1.0)
            for o in (first, second)
        )
        clear = lost - abs(both.best.gap) > _CLEAR * self._budget.tolerance
        return refuted if both.proved and first.proved and clear else None
