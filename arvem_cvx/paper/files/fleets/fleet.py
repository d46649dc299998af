"""A fleet as its rows give it, before the channel and the defaults are applied."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from arvem_cvx.common.errors import InputError, quoted, unknown, warn
from ...problem.parameters import Floats
from ...problem.scenario import Numbered
from ..keys import ROW, doubtful_gain, out_of_range
from ..units import quantity


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str  # of the file, for messages
    ids: Sequence[str]
    columns: dict[str, Floats]  # in SI units; NaN where a row gives nothing
    place: Callable[[int], str]  # where the nth vehicle stands in the file, such as "row 7"
    # Of a table: the titles of the columns that give each key, and the keys that the user mapped.
    titles: Mapping[str, Sequence[str]] = field(default_factory=dict)
    mapped: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.ids)

    def error(self, vehicle: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.place(vehicle)}: {message}")


def checked_fleet(
    name: str,
    ids: list[str],
    columns: dict[str, Floats],
    place: Callable[[int], str],
    way_out: Callable[[str, str], str] = lambda _, fault: fault,
) -> Fleet:
    """A fleet whose values are in range and whose ids differ. An empty id becomes v0, v1, ...

    `way_out(key, fault)` may add a remedy for a value that is not in range.
    """
    if not any(ids):
        fleet = Fleet(name, Numbered(len(ids)), columns, place)
    else:
        taken = set(ids)
        if "" in taken:
            ids = [given or _free_id(n, taken) for n, given in enumerate(ids)]
            taken = set(ids)
        fleet = Fleet(name, ids, columns, place)
        if len(taken) < len(ids):
            _refuse_duplicate(fleet)
    for key, values in columns.items():
        good = np.isnan(values) | ROW[key].allowed.holds(values)
        if not good.all():
            n = int(good.argmin())
            raise fleet.error(n, way_out(key, f"{key} {out_of_range(key, ROW[key], values[n])}"))
    return fleet


def _free_id(index: int, taken: set[str]) -> str:
    name = f"v{index}"
    while name in taken:
        name += "'"
    return name


def _refuse_duplicate(fleet: Fleet) -> None:
    seen: dict[str, int] = {}
    for n, name in enumerate(fleet.ids):
        if (first := seen.setdefault(name, n)) != n:
            raise fleet.error(
                n,
                f"duplicate id {quoted(name)}, first used in {fleet.place(first)}. Give each "
                "vehicle its own id; if this is a trace, name its time with --column NAME=time",
            )


def fleet_from_rows(rows: Sequence[Any], name: str) -> Fleet:
    """The rows that a scenario file or a dict lists under `vehicles`."""
    ids, columns = [""] * len(rows), dict[str, Floats]()

    def place(n: int) -> str:
        return f"vehicles, row {n + 1}"

    doubt = None
    for n, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(
                f"{name}, {place(n)}: expected keys such as id and distance, not {quoted(row)}"
            )
        for key, value in row.items():
            if key == "id":
                if isinstance(value, bool) or not isinstance(value, str | int | np.integer):
                    raise InputError(f"{name}, {place(n)}: id: expected text, not {quoted(value)}")
                ids[n] = str(value)
                continue
            if key not in columns:
                if key not in ROW:
                    raise unknown("key", key, ["id", *ROW], f"{name}, {place(n)}")
                columns[key] = np.full(len(rows), np.nan)
            try:
                columns[key][n] = quantity(value, ROW[key].unit)
            except InputError as error:
                raise InputError(f"{name}, {place(n)}: {key}: {error}") from None
            # A bare number may be the record of a made-up case; text was typed by someone.
            typed = key == "gain" and isinstance(value, str) and not doubt
            if typed and (doubt := doubtful_gain(columns[key][n])):
                warn(f"{name}, {place(n)}: {doubt}")
    return checked_fleet(name, ids, columns, place)
