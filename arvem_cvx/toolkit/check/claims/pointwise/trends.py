"""The claim that a function never falls, or never rises, as a variable grows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError, listed
from arvem_cvx.toolkit.evaluate.enclosures import Circuit, Enclosures
from arvem_cvx.toolkit.evaluate.naming import Names
from arvem_cvx.toolkit.evaluate.printing import shown as written
from ...loop.judge import Ruling
from ..picture import Picture
from ..statement import Judged, Setting
from .chords import Steps
from .region import Region
from .search import Search, Witness
from .slices import apart, entry_words, in_full, sliced
from .statement import Pointwise, checked, stands


@dataclass(frozen=True, eq=False)
class Trend(Pointwise):
    """sign·f never falls as one entry of the variable called `name` grows."""

    sign: int
    name: str

    @classmethod
    def of(cls, f: Any, x: Any, where: Any, sign: int) -> "Trend":
        source = f"claims.{_word(sign)}"
        f, where = checked(f, where, source)
        if not isinstance(x, cp.Variable) or x.id not in {v.id for v in f.variables()}:
            names = listed([v.name() for v in f.variables()])
            raise InputError(f"{source}: x must be one of the function's variables, {names}")
        if x.is_complex():
            raise InputError(f"{source}: {x.name()} is complex, and so cannot be said to grow")
        return cls(f, where, sign, x.name())

    def says(self, names: Names = ()) -> str:
        return f"`{written(self.expression, names)}` is {_word(self.sign)} in {self.name}"

    def _search(self, region: Region, setting: Setting) -> Search:
        return Steps(region, setting.budget, self.sign, region.evaluator.entries_of([self.name]))

    def _grounds(self, search: Search, setting: Setting) -> str | None:
        """The slopes on the whole box. No node may be unbounded there, as it is beside a pole."""
        region, batch = search.region, search.region.batch
        if not batch.scalars:
            return None
        circuit = Circuit(batch.whole.graph, [scalar.node() for scalar in batch.scalars])
        own = circuit.variables
        (found := Enclosures(circuit, region.low[own], region.high[own])).forward()
        if not np.isfinite([found.low, found.high]).all():
            return None
        free = region.evaluator.entries_of([self.name])[own]
        rising = all((found.gradient({n: self.sign})[0][free] >= 0).all() for n in circuit.outputs)
        return "an interval bound on its slope" if rising else None

    def _refuted(self, found: Witness, search: Search, setting: Setting, *, shown: bool) -> Ruling:
        region, labels = search.region, ("before", "after")
        values = [float(np.real(p.slots[region.slot]).flat[found.entry]) for p in found.points]
        moved = int(np.argmax(found.ends[0] != found.ends[1]))
        f = entry_words(in_full(self.expression, setting.names), found.entry, self.expression.shape)
        reason = "{} {} from {} to {} as {} grows from {} to {}".format(
            f,
            "falls" if self.sign > 0 else "rises",
            *apart(*values),
            region.evaluator.entry_name(moved),
            *apart(*found.ends[:, moved]),
        )
        picture = None
        if shown:
            label, ends, curves = sliced(
                region, found.ends, {"the function": region.slot}, found.entry, 1.0
            )
            picture = Picture(label, "value", curves, tuple(zip(ends, values, strict=True)))
        return setting.failed(
            "step",
            reason,
            points={k: region.evaluator.named(x) for k, x in zip(labels, found.ends, strict=True)},
            values={k: {"value": value} for k, value in zip(labels, values, strict=True)},
            gap=found.gap,
            picture=picture,
        )

    def _nearer(self, failed: Sequence[Judged]) -> str | None:
        return f"It is {_word(-self.sign)} instead." if stands(failed, sign=-self.sign) else None


def _word(sign: int) -> str:
    return "increasing" if sign > 0 else "decreasing"
