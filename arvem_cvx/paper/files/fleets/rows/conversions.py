"""Columns that do not mean quite what a row's keys do. Each is converted in place, or refused."""

import re

import numpy as np

from arvem_cvx.common.errors import quoted, warn
from arvem_cvx.paper.problem.parameters import Floats
from ...keys import doubtful_gain
from ..fleet import Fleet
from .columns import Column, option

_RECEIVED = re.compile(r"rsrp|rss|rscp|rx.?(lev|p)|receiv|signal|dbm", re.I)
_RATIO = re.compile(r"si?nr|rsrq|cqi|ec.?[in]o", re.I)


def convert_loss(fleet: Fleet, column: Column) -> None:
    loss = fleet.columns.pop("path_loss")
    if (loss < 0).any():
        n = int((loss < 0).argmax())
        raise fleet.error(
            n,
            f"a path loss of {loss[n]:g} dB would amplify the signal. If the column is a "
            f"gain, add {option(column.title, 'gain (dB)')}",
        )
    if (loss > 600).any():
        n = int((loss > 600).argmax())
        raise fleet.error(
            n, f"a path loss is in dB, and {loss[n]:g} is too large. Give 10·log10 of a ratio"
        )
    if (loss > 0).any() and np.nanmax(loss) < 0.1 and not column.unit_name:
        n = int((loss > 0).argmax())
        raise fleet.error(
            n,
            f"a path loss is in dB, and {loss[n]:g} looks like a linear gain. If it is, add "
            f"{option(column.title, 'gain')}. If not, add {option(column.title, 'path_loss (dB)')}",
        )
    fleet.columns["gain"] = 10 ** (-loss / 10)


def question_gains(fleet: Fleet, column: Column, in_decibels: bool) -> bool:
    """Refuse or doubt gains that are likely to be something else. True if there was a doubt."""
    gains = fleet.columns["gain"][fleet.columns["gain"] > 0]
    if gains.size and in_decibels and gains.min() > 1000:
        n = int((fleet.columns["gain"] > 0).argmax())
        raise fleet.error(
            n,
            f"a gain of {10 * np.log10(gains[0]):g} dB would amplify the signal. If the column is "
            f"a path loss, add {option(column.title, 'path_loss (dB)')}",
        )
    doubt = doubtful_gain(gains.max()) or doubtful_gain(gains.min()) if gains.size else None
    if not doubt and gains.size > 1 and gains.min() > 2:
        doubt = "every gain would amplify the signal. Are these ratios of signal to noise?"
    # "Received gain" is a gain, but no gain is called RSRP.
    is_gain = re.search("gain|loss", column.title, re.I)
    named = (
        " ".join(re.findall("rsr[pq]|rssi|si?nr", column.title, re.I)) if is_gain else column.title
    )
    if _RECEIVED.search(named):
        doubt = (
            "a received power is not a gain, and it was read as if 0 dBm had been sent. Subtract "
            "the transmit power in dBm; for RSRP, that of one resource element"
        )
    elif _RATIO.search(named):
        doubt = "a measure of signal against noise or interference is not a channel's gain"
    if doubt:
        warn(f"{fleet.name}, column {quoted(column.title)}: {doubt}")
    return bool(doubt)


def convert_degrees(fleet: Fleet, coordinates: str | None) -> None:
    """SUMO's geo option puts longitude in x and latitude in y."""
    columns = fleet.columns
    if "x" not in columns or "y" not in columns or coordinates == "metres":
        return
    points = np.column_stack([columns["x"], columns["y"]])
    given = np.isfinite(points).all(axis=1)
    if coordinates == "degrees":
        if (beyond := (abs(points) > (360, 90)).any(axis=1)).any():
            x, y = points[beyond][0]
            raise fleet.error(
                int(beyond.argmax()),
                f"x = {x:g} and y = {y:g} are not a longitude and a latitude. If they are "
                "metres, add --set coordinates=metres",
            )
        columns["longitude"], columns["latitude"] = columns.pop("x"), columns.pop("y")
    elif given.any() and like_degrees(points[given]):
        x, y = points[given][0]
        raise fleet.error(
            int(given.argmax()),
            f"x = {x:g} and y = {y:g} look like longitude and latitude, not metres. Add "
            "--set coordinates=degrees, and give rsu with the latitude first. If they are metres, "
            "add --set coordinates=metres",
        )


def like_degrees(points: Floats) -> bool:
    """In range, and either finer than a millimetre or too close together for vehicles."""
    if (abs(points) > (180, 90)).any():
        return False
    spread = float(np.ptp(points, axis=0).max())
    fine = bool((abs(points - points.round(3)) > 1e-9).any())
    return spread < 5 if fine else 0 < spread < 0.5


def refuse_double_percent(fleet: Fleet) -> None:
    """A spreadsheet stores 85% as 0.85, which a header in per cent would divide again."""
    values = fleet.columns["min_accuracy"]
    if (values > 0).any() and not (values > 0.01).any():
        n = int((values > 0).argmax())
        raise fleet.error(
            n,
            f"min_accuracy is {values[n] * 100:g} under a header in per cent. If that means "
            f"{values[n] * 1e4:g} %, take the unit out of the header",
        )
