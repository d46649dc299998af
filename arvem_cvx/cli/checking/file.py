"""A file of your own: its claims, its closed form, or both."""

import contextlib
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import typer

from ...common.errors import ArvemError, InputError, quoted, warn
from ...common.output import PICTURES, check_target, write_whole
from ...common.progress import Progress
from ...common.threads import cores
from ...paper.files.functions import function_of, load_module, split_reference
from ...paper.files.keys import FORMAT
from ...paper.files.text import open_bytes
from ...paper.problem.blocks import BLOCKS
from ...toolkit.check.loop.replay import read_data
from ...toolkit.check.loop.result import check_settings, remarked
from ...toolkit.check.standings import Standings
from ...toolkit.check.whole.contents import (
    PREFIX,
    Function,
    Wants,
    claims_of,
    ranges_for,
    ranges_in,
    shared,
    words_of,
)
from ...toolkit.check.whole.findings import Finding, document, overall
from ..terminal import EXIT, progress_bar, say, say_json, tell
from .screens import show_claim, show_claims, show_closed_form

_TABLES = {".md": "to_markdown", ".csv": "to_csv", ".tex": "to_latex"}
_REPORTS = (".md", ".html", ".tex")


@dataclass(frozen=True)
class Outputs:
    out: Path | None
    plot: Path | None
    race: bool
    table: Path | None
    report: Path | None
    as_json: bool

    def check(self, inputs: Sequence[Path]) -> None:
        files = self.out, self.plot, self.table, self.report
        for file, suffixes in zip(files, ([".json"], PICTURES, [*_TABLES], _REPORTS), strict=True):
            if file:
                check_target(file, inputs, suffixes)
        if self.table and self.report and self.table.resolve() == self.report.resolve():
            raise InputError(f"{self.report}: is named by both --table and --report")


def check_file(target: str, settings: dict[str, Any], jobs: int | None, wanted: Outputs) -> None:
    from ...toolkit.adapter.stars import stars_noted

    named = target.rpartition(":")[2].isidentifier() and ":" in target
    path, picked = split_reference(target) if named else (Path(target), None)
    if path.suffix.lower() != ".py" and not path.exists():
        raise InputError(f"{quoted(target)}: expected FILE.py, or a block: {', '.join(BLOCKS)}")
    inputs = [path, *filter(None, [settings["replay"]])]
    wanted.check(inputs)
    with open_bytes(path) as stream:  # once, so that an edit during the check reaches no worker
        source = stream.read()
    closed, standings, found = None, None, []
    with progress_bar() as progress, contextlib.redirect_stdout(sys.stderr):
        with stars_noted() as stars:
            module = load_module(path, source)
            formula, claims = _chosen(module, picked, settings["replay"], wanted)
            settings = _checked(path, settings)
            ranges_in(module)  # a malformed one is bad input, and not the fault of each claim
            if formula:
                closed, standings = _check_closed_form(
                    module, formula, settings, wanted.race, progress
                )
                closed = replace(closed, result=remarked(closed.result, stars))
        if claims:
            found = _check_claims(path, source, claims, settings, jobs or cores(), progress)
    every = [closed, *found] if closed else found

    if wanted.as_json:
        whole = {"format": FORMAT, "file": str(path), "verdict": overall(every)}
        if closed:
            whole |= {**document(closed.result), "race": standings and asdict(standings)}
        if found:
            results = {claim.name: document(claim.result) for claim in found}
            whole |= {"overall": overall(every), "claims": results}
        say_json(whole)
    elif closed:
        show_closed_form(path, closed, standings, wanted.out, settings["replay"])
        if found:
            say()
            show_claims(path, found, every)
    elif len(found) == 1:
        show_claim(path, found[0], wanted.out, settings["replay"])
    else:
        show_claims(path, found, every)
    _save(every[0], standings, wanted)
    if wanted.report:
        from ...toolkit.check.whole.report.formats import write_page
        from ...toolkit.check.whole.report.wording import page

        parts = page(path, words_of(module), every, settings, wanted.report.stem)
        write_page(parts, wanted.report, inputs)
        if not wanted.as_json:
            say(f"Wrote {wanted.report}.", "dim")
    raise typer.Exit(EXIT[overall(every)])


