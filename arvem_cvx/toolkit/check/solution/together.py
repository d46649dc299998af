"""Screening the draws that share a shape all at once. Any that is not cleared goes alone."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...adapter import nodes
from ...adapter.trees import everywhere
from ...evaluate.stacked.kkt import fitted
from ...evaluate.stacked.shape import Shape, Unstackable
from ...evaluate.stacked.stack import Stack
from ...tolerances import PROPORTIONAL, ROUNDING, SHARP, STATIONARY
from ..loop.judge import Data, Screened
from .certificate import Certificate
from .claim import Claim
from .draw import Draw, Subject
from .screening import MOST_DIFFERENTIATED, Screen
from .traits import data_measures, kink_counts, row_traits

_MOST_NUMBERS = 2_000_000  # in one stack, which nothing interrupts: a tenth of a second's work


class _Waiting(NamedTuple):
    """All that is kept of a draw. Its problem would burden the garbage collector."""

    data: Data
    constants: list[Any]
    point: list[Any]
    claim: Claim
    route: int


class Together:
    def __init__(self, subject: Subject, alone: Screen, tolerance: float) -> None:
        self._subject, self._alone, self._tolerance = subject, alone, tolerance
        self._groups: dict[Hashable, _Group] = {}

    def __call__(self, draw: Draw) -> Screened | Callable[[], Screened]:
        """The findings; or a function that gives them, to be called once all draws are in."""
        shape, claim = draw.shape, draw.claim
        if not shape or not isinstance(claim, Claim) or len(claim.point) < len(shape.variables):
            return self._alone(draw)
        point = [claim.point[variable.name()] for variable in shape.variables]
        key = shape.key, claim.value is None, *(claim.duals or ())
        if (group := self._groups.get(key)) is None or group.closed:
            group = self._groups[key] = _Group(draw.problem, shape, self._tolerance)
        if not group.room:
            return self._alone(draw)
        group.draws.append(_Waiting(draw.data, shape.values, point, claim, draw.route))
        return partial(self._result, group, len(group.draws) - 1)

    def _result(self, group: "_Group", number: int) -> Screened:
        return group.cleared(number) or self._alone(Draw(self._subject, group.draws[number].data))


class _Group:
    """`room` is the number of draws that it takes."""

    def __init__(self, problem: Any, shape: Shape, tolerance: float) -> None:
        self._problem, self._shape, self._tolerance = problem, shape, tolerance
        self.draws: list[_Waiting] = []
        self._found: dict[int, Screened] | None = None
        size = sum(v.size * (1 + v.is_complex()) for v in shape.variables)
        takes = 0 < size <= MOST_DIFFERENTIATED and not problem.is_mixed_integer()
        self.room = _MOST_NUMBERS // _numbers(problem, size) if takes else 0

    @property
    def closed(self) -> bool:
        return self._found is not None or 0 < self.room == len(self.draws)

    def cleared(self, number: int) -> Screened | None:
        if self._found is None:
            try:
                with np.errstate(all="ignore"):
                    self._found = dict(self._screened())
            except (Unstackable, np.linalg.LinAlgError):
                self._found = {}
        return self._found.get(number)

    def _screened(self) -> Iterator[tuple[int, Screened]]:
        draws, tolerance = self.draws, self._tolerance
        constants = [np.array(leaf) for leaf in zip(*(d.constants for d in draws), strict=True)]
        values = [np.array(one) for one in zip(*(d.point for d in draws), strict=True)]
        stack = Stack(self._problem, self._shape, constants, values)
        margins, active = stack.margins, stack.equality | (stack.margins >= -tolerance)
        fit = fitted(stack, active, self._claimed(stack))

        clear = (margins <= tolerance).all(axis=1) & np.isfinite(stack.value)
        clear &= fit.error <= max(STATIONARY, tolerance)
        if draws[0].claim.value is not None:
            apart = np.abs([draw.claim.value for draw in draws] - stack.value)
            clear &= apart <= tolerance * stack.scale + ROUNDING * np.abs(stack.value)
        sharp = min(SHARP, tolerance)
        proved = (fit.residual <= PROPORTIONAL) & (fit.gap <= sharp * stack.scale)
        proved &= (np.where(fit.priced, np.abs(margins), margins) <= sharp).all(axis=1)

        kinds, margins = _kinds(stack, values, active, draws), _loosest(stack, active)
        figures = (x.tolist() for x in (fit.error, fit.decisive, proved, fit.gap, stack.value))
        for number, (error, decisive, certain, gap, value) in enumerate(zip(*figures, strict=True)):
            if clear[number]:
                draw, (regime, traits) = draws[number], kinds[number]
                yield (
                    number,
                    Screened(
                        draw.data,
                        "stationary" if decisive else "unknown",
                        error,
                        regime,
                        traits,
                        data_measures(draw.data) | margins[number],
                        basis=Certificate(stack.points[number], value, gap) if certain else None,
                    ),
                )

    def _claimed(self, stack: Stack) -> Any:
        """The formula's own dual for each row; NaN where it gives none."""
        claimed = np.full(stack.margins.shape, np.nan)
        given = [draw.claim.duals or {} for draw in self.draws]
        for number, condition in enumerate(stack.evaluator.conditions):
            if (index := condition.index) is not None and index in given[0]:
                duals = np.array([one[index] for one in given])
                plain = isinstance(condition.source, nodes.Inequality | nodes.Equality)
                if (
                    not plain
                    or np.iscomplexobj(duals)
                    or np.iscomplexobj(stack.slots[condition.slot])
                ):
                    raise Unstackable
                claimed[:, stack.owners == number] = duals.reshape(len(duals), -1)
        return claimed


