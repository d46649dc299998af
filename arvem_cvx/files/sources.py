"""From a path to a fleet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..problem.errors import InputError
from .columns import Vocabulary
from .delimited import read_delimited
from .fleet import Fleet
from .table import Table
from .text import detect_encoding


def read_fleet(path: Path, settings: Mapping[str, Any]) -> Fleet:
    names = Vocabulary(settings.get("columns", {}))
    grid = read_delimited(path, settings.get("encoding") or detect_encoding(path), names)
    table = Table(grid, names, settings)
    fleet = table.fleet(table.rows())
    if not len(fleet):
        raise InputError(f"{path}: the fleet is empty; there is a header but no vehicle")
    return fleet
