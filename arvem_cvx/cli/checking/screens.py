"""How a check's results look on a terminal."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...common.display import cut
from ...toolkit.check.loop.result import CheckResult
from ...toolkit.check.standings import Standings
from ...toolkit.check.whole.findings import Finding, gap_line, overall, tally
from ..terminal import counted, headline, marked, plain, say, table, width

_MOST_REGIMES = 8
_VERDICT_AND_EVIDENCE, _LEAST_WORDS = 26, 24  # columns of the terminal


def show_closed_form(
    path: Path, found: Finding, standings: Standings | None, out: Path | None, replay: Path | None
) -> None:
    say(f"{path}: {found.name} against build, {counted(found.result.trials, 'trial')}", "bold")
    _show_coverage(found.result)
    if standings:
        titles, *cells = standings.cells()
        rows = table(titles[0], *(f">{title}" for title in titles[1:]))
        for row in cells:
            rows.add_row(*row)
        say(rows)
        say(standings.note, "dim")
        say()
    show_verdict(found.result, "It fails on this draw:", out, replay)


def show_claim(path: Path, claim: Finding, out: Path | None, replay: Path | None) -> None:
    say(f"{path}: {claim.name}, {counted(claim.result.trials, 'trial')}", "bold")
    for words in claim.words[:1]:
        say(words)
    say()
    show_verdict(claim.result, "It fails here:", out, replay)


def show_claims(path: Path, claims: Sequence[Finding], every: Sequence[Finding]) -> None:
    """A line for each of `every` finding, then the details of claims that have some."""
    say(f"{path}: {counted(len(claims), 'claim')}{' and a formula' * (every != claims)}", "bold")
    rows = table("verdict", "evidence", "name", "statement")
    room = max(width() - _VERDICT_AND_EVIDENCE - max(len(c.name) for c in every), _LEAST_WORDS)
    for one in every:
        words = cut(plain(one.words[0]), room) if one.words else ""
        rows.add_row(marked(one.result.verdict), one.result.evidence or "", plain(one.name), words)
    say(rows)
    for claim in claims:
        result = claim.result
        if not result or result.proof or gap_line(result) or result.unproved:
            say()
            say(": ".join([claim.name, *claim.words[:1]]), "bold")
            headline(result.verdict, result.message)
            for line in [*str(result.counterexample or "").splitlines(), *result.proof]:
                say(f"  {line}")
            _show_remarks(result, "")
    say()
    if first := next((claim for claim in claims if claim.result.counterexample), None):
        say(f"Save a witness with: arvem check {path}:{first.name} --out case.json", "dim")
    headline(overall(every), f"of {counted(len(every), 'statement')}, {tally(every)}.")


def _show_coverage(result: CheckResult[Any]) -> None:
    regimes = list(result.regimes.items())
    if len(regimes) > _MOST_REGIMES + 1:
        rest = regimes[_MOST_REGIMES:]
        regimes[_MOST_REGIMES:] = [(f"{len(rest)} others", sum(count for _, count in rest))]
    if regimes:
        rows = table("active constraints", ">draws")
        for regime, count in regimes:
            rows.add_row(plain(regime.replace("`", "")), f"{count:,}")
        say(rows)
    for line in [
        *str(result.coverage).splitlines(),
        *(f"Rewrote {r}." for r in result.rewrites[:3]),
    ]:
        say(line, "dim")
    say()


def show_verdict(result: CheckResult[Any], title: str, out: Path | None, replay: Any) -> None:
    if result.counterexample:
        say(title)
        for line in str(result.counterexample).splitlines():
            say(line)
        if not replay:
            say(
                f"Try it again with --replay {out}" if out else "Save it with --out case.json",
                "dim",
            )
        say()
    if result.proof:
        say("The proof:")
        for step in result.proof:
            say(f"  {step}")
        say()
    headline(result.verdict, result.message)
    _show_remarks(result, "bold")


def _show_remarks(result: CheckResult[Any], style: str) -> None:
    for line in (result.diagnosis or "").splitlines():
        say(line, style)
    if gap := gap_line(result):
        say(gap)
