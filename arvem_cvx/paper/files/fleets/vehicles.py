"""The cells of a table's rows to a fleet's numbers, in SI units."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from arvem_cvx.common.errors import InputError, quoted
from arvem_cvx.common.output import unescape_cell
from ...problem.parameters import MAX_VEHICLES, Floats
from ..remedies import ended
from ..units import Unit
from .fleet import Fleet, checked_fleet
from .rows.cells import NumberReader
from .rows.columns import LABELS, UNIT_KIND, WAYS, Column, option
from .rows.conversions import convert_degrees, convert_loss, question_gains, refuse_double_percent
from .rows.grid import Row
from .rows.repeats import Repeats

BATCH = 500  # few enough rows to stay in the processor's cache
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|mean:?|average:?", re.I)


class VehicleReader:
    """The mappings are by a column's position. `unit_at` is where its units stand in a row."""

    def __init__(
        self,
        name: str,
        columns: Mapping[int, Column],
        units: Mapping[int, Unit | None],
        unit_at: Mapping[int, int],
        outranked: Sequence[Column],
        numbers: NumberReader,
    ) -> None:
        self.name, self._columns, self._outranked = name, columns, outranked
        self._units, self._unit_at, self._numbers = units, unit_at, numbers
        self._position = {column.key: n for n, column in columns.items()}
        self._doubted = False

    def fleet(self, rows: Iterable[Row], coordinates: str | None, repeats: Repeats | None) -> Fleet:
        """A batch at a time, to keep memory low. Only a step of a trace has `repeats`."""
        numeric = {n: c for n, c in self._columns.items() if c.key not in LABELS}
        ids: list[str] = []
        lines = [np.empty(0, dtype=np.int64)]
        parts: dict[int, list[Floats]] = {n: [np.empty(0)] for n in numeric}
        source, last = iter(rows), None
        while batch := list(itertools.islice(source, BATCH)):
            if len(ids) + len(batch) > MAX_VEHICLES:
                raise InputError(
                    f"{self.name}: has more than the limit of {MAX_VEHICLES:,} vehicles"
                )
            lines.append(np.array([line for line, _ in batch]))
            ids += self._ids(batch)
            for n in numeric:
                parts[n].append(self.values(batch, n))
            last = batch[-1]
        self._numbers.settle()
        if last and not repeats:
            self._refuse_summary(last)

        numbers = np.concatenate(lines)
        columns = {numeric[n].key: np.concatenate(parts.pop(n)) for n in numeric}

        def place(vehicle: int) -> str:
            return f"row {numbers[vehicle]}"

        raw = Fleet(self.name, ids, columns, place)
        if "path_loss" in columns:
            convert_loss(raw, self._columns[self._position["path_loss"]])
        if "gain" in columns and not self._doubted:
            n = self._position.get("gain", self._position.get("path_loss", 0))
            unit = self._units[n]
            self._doubted = question_gains(raw, self._columns[n], bool(unit and unit.decibels))
        convert_degrees(raw, coordinates)
        if repeats and (kept := repeats.kept(raw)) is not None:
            ids, numbers = [ids[n] for n in kept], numbers[kept]
            columns = {key: values[kept] for key, values in columns.items()}
        if "min_accuracy" in columns and self._units[self._position["min_accuracy"]]:
            refuse_double_percent(raw)
        return self._titled(checked_fleet(self.name, ids, columns, place, self._way_out))

    def _titled(self, fleet: Fleet) -> Fleet:
        """With the titles that a remedy must name, under the keys that the fleet now has."""
        renamed = {"path_loss": "gain"}
        if "x" not in fleet.columns:
            renamed |= {"x": "longitude", "y": "latitude"}
        titles: dict[str, list[str]] = {}
        for column in (*self._columns.values(), *self._outranked):
            titles.setdefault(renamed.get(column.key, column.key), []).append(column.title)
        mapped = (renamed.get(c.key, c.key) for c in self._columns.values() if c.rank < 0)
        return replace(fleet, titles=titles, mapped=frozenset(mapped))

    def _ids(self, batch: list[Row]) -> list[str]:
        if "id" not in self._position:
            return [""] * len(batch)
        n = self._position["id"]
        ids = [cells[n].strip().rstrip("\0") for _, cells in batch]
        if (text := "".join(ids)).isascii() and "'" not in text:
            return ids
        return [unescape_cell(unicodedata.normalize("NFC", name)) for name in ids]

    def values(self, batch: list[Row], n: int) -> Floats:
        column, texts = self._columns[n], [cells[n] for _, cells in batch]
        if (at := self._unit_at.get(n)) is not None:
            texts = [c[n] + f" {c[at]}" * c[n].strip()[-1:].isdigit() for _, c in batch]
        try:
            return self._numbers.column(
                texts,
                UNIT_KIND[column.key],
                self._units[n],
                lambda k: f"{self.name}, row {batch[k][0]}, column {quoted(column.title)}",
            )
        except InputError as error:
            raise InputError(self._way_out(column.key, str(error))) from None

    def _way_out(self, key: str, fault: str) -> str:
        """A faulty way to place the vehicles need not be mended, if the table has another."""
        at = self._position
        ways = [way for way in (*WAYS, ("path_loss",)) if at.keys() >= {*way}]
        own = [name for way in ways if key in way for name in way]
        options = " ".join(option(self._columns[at[name]].title, "ignore") for name in own)
        return f"{ended(fault)} To do without it, add {options}" if own and ways[1:] else fault

    def _refuse_summary(self, row: Row) -> None:
        line, cells = row
        for cell in (cells[0], cells[self._position.get("id", 0)]):
            if _SUMMARY.fullmatch(cell.strip()):
                raise InputError(
                    f"{self.name}, row {line}: {quoted(cell)} looks like a row of totals, not a "
                    "vehicle. Delete the row, or rename the vehicle"
                )
