"""What `check_formula` and `check_solution` return, and how they call a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from arvem_cvx.common import display
from arvem_cvx.common.display import percent
from arvem_cvx.common.errors import ArvemError, InputError, described, listed, printable, quoted
from ...tolerances import DEFAULT
from .gaps import Gaps

Example = TypeVar("Example")
Verdict = Literal["agrees", "refuted", "inconclusive"]
Evidence = Literal["searched", "bounded", "proved"]  # from the weakest


@dataclass(frozen=True)
class Coverage:
    """What a check of any problem looked at. A regime is the set of constraints that are active.

    Attributes:
        screened: the draws that were tested by arithmetic.
        solved: of those, the ones that were judged against an optimum.
        skipped: the ones that were found to be infeasible or unbounded.
        regimes: the draws in each regime, the commonest first.
        never_active: the constraints that the sampler did not put to the test.
        rules_out: if the check agrees, a failure rate above this is ruled out, at 95%.
        certified: of those solved, the ones that multipliers proved optimal, with no solver.
    """

    screened: int
    solved: int
    skipped: int
    regimes: Mapping[str, int]
    never_active: tuple[str, ...]
    rules_out: float | None
    certified: int = 0

    def __str__(self) -> str:
        skipped = f", {self.skipped:,} skipped" if self.skipped else ""
        count = len(self.regimes)
        regimes = f"; {count} regime{'s' * (count != 1)}" if count else ""
        draws = f"{self.screened:,} draw{'s' * (self.screened != 1)}"
        lines = [f"{draws} screened, {self.solved:,} solved{skipped}{regimes}."]
        if self.certified:
            lines.append(f"Multipliers proved {self.certified:,} of those optimal, with no solver.")
        if self.rules_out is not None:
            lines.append(f"A failure rate above {percent(self.rules_out)} is ruled out, at 95%.")
        if self.never_active:
            lines.append(f"Never active, so not tested: {listed(self.never_active)}.")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False)
class CheckResult(Generic[Example]):
    """What `check_solution`, `check_claim` or `check_formula` found.

    It is true only if the verdict is "agrees", so `assert av.check_formula(...)` is a sound test.

    Attributes:
        verdict: "agrees", "refuted" or "inconclusive".
        counterexample: the evidence for "refuted".
        message: the verdict's reason, in words.
        trials: how many were run. A refutation ends the check.
        unjudged: the trials on which no solver could be trusted.
        regimes: the draws, or for `check_formula` the vehicles, that reached each regime.
        diagnosis: what is wrong with the formula, where a simple pattern fits.
        failure_rate: an estimate of the share of the draws that fail.
        coverage: what `check_solution` looked at.
        rewrites: what was put into DCP form.
        evidence: what an agreement rests on. "searched": on each draw, a search found no
            counterexample. "bounded": on each draw, a rule or a bound shows that there is none.
            "proved": there is none for any data in the stated ranges.
        proof: for "proved", the steps.
        unproved: what stopped the proof, where `ranges` asked for one.
        gaps: how far a closed form or an algorithm falls short of the optimum, over the draws.
        ranges: for `check_claim`, the least and the greatest value that each datum took.
    """

    verdict: Verdict
    counterexample: Example | None
    message: str
    trials: int
    unjudged: int
    regimes: Mapping[str, int] = field(default_factory=dict)
    diagnosis: str | None = None
    failure_rate: float | None = None
    coverage: Coverage | None = None
    rewrites: tuple[str, ...] = ()
    evidence: Evidence | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    gaps: Gaps | None = None
    proof: tuple[str, ...] = ()
    unproved: str | None = None

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    @property
    def gap_line(self) -> str:
        """The `gaps` in a sentence; empty where there is none to speak of."""
        return str(self.gaps) if self.gaps and self.gaps.worst > 10 * DEFAULT else ""

    def __repr__(self) -> str:
        details = [
            self.diagnosis,
            self.counterexample,
            *self.proof,
            self.gap_line,
            None if self.counterexample else self.coverage,
        ]
        lines = [f"{self.verdict}: {self.message}", *(str(part) for part in details if part)]
        lines += [f"rewritten: {rewrite}" for rewrite in self.rewrites]
        return "\n".join(printable(line) for part in lines for line in part.split("\n"))

    def _repr_html_(self) -> str:
        example: Any = self.counterexample
        parts = [display.headline(self.verdict, display.sentence(self.message))]
        if self.diagnosis:
            parts.append(display.line(display.tag("b", display.sentence(self.diagnosis))))
        parts += map(display.line, map(display.escaped, self.proof))
        if self.gap_line:
            parts.append(display.line(self.gap_line))
        if example is not None:
            parts.append(display.Html(example._repr_html_()))
        else:
            covered = str(self.coverage).split("\n") if self.coverage else ()
            parts += [display.line(display.sentence(text)) for text in covered]
            parts.append(self._regimes_html())
        return display.view(*parts, display.rewritten(self.rewrites))

    def _regimes_html(self) -> display.Html:
        pairs = [(display.sentence(name), f"{count:,}") for name, count in self.regimes.items()]
        rows = display.few_rows(len(pairs), pairs.__getitem__)
        table = display.table(["regime", f">{self._counted}"], rows)
        return display.folded("The regimes that were reached", table) if rows else display.Html()

    @property
    def _counted(self) -> str:
        return "draws" if self.coverage else "vehicles"

    def to_frame(self) -> Any:
        """A pandas DataFrame of the draws, or for `check_formula` the vehicles, in each regime."""
        columns = {"regime": list(self.regimes), self._counted: list(self.regimes.values())}
        return display.frame(columns, "regime")


class CheckFailed(ArvemError, AssertionError):
    """A check did not agree. Raised by `assert_formula` and `assert_solution`."""


class NoAnswer(Exception):
    """A user's formula gave nothing that can be judged. It never leaves this package."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def remarked(result: CheckResult[Example], remark: object) -> CheckResult[Example]:
    """With a remark, unless that is empty, at the end of its message."""
    if not (text := str(remark)):
        return result
    stop = "." * (not result.message.endswith((".", "?")))
    return replace(result, message=f"{result.message}{stop} Note that {text}")


def require(result: CheckResult[Any]) -> None:
    __tracebackhide__ = True  # pytest then points at the user's own line
    if not result:
        raise CheckFailed(repr(result))


def check_settings(trials: object, seed: object) -> None:
    if not isinstance(trials, int | np.integer) or trials < 1:
        raise InputError(f"trials must be a whole number, 1 or more, not {quoted(trials)}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {quoted(seed)}")


def call(formula: Callable[..., Any], /, *arguments: Any, **data: Any) -> Any:
    try:
        # A sound formula may well compute NaN in a branch that it then discards.
        with np.errstate(all="ignore"):
            return formula(*arguments, **data)
    except (Exception, SystemExit) as error:
        raise NoAnswer("raised", f"the formula raised {described(error)}") from None


def require_finite(given: Any, what: str) -> None:
    if np.count_nonzero(finite := np.isfinite(given)) < finite.size:  # quicker than `all`
        name = "NaN" if np.isnan(given).any() else "infinity"
        raise NoAnswer("nan", f"the formula returned {name} for {what}")
