"""A whole check: screen many draws, solve the few that matter, and keep the count."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from time import perf_counter, thread_time
from typing import Any

import numpy as np

from arvem_cvx.common.display import percent
from arvem_cvx.common.errors import InputError, warn
from arvem_cvx.common.progress import Progress, silent
from .choosing import broken_first, most_telling
from .judge import Data, Judge, Ruling, Screened, Unusable
from .result import CheckResult, Coverage, Verdict, check_settings

FIRST = 4  # draws that are solved before any more are screened: most slips show at once
_SCREENED = 70  # for each trial. 30 trials then see a slip on 0.2% of draws 98 times in 100
_BROKEN = 8  # for each trial: each needs a solve, so the screening ends at this many
_SECONDS = 0.27  # for each trial, after which a slow formula's screening ends
_WAITING = 5  # times that, by the wall's clock, for a formula that waits on something else
_AFTER_FAILURE, _SAMPLED = 200, 16  # draws that are screened, and solved, to measure a failure
_UNBUILT = 0.1  # the share of draws on which build may raise, before that is an error
_MOST_OPEN = 8  # trials that are left open, after which the solver is not pressed further
_FAULTS = ("broken", "suspect")


def check(
    judge: Judge,
    trials: int,
    seed: int,
    replay: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> CheckResult[Any]:
    """Draw, screen, judge and shrink; or with `replay`, judge the one draw in that file."""
    check_settings(trials, seed)
    judge.budget = replace(judge.budget, progress=progress)
    survey = Survey(judge, seed, progress)
    if replay is None:
        survey.run(trials)
    else:
        trials = 1
        survey.replay(judge.read(Path(replay)))
    passed, unjudged = survey.ruled("passed"), survey.ruled("open")
    run, example, rate = len(passed) + len(unjudged), None, None
    skips = Counter(ruling.reason for ruling in survey.ruled("skipped"))
    skips["on which build raised"] = survey.unbuilt
    skipped = " and ".join(f"{count} {why}" for why, count in skips.items() if count)
    verdict: Verdict = "inconclusive"
    if failed := survey.ruled("failed"):
        verdict, run, example = "refuted", run + 1, failed[0].example
        if replay is None:
            rate = survey.measure_failure(trials) if judge.screens else None
            example = judge.shrink(survey.ruled("failed"), [draw.data for draw in survey.draws])
        message = example.reason + (f". It fails on about {percent(rate)} of draws" if rate else "")
        message += "." * judge.screens
    elif judge.budget.clock.out and (unjudged or not survey.finished):
        message = f"the time ran out after {len(passed)} of {trials} trials, all of which passed."
    elif unjudged:
        count = f"{len(unjudged)} of {run} trials could not be judged"
        message = f"{count}. In the first, {unjudged[0].reason}."
    elif len(passed) < trials / 2:
        message = (
            f"only {len(passed)} of {len(survey.trials)} draws had {judge.needs}: {skipped}. "
            "Let sample draw data for which there is one."
        )
    else:
        verdict, rate, run = "agrees", 0.0 if judge.screens else None, min(run, trials)
        message = f" Some draws were skipped: {skipped}." * bool(skipped)
    solved = len(survey.trials) - len(survey.ruled("skipped"))
    coverage = Coverage(len(survey.draws), solved, skips.total(), {}, (), None)
    found = CheckResult(verdict, example, message, run, len(unjudged), {}, None, rate, coverage)
    return judge.report(found, survey.draws, survey.trials)


class Survey:
    def __init__(self, judge: Judge, seed: int, progress: Progress) -> None:
        self._judge, self._clock = judge, judge.budget.clock
        self._rng, self._progress = np.random.default_rng(seed), progress
        self.draws: list[Screened] = []
        self.trials: dict[int, Ruling] = {}  # by the draw's number, in the order they were run
        self.finished, self.unbuilt = False, 0
        self._counts = Counter[str]()

    def ruled(self, verdict: str) -> list[Ruling]:
        return [ruling for ruling in self.trials.values() if ruling.verdict == verdict]

    def replay(self, data: Data) -> None:
        self.draws.append(self._judge.screen(data))
        self._try(0)
        self.finished = True

    def run(self, trials: int) -> None:
        """Until `trials` draws are judged, or one fails."""
        self._screen_to(min(FIRST, trials), trials, 0, 0.0)
        self._solve(range(len(self.draws)), trials)
        if self._counts["failed"]:
            return
        count = trials * (_SCREENED if self._judge.screens else 1)
        self._screen_to(count, trials, _BROKEN * trials, _SECONDS * max(trials, 30))
        self._solve(broken_first(self.draws), len(self.draws))
        self._solve(most_telling(self.draws), trials, most=len(self.trials) + 4 * trials)
        # The telling draws may be just those with no optimum. Ordinary ones make up the number.
        ordinary = (n for n, d in enumerate(self.draws) if d.finding not in _FAULTS)
        self._solve(ordinary, trials, most=len(self.trials) + 2 * trials)
        # If few draws are left that arithmetic could not clear, clear those too.
        left = [
            n
            for n, d in enumerate(self.draws)
            if d.finding != "stationary" and n not in self.trials
        ]
        self._solve(left if len(left) <= trials else left[: trials // 3], len(self.draws))
        self.finished = not self._clock.out

    def measure_failure(self, trials: int) -> float:
        """The share of the draws with an optimum that fail.

        The first few draws of each finding are solved, and stand for the rest of that finding.
        """
        count = min(_AFTER_FAILURE, _SCREENED * trials)
        self._screen_to(count, 0, count, _SECONDS * _SAMPLED)
        looked = {n: draw for n, draw in enumerate(self.draws) if draw.looked}
        findings = Counter(draw.finding for draw in looked.values())
        failed = judged = 0.0
        for finding, count in findings.items():
            size = count * len(self.draws) / len(looked)
            numbers = [n for n, draw in looked.items() if draw.finding == finding]
            numbers = numbers[: _SAMPLED // min(len(findings), 2)]
            for number in numbers:
                if number not in self.trials and not self._clock.out:
                    self._progress("measuring the failure", len(self.trials), None)
                    self._try(number)
            seen = Counter(self.trials[n].verdict for n in numbers if n in self.trials)
            failed += size * seen["failed"] / (seen.total() or 1)
            judged += size * (seen["failed"] + seen["passed"]) / (seen.total() or 1)
        # A rare failure needs a few more of its kind, before a pattern can be seen in it.
        faulted = [n for n, draw in enumerate(self.draws) if draw.finding in _FAULTS]
        for number in faulted[: 2 * _SAMPLED]:
            if self._counts["failed"] < FIRST and number not in self.trials and not self._clock.out:
                self._try(number)
        known = self._counts["failed"]
        return max(failed, known) / max(judged, known)

    def _screen_to(self, count: int, needed: int, broken: int, seconds: float) -> None:
        """Beyond the `needed` draws, it ends at so many `broken` ones, or so many `seconds`."""
        # The processor's time, so that a busy machine screens the same draws as an idle one.
        began, start = thread_time(), perf_counter()
        broken -= sum(draw.finding == "broken" for draw in self.draws)

        def late(allowed: float, left: float) -> bool:
            if (waited := perf_counter() - start) > min(_WAITING * allowed, left):
                return True
            return waited > allowed and thread_time() - began > allowed  # a slow call to make

        left, more = self._clock.left, self._drawn(count, needed)
        waiting, seen = list[Screened | Callable[[], Screened]](), 0
        while (known := len(self.draws) + len(waiting)) < count and not (known and self._clock.out):
            if known >= needed and (seen >= broken or late(seconds, left / 2)):
                break
            if (draw := next(more, None)) is None:
                break
            waiting.append(draw)
            seen += isinstance(draw, Screened) and draw.finding == "broken"
        for draw in waiting:
            if not isinstance(draw, Screened):
                enough = len(self.draws) >= needed and (
                    broken <= 0 or late(2 * seconds, left / 1.5)
                )
                if enough or (self.draws and self._clock.out):
                    return
                draw = draw()
            self.draws.append(draw)
            broken -= draw.finding == "broken"

    def _drawn(self, count: int, needed: int) -> Iterator[Screened | Callable[[], Screened]]:
        known = len(self.draws)
        while True:
            self._progress("screening draws", known, count)
            try:
                data = self._judge.draw(self._rng)
            except InputError as error:
                if known < needed:
                    raise
                if "StopIteration" not in str(error):  # a list of just as many cases as trials
                    warn(f"the screening ended at draw {known + 1}: {error}")
                return
            try:
                yield self._judge.screen_later(data)
            except Unusable:
                # CVXPY itself refuses a few data, such as some weights of a geometric mean.
                self.unbuilt += 1
                if self.unbuilt > 2 + _UNBUILT * known:
                    raise
            else:
                known += 1

    def _solve(self, numbers: Iterable[int], judged: int, most: int | None = None) -> None:
        for number in numbers:
            counts = self._counts
            if counts["failed"] or counts["passed"] + counts["open"] >= judged:
                return
            if counts["open"] >= _MOST_OPEN and self.draws[number].finding not in _FAULTS:
                continue
            if self._clock.out or len(self.trials) >= (most or np.inf):
                return
            if number not in self.trials:
                self._progress("solving", len(self.trials), most and judged + counts["skipped"])
                self._try(number)

    def _try(self, number: int) -> None:
        ruling = self.trials[number] = self._judge.rule_screened(self.draws[number])
        self._counts[ruling.verdict] += 1
