"""What a table is: its columns and units, and whether its rows are one fleet or a trace."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from arvem_cvx.common.errors import quoted, warn
from ..moments import date_order, has_two_orders
from ..units import find_unit
from .fleet import Fleet
from .rows.cells import NumberReader
from .rows.clock import Clock
from .rows.columns import LABELS, PLACES, Vocabulary, warn_of_ignored
from .rows.conversions import (
    convert_degrees,
    like_degrees,
)
from .rows.grid import Grid, Row
from .rows.pedestrians import without_pedestrians
from .rows.ragged import even_rows, split_points
from .rows.recordings import one_recording, question_missed_time, refuse_mixed
from .rows.repeats import Repeats
from .rows.stated_units import question_bare_columns, unit_columns, without_units_row
from .vehicles import BATCH, VehicleReader

_SAMPLE = 5_000  # rows by which a table is judged: enough to span several steps of most traces
_NO_FIX = {"", "-", "--", "nan", "na", "n/a", "null", "none"}


class Table:
    """A grid whose columns are understood. Its rows can be read once."""

    def __init__(self, grid: Grid, names: Vocabulary, settings: Mapping[str, Any]) -> None:
        self.name, self.ordered = grid.name, grid.ordered
        line, self._titles = grid.header
        self._columns = names.read_header(self._titles, self.name)
        self._rows = without_units_row(self._shaped(grid), self._columns, self.name)
        unit_at, self._rows = unit_columns(self._titles, self._columns, self._rows)
        spare = names.spare(self._titles, {*self._columns, *unit_at.values()})
        declined = names.declined(self._titles)
        warn_of_ignored(list(spare.values()), self._columns.values(), declined, self.name)
        # Such as x_center beside x: it would be read if the other were ignored.
        outranked = [column for title in spare.values() if (column := names.meaning(title))]
        self._position = {column.key: n for n, column in self._columns.items()}
        self._numbers = NumberReader(settings.get("decimal"))
        self._coordinates = settings.get("coordinates") or grid.coordinates
        self._has_gain = settings.get("gain") is not None
        self._missed_fix = self._has_days = False
        self._take_degrees_as_metres(settings.get("coordinates") == "metres")
        place = f"{self.name}, row {line}"
        self._units = units = {n: column.unit(place) for n, column in self._columns.items()}
        self._reader = VehicleReader(
            self.name, self._columns, units, unit_at, outranked, self._numbers
        )
        bare = {n: unit for n, unit in units.items() if n not in unit_at}
        question_bare_columns(self._columns, bare, grid.notes, self.name)
        if (wanted := settings.get("recording")) is not None:
            self._rows = one_recording(
                self._rows, self._position.get("recording"), wanted, self.name
            )
        if "x" in self._position and units[self._position["x"]]:
            self._coordinates = "metres"

        self._settle_time()
        self._settle_recording()
        # Judged now, while the first rows are at hand.
        self.could_be_one_fleet = not self.ordered and (
            "id" not in self._position or not self.is_trace or self._has_one_row_each()
        )
        if self.is_trace:
            self.clock = self._clock(settings.get("dates"))
        elif "id" not in self._position:
            read = [n for n, column in self._columns.items() if column.key != "date"]
            question_missed_time(names.spare(self._titles, read), self._sample(), self.name)
        choice = settings.get("repeats")
        self._repeats = Repeats(choice, self._follows_one_vehicle(bool(choice)))
        if self.is_trace and self._coordinates is None and {"x", "y"} <= self._position.keys():
            self._judge_coordinates()

    @property
    def is_trace(self) -> bool:
        return "time" in self._position

    @property
    def time_title(self) -> str:
        return self._columns[self._position["time"]].title

    @property
    def frame_title(self) -> str | None:
        return self._columns[self._position["frame"]].title if "frame" in self._position else None

    def rows(self) -> Iterator[Row]:
        return self._rows

    def timed_rows(self) -> Iterator[tuple[float, Row]]:
        """Each row of a trace, with its time in seconds."""
        n = self._position["time"]
        date, text, day, seconds = self._position.get("date", n), None, None, 0.0
        who = self._position.get("id")
        for row in self._rows:
            if row[1][n] != text or row[1][date] != day:
                text, day = row[1][n], row[1][date]
                cells = [text] if date == n else [text, day]
                vehicle = "" if who is None else row[1][who]
                seconds = self.clock.seconds(cells, vehicle, f"{self.name}, row {row[0]}, time")
            yield seconds, row

    def fleet(self, rows: Iterable[Row]) -> Fleet:
        """The vehicles in these rows, which must be of one recording and one day."""
        if self.is_trace:
            rows = self._placed(rows)
        for key in ("recording", "date" if self.is_trace else "frame"):
            if (at := self._position.get(key)) is not None and (key != "date" or self._has_days):
                rows = refuse_mixed(rows, at, self._columns[at], self.name)
        return self._reader.fleet(rows, self._coordinates, self._repeats if self.is_trace else None)

    def _sample(self, count: int = _SAMPLE) -> list[Row]:
        head = list(itertools.islice(self._rows, count))
        self._rows = itertools.chain(head, self._rows)
        return head

    def _settle_time(self) -> None:
        """Whether a date, a frame or a loosely named time makes this table a trace."""
        at = self._position
        loose = "time" not in at or self._columns[at["time"]].is_loose_time
        if (
            "time" not in at
            and "date" in at
            and any(":" in c[at["date"]] for _, c in self._sample(1))
        ):
            at["time"] = at.pop("date")
        if loose and at.keys() & {"time", "frame"} and self._has_one_row_each():
            at.pop("time", None)
            at.pop("frame", None)

    def _settle_recording(self) -> None:
        n = self._position.get("recording")
        if n is None or self.is_trace or not self._columns[n].is_loose_recording:
            return
        if self._has_one_row_each() and len({cells[n] for _, cells in self._sample()}) > 1:
            title = self._columns[self._position.pop("recording")].title
            warn(
                f"{self.name}: every row was taken as a vehicle of one fleet, though "
                f"{quoted(title)} changes. To keep one, add --set recording=NAME"
            )

    def _has_one_row_each(self) -> bool:
        if (n := self._position.get("id")) is None:
            return False
        ids = [cells[n] for _, cells in self._sample() if cells[n].strip()]
        return 0 < len(set(ids)) == len(ids)

    def _follows_one_vehicle(self, said: bool) -> bool:
        """A log with no ids, and mostly one row at a time."""
        if not self.is_trace or "id" in self._position or self.ordered:
            return False
        counts = Counter(cells[self._position["time"]] for _, cells in self._sample())
        return said or 2 * list(counts.values()).count(1) >= len(counts)

    def _clock(self, dates: str | None) -> Clock:
        # Reading far ahead would meet the fault in a trace that breaks off.
        head, time = self._sample(1 if self.ordered else _SAMPLE), self._position["time"]
        texts = {
            n: [cells[n] for _, cells in head] for n in (time, self._position.get("date", time))
        }
        order = (date_order(cells) for cells in texts.values() if head and has_two_orders(cells[0]))
        column = self._columns[time]
        clock = Clock(column, self._units[time], self._numbers, dates or next(order, None))
        clock.question(texts[time], self.name)
        for n, cells in texts.items():
            if head and not (dates or column.time_format):
                clock.question_order(cells[0], f"{self.name}, row {head[0][0]}")
            self._has_days |= n != time and not any(":" in cell for cell in cells)
        return clock

    def _placed(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Not the rows of a trace that stand for an empty step, a pedestrian or a lost fix."""
        own = [n for n, c in self._columns.items() if c.key == "id" or c.key not in LABELS]
        places = [n for n, column in self._columns.items() if column.key in PLACES]
        first = places[0] if places and not self._has_gain else None
        for row in rows:
            cells = row[1]
            if first is not None and cells[first].strip().lower() not in _NO_FIX:
                yield row
            elif any(cells[n].strip() for n in own):
                if first is None or any(cells[n].strip().lower() not in _NO_FIX for n in places):
                    yield row
                elif not self._missed_fix:
                    self._missed_fix = True
                    warn(f"{self.name}, row {row[0]}: left out any row with no position or gain")

    def _take_degrees_as_metres(self, said: bool) -> None:
        """Some simulators call their axes latitude and longitude. Their order is that of rsu."""
        at = self._position
        if "x" in at or "y" in at or not {"latitude", "longitude"} <= at.keys():
            return
        if not (said or find_unit(self._columns[at["latitude"]].unit_name, "m")):
            return
        for old, new in (("latitude", "x"), ("longitude", "y")):
            at[new] = at.pop(old)
            self._columns[at[new]] = replace(self._columns[at[new]], key=new)
        self._coordinates = "metres"
        rows = [[cells[at[key]] for key in "yx"] for _, cells in self._sample(BATCH)]
        points = [row for row in rows if all(re.fullmatch(r"-?\d+\.\d+", cell) for cell in row)]
        if said and points and like_degrees(np.array(points, dtype=float)):
            warn(f"{self.name}: its latitudes look like degrees, but were read as metres, as set")

    def _judge_coordinates(self) -> None:
        """Metres or degrees, by many steps: a single one may hold too few vehicles to tell."""
        head = list(self._placed(self._sample()))
        points = {key: self._reader.values(head, self._position[key]) for key in "xy"}
        convert_degrees(Fleet(self.name, (), points, lambda n: f"row {head[n][0]}"), None)
        if np.unique(points["x"][np.isfinite(points["x"])]).size > 1:
            self._coordinates = "metres"

    def _shaped(self, grid: Grid) -> Iterator[Row]:
        rows = even_rows(grid, dict(self._columns))
        for n, column in list(self._columns.items()):
            if column.key == "id" and not (column.rank < 0 and "person" in column.title):
                rows = without_pedestrians(self._titles, n, rows, self.name)
            elif column.second_key:
                end = max(len(self._titles), max(self._columns) + 1)
                self._columns[end] = replace(column, key=column.second_key)
                rows = split_points(rows, n)
        return rows
