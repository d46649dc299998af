"""The Markdown report."""

from collections.abc import Sequence
from pathlib import Path

from arvem_cvx.common.markdown import escaped, table
from arvem_cvx.common.output import write_whole
from .contenders import CONFIDENTIAL, contenders, missing, solver_of
from .machine import machine, versions
from .measurement import UNCALLED
from .overview import cold_starts, overview
from .plots import draw_plots
from .runner import Plan
from .runs import Run
from .suite import PROBLEMS
from .summary import SHIFT, Ratio, Standing, beaten_bounds, grouped, ratios, standings
from .wording import duration, share, times

FILES = ("runs.csv", "report.md", "profiles.png", "growth.png", "accuracy.png")


def notes(runs: Sequence[Run], plan: Plan) -> list[str]:
    """What a reader must know before any figure."""
    found = missing()
    for name in CONFIDENTIAL:
        if any(run.side == "peer" and solver_of(run.contender) == name for run in runs):
            found.append(
                f"The licence that comes with {name} forbids publishing benchmark results. "
                "Check yours before you share these."
            )
    runs = [run for run in runs if run.problem != "start"]
    for name, own in grouped(runs, lambda run: run.contender).items():
        if refused := dict.fromkeys(run.problem for run in own if run.outcome == "unsupported"):
            found.append(f"{name} does not take these problems: {', '.join(refused)}.")
        if barred := [run for run in own if run.outcome == "refused"]:
            first = min(barred, key=lambda run: run.vehicles)
            found.append(
                f"{name} could not try {len(barred)} of its runs, the smallest on "
                f"{first.vehicles:,} vehicles ({first.problem}): {first.note}."
            )
        solved = [run for run in own if run.outcome == "solved" and run.repeat == 1]
        if idle := sum(run.note == UNCALLED for run in solved):
            found.append(
                f"{name} never called {solver_of(name)} in {idle} of its {len(solved)} solved "
                "runs. Those times are Clarabel's alone."
            )
        if own[0].side == "local" and (lost := [run for run in own if run.error is None]):
            why = lost[0].note or lost[0].outcome
            found.append(f"{name} first gave no point at {lost[0].vehicles:,} vehicles: {why}")
    tried = {(run.problem, run.contender) for run in runs if run.tried}
    for problem in plan.suite.problems:
        for who in contenders(problem, (), plan.solvers, ()):
            if (problem, who.name) in tried and problem != "power-dqcp":
                lacks = ["tolerance"] * (not who.tunable)
                lacks += ["gap"] * (problem == "whole" and not who.takes_gap)
                found += [
                    f"{who.name} got no {what}, since we know no option for one. It ran at its "
                    "own default, which may be finer or coarser than the accuracy judged."
                    for what in lacks
                ]
    for run in beaten_bounds(runs)[:5]:
        found.append(
            f"{run.contender} beat the proved optimum of {run.family} with a feasible point. "
            "That is a fault in arvem-cvx; please report it."
        )
    return list(dict.fromkeys(found))


def write_report(runs: Sequence[Run], plan: Plan, command: str, folder: Path) -> None:
    suite = plan.suite
    parts = [
        "# Benchmark report",
        "Made by this command, which also resumes it. Every run is in [runs.csv](runs.csv).",
        f"    {' '.join(command.splitlines())}",
        f"Machine: {escaped(machine())}. Versions: "
        + ", ".join(f"{name} {version}" for name, version in versions(plan.solvers).items())
        + ".",
        *(f"**Note.** {escaped(note)}" for note in notes(runs, plan)),
        *overview(runs, plan),
        *cold_starts(runs),
        *_fastest(ratios(runs)),
        *_standings(standings(runs, suite.time_limit)),
    ]
    parts += [
        "## Performance profiles",
        "At the finest accuracy. Each curve covers the cases that its solver tried, which the "
        "legend counts if they are not all. A curve that ends below 1 failed on some of those.",
        "![Performance profiles](profiles.png)",
        "## Time against fleet size",
        "Geometric means at the finest accuracy. A hollow marker leaves out cases that "
        "failed or were not tried.",
        "![Time against fleet size](growth.png)",
        "## Accuracy against time",
        "One point for each case and accuracy asked. Errors are drawn between 1e-12 and 1.",
        "![Accuracy against time](accuracy.png)",
    ]
    draw_plots(runs, folder)
    write_whole(folder / "report.md", ("\n\n".join(parts) + "\n").encode(errors="backslashreplace"))


