"""The claim that one function bounds another, and has its value and its slopes at a point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError, listed
from arvem_cvx.toolkit.evaluate.evaluator import Evaluation, Vector
from arvem_cvx.toolkit.evaluate.naming import Names
from arvem_cvx.toolkit.tolerances import LEAST_LENGTH, MATCH, share
from ...diagnosis.factors import FACTORS
from ...loop.judge import Ruling
from ...loop.result import NoAnswer
from ...solution.claim import read_claim
from ...solution.trial import violations_of
from ..counterexample import ClaimCounterexample
from ..statement import Judged, Setting
from .inequalities import Holds, Points, read_relation
from .region import Region
from .search import Search, Witness
from .slices import apart, entry_words
from .statement import stands

_DIRECTIONS = 6  # towards other points, beside those along single entries
_ENTRIES = 6  # that are each moved alone
_WAY = np.array([1.0, 0.5, 1e-1, 1e-2, 1e-4])  # a direction is feasible if these steps along it are
_LADDER = 10.0 ** -np.arange(4, 33, 4)  # of steps, down to where rounding or the point's digits end
_STEADY = 0.99  # a quotient that keeps this share over the ladder's last rung is a slope


@dataclass(frozen=True, eq=False)
class Surrogate(Holds):
    at: Mapping[str, Any]

    @classmethod
    def touching(cls, relation: Any, at: Any, where: Any) -> "Surrogate":
        source = "claims.surrogate"
        fields = read_relation(relation, where, source)
        if len(fields[-1]) > 1:
            raise InputError(f"{source} needs a bound, with >= or <=, and not ==")
        problem = cp.Problem(cp.Minimize(cp.sum(fields[0])), list(fields[1]))
        names = [variable.name() for variable in problem.variables()]
        if isinstance(at, Mapping):
            at = _by_name(at, source)
        if not isinstance(at, Mapping) or set(at) != set(names):
            raise InputError(f"{source}: at must be a dict with a value for {listed(names)}")
        try:
            return cls(*fields, read_claim(at, problem).point)
        except (InputError, NoAnswer) as error:
            words = str(error).replace("the formula returned", "at has").replace("Return", "Give")
            raise InputError(f"{source}: {words}") from None

    def says(self, names: Names = ()) -> str:
        return f"{super().says(names)}, with the same value and slopes where it is to touch"

    def _search(self, region: Region, setting: Setting) -> Points:
        search, evaluator = super()._search(region, setting), region.evaluator
        search.touch = evaluator.placed(self.at)
        return search

    def _grounds(self, search: Search, setting: Setting) -> str | None:
        """The value and the slopes are tested whatever this says."""
        if self.expression.is_concave() and all(rule.is_dcp() for rule in self.where):
            return "a convex difference with zero value and slopes"
        return super()._grounds(search, setting)

    def rule(self, setting: Setting) -> Ruling:
        bound = super().rule(setting)
        if bound.verdict in ("failed", "skipped"):
            return bound
        return self._touches(setting) or bound

    def _refuted(self, found: Witness, search: Search, setting: Setting, *, shown: bool) -> Ruling:
        ruling, evaluator = (
            super()._refuted(found, search, setting, shown=shown),
            search.region.evaluator,
        )
        points = {"at": evaluator.named(evaluator.placed(self.at)), **ruling.example.points}
        return replace(ruling, example=replace(ruling.example, points=points))

    def plainer(self, judged: Judged) -> ClaimCounterexample:
        if judged.ruling.example.kind == "crossing":
            return super().plainer(judged)
        example: ClaimCounterexample = (
            self._touches(judged.setting, True) or judged.ruling
        ).example
        return example

    def _touches(self, setting: Setting, shown: bool = False) -> Ruling | None:
        """None if the two sides have the same value there, and the same slopes."""
        search = self._search(
            Region(self.expression, self.where, np.random.default_rng(0)), setting
        )
        region, touch, tolerance = search.region, search.touch, setting.budget.tolerance
        assert touch is not None
        there = region.evaluator.at(touch)
        if (broken := violations_of(there, tolerance)).any() or not np.isfinite(there.value):
            why = (
                there.row_name(int(broken.argmax()), setting.names) if broken.any() else "a domain"
            )
            return Ruling("skipped", f"with a point `at` that breaks {why}")
        search.signs, (first, second) = (1, -1), self._labels(setting)
        points = {"at": region.evaluator.named(touch)}
        if found := search.confirmed(touch[None], tolerance):
            kind, entry, gap = "value", found.entry, found.gap
            pair = self.sides_at(region, touch, entry)
            words = "where they are to touch, {} is {} and {} is {}"
        elif found_slope := self._slope(search, there, tolerance):
            kind, (move, entry, gap, pair) = "slope", found_slope
            points["direction"] = region.evaluator.named(move)
            words = "where they touch, {} has the slope {} in a feasible direction, and {} has {}"
        else:
            return None
        a, b = apart(*pair)
        return setting.failed(
            kind,
            words.format(entry_words(first, entry, self.expression.shape), a, second, b),
            points=points,
            values={list(points)[-1]: dict(zip(self._titles(), pair, strict=True))},
            gap=gap,
            picture=self.picture(search, touch, entry) if shown else None,
        )

    def _slope(
        self, search: Search, there: Evaluation, tolerance: float
    ) -> tuple[Vector, int, float, tuple[float, float]] | None:
        """A direction, an entry, the mismatch, and the two sides' slopes."""
        region, tape, shape = search.region, there.evaluator.tape, self.expression.shape
        slots = [tape.slot(side) for side in (self.small, self.large) if side.variables()]
        for move in _directions(search, there.point):
            quotients: list[Any] = []
            for step in _LADDER:
                if (abs(step * move) < LEAST_LENGTH * MATCH * there.extents)[move != 0].all():
                    break
                change = there.change(step * move).slots
                noise = np.ravel(tape.errors(there.slots, change)[region.slot])
                sizes = np.ravel(tape.summed(lambda at, c=change: np.abs(c[at]))[region.slot])  # type: ignore[misc]
                gaps = np.ravel(np.real(change[region.slot]))
                seen = np.abs(gaps) > tolerance * sizes + noise
                if quotients and (noise > tolerance**0.5 * sizes).any():
                    break
                quotients.append((np.where(seen, gaps / step, 0.0), sizes / step, change, step))
                if not seen.any():
                    break
            if len(quotients) < 2:
                continue
            (before, *_), (last, sizes, change, step) = quotients[-2:]
            if (steady := (before * last > 0) & (abs(last) > _STEADY * abs(before))).any():
                entry, length = int(steady.argmax()), float(np.abs(move).max())
                slopes = iter(np.broadcast_to(np.real(change[n]), shape).flat[entry] for n in slots)
                small, large = (
                    float(next(slopes)) / step / length if side.variables() else 0.0
                    for side in (self.small, self.large)
                )
                return move / length, entry, share(abs(last[entry]), sizes[entry]), (small, large)
        return None

    def diagnose(self, failed: Sequence[Judged], held: Sequence[Judged]) -> str | None:
        kinds = {j.ruling.example.kind for j in failed}
        if "crossing" not in kinds:
            fault = "is not tight" if "value" in kinds else "has another slope"
            return f"It is a bound, but {fault} at the point `at`."
        own = [
            j.statement._touches(j.setting)
            for j in failed[:4]
            if isinstance(j.statement, Surrogate)
        ]
        examples = [ruling.example for ruling in own if ruling and ruling.example]
        if not examples:
            touches = "It has the right value and slopes at the point `at`, but is not a bound."
            return " ".join(filter(None, [touches, super().diagnose(failed, held)]))
        if any(example.kind == "value" for example in examples):
            return "The two sides differ even at the point `at`."
        ratios = np.array([np.divide(*e.values["direction"].values()) for e in examples])
        known = (n for n, k in FACTORS.items() if np.allclose(ratios, k, rtol=MATCH, atol=0))
        factor = next(known, None) if len(examples) > 1 else None
        by = f": the side claimed smaller has {factor} times the other's" if factor else ""
        return f"The values agree at the point `at`, but the slopes do not{by}."

    def _nearer(self, failed: Sequence[Judged]) -> str | None:
        return "It bounds from the other side." if stands(failed, signs=(-1,)) else None


def _by_name(at: Mapping[Any, Any], source: str) -> dict[Any, Any]:
    named = {}
    for key, value in at.items():
        name = key.name() if isinstance(key, cp.Variable) else key
        if name in named:
            raise InputError(f"{source}: at gives {name} twice")
        if isinstance(value, cp.Expression) and value.variables():
            raise InputError(
                f"{source}: at needs numbers for {name}, not a CVXPY variable. To try every "
                "expansion point, draw it in `sample`, and take it as an argument of the claim"
            )
        named[name] = value
    return named


def _directions(search: Search, point: Vector) -> list[Vector]:
    """Along single entries first, since those are the easiest to check."""
    region = search.region
    if not search.pool.size:
        return []
    away = search.pool - point[:, None]
    entries = region.rng.permutation(len(point))[:_ENTRIES]
    ends = np.quantile(away[entries], [0.9, 0.1], axis=1)
    alone = np.hstack([np.eye(len(point))[:, entries] * end for end in ends])
    moves = np.hstack([alone, search.drawn(_DIRECTIONS) - point[:, None]])
    good = np.all([region.feasible(point[:, None] + step * moves) for step in _WAY], axis=0)
    return list(moves[:, good & moves.any(axis=0)].T)
