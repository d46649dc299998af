"""The claim that a function is convex, concave, quasiconvex or quasiconcave."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError, listed
from arvem_cvx.toolkit.adapter.trees import everywhere
from arvem_cvx.toolkit.evaluate.naming import Names
from arvem_cvx.toolkit.evaluate.printing import shown as written
from arvem_cvx.toolkit.tolerances import DEFAULT
from ...loop.judge import Ruling
from ...loop.listing import listing
from ..picture import Picture
from ..statement import Judged, Setting
from .chords import Chords
from .region import Region
from .search import Search, Witness
from .slices import apart, entry_words, in_full, sliced
from .statement import Pointwise, checked, stands

_MOST_ALONE = 6  # variables that are each tried alone, for a diagnosis
_SUSPECTS = 4  # midpoints outside the set that are looked at closely


@dataclass(frozen=True, eq=False)
class Shape(Pointwise):
    """sign·f is convex, or `quasi`convex, in the variables named by `over`."""

    sign: int
    quasi: bool
    over: tuple[str, ...]

    @classmethod
    def of(cls, f: Any, where: Any, over: Any, sign: int, quasi: bool) -> "Shape":
        source = f"claims.{_word(sign, quasi)}"
        f, where = checked(f, where, source)
        own = {v.id: v for part in (f, *where) for v in part.variables()}
        over = list(own.values()) if over is None else over
        chosen = list(over) if isinstance(over, list | tuple) else [over]
        if not chosen or not all(isinstance(v, cp.Variable) and v.id in own for v in chosen):
            names = listed([v.name() for v in own.values()])
            raise InputError(f"{source}: over must list some of the variables {names} themselves")
        for v in chosen:
            if v.attributes["integer"] or v.attributes["boolean"]:
                raise InputError(
                    f"{source}: {v.name()} takes whole values, between which there is no chord. "
                    "Declare it real, or name the other variables in over="
                )
        return cls(f, where, sign, quasi, tuple(v.name() for v in chosen))

    def says(self, names: Names = ()) -> str:
        word = _word(self.sign, self.quasi)
        return f"`{written(self.expression, names)}` is {word} in {listed(self.over)}"

    def _search(self, region: Region, setting: Setting) -> Search:
        free = region.evaluator.entries_of(self.over)
        search = Chords(region, setting.budget, self.sign, self.quasi, free)
        if search.pool.size and not all(rule.is_dcp() for rule in self.where):
            self._require_convex_set(search, setting)
        return search

    def _require_convex_set(self, search: Search, setting: Setting) -> None:
        region = search.region
        first, middle, last = search.points(search.proposed(search.count))
        suspects = region.feasible(first) & region.feasible(last) & ~region.feasible(middle)
        for n in np.flatnonzero(suspects)[:_SUSPECTS]:
            there = region.evaluator.at(middle[:, n])
            typed = np.array([c.index is not None for c in region.evaluator.conditions])
            broken = typed[there.owners] & (there.violations() > DEFAULT)
            if broken.any() and region.at(first[:, n]) and region.at(last[:, n]):
                a, b = (listing(region.evaluator.named(x[:, n]), 4) for x in (first, last))
                name = there.row_name(broken.argmax(), setting.names)
                raise InputError(
                    f"a shape needs a convex set, and {name} "
                    f"holds at {a} and at {b}, but not midway"
                )

    def _grounds(self, search: Search, setting: Setting) -> str | None:
        def held(node: Any) -> Any:
            if not isinstance(node, cp.Variable) or node.name() in self.over:
                return node
            signs: Any = {"nonneg": node.is_nonneg(), "nonpos": node.is_nonpos()}
            return cp.Parameter(node.shape, complex=node.is_complex(), **signs)

        def has_shape(f: Any) -> bool:
            return bool((self.sign * everywhere(f, held)).is_convex())

        if has_shape(self.expression):
            return "the composition rules of DCP"
        return "the rules of DCP, after rewriting" if has_shape(self.rewritten()) else None

    def _refuted(self, found: Witness, search: Search, setting: Setting, *, shown: bool) -> Ruling:
        region, labels = search.region, ("one end", "midway", "other end")
        values = [float(np.real(p.slots[region.slot]).flat[found.entry]) for p in found.points]
        first, middle, last = values
        line = self.sign * max(self.sign * first, self.sign * last)
        line = line if self.quasi else (first + last) / 2
        mid, level, a, b = apart(middle, line, first, last)
        side, f = "above" if self.sign > 0 else "below", self._function(found.entry, setting)
        against = f"both {a} and {b}" if self.quasi else f"the mean {level} of its values"
        reason = (
            f"{f} is not {_word(self.sign, self.quasi)}: midway between two points it is {mid}, "
            f"{side} {against} at the ends"
        )
        picture = None
        if shown:
            label, ends, curves = sliced(
                region, found.ends, {"the function": region.slot}, found.entry, 0.15
            )
            curves["the worse end" if self.quasi else "the chord"] = (
                np.array(ends),
                np.array([line, line] if self.quasi else [first, last]),
            )
            picture = Picture(label, "value", curves, ((sum(ends) / 2, middle),))
        return setting.failed(
            "chord",
            reason,
            points={
                k: region.evaluator.named(p.point)
                for k, p in zip(labels, found.points, strict=True)
            },
            values={k: {"value": value} for k, value in zip(labels, values, strict=True)},
            gap=found.gap,
            picture=picture,
        )

    def _function(self, entry: int, setting: Setting) -> str:
        return entry_words(in_full(self.expression, setting.names), entry, self.expression.shape)

    def _nearer(self, failed: Sequence[Judged]) -> str | None:
        word, said = _word(self.sign, self.quasi), []
        if stands(failed, sign=-self.sign, quasi=False):
            return f"It is {_word(-self.sign, False)} instead."
        if 1 < len(self.over) <= _MOST_ALONE:
            alone = [f"in {name}" for name in self.over if stands(failed, over=(name,))]
            said += [f"It is {word} {' and '.join(alone)}, but not jointly."] * bool(alone)
        signs = [-self.sign] if self.quasi else [self.sign, -self.sign]
        if sign := next((sign for sign in signs if stands(failed, sign=sign, quasi=True)), None):
            said.append(f"It is {_word(sign, True)}.")
        return " ".join(said) or None


def _word(sign: int, quasi: bool) -> str:
    return "quasi" * quasi + ("convex" if sign > 0 else "concave")
