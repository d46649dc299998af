"""`arvem sweep`."""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from ..common.errors import InputError, unknown, warn
from ..common.output import PICTURES, check_target
from ..paper.files.scenarios.loading import Recipe
from ..paper.methods.alternating import start_in_words
from ..paper.methods.choice import METHODS
from ..paper.studies.sweeps.measures import shown
from ..paper.studies.sweeps.plan import make_plan
from ..paper.studies.sweeps.running import run_plan
from ..paper.studies.sweeps.stored import AVERAGED, Summary
from .options import (
    BackendName,
    Columns,
    Gap,
    Jobs,
    Json,
    ScenarioName,
    Settings,
    Solver,
    Start,
    TimeLimit,
    Vehicles,
    overrides,
    pair,
)
from .terminal import FAILED, counted, plain, progress_bar, say, say_json, table, tell

_MOST_ROWS, _MOST_PANELS = 60, 12


def sweep(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV of rows; resumed if begun.")],
    name: ScenarioName = "paper",
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2,...", help="A key and its values. Several make a grid."),
    ] = None,
    drops: Annotated[
        int | None, typer.Option(metavar="K", help="Random drops at each point [default: 20].")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "--methods",
            metavar="M1,M2,...",
            help=f"Of {', '.join(METHODS)} [all], and your own: FILE.py:FUNCTION.",
        ),
    ] = None,
    vehicles: Vehicles = None,
    settings: Settings = None,
    columns: Columns = None,
    backend: BackendName = None,
    solver: Solver = None,
    gap: Gap = 1e-6,
    time_limit: TimeLimit = None,
    start: Start = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster instead.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw means with confidence bands.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="What --plot draws: utility, gap, served, or another mean."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run methods over scenario keys and seeded random drops, with a row for each solve.

    \b
    Example:
      arvem sweep --vary server_capacity=2GHz,3GHz --drops 50 --out rows.csv --plot means.png
    """
    recipe = Recipe.of(name, overrides(vehicles, settings, columns), command_line=True)
    axes = _axes(vary or [])
    methods = [one.strip() for given in method or METHODS for one in given.split(",")]
    plan = make_plan(
        recipe,
        axes,
        drops,
        methods,
        backend=backend,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        start=start,
    )
    measures = [one.strip() for given in measure or () for one in given.split(",")]
    known = (*AVERAGED, "served") if "served" in plan.columns else AVERAGED
    for one in [one for one in measures if one not in known]:
        raise unknown("measure", one, known, "--measure")
    if measures and not plot:
        raise InputError("--measure says what --plot draws; give --plot FILE too")
    if plot:
        check_target(plot, plan.inputs, PICTURES)
        if math.prod(map(len, list(axes.values())[1:])) > _MOST_PANELS:
            raise InputError(
                f"--plot draws a panel for each value of the keys after the first, {_MOST_PANELS} "
                "at most. Put the key with the most values first"
            )
    try:
        with progress_bar() as progress:
            summaries = run_plan(plan, out, jobs, scheduler, progress).summary()
    except KeyboardInterrupt:
        tell("note", f"stopped. The rows so far are in {out}, and the same command resumes")
        raise
    if plot:
        from ..paper.studies.sweeps.plot import plot_sweep

        plot_sweep(summaries, plot, measures, plan.admission)
    rows = len(plan) * len(plan.methods)
    if as_json:
        say_json({"format": plan.format, "rows": rows, "summary": summaries})
    else:
        _report(summaries, plan.admission)
        if set(plan.methods) - {"optimal", *plan.own}:
            say(f"The local methods start at {start_in_words(plan.options.get('start'))}.", "dim")
        say(f"{counted(rows, 'row')} in {out}.")
    for own in plan.own:
        if faulty := [one for one in summaries if one.method == own and one.reason]:
            counts = (sum(one.failed for one in faulty), sum(one.rejected for one in faulty))
            tell(
                "note",
                f"{own}: {counts[0]:,} failed and {counts[1]:,} rejected; the column 'message' "
                f"has each reason. The first: {faulty[0].reason}",
            )
    if failed := sum(one.failed for one in summaries):
        who = "method" if plan.own else "solver"
        tell("error", f"a {who} failed in {counted(failed, 'row')}; their status is 'failed'")
        raise typer.Exit(FAILED)


def _axes(given: list[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for text in given:
        key, values = pair("--vary", text, "KEY=V1,V2,...")
        if key in axes:
            raise InputError(f"--vary gives {key} twice; put all its values in one list")
        # A comma inside brackets belongs to one value, as in rsu=[0,0],[400,400].
        axes[key] = [value.strip() for value in re.split(r",(?![^\[]*\])", values)]
        bare = [value for value in axes[key] if re.fullmatch(r"-?[\d.]*[1-9][\d.]*", value)]
        if bare and re.search(r"\d\s*([kMG]Hz|ms|km|mW|dB\w*|%)$", axes[key][-1]):
            warn(f"--vary {key}: {bare[0]} has no unit of its own, so it is in SI units")
    return axes


def _report(summaries: list[Summary], admission: bool) -> None:
    keys = list(summaries[0].point)
    titles = [">mean utility", ">±95%", ">mean gap", *[">mean served"] * admission]
    rows = table(*keys, "method", ">feasible", ">common", *titles)
    previous = None
    for one in summaries[:_MOST_ROWS]:
        point = [plain(shown(key, one.point[key])) * (one.point != previous) for key in keys]
        numbers = [one.mean["utility"], one.margin["utility"], one.mean["gap"]]
        numbers += [one.mean["served"]] if admission else []
        cells = [
            "–" if math.isnan(number) else format(number, form)
            for number, form in zip(numbers, (".4f", ".4f", ".2%", ".1f"), strict=False)
        ]
        share = f"{one.feasible}/{one.drops}"
        rows.add_row(*point, plain(one.method), share, str(one.common), *cells)
        previous = one.point
    say(rows)
    if len(summaries) > _MOST_ROWS:
        say(f"({len(summaries) - _MOST_ROWS:,} more; --json gives them all)", "dim")
    say()
    say("Means cover the common drops: those that every method could serve at that point.", "dim")
    if any(one.feasible and not one.common for one in summaries):
        say("Where there are none, leave out the method that is never feasible, with --method.")
