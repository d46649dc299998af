"""Named arrays, from a file or from a caller's DataFrame, structured array or dict."""

import datetime
import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...common.errors import InputError, quoted

UNNAMED = "array"
_PLACES = {"gain", "path_loss", "distance", "x", "latitude"}
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


@dataclass(frozen=True, eq=False, repr=False)
class Arrays:
    name: str  # for messages
    variables: dict[str, Any]
    stored: bool = False  # a file may hold a whole workspace, with numbers that are not the fleet's
    from_one: bool = False  # whether its user counts from 1, as MATLAB does
    label: str = ""  # the file's name, where it is the only name that its array has

    @cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256()
        for name, values in self.variables.items():
            digest.update(ascii((name, values.shape, cells(values.ravel()))).encode())
        return digest.hexdigest()[:16]

    def __repr__(self) -> str:
        """Names the content, so that a sweep can tell one fleet from another."""
        return f"table {self._digest}"


def is_tabular(value: object) -> bool:
    """An array, or a DataFrame or Series. They are known by their methods: pandas is optional."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return hasattr(value, "to_numpy") or hasattr(value, "column_names")


def with_unit(name: str, attributes: Any) -> str:
    """The name, with any unit that HDF5, xarray or pandas keeps among an array's attributes."""
    found = (attributes[key] for key in ("units", "unit", "Units", "Unit") if key in attributes)
    unit = next(found, None)
    unit = unit.get(name) if isinstance(unit, Mapping) else unit
    if unit is None or np.size(unit) != 1:
        return name
    text = _cell(np.ravel(unit).tolist()[0]).strip()
    said = re.search(rf"[\W_]{re.escape(text)}\W*$", name, re.I)
    return f"{name} ({text})" if text and not said else name


def as_arrays(value: Any) -> Arrays:
    """A copy of the caller's data."""
    if isinstance(value, Mapping):
        name, pairs = "the dict of arrays", _dict_columns(value)
    elif isinstance(value, np.ndarray):
        fields = [(field, value[field]) for field in value.dtype.names or ()]
        name, pairs = "the array", fields or [(UNNAMED, value)]
    elif hasattr(value, "iloc"):
        name, pairs = f"the {type(value).__name__}", _pandas_columns(value)
    else:  # polars, Arrow and xarray
        titles = getattr(value, "column_names", None) or getattr(value, "columns", None)
        alone = [(getattr(value, "name", None) or UNNAMED, value)]
        name, pairs = "the table", [(title, value[title]) for title in titles or ()] or alone
    variables = {}
    for title, values in pairs:
        text = " ".join(map(str, title)).strip() if isinstance(title, tuple) else str(title)
        text = with_unit(text, getattr(values, "attrs", {}))
        if text in variables:
            raise InputError(f"{name} has two columns called {quoted(text)}; drop one")
        variables[text] = _copied(values, text)
    return Arrays(name, variables)


def _dict_columns(columns: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """A column may be a Series, or a dict by row as DataFrame.to_dict gives."""
    rows = list(columns.values())
    if rows and all(isinstance(row, Mapping) and row.keys() & _PLACES for row in rows):  # by id
        titles = dict.fromkeys(title for row in rows for title in row)
        return [("id", [*columns]), *((t, [row.get(t) for row in rows]) for t in titles)]
    keyed = [item for item in columns.values() if hasattr(item, "keys")]
    labels = [list(item.keys()) for item in keyed]
    if any(one != labels[0] for one in labels):
        raise InputError("the columns have different indexes; join them with pd.DataFrame(...)")
    return [
        (title, np.array([*item.values()], dtype=object) if isinstance(item, Mapping) else item)
        for title, item in columns.items()
    ]


def _pandas_columns(frame: Any) -> list[tuple[Any, Any]]:
    if frame.ndim == 1:
        frame = frame.to_frame(UNNAMED if frame.name is None else frame.name)
    pairs, index = list(frame.items()), frame.index
    taken = {str(title).lower() for title, _ in pairs}
    for level, title in enumerate(index.names):
        values = index.get_level_values(level)
        values = values.to_timestamp() if values.inferred_type == "period" else values
        if title is None:
            worded = values.inferred_type == "string"
            title = "time" if values.dtype.kind in "Mm" else None
            title = "id" if worded and (values.is_unique or index.nlevels > 1) else title
            if title and any(re.search(rf"(?<![a-z]){title}", other) for other in taken):
                title = None
            # Plain numbers only count the rows. Anything else is named as ignored.
            title = title or (f"level_{level}" if worded or index.nlevels > 1 else None)
        if title is not None and str(title).lower() not in taken:
            taken.add(str(title).lower())
            pairs.append((title, values))
    return pairs


def _copied(values: Any, title: object) -> Any:
    if (hasattr(values, "unit") and hasattr(values, "value")) or hasattr(values, "magnitude"):
        raise InputError(
            f"{quoted(title)} carries a unit, which would be lost. Give plain numbers, and put "
            "the unit in the name, as in 'distance (km)'"
        )
    missing = None
    if hasattr(values, "isna"):
        missing = np.asarray(values.isna())
    elif np.ma.isMaskedArray(values):
        missing = np.ma.getmaskarray(values)
    if missing is not None and missing.any():
        if not (isinstance(values.dtype, np.dtype) and values.dtype.kind in "fc"):
            values = values.astype(object)
        array = np.array(values)
        array[missing] = np.nan
        return array
    try:
        array = np.array(values)
    except ValueError:
        raise InputError(f"{quoted(title)} is not an array: its rows differ in length") from None
    if array.dtype.kind == "O" and all(isinstance(x, float | complex) for x in array.flat):
        return np.array(array.tolist())
    return array


def cells(values: Any) -> list[str]:
    """A vector as the cells of a table, exactly. What is missing becomes an empty cell."""
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(values.astype("datetime64[us]")).tolist()
        return ["" if text == "NaT" else text for text in texts]
    if values.dtype.kind == "m":
        seconds = cells(values / np.timedelta64(1, "s"))
        return [text and f"{text} s" for text in seconds]
    return [_cell(item) for item in values.tolist()]


def _cell(item: Any) -> str:
    if isinstance(item, float | np.floating):
        text = repr(float(item)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a number of thousands.
        return "" if text == "nan" else text + "0" * bool(_THREE_DECIMALS.fullmatch(text))
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace")
    if isinstance(item, datetime.timedelta):
        return f"{_cell(item.total_seconds())} s"
    return "" if item is None else str(item)