def _numbers(problem: Any, size: int) -> int:
    """That one draw takes in a stack: each node's entries, and their slopes if it varies."""
    counts = [size * size]

    def counted(node: Any) -> Any:
        counts.append(node.size * (1 if node.is_constant() else size))
        return node

    everywhere(problem, counted)
    return sum(counts) + size * sum(constraint.size for constraint in problem.constraints)


def _kinds(
    stack: Stack, values: list[Any], active: Any, draws: list[_Waiting]
) -> list[tuple[tuple[int, ...], frozenset[Hashable]]]:
    """Each draw's regime and traits. They are written out once for all draws that share them."""
    counts = kink_counts(stack.tape, stack.slots, lead=1)
    for number, value in enumerate(values):
        counts["zeros", number] = (value == 0).reshape(len(value), -1).sum(axis=1)
    counts["route"] = [draw.route for draw in draws]
    owners, equality, known = stack.owners.tolist(), stack.equality.tolist(), {}
    patterns = list(map(tuple, np.column_stack([active, *counts.values()]).tolist()))
    for pattern in set(patterns):
        rows, rest = list(map(bool, pattern[: len(owners)])), pattern[len(owners) :]
        binding = zip(owners, rows, equality, strict=True)
        regime = tuple(dict.fromkeys(n for n, tight, equal in binding if tight and not equal))
        traits = [regime, *row_traits(owners, rows), *zip(counts, rest, strict=True)]
        known[pattern] = regime, frozenset(traits)
    return [known[pattern] for pattern in patterns]


def _loosest(stack: Stack, active: Any) -> list[dict[Hashable, float]]:
    """For each draw, how near each condition comes to being active where it is not."""
    numbers, firsts = np.unique(stack.owners, return_index=True)
    nearest = np.where(active, -np.inf, stack.margins)
    nearest = np.maximum.reduceat(nearest, firsts, axis=1) if len(firsts) else nearest
    keys = numbers.tolist()
    return [{k: m for k, m in zip(keys, row, strict=True) if m >= -1} for row in nearest.tolist()]
