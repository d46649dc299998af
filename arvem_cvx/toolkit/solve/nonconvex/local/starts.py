"""Local optima from many starts: the given one, corners, and moves from the best so far."""

from collections.abc import Iterator

import numpy as np

from arvem_cvx.toolkit.adapter.nodes import is_symmetric
from arvem_cvx.toolkit.evaluate.evaluator import Evaluation, Evaluator, Vector
from arvem_cvx.toolkit.evaluate.local import same_side
from arvem_cvx.toolkit.tolerances import DIFFERS
from ...clock import Clock
from .bounds import bounds_of, by_variable
from .descent import descended

_MOST, _FEWEST = 40, 2  # random starts
_ENTRIES = 2000  # in all the random starts together, so that a large problem has fewer
_MOVES = 60  # single entries' moves that are tried, on a problem with no more entries than this
_DECADES = 10.0 ** np.arange(-30, 31)  # SI units put a variable anywhere among these
_ALIKE = 0.02  # violations that differ by less do not choose between two decades
_SWEEPS = 2  # over the variables, since the best decade for one depends on the others


def local_optima(
    evaluator: Evaluator,
    start: Evaluation | None,
    clock: Clock,
    box: tuple[Vector, Vector] | None = None,
) -> Iterator[Evaluation]:
    """Distinct feasible local optima, in a fixed order, from `start` first. Nothing is done early.

    `box` is where to look, not a constraint. All lie on one side of each pole: the start's, or
    else that of a point with positive entries where the bounds allow.
    """
    seen: list[Evaluation] = []
    if start is not None and (found := descended(start, clock)):
        seen.append(found)
        yield found
    if clock.out:
        return
    search = _Search(evaluator, start, clock, box)
    search.best = seen[0] if seen else None
    home = evaluator.at(search.centre) if start is None else start
    if start is not None and not same_side(home, inside := evaluator.at(search.inside(home.point))):
        home = inside
    tried = set()
    for point in map(search.inside, search.points()):
        if clock.out:
            return
        if point.tobytes() in tried or not same_side(there := evaluator.at(point), home):
            continue
        tried.add(point.tobytes())
        found = descended(there, clock, search.units)
        if found is None or not same_side(found, home):
            continue
        best = search.best
        better = best is None or found.varying < best.varying - best.noise
        if better:
            search.best = found
        near = DIFFERS * search.units
        if better or not any((np.abs(found.point - old.point) <= near).all() for old in seen):
            seen.append(found)
            yield found


