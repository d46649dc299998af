"""`derive`: the closed form of a user's problem."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.progress import Progress, silent
from ..adapter.stars import stars_noted
from ..solve.clock import Clock
from ..solve.patience import Overdue, limited
from .closed_form import check_solution
from .loop.result import check_settings
from .solution.draw import Sample, Subject
from .symbols.derivation import Derivation

_DRAWS = 200  # from which the data's signs and orders are read
_TRIALS = 8  # of the check, which screens 70 draws for each


@stars_noted()
def derive(
    build: Callable[..., Any],
    sample: Sample,
    *,
    seed: int = 0,
    time_limit: float = 30.0,
    progress: Progress = silent,
) -> Derivation:
    """Derive the optimum of `build(**data)` as a formula in the data that `sample(rng)` draws.

    It covers one variable with bounds, and separable problems of any length with one coupling
    constraint. A formula is returned only once `check_solution` has agreed with it. Otherwise
    `formula` is None, and `message` says why. `time_limit` is in seconds, for all of it.
    """
    from .symbols.deriving import Deriver

    check_settings(1, seed)
    clock, subject, rng = (
        Clock(time_limit),
        Subject(build, dict, sample),
        np.random.default_rng(seed),
    )
    draws = [subject.draw(rng) for _ in range(_DRAWS)]
    draws[0].problem  # noqa: B018 (a build that fails on plain data is bad input)
    deriver = Deriver(build, [draw.data for draw in draws])
    progress("deriving", 0, None)
    try:
        with limited(clock):
            found = deriver.derivation()
    except Overdue:
        found = None
    if found is None or (found and clock.out):
        return replace(deriver.known, message=f"the time limit of {time_limit:g} s ran out.")
    if found.formula is None:
        return found
    check = check_solution(
        build,
        found.formula,
        sample,
        trials=_TRIALS,
        seed=seed,
        time_limit=clock.left,
        progress=progress,
    )
    if check:
        return replace(found, check=check)
    why = f"one was derived, but is withheld, since its check was {check.verdict}: {check.message}"
    return replace(deriver.known, message=why, check=check)
