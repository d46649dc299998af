"""`verify`, and what it reports."""

from dataclasses import dataclass

from .. import routines
from ..alternating import alternate
from ..files.loading import ScenarioLike, load
from ..problem.progress import Progress, silent
from ..problem.solution import Solution
from ..routines import printed
from .judge import Check, Verdict, overall


@dataclass(frozen=True)
class Verification:
    """The verdict of `verify`. An infeasible scenario has no checks, and is "inconclusive"."""

    verdict: Verdict
    checks: tuple[Check, ...]
    alternating: Solution
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Verification: {self.verdict}, {len(self.checks)} checks>"


def verify(
    scenario: ScenarioLike = "paper",
    *,
    solver: str | None = None,
    as_printed: bool = False,
    progress: Progress = silent,
) -> Verification:
    """Run Algorithm 4, giving each block of each round to its routine and to its CVXPY model.

    The verdict is "refuted" only when plain arithmetic shows a routine's point to be infeasible
    or beaten by a feasible one, and "inconclusive" when a solver is at fault. With `as_printed`,
    the routines are the paper's formulas without the corrections.
    """
    scenario = load(scenario)
    from ..models.backend import require_small
    from ..models.solvers import candidates
    from .crosscheck import CrossCheck

    candidates(solver)
    require_small(scenario)
    if as_printed:
        checker = CrossCheck(printed.PRINTED, printed.relaxed_size, solver, progress)
    else:
        checker = CrossCheck(routines.PAPER, routines.relaxed_size, solver, progress)
    solution = alternate(scenario, checker.backend(), progress=progress)
    notes = tuple(dict.fromkeys([*solution.notes, *checker.notes]))
    verdict = overall(check.verdict for check in checker.checks)
    return Verification(verdict, tuple(checker.checks), solution, notes)
