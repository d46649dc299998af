"""`arvem replay`."""

import math
import statistics
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..common.errors import InputError
from ..common.output import PICTURES, check_target
from ..paper.files.keys import FORMAT, NEWEST_FORMAT, read_setting
from ..paper.files.scenarios.loading import Recipe
from ..paper.methods import choice as methods
from ..paper.studies.sweeps import replay as study
from .options import (
    BackendName,
    Columns,
    Gap,
    Json,
    Method,
    ScenarioName,
    Settings,
    Solver,
    Start,
    TimeLimit,
    chosen_method,
    overrides,
)
from .terminal import FAILED, counted, progress_bar, say, say_json, tell


def replay(
    trace: Annotated[
        Path,
        typer.Argument(
            metavar="TRACE",
            help="SUMO floating-car data, GPX, ns-2 movements, or a table or arrays with times.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV, with a row for each step.")],
    name: ScenarioName = "paper",
    settings: Settings = None,
    columns: Columns = None,
    method: Method = "optimal",
    backend: BackendName = None,
    solver: Solver = None,
    gap: Gap = 1e-6,
    time_limit: TimeLimit = None,
    start: Start = None,
    begin: Annotated[str | None, typer.Option(metavar="TIME", help="The first step.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="The last step.")] = None,
    per_vehicle: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A CSV with a row for each vehicle and step."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the steps.")] = None,
    as_json: Json = False,
) -> None:
    """Solve each step of a traffic trace for the vehicles in reach of the roadside unit.

    \b
    Example:
      arvem replay fcd.xml --set rsu=400,400 --set radius=300m --out steps.csv --plot steps.png
    """
    changes = overrides(None, settings, columns)
    if changes.keys() & {"time", "vehicles"}:
        raise InputError("the trace gives the vehicles and the times; use --begin and --end")
    recipe = Recipe.of(name, {**changes, "vehicles": trace}, command_line=True)
    for path, suffixes in ((out, (".csv",)), (per_vehicle, (".csv",)), (plot, PICTURES)):
        if path:
            check_target(path, recipe.inputs, suffixes)
    if per_vehicle and per_vehicle.resolve() == out.resolve():
        raise InputError(f"{out}: is both --out and --per-vehicle; give two files")
    first = -math.inf if begin is None else read_setting("time", begin, "--begin")
    last = math.inf if end is None else read_setting("time", end, "--end")
    solve = partial(
        methods.solve, backend=backend, solver=solver, gap=gap, time_limit=time_limit, start=start
    )
    admission = bool(recipe.settings.get("admission"))
    with chosen_method(method) as chosen, progress_bar() as progress:
        own, solve = not isinstance(chosen, str), partial(solve, method=chosen)
        # Refuse a bad option before the trace is read. An infeasible fleet calls no user's method.
        solve({"vehicles": 1, "deadline": 1e-6} if own else {"vehicles": 1})
        steps = study.replay(recipe, solve, (first, last), out, per_vehicle, progress, own)
    if plot:
        from ..paper.studies.sweeps.replay_plot import plot_replay

        title = f"{trace.name}, {Path(method).name}"
        plot_replay(steps, recipe.settings["server_capacity"], title, plot, admission, own)

    statuses = Counter(step.status for step in steps)
    served = [step.utility for step in steps if step.utility is not None]
    mean, most = statistics.fmean(served) if served else None, max(s.vehicles for s in steps)
    asked = sum(step.vehicles for step in steps if step.served is not None)
    admitted = sum(step.served or 0 for step in steps)
    gaps = [step.gap for step in steps if step.gap is not None]
    mean_gap = statistics.fmean(gaps) if gaps else None
    if as_json:
        found = {"statuses": statuses, "most_vehicles": most, "mean_utility": mean}
        found |= {"served_share": admitted / asked if asked else None} if admission else {}
        found |= {"mean_gap": mean_gap} if own else {}
        say_json(
            {"format": NEWEST_FORMAT if admission or own else FORMAT, "steps": len(steps), **found}
        )
    else:
        span = f"from {steps[0].time:.15g} s to {steps[-1].time:.15g} s"
        say(
            f"{trace}: {counted(len(steps), 'step')} {span}, up to {counted(most, 'vehicle')}",
            "bold",
        )
        say(", ".join(f"{count:,} {status}" for status, count in statuses.most_common()))
        if served:
            say(f"mean utility {mean:.6g}, over the steps with a feasible allocation")
        if own and gaps:
            say(f"mean gap to the optimum {mean_gap:.2%}")
        if admission and asked:
            say(
                f"served {admitted:,} of {asked:,} vehicles in those steps ({admitted / asked:.1%})"
            )
        say(f"Wrote {out}.")
    for status in ("rejected", "failed"):
        if step := next((step for step in steps if step.status == status), None):
            tell(
                "note", f"the first step of status '{status}', at {step.time:.15g} s: {step.reason}"
            )
    if statuses["failed"]:
        raise typer.Exit(FAILED)
