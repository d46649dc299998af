"""From a path to a fleet. A file is known by its content, not by its name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arvem_cvx.common.errors import InputError
from ..memory import Arrays
from ..text import detect_encoding, open_bytes
from .arrays.files import array_reader, read_arrays
from .arrays.layout import array_grid
from .delimited import read_delimited
from .fleet import Fleet
from .gpx import read_gpx
from .ns2 import MOVEMENT, SCRIPT, read_ns2
from .rows.columns import Vocabulary
from .sumo import read_sumo
from .table import Table
from .trace import first_step, one_step

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV",
    b"PAR1": "a Parquet file. Export it as CSV",
    b"\x80\x04\x95": "a Python pickle, which is never loaded. Save arrays with np.savez",
    b"\x80\x05\x95": "a Python pickle, which is never loaded. Save arrays with np.savez",
    b"# Created by Octave": "in Octave's text format. Load it there, and run save -v7 gains.mat",
    b"Octave-1-": "in Octave's binary format. Load it there, and run save -v7 gains.mat",
}
_XML = re.compile(rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!--|!DOCTYPE|fcd-export|[\w-]+>\s*<)")

_GPX = re.compile(
    rb"(?>[\xef\xbb\xbf\xff\xfe\s]|<\?.*?\?>|<!--.*?-->|<!DOC[^>]*>)*+<(\w+:)?gpx[\s>]", re.S
)
_HEAD = 1 << 16  # bytes; an ns-2 script may set much up before it places a node


def open_table(
    path: Path, settings: Mapping[str, Any], span: tuple[float, float] | None = None
) -> Table:
    """`span` holds the times that a replay asks for, which a trace without steps must know."""
    mapping = settings.get("columns", {})
    names, encoding = Vocabulary(mapping), settings.get("encoding")
    with open_bytes(path) as stream:
        head = stream.read(_HEAD)
    letters = head.replace(b"\0", b"")  # of UTF-16 too
    for mark, other in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise InputError(f"{path}: is {other}")
    if reader := array_reader(path, head):
        return _array_table(read_arrays(path, reader), settings)
    if re.match(rb'(\xef\xbb\xbf)?[\s\[]*\{\s*"', head):
        raise InputError(
            f"{path}: is JSON, not a table. Give it as the scenario, with its rows under "
            "the key vehicles"
        )
    if head.startswith(b"PK\x03\x04"):
        from .workbook import read_workbook

        grid = read_workbook(path, settings.get("sheet"), names)
    elif _GPX.match(letters):
        grid = read_gpx(path, head, encoding, names, settings.get("coordinates") == "metres")
    elif _XML.match(letters):
        grid = read_sumo(path, head, encoding, list(mapping))
    elif any(mark.search(letters.decode("latin-1")) for mark in (MOVEMENT, SCRIPT)):
        encoding = encoding or detect_encoding(path)
        grid = read_ns2(path, encoding, settings, span)
    else:
        grid = read_delimited(path, encoding or detect_encoding(path), names)
    return Table(grid, names, settings)


def _array_table(arrays: Arrays, settings: Mapping[str, Any]) -> Table:
    has_gain = settings.get("gain") is not None
    grid, mapping = array_grid(arrays, settings.get("columns", {}), has_gain)
    return Table(grid, Vocabulary(mapping), settings)


def read_fleet(
    source: Path | Arrays, settings: Mapping[str, Any], *, any_step: bool = False
) -> Fleet:
    """With `any_step`, a trace gives the step that comes first, whatever the time is set to."""
    table = (
        open_table(source, settings) if isinstance(source, Path) else _array_table(source, settings)
    )
    time = settings.get("time")
    if table.is_trace and any_step:
        return first_step(table)
    if table.is_trace:
        return one_step(table, time)
    if time is not None:
        raise InputError(
            f"{table.name}: time picks a step of a trace, and this table has no time column. "
            "Map one with --column NAME=time, or leave time out"
        )
    fleet = table.fleet(table.rows())
    if not len(fleet):
        raise InputError(f"{table.name}: the fleet is empty; there is a header but no vehicle")
    return fleet
