"""The judge of any claim. It builds each draw's statement, and leaves the ruling to that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from arvem_cvx.common.errors import InputError
from ...adapter.calls import library_errors, quietly_built
from ...solve.method import Budget
from ...solve.patience import limited
from ..loop.gaps import gaps_of
from ..loop.judge import Data, Judge, Ruling, Screened, Unusable
from ..loop.result import CheckResult, Evidence
from ..loop.shrinking import Shrinker
from ..loop.survey import FIRST
from ..solution.draw import Sample, copied, drawn, users
from ..solution.traits import data_measures
from .statement import Judged, Setting, Statement

_BUILT = 10  # one draw in so many is built and screened; of the others only the extremes count
_SHRINKS = 8  # rulings that are spent on rounding a counterexample's data


class ClaimJudge(Judge):
    def __init__(self, claim: Callable[..., Any], sample: Sample | None, budget: Budget) -> None:
        super().__init__(budget)
        self.screens = sample is not None
        self._claim, self._sample, self._drawn = claim, sample, 0
        self._memory: dict[str, Any] = {"restate": self.statement}
        self._shown: Judged | None = None
        self.screened, self._ever_built = 0, False

    def draw(self, rng: np.random.Generator) -> Data:
        with limited(self.budget.clock):
            return drawn(self._sample, rng) if self._sample else {}

    def statement(self, data: Data) -> Statement:
        try:
            with quietly_built(), limited(self.budget.clock):
                statement = users("the claim", self._claim, **copied(data))
        except InputError as error:
            raise Unusable(str(error)) from None
        if not isinstance(statement, Statement):
            raise InputError(
                f"the claim returned {type(statement).__name__}. Return a statement of "
                "arvem_cvx.claims, such as claims.holds(f >= g)"
            )
        self.needs, self._ever_built = statement.needs, True
        return statement

    def screen(self, data: Data) -> Screened:
        found = Screened(data, looked=False)
        self._drawn += 1
        if self._drawn <= FIRST or self._drawn % _BUILT == 1:
            statement = self.statement(data)
            with library_errors():
                found = statement.screen(Setting(data, self.budget, self._memory))
            self.screened += type(statement).screen is not Statement.screen
        return replace(found, measures=found.measures | data_measures(data))

    def rule(self, data: Data) -> Ruling:
        try:
            statement, setting = self.statement(data), Setting(data, self.budget, self._memory)
        except Unusable as error:
            if not self._ever_built:
                raise
            return Ruling("open", str(error))
        with library_errors():
            ruling = statement.rule(setting)
        return replace(ruling, basis=Judged(statement, setting, ruling))

    def shrink(self, failures: Sequence[Ruling], drawn: Sequence[Data]) -> Any:
        kind = failures[0].example.kind
        worst = max(failures, key=lambda r: (r.example.kind == kind, r.example.gap or 0.0))

        def again(data: Data) -> Ruling | None:
            ruling = self.rule(data)
            return ruling if ruling.example and ruling.example.is_like(worst.example) else None

        shrinker = Shrinker(worst.example.data, worst, again, _SHRINKS, self.budget.clock)
        self._shown = shown = shrinker.round_drawn(drawn).basis
        with library_errors():
            return shown.statement.plainer(shown)

    def report(
        self, found: CheckResult[Any], draws: Sequence[Screened], rulings: Mapping[int, Ruling]
    ) -> CheckResult[Any]:
        judged = [ruling.basis for ruling in rulings.values() if ruling.basis]
        failed, held = ([j for j in judged if j.ruling.verdict == v] for v in ("failed", "passed"))
        if judged and all(j.ruling.verdict == "skipped" for j in judged):
            raise InputError(
                f"none of the {len(judged)} draws that were tried had {self.needs}, so the claim "
                f"says nothing. The first was skipped: {judged[0].ruling.reason}"
            )
        assert found.coverage is not None
        coverage = replace(found.coverage, screened=max(self.screened, len(judged)))
        found = replace(found, coverage=coverage, ranges=ranges_of([d.data for d in draws]))
        with library_errors():
            ruled = {n: ruling.basis for n, ruling in rulings.items() if ruling.basis}
            short = {n: j.statement.shortfall(j.setting) for n, j in ruled.items()}
        found = replace(found, gaps=gaps_of(draws, short))
        if failed:
            found = replace(found, message=found.message.removesuffix(".") + ".")
            shown = self._shown or failed[0]
            others = [j for j in failed if j is not shown]
            with library_errors():
                return replace(found, diagnosis=shown.statement.diagnose([shown, *others], held))
        if not found:
            return found
        grounds = [j.ruling.basis for j in held]
        evidence = min((g.evidence for g in grounds), key=get_args(Evidence).index)
        words = " and on ".join(dict.fromkeys(g.words for g in grounds if g.evidence == evidence))
        says = held[0].statement.says(held[0].setting.names)
        message = (
            f"{evidence} on {len(held)} draw{'s' * (len(held) > 1)}: {says}. "
            f"That rests on {words}. The tolerance is {self.budget.tolerance:g}.{found.message}"
        )
        return replace(found, message=message, evidence=evidence)


def ranges_of(drawn: Sequence[Data]) -> dict[str, tuple[float, float]]:
    """The least and the greatest entry of each datum that was drawn; of a complex one, moduli."""
    found: dict[str, tuple[float, float]] = {}
    for data in drawn:
        for key, datum in data.items():
            for value in data_measures({key: datum}).values():
                low, high = found.get(key, (value, value))
                found[key] = min(low, value), max(high, value)
    return found
