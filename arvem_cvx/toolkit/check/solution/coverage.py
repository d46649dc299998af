"""What a check of a solution looked at: the regimes, and the failure rate that it rules out."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...analyse.forms import as_meant
from ...evaluate.evaluator import Evaluator
from ...tolerances import DIFFERS
from ..loop.judge import Screened
from ..loop.result import Coverage
from .screening import active_rows, regime_of
from .trial import Trial

_CONFIDENCE = 0.95  # of the failure rate that is ruled out, as is usual


def covered(
    counts: Coverage, agrees: bool, draws: Sequence[Screened], trials: Mapping[int, Trial]
) -> Coverage:
    names, regimes = _regimes(draws, trials)
    seen = {name for regime in regimes for name in regime}
    cleared = agrees and _cleared(draws, trials)
    return replace(
        counts,
        regimes={" and ".join(r) or "none active": n for r, n in regimes.most_common()},
        never_active=tuple(name for name in names if name not in seen) if regimes else (),
        rules_out=1 - (1 - _CONFIDENCE) ** (1 / cleared) if cleared else None,
        certified=sum(trial.certified for trial in trials.values()),
    )


def _regimes(
    draws: Sequence[Screened], trials: Mapping[int, Trial]
) -> tuple[list[str], Counter[tuple[str, ...]]]:
    """The inequalities that may be untested, and the draws in each regime.

    A draw's regime is that of the formula's point, if it has one.
    """
    regimes, tested = Counter[tuple[str, ...]](), set[int | None]([None])
    if not trials:
        return [], regimes
    first = next(iter(trials.values())).draw
    conditions = Evaluator(as_meant(first.problem)).conditions
    names = [condition.name(first.names) for condition in conditions]
    for number, draw in enumerate(draws):
        regime, trial = draw.regime, trials.get(number)
        if trial and not trial.certified and (best := trial.witness):
            optimum = regime_of(best, active_rows(best, DIFFERS, trial.best.units))
            regime = optimum if regime is None and not trial.model.rewrites else regime
            if trial.ruling.verdict == "failed":  # what binds at an optimum that it missed
                tested.update(best.evaluator.conditions[n].index for n in optimum)
        if regime is not None and not (trial and trial.ruling.verdict == "skipped"):
            regimes[tuple(dict.fromkeys(names[n] for n in regime if n < len(names)))] += 1
    pairs, kinds = zip(names, conditions, strict=True), ("inequality", "semidefinite")
    return [name for name, c in pairs if c.index not in tested and c.kind in kinds], regimes


def _cleared(draws: Sequence[Screened], trials: Mapping[int, Trial]) -> int:
    """The draws, from the first on, that were each shown to be optimal.

    Only an unbroken run is a random sample: the others were chosen for being unusual.
    """
    convex = all(trial.model.method.convex for trial in trials.values())

    def verdict(number: int) -> str:
        if number in trials:
            return trials[number].ruling.verdict
        return "passed" if convex and draws[number].finding == "stationary" else "open"

    run = itertools.takewhile(lambda v: v != "open", map(verdict, range(len(draws))))
    return sum(found == "passed" for found in run)
