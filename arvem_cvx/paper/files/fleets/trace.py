"""Tables with a time column: one step of them, or each in turn, without holding the rest."""

import contextlib
import itertools
import json
import math
import sqlite3
from collections.abc import Iterator

from arvem_cvx.common.errors import InputError
from .fleet import Fleet
from .rows.columns import option
from .rows.grid import Row
from .table import Table

_SAME = 1e-6  # seconds within which a step is the one asked for


def _shown(time: float) -> str:
    """With enough digits to pick the step by, even in seconds since 1970."""
    return repr(time).removesuffix(".0")


class _Times:
    """Enough about the times seen to tell a user which there are."""

    MOST = 100_000

    def __init__(self, wanted: float | None) -> None:
        self.seen: set[float] = set()
        self._wanted = wanted
        self._last, self._nearest = -math.inf, math.inf

    def add(self, time: float) -> None:
        if len(self.seen) < self.MOST:
            self.seen.add(time)
        self._last = max(self._last, time)
        if self._wanted is not None:
            self._nearest = min(self._nearest, time, key=lambda t: abs(t - (self._wanted or 0)))

    def __str__(self) -> str:
        early = [_shown(time) for time in sorted(self.seen)[:6]]
        if len(self.seen) <= 6:
            return f"Its times, in seconds, are {', '.join(early)}"
        count = f"{len(self.seen):,}{' or more' * (len(self.seen) == self.MOST)}"
        nearest = "" if self._wanted is None else f"; the nearest is {_shown(self._nearest)}"
        some = ", ".join([*early[:3], "...", _shown(self._last)])
        return f"Its {count} times, in seconds, are {some}{nearest}"


def one_step(table: Table, wanted: float | None) -> Fleet:
    """The vehicles at one time. A trace of a single step needs no time."""
    times, found = _Times(wanted), False

    def rows() -> Iterator[Row]:
        nonlocal found
        for time, step in itertools.groupby(table.timed_rows(), key=lambda item: item[0]):
            times.add(time)
            sought = None if wanted is None else table.clock.local(wanted)
            if len(times.seen) == 1 if sought is None else abs(time - sought) <= _SAME:
                found = True
                yield from (row for _, row in step)
                if table.ordered and wanted is not None:
                    return
        if wanted is None and len(times.seen) > 1:
            other = f". To take all rows as one fleet, add {option(table.time_title, 'ignore')}"
            raise InputError(
                f"{table.name}: is a trace, so pick a step with --set time=SECONDS. {times}"
                + (other if table.could_be_one_fleet else "")
            )

    fleet = table.fleet(rows())
    if not times.seen:
        raise InputError(f"{table.name}: the fleet is empty; the trace has no steps")
    if not found:
        raise InputError(f"{table.name}: has no step at time {_shown(wanted or 0.0)}. {times}")
    if not len(fleet):
        raise InputError(f"{table.name}: the fleet is empty at this time; pick another step")
    return fleet


def first_step(table: Table) -> Fleet:
    """The rows at the head of the file that share a time."""
    by_time = itertools.groupby(table.timed_rows(), key=lambda item: item[0])
    return table.fleet(row for _, step in itertools.islice(by_time, 1) for _, row in step)


def steps(table: Table, first: float, last: float) -> Iterator[tuple[float, Fleet]]:
    """Each step from `first` to `last` in order of time, the empty ones too."""
    if not table.is_trace:
        raise InputError(
            f"{table.name}: has no time column, so it is not a trace. Map one with "
            + option(table.frame_title or "NAME", "time")
        )
    rows = table.timed_rows() if table.ordered else _sorted(table)
    for time, step in itertools.groupby(rows, key=lambda item: item[0]):
        if time > table.clock.local(last) + _SAME:
            return
        if time >= table.clock.local(first) - _SAME:
            yield time, table.fleet(row for _, row in step)


def _sorted(table: Table) -> Iterator[tuple[float, Row]]:
    """A table may list each vehicle's whole trip in turn. SQLite sorts it on disk."""
    try:
        with contextlib.closing(sqlite3.connect("")) as store:
            store.execute("create table trace (time real, line integer, cells text)")
            rows = ((time, line, json.dumps(cells)) for time, (line, cells) in table.timed_rows())
            store.executemany("insert into trace values (?, ?, ?)", rows)
            for time, line, cells in store.execute("select * from trace order by time, line"):
                yield time, (line, json.loads(cells))
    except sqlite3.Error as error:
        raise InputError(f"{table.name}: cannot be sorted by time on disk ({error})") from None