def _chosen(
    module: ModuleType, picked: str | None, replay: Path | None, wanted: Outputs
) -> tuple[str | None, dict[str, Function]]:
    """The name of the formula to check, if any, and the claims."""
    claims, path = claims_of(module), module.__file__
    if picked and picked.startswith(PREFIX):
        claims = {picked: function_of(module, picked)}
    elif picked or not claims:
        return picked or "formula", {}
    elif all(callable(getattr(module, name, None)) for name in ("build", "formula")):
        return "formula", {} if replay else claims  # a saved draw is one statement's
    elif hasattr(module, "formula"):
        warn(f"{path}: formula is not checked, because the file has no function build")
    if wanted.race:
        raise InputError(f"{path}: --race and --table time a formula, and take no claim")
    if len(claims) > 1 and (wanted.out or wanted.plot or replay):
        raise InputError(
            f"{path}: --out, --replay and --plot take one claim. Pick it, as in "
            f"{path}:{next(iter(claims))}"
        )
    for name, claim in claims.items() if replay else ():
        assert replay is not None
        saved, wants = read_data(replay), Wants.of(claim)
        if odd := [k for k in wants.needed if k not in saved] + [
            k for k in saved if k not in wants
        ]:
            raise InputError(f"{replay}: is not a draw of {name}: they differ in {quoted(odd[0])}")
    return None, claims


def _checked(path: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """A bad option is bad input, and not the fault of each claim in turn."""
    from ...toolkit.check.closed_form import TRIALS
    from ...toolkit.solve.method import Budget

    settings = {"trials": TRIALS, **settings}
    try:
        Budget.checked(settings["solver"], settings["tolerance"], settings["time_limit"])
        check_settings(settings["trials"], settings["seed"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return settings


def _check_claims(
    path: Path,
    source: bytes,
    claims: dict[str, Function],
    settings: dict[str, Any],
    jobs: int,
    progress: Progress,
) -> list[Finding]:
    from ...toolkit.check.whole.running import check_claims

    results = check_claims(partial(load_module, path, source), claims, settings, jobs, progress)
    found = []
    for name, result in results.items():
        example = result.counterexample
        draw = example.plot if example and getattr(example, "picture", None) else None
        found.append(Finding(name, words_of(claims[name]), result, draw))
    return found


def _check_closed_form(
    module: ModuleType, name: str, settings: dict[str, Any], race: bool, progress: Progress
) -> tuple[Finding, Standings | None]:
    from ...toolkit.adapter.stars import stars_noted
    from ...toolkit.check.claims.judge import ranges_of
    from ...toolkit.check.closed_form import SolutionJudge
    from ...toolkit.check.race import race as run_race
    from ...toolkit.check.solution.draw import Subject
    from ...toolkit.solve.method import Budget

    build, formula, sample = (function_of(module, key) for key in ("build", name, "sample"))
    own = words_of(formula)
    words = [*own[:1], f"The closed form `{name}` solves the problem in `build`.", *own[1:]]
    stated = ranges_in(module)
    if claims_of(module):
        stated = stated and ranges_for(stated, Wants.of(build), Wants.of(formula))
        build, formula, sample = shared(build, formula, sample)
    budget = Budget.checked(settings["solver"], settings["tolerance"], settings["time_limit"])
    try:
        judge = SolutionJudge(Subject(build, formula, sample), budget)
        seed = settings["seed"]
        with stars_noted():  # again, ahead of any filter that the file has set
            result = judge.checked(settings["trials"], seed, settings["replay"], stated, progress)
    except InputError as error:
        raise InputError(f"{module.__file__}: {error}") from None
    standings = None
    if race:
        try:
            standings = run_race(build, formula, sample, seed=seed, progress=progress)
        except ArvemError as error:  # the verdict stands all the same
            tell("warning", f"no race: {error}")

    def draw(path: Path) -> None:
        from ...toolkit.check.plot import draw_check

        draw_check(judge.trials.values(), path)

    ranges = result.ranges or ranges_of([trial.draw.data for trial in judge.trials.values()])
    return Finding(name, words, replace(result, ranges=ranges), draw), standings


def _save(first: Finding, standings: Standings | None, wanted: Outputs) -> None:
    if (example := first.result.counterexample) and wanted.out:
        example.save(wanted.out)
    if standings and (file := wanted.table):
        write_whole(file, getattr(standings, _TABLES[file.suffix.lower()])().encode())
    if wanted.plot and first.draw:
        first.draw(wanted.plot)
    elif wanted.plot:
        lacks = "its counterexample has no picture" if example else "it has no counterexample"
        warn(f"{wanted.plot} was not drawn for {first.name}: {lacks}")