class _Search:
    """Where the entries lie, and the starts that follow from that and from the `best` point."""

    def __init__(
        self,
        evaluator: Evaluator,
        start: Evaluation | None,
        clock: Clock,
        box: tuple[Vector, Vector] | None,
    ) -> None:
        self._evaluator, self._rng = evaluator, np.random.default_rng(0)
        self.best: Evaluation | None = None
        bounds = bounds_of(evaluator)
        lower, upper = bounds.lower, bounds.upper
        if box is not None:
            lower, upper = np.fmax(lower, box[0]), np.fmin(upper, box[1])
        self._lower = np.where(evaluator.integer, np.ceil(lower), lower)
        self._upper = np.where(evaluator.integer, np.floor(upper), upper)
        self._signs = np.where(upper > 0, 1.0, -1.0)
        units = np.minimum(np.maximum(np.abs(lower), np.abs(upper)), bounds.hints)
        unknown = ~np.isfinite(units)
        self.units: Vector = np.where(unknown | (units == 0), 1.0, units)
        shares = self._rng.uniform(0.5, 1, evaluator.size) * self._signs
        for where in by_variable(evaluator) * _SWEEPS:
            entries = where.start + np.flatnonzero(unknown[where])
            if len(entries) and not clock.out:
                size = 0.0 if start is None else np.abs(start.point[entries]).max()
                self.units[entries] = size if 0 < size < np.inf else self._decade(entries, shares)
        self.centre = self.inside(shares * self.units)
        # The box, with a missing side put a unit beyond the other, or beyond zero.
        self._low = np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - self.units)
        self._high = np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + self.units)

    def inside(self, point: Vector) -> Vector:
        """Within the box and whole where it must be, with symmetric matrices made so."""
        evaluator = self._evaluator
        spectral = any(c.kind == "semidefinite" for c in evaluator.conditions)
        values = {}
        for variable, value in zip(evaluator.variables, evaluator.split(point), strict=True):
            has, values[variable.id] = variable.attributes, value
            if is_symmetric(variable) and np.isfinite(value).all():
                if spectral:  # a random matrix is indefinite, and may lie beyond a pole
                    levels, axes = np.linalg.eigh(value)
                    levels = np.abs(levels)[..., None, :] * (-1 if has["NSD"] else 1)
                    value = (axes * levels) @ axes.conj().swapaxes(-2, -1)
                values[variable.id] = (value + value.conj().swapaxes(-2, -1)) / 2
        point = evaluator.point(values)
        point = np.where(evaluator.integer, np.round(point), point)
        return np.asarray(point.clip(self._lower, self._upper))

    def points(self) -> Iterator[Vector]:
        size = self._evaluator.size
        count = int(np.clip(_ENTRIES // max(size, 1), _FEWEST, _MOST))
        yield self.centre
        if count > _FEWEST:
            yield from (self._high, np.zeros(size), self._low)
        yield from map(self._drawn, range(count // 2))
        yield from self._neighbours()
        yield from map(self._drawn, range(count // 2, count))

    def _drawn(self, number: int) -> Vector:
        """In turn: uniform, a corner, spread over decades, and the best with a few entries new."""
        rng, size = self._rng, self._evaluator.size
        half = 0.5 * self._evaluator.integer  # so that the end values are as likely as the others
        point: Vector = self._low - half + rng.random(size) * (self._high - self._low + 2 * half)
        if number % 4 == 1:
            return np.where(rng.random(size) < 0.5, self._low, self._high)
        if number % 4 == 2:
            return np.where(half, point, point * 10 ** rng.uniform(-3, 1, size))
        if number % 4 == 3 and self.best is not None:
            return np.where(rng.random(size) < 1 / 3, point, self.best.point)
        return point

    def _neighbours(self) -> Iterator[Vector]:
        """The best point with one entry stepped, dropped, negated or sent to an end of the box."""
        integer, left = self._evaluator.integer, _MOVES
        entries = np.argsort(~integer, kind="stable") if len(integer) <= _MOVES else ()
        base = None
        while self.best is not base:  # again, for as long as a move gains
            base = self.best
            for entry in entries:
                assert self.best is not None
                x = self.best.point[entry]
                ends = self._low[entry], self._high[entry]
                for value in (x + 1, x - 1) if integer[entry] else (0.0, -x, *ends):
                    if value != x and self._lower[entry] <= value <= self._upper[entry]:
                        if (left := left - 1) < 0:
                            return
                        point = self.best.point.copy()
                        point[entry] = value
                        yield point

    def _decade(self, entries: np.ndarray, shares: Vector) -> float:
        """The size at which these entries violate least, and then do about as well as at any."""
        point, scores = shares * self.units, []
        for decade in _DECADES:
            point[entries] = shares[entries] * decade
            scores.append(_score(self._evaluator.at(self.inside(point))))
        violations, values = np.array(scores).T
        values = np.where(violations <= violations.min() + _ALIKE, values, np.inf)
        if not np.isfinite(best := values.min()):
            return 1.0
        good = np.flatnonzero(values <= best + abs(best) / 2)
        # Where the range runs off one end, its other end is where the entries begin to matter.
        if good[-1] < len(_DECADES) - 1:
            return float(_DECADES[good[-1]])
        return float(_DECADES[good[0]]) if 0 < good[0] < good[-1] else 1.0


def _score(there: Evaluation) -> tuple[float, float]:
    """The sum of the rows' violations, each from 0 to 1 against its constant; and the objective."""
    evaluator = there.evaluator
    if not np.isfinite(there.value):
        return np.inf, np.inf
    constants = evaluator.tape.constants(there.slots)
    rows = [np.abs(there.rows_of(c, constants[c.slot])) for c in evaluator.conditions]
    excess = np.where(there.equality, np.abs(there.residuals), np.maximum(there.residuals, 0.0))
    with np.errstate(all="ignore"):
        shares = np.fmin(excess / (excess + np.concatenate([[], *rows])), 1.0)
    return float(shares[excess != 0].sum()), evaluator.sign * there.value
