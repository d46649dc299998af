"""What `check_formula` and `check_solution` return, and how they call a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from ..checks.judge import Verdict
from ..errors import ArvemError, InputError, described, quoted
from ..problem.parameters import Floats

Example = TypeVar("Example")


@dataclass(frozen=True, eq=False)
class CheckResult(Generic[Example]):
    """True only if the verdict is "agrees", so `assert av.check_formula(...)` is a sound test."""

    verdict: Verdict
    counterexample: Example | None
    message: str
    trials: int  # that were run; a refutation ends the check
    unjudged: int  # of those, the ones on which no solver could be trusted
    regimes: Mapping[str, int] = field(default_factory=dict)  # vehicles that reached each

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def __repr__(self) -> str:
        text = f"{self.verdict}: {self.message}"
        return text if self.counterexample is None else f"{text}\n{self.counterexample}"


class CheckFailed(ArvemError, AssertionError):
    """A check did not agree. Raised by `assert_formula` and `assert_solution`."""


class NoAnswer(Exception):
    """A user's formula gave nothing that can be judged. It never leaves this package."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def require(result: CheckResult[Any]) -> None:
    __tracebackhide__ = True  # pytest then points at the user's own line
    if not result:
        raise CheckFailed(repr(result))


def check_settings(trials: object, seed: object, tolerance: object) -> None:
    if not isinstance(trials, int | np.integer) or trials < 1:
        raise InputError(f"trials must be a whole number, 1 or more, not {quoted(trials)}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {quoted(seed)}")
    if not isinstance(tolerance, float) or not 1e-10 <= tolerance < 1:
        raise InputError(f"tolerance must be from 1e-10 up to 1, not {quoted(tolerance)}")


def call(formula: Callable[..., Any], /, *arguments: Any, **data: Any) -> Any:
    try:
        # A sound formula may well compute NaN in a branch that it then discards.
        with np.errstate(all="ignore"):
            return formula(*arguments, **data)
    except (Exception, SystemExit) as error:
        raise NoAnswer("raised", f"the formula raised {described(error)}") from None


def numbers(value: Any, shape: tuple[int, ...], what: str) -> Floats:
    """What a formula returned, as finite numbers of the right shape."""
    try:
        given = np.asarray(value)
    except ValueError:
        given = np.asarray(None)
    if given.dtype.kind not in "fiub":
        raise NoAnswer(
            "shape", f"the formula returned {quoted(value)} for {what}, not real numbers"
        )
    if given.shape != shape:
        raise NoAnswer(
            "shape", f"the formula returned shape {given.shape} for {what}, which has shape {shape}"
        )
    if not np.isfinite(given).all():
        name = "NaN" if np.isnan(given).any() else "infinity"
        raise NoAnswer("nan", f"the formula returned {name} for {what}")
    return given.astype(np.float64)