def _fastest(rows: list[Ratio]) -> list[str]:
    accuracies = sorted({row.accuracy for row in rows}, reverse=True)
    lines: dict[tuple[str, str, int], list[str]] = {}
    for row in sorted(
        rows, key=lambda r: (list(PROBLEMS).index(r.problem), r.contender, r.vehicles)
    ):
        start = [row.problem, row.contender, f"{row.vehicles:,}"]
        wins = " peer wins" * ((row.solver_alone or 1) < 1)
        cell = f"{times(row.solver_alone)} ({times(row.with_cvxpy)}){wins}"
        peer = f"{row.peer or 'none'}, {row.compared}/{row.cases}"
        lines.setdefault((row.problem, row.contender, row.vehicles), start).extend([cell, peer])
    titles = [title for a in accuracies for title in (f">at {a:.0e}", "peer, cases")]
    return [
        "## Against the fastest peer tried",
        "On each case that both sides solved, the fastest peer's own time is divided by ours, and "
        "the geometric mean is taken. In brackets, the peer also pays for building and compiling "
        "its model. The peer named was the fastest most often.",
        table(["problem", "ours", ">vehicles", *titles], lines.values(), strong="peer wins"),
    ]


def _standings(rows: list[Standing]) -> list[str]:
    parts = [
        "## Each contender",
        "*Solved* is out of the cases tried. A case that was *not tried* is no failure, and is in "
        'no figure. *False* counts cases where the solver still said "optimal" at the tightest '
        "tolerance, and had not reached the accuracy.",
        f"Times are geometric means shifted by {duration(SHIFT)}. *Charged* is the own time over "
        "the cases tried, a failure costing the time limit. The other times cover the cases "
        "solved. Both flatter a solver that left out large fleets, so compare only rows with the "
        "same counts. *Total* is from the scenario to the point, of which *CVXPY* and *own* are "
        "parts. *Again* solves the compiled model a second time. SCS and OSQP then start from "
        "their own answer, marked *warm*, which is the best that a parametrised re-solve could "
        "do. ECOS and Clarabel take no starting point, and save only the compilation. *Spread* is "
        "the range of the repeats over their median, on the median case.",
    ]
    titles = ["contender", ">accuracy", ">solved", ">not tried", ">false", ">largest fleet"]
    titles += [">charged", ">total", ">CVXPY", ">own", ">again", ">spread"]
    for problem, title in PROBLEMS.items():
        own = [row for row in rows if row.problem == problem]
        if exact := [_cells(row) for row in own if row.side != "local"]:
            parts += [f"### {title}", table(titles, exact)]
    local = {row.contender: row for row in rows if row.side == "local"}
    if local:
        titles = [
            "heuristic",
            ">solved",
            ">not tried",
            ">false",
            ">median shortfall",
            ">worst",
            ">time",
        ]
        parts += [
            "### Heuristics, and their distance from the optimum",
            "At the finest accuracy. Shortfalls and times cover the feasible points returned. "
            "Algorithm 4 runs from our default start, the least power that meets the deadline. "
            "The paper gives no number for that power, and a start with slack often ends closer "
            "to the optimum.",
            table(titles, map(heuristic_cells, local.values())),
        ]
    return parts


def heuristic_cells(row: Standing) -> list[str]:
    counts = [row.contender, f"{row.solved}/{row.cases}", str(row.skipped), str(row.false_claims)]
    return [*counts, share(row.median_shortfall), share(row.worst_shortfall), duration(row.seconds)]


def _cells(row: Standing) -> list[str]:
    seconds = row.charged, row.seconds, row.compile_seconds, row.solver_seconds
    return [
        row.contender,
        f"{row.accuracy:.0e}",
        f"{row.solved}/{row.cases}",
        str(row.skipped),
        str(row.false_claims),
        f"{row.largest:,}" if row.largest else "–",
        *map(duration, seconds),
        duration(row.warm_seconds) + " warm" * bool(row.warm_start and row.warm_seconds),
        "–" if row.spread is None else f"{row.spread:.0%}",
    ]
