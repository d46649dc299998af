"""Expressions along the line through two points, for a picture."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from arvem_cvx.toolkit.evaluate.naming import Names
from arvem_cvx.toolkit.evaluate.printing import shown
from .region import Region

_POINTS = 121  # enough for a curve to look smooth
_IN_FULL = 500  # characters: any formula that is typed by hand, but not a sum that a loop made


def sliced(
    region: Region,
    two: Any,
    slots: Mapping[str, int],
    entry: int,
    beyond: float,
    way: str = "from the first point to the second",
) -> tuple[str, tuple[float, float], dict[str, tuple[Any, Any]]]:
    """The axis's label, where the two points lie on it, and each slot's curve in the region."""
    first, last = two
    shares = np.union1d(np.linspace(-beyond, 1 + beyond, _POINTS), [0.0, 1.0])
    points = first[:, None] + shares * (last - first)[:, None]
    inside = region.feasible(points) | (shares == 0) | (shares == 1)
    label, ends = f"share of the way {way}", (0.0, 1.0)
    if len(moved := np.flatnonzero(first != last)) == 1:
        label, shares = region.evaluator.entry_name(moved[0]), points[moved[0]]
        ends = float(first[moved[0]]), float(last[moved[0]])
    found = [region.evaluator.at(point).slots for point in points.T]

    def curve(slot: int) -> Any:
        shape = np.shape(found[0][region.slot])
        values = [np.broadcast_to(np.real(slots[slot]), shape).flat[entry] for slots in found]
        return np.where(inside, values, np.nan)

    return label, ends, {name: (shares, curve(slot)) for name, slot in slots.items()}


def in_full(expression: Any, names: Names) -> str:
    """For a refutation, where the slip may lie in the last term."""
    return f"`{shown(expression, names, _IN_FULL)}`"


def entry_words(text: str, entry: int, shape: tuple[int, ...]) -> str:
    place = [int(n) for n in np.unravel_index(entry, shape)] if np.prod(shape) > 1 else None
    return text if place is None else f"entry {place} of {text}"


def apart(*values: float) -> list[str]:
    """With enough digits to tell the first two apart."""
    digits = 4
    while digits < 16 and f"{values[0]:.{digits - 1}g}" == f"{values[1]:.{digits - 1}g}":
        digits += 1
    return [f"{value + 0.0:.{digits}g}" for value in values]
