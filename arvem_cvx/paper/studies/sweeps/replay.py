"""One allocation for each step of a traffic trace."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arvem_cvx.common.errors import InputError, SolverError
from arvem_cvx.common.output import atomic, csv_bytes
from arvem_cvx.common.progress import Progress
from ...files.fleets.fleet import Fleet
from ...files.fleets.sources import open_table
from ...files.fleets.trace import steps
from ...files.scenarios.loading import Recipe
from ...files.stored.results import COLUMNS, batches, vehicle_columns
from ...problem.scenario import Scenario
from ...problem.solution import Solution
from .measures import MEASURES, VERDICT, measured, served, verdict

_LIMITS = ("gap", "least_server_capacity", "unservable")
_HEADER = ("time", "status", "vehicles", "left_out", *MEASURES, "server_used", *_LIMITS)


class Step(NamedTuple):
    """What is kept of a step once its rows are written."""

    time: float
    status: str
    vehicles: int
    utility: float | None
    server_used: float | None
    served: int | None
    gap: float | None
    reason: str  # why it failed or was rejected


def replay(
    recipe: Recipe,
    solve: Callable[[Scenario], Solution],
    span: tuple[float, float],
    out: Path,
    per_vehicle: Path | None,
    progress: Progress,
    own: bool = False,
) -> list[Step]:
    """Solve the steps within `span` of the trace that `recipe` names, and write their rows.

    `own` says that the method is a user's.
    """
    admission = bool(recipe.settings.get("admission"))
    extra = VERDICT if own or admission else ()
    columns = (*COLUMNS, "served") if admission else COLUMNS
    done: list[Step] = []
    with contextlib.ExitStack() as files:
        stream = files.enter_context(atomic(out))
        stream.write(csv_bytes([(*_HEADER, *extra)]))
        if details := per_vehicle and files.enter_context(atomic(per_vehicle)):
            details.write(csv_bytes([("time", "id", *columns)]))
        for time, present, scenario in _scenarios(recipe, span):
            solution, status, reason = None, "empty", ""
            if scenario is not None:
                try:
                    solution = solve(scenario)
                    status = solution.status
                    reason = solution.message if status == "rejected" else ""
                except SolverError as error:
                    status, reason = "failed", str(error)
            point = solution.allocation if solution and status != "rejected" else None
            used = float(point.server_frequency.sum()) if point else None
            values, count, limits = measured(solution), len(scenario or ()), _limits(solution)
            row = [time, status, count, present - count, *values, used, *limits]
            stream.write(csv_bytes([row + verdict(solution, reason) if extra else row]))
            if details and scenario and (solution or own):
                for rows in _vehicle_rows(scenario, solution if point else None, columns):
                    details.write(csv_bytes((time, *cells) for cells in rows))
            step = time, status, count, values[0], used, served(solution), limits[0], reason
            done.append(Step(*step))
            progress("steps", len(done), None)
        if not done:
            raise InputError(f"{recipe.settings['vehicles']}: has no step in the time asked for")
    return done


def _scenarios(
    recipe: Recipe, span: tuple[float, float]
) -> Iterator[tuple[float, int, Scenario | None]]:
    for time, fleet in _fleets(recipe, span):
        now = replace(recipe, settings={**recipe.settings, "time": time})  # for its own fading
        yield time, len(fleet), now.within_reach(fleet) if len(fleet) else None


def _fleets(recipe: Recipe, span: tuple[float, float]) -> Iterator[tuple[float, Fleet]]:
    try:
        yield from steps(open_table(recipe.settings["vehicles"], recipe.settings, span), *span)
    except InputError as error:
        raise recipe.refusal(error, any_step=True) from None


def _limits(solution: Solution | None) -> list[Any]:
    if solution is None:
        return [None] * 3
    gap, top = solution.gap, solution.upper_bound
    if solution.is_own and gap and solution.utility is not None:  # relative to the optimum
        gap = (top - solution.utility) / abs(top) if top else None
    return [gap, solution.least_server_capacity, len(solution.unservable)]


def _vehicle_rows(
    scenario: Scenario, solution: Solution | None, columns: tuple[str, ...]
) -> Iterator[list[tuple[Any, ...]]]:
    """In a step with no feasible allocation the vehicles are still listed, with gains alone."""
    known = vehicle_columns(solution) if solution else {"gain": scenario.gain}
    empty = np.broadcast_to(np.array(None), len(scenario))
    return batches(scenario, {key: known.get(key, empty) for key in columns})
