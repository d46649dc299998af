"""A check carried to all the data in stated ranges: a wider search, and then a proof."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.errors import InputError, listed, quoted
from ..solve.clock import Clock
from ..solve.method import Budget
from ..solve.patience import Overdue, limited
from .loop.judge import Data
from .loop.replay import is_numeric
from .loop.result import CheckResult
from .solution.draw import Sample, drawn

Ranges = Mapping[str, tuple[float, float]]

_DRAWS = 20  # that show whether a datum with no range is always the same
_DECADES = 6  # by which the wider search goes beyond the sampler, or approaches a range's end
_SECONDS = 20.0  # for a proof, where the check has no time limit


class Wider:
    """`functions` are the user's: a claim, or `build` and `formula`."""

    def __init__(
        self, functions: Sequence[Callable[..., Any]], sample: Sample | None, ranges: Any, seed: int
    ) -> None:
        self._functions, self._sample, rng = functions, sample, np.random.default_rng(seed)
        self._draws = [drawn(sample, rng) if sample else {} for _ in range(_DRAWS)]
        self._ranges = _read(ranges, self._draws)

    def carried(
        self, found: CheckResult[Any], again: Callable[[Sample], CheckResult[Any]], clock: Clock
    ) -> CheckResult[Any]:
        """`again` makes the same check with another sampler."""
        if found.verdict != "refuted" and self._ranges and not clock.out:
            try:
                if (wide := self._refuted(again, clock)) is not None:
                    found = wide
            except InputError as error:
                return unproved(found, f"on other data from the ranges, {error}")
        from ..symbolic.terms import Refused, refusing
        from ..symbolic.tracing import with_numpy
        from .symbols.proofs import Prover, stated

        state = (stated if len(self._functions) > 1 else with_numpy)(*self._functions)
        try:
            with limited(clock if clock.left < np.inf else Clock(_SECONDS)), refusing():
                prover = Prover(state, self._draws, self._ranges)
                if found.verdict == "refuted":
                    said = filter(None, [found.diagnosis, prover.side_by_side()])
                    return replace(found, diagnosis="\n".join(said) or None)
                steps = prover.steps()
        except Refused as why:
            return unproved(found, str(why))
        except Overdue:
            return unproved(found, "the time ran out")
        spans = ", ".join(
            f"{low:g} < {name} < {high:g}" for name, (low, high) in self._ranges.items()
        )
        scope = f" for all {spans}" * bool(spans) + prover.proviso
        message = f"proved{scope}, by sign rules, algebra and intervals."
        return replace(
            found, verdict="agrees", evidence="proved", message=message, proof=tuple(steps)
        )

    def _anywhere(self, rng: np.random.Generator) -> Data:
        """A usual draw, with some of its data moved to anywhere in their ranges."""
        assert self._sample is not None
        data = dict(drawn(self._sample, rng))
        for name, (low, high) in self._ranges.items():
            old = np.asarray(data[name])
            new = _within(old.astype(float), low, high, rng)
            new = np.round(new) if old.dtype.kind != "f" else new
            inside = (low < new) & (new < high) & (rng.random() < 2 / 3)
            if old.dtype.kind == "f" or np.abs(new).max() <= 10 * np.abs(old).max():  # or a size
                data[name] = np.where(inside, new, old).astype(old.dtype)[()]
        return data

    def _refuted(
        self, again: Callable[[Sample], CheckResult[Any]], clock: Clock
    ) -> CheckResult[Any] | None:
        """Doubles that run out do not make a formula false, but nor may they hide a real fault."""
        from .overflow import overflow_explains, overflows

        def within_doubles(rng: np.random.Generator) -> Data:
            with limited(clock):
                draws = (self._anywhere(rng) for _ in range(_DRAWS))
                return next((d for d in draws if not overflows(self._functions, d)), self._draws[0])

        for sample in (self._anywhere, within_doubles):
            if (example := (wide := again(sample)).counterexample) is None:
                break
            if not overflow_explains(self._functions, example.data, Budget(clock=clock)):
                message = wide.message.replace("of draws.", "of draws from across the ranges.")
                return replace(wide, message=message)
        return None


def _within(old: Any, low: float, high: float, rng: np.random.Generator) -> Any:
    reach = rng.choice([1, _DECADES / 2, _DECADES])
    factor = 10 ** (reach * (rng.uniform(-1, 1) + rng.uniform(-0.2, 0.2, old.shape)))
    if np.isfinite(high - low):
        share = rng.random(old.shape) if rng.random() < 0.5 else factor / (1 + factor)
        spread = low > 0 and rng.random() < 0.5
        return low * (high / low) ** share if spread else low + share * (high - low)
    end = low if np.isfinite(low) else high if np.isfinite(high) else 0.0
    way = 1 if np.isfinite(low) else -1 if np.isfinite(high) else rng.choice([-1, 1], old.shape)
    return end + way * factor * np.where(old == end, 1.0, np.abs(old - end))


def unproved(found: CheckResult[Any], why: str) -> CheckResult[Any]:
    if found.verdict == "refuted":
        return found
    message = f"{found.message} It is not proved for all the data: {why}."
    return replace(found, message=message, unproved=why)


def _read(ranges: Any, draws: Sequence[Data]) -> Ranges:
    if not isinstance(ranges, Mapping):
        raise InputError(f"ranges must be a dict of (low, high) by name, not {quoted(ranges)}")
    read = {}
    for name, span in ranges.items():
        if not all(is_numeric(draw.get(name), "fiu") for draw in draws):
            real = [key for key, value in draws[0].items() if is_numeric(value, "fiu")]
            raise InputError(f"ranges has {quoted(name)}, and the real data are {listed(real)}")
        pair = tuple(span) if isinstance(span, tuple | list | np.ndarray) else ()
        if (
            len(pair) != 2
            or not all(isinstance(x, numbers.Real) for x in pair)
            or not pair[0] < pair[1]
        ):
            raise InputError(f"ranges[{quoted(name)}] must be (low, high), not {quoted(span)}")
        low, high = read[name] = float(pair[0]), float(pair[1])
        values = np.concatenate([np.ravel(draw[name]) for draw in draws])
        if len(outside := values[(values < low) | (values > high)]):
            raise InputError(f"sample drew {name} = {outside[0]:g}, which is outside its range")
    for name, first in draws[0].items():
        if name not in read and not all(
            np.array_equal(first, draw.get(name, ())) for draw in draws
        ):
            raise InputError(f"{name} changes from draw to draw, so ranges must give its range")
    return read
