"""Arrays whose names are no keys: read the one that can only be meant, or ask which to read."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from arvem_cvx.common.errors import InputError, listed, quoted, warn
from ...memory import UNNAMED, Arrays, cells
from ...units import find_unit
from ..rows.cells import looks_numeric
from ..rows.columns import option
from ..rows.titles import stated_unit
from .picks import Part, shape_of, squared, which_part, which_positions

_STRONGEST = 1e-2  # values that no one has called gains are asked about above this
# What a word in a name suggests. The first kind that a name has a word of decides.
_HINTS = {
    "other": "noise snr sinr phase angle interference rate rssi rsrp time delay speed",
    "amplitude": "abs amp amplitude amplitudes mag magnitude sqrt envelope",
    "position": "pos position positions loc location locations xy xyz coord coords coordinates",
    "loss": "pl loss losses pathloss",
    "gain": "h g gain gains channel channels chan csi beta coef coeff coeffs coefficients",
    "distance": "d dist dists distance distances range ranges",
}
_NEUTRAL = (
    f"{UNNAMED} arr data input all vec vector list up uplink ul lin linear db power sq squared "
    "v i k n veh vehicle vehicles user users rsu to"
)
_WIDE = (
    ". If each column is a vehicle and the index is the time, give "
    "frame.stack().rename_axis(['time', 'id']).rename({!r})"
)


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"dB|[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def _hint(arrays: Arrays, part: Part) -> str:
    """A .npy file holds no name, so its own stands in."""
    words = _words(arrays.label or part.title.rpartition(".")[2])
    return next((hint for hint, own in _HINTS.items() if words & {*own.split()}), "")


def _has_unit(part: Part, kind: str) -> bool:
    name = stated_unit(part.title, kind)
    unit = find_unit(name, kind) if name else None
    return bool(unit and (kind != "gain" or unit.decibels))


def _like_gains(values: Any) -> bool:
    if values.dtype.kind not in "fc":
        return False
    values = squared(values) if values.dtype.kind == "c" else values
    given = values[~np.isnan(values)]
    return bool(given.size and given.min() >= 0 and 0 < given.max() < _STRONGEST)


def _choices(arrays: Arrays, part: Part) -> list[str]:
    """The keys that its name and its values allow. A square before one says to square them."""
    values, hint = part.values, _hint(arrays, part)
    if values.dtype.kind in "OUS":
        texts = cells(values.ravel()[:20])
        if all(re.fullmatch(r"[(\[][^,]+,[^,]+[)\]]", text) for text in texts):
            return ["x,y"]
        if not all(looks_numeric(text) for text in texts if text):
            return []
        return ["distance", "gain"][:: -1 if hint == "gain" else 1]
    if values.dtype.kind not in "iuf":
        return ["gain"] * (values.dtype.kind == "c")
    given = values[~np.isnan(values)]
    if not given.size:
        return []
    low, high = given.min(), given.max()
    if _has_unit(part, "gain"):
        return ["gain (dB)" if low < 0 else "path_loss"]
    if low < 0:
        return ["^2=gain"] if max(-low, high) < 1 else ["gain (dB)"] * bool(high < 10)
    if _has_unit(part, "m"):
        return ["distance"]
    if hint == "distance":
        return ["distance"] if high > 10 else ["distance (km)", "distance"]
    if hint == "amplitude":
        return ["^2=gain"]
    if _like_gains(values) or (hint in ("gain", "loss") and high <= 10):
        return ["gain"]
    if high <= 1:
        return ["gain", "distance (km)"]
    if high > 250:
        return ["distance"]
    return ["path_loss"] if hint in ("gain", "loss") else ["distance", "path_loss"]


def _option(name: str, choice: str) -> str:
    power, _, key = choice.rpartition("=")
    return option(name + power, key)


def _is_called_gain(part: Part) -> bool:
    words = _words(part.title.rpartition(".")[2])
    own = words - {*_NEUTRAL.split()}
    return own <= {*_HINTS["gain"].split()} and bool(own or words & {UNNAMED, "arr", "data"})


def _certain(arrays: Arrays, part: Part) -> str | None:
    """The key of a vector whose name and values leave no other reading."""
    if len(part.each) > 1:
        return None
    name, choices = part.title, _choices(arrays, part)
    if re.match(r"distances(?![a-z])", name, re.I) and "distance" in choices:
        return "distance"
    if not _is_called_gain(part) or _hint(arrays, part) not in ("", "gain"):
        return None
    if choices == ["gain (dB)"] and _has_unit(part, "gain") and _hint(arrays, part):
        return "gain"
    if choices != ["gain"] or not _like_gains(part.values):
        return None
    if part.values.dtype.kind == "c":
        how = "complex coefficients h, with the gains |h|²"
    else:
        how = f"linear power gains. If they are amplitudes, add {option(f'{name}^2', 'gain')}"
    warn(f"{arrays.name}: read {quoted(name)} as {how}")
    return "gain"


def with_place(arrays: Arrays, parts: list[Part]) -> list[Part]:
    """No name says where the vehicles are. One of the parts is given a key, or the user asked."""
    free = [part for part in parts if not (part.key or part.target) and part.values.size]
    held = listed([f"{quoted(p.title)} ({shape_of(arrays, p.title)})" for p in free], 12)
    usable = [part for part in free if _choices(arrays, part) or _may_be_positions(part)]
    usable = [part for part in usable if part.values.size > 1] or usable
    if not usable:
        only = f"; it holds {held}" if free else ""
        raise InputError(f"{arrays.name}: has no numbers that are gains or distances{only}")

    def promise(part: Part) -> tuple[bool, ...]:
        hint = _hint(arrays, part)
        return hint != "other", bool(hint), _like_gains(part.values), hint == "gain"

    best = max(usable, key=promise)
    if len(usable) == 1 and (key := _certain(arrays, best)):
        return [replace(part, target=key) if part is best else part for part in parts]
    question = _question(arrays, best)
    if arrays.name == "the DataFrame" and len(usable) > 1 and not _hint(arrays, best):
        question += _WIDE.format(_choices(arrays, best)[0].rpartition("=")[2])
    raise InputError(
        f"{arrays.name}: no name says what is a gain, a distance or a position; it holds {held}. "
        + question
    )


def _may_be_positions(part: Part) -> bool:
    real = part.values.dtype.kind in "iuf" and not _like_gains(part.values)
    return real and len(part.each) > 1 and bool({2, 3} & {*part.each})


def _question(arrays: Arrays, part: Part) -> str:
    name, choices, hint = part.title, _choices(arrays, part), _hint(arrays, part)
    if hint == "position" and part.values.dtype.kind == "c":
        return f"For positions, use {option(f'{name}.real', 'x')} {option(f'{name}.imag', 'y')}"
    if len(part.each) < 2:
        return f"Say what to read, as in {' or '.join(_option(name, c) for c in choices)}"
    positions = _may_be_positions(part) and which_positions(arrays, name)
    if positions and (hint == "position" or not choices):
        return positions
    text = which_part(arrays, {name: choices[0]})
    if choices[1:]:
        text += f". In place of {choices[0]} may stand {choices[1]}"
    unsaid = not hint and choices[0].startswith("distance")
    return f"{text}. {positions}" if positions and unsaid else text


def note_rival(arrays: Arrays, rest: list[Part]) -> None:
    """A workspace often holds the distances beside the channel that was drawn from them."""
    for part in rest:
        likely = len(part.each) == 1 and not part.key and _like_gains(part.values)
        if likely and _is_called_gain(part):
            remedy = f"To use it in their place, add {option(part.title, 'gain')}"
            text = f"the gains come from the distances, and not from {quoted(part.title)}. {remedy}"
            warn(f"{arrays.name}: {text}")
            return
