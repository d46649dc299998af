"""Feasible points to set against a formula's: a solver's, made exact, and a local search's."""

import warnings

import numpy as np
import scipy.optimize

from ..problem.parameters import Floats
from .arithmetic import EXACT, Arithmetic

MOST_PROBED = 200  # entries; the local search works with dense differences


def made_feasible(problem: Arithmetic, point: Floats) -> Floats | None:
    """A nearby point that is feasible to rounding error, or None.

    A solver's point is feasible only to its tolerance, and may owe its objective to that. So
    Newton's method pushes each constraint that is broken back onto its boundary.
    """
    if not np.isfinite(point).all():
        return None
    held = problem.equality.copy()
    for _ in range(12):
        units = problem.units(point)
        point = np.where(abs(point) < 1e-15 * units, 0.0, point)
        values, scales = problem.at(point), problem.scales(point)
        violations = problem.violations(values, scales)
        if violations.max(initial=0) <= EXACT and not np.isnan(values[0]):
            return point
        held |= violations > 0
        rows = 1 + np.flatnonzero(held & np.isfinite(values[1:]) & (scales[1:] > 0))
        if not rows.size:
            return None
        slopes = problem.slopes(point, units)[rows] / scales[rows, None]
        point = point - units * np.linalg.lstsq(slopes, values[rows] / scales[rows], rcond=1e-6)[0]
        if not np.isfinite(point).all():
            return None
    return None


def improved(problem: Arithmetic, start: Floats) -> Floats:
    """Where a local search leads from `start`, in units in which every number is near 1.

    A convex problem's point is optimal if nothing near it is better. Unlike a conic solver, this
    does not care about the data's scale, so it catches a solver that is blind to the objective.
    """
    units = np.maximum(abs(start), 1e-2 * problem.units(start))
    scales = problem.scales(start)
    scales = np.where(scales > 0, scales, 1.0)
    offset = np.zeros(len(scales))
    offset[0] = problem.at(start)[0]
    known: dict[tuple[bytes, bool], Floats] = {}

    def of(rows: slice | np.ndarray, sign: float, slopes: bool) -> object:
        def function(u: Floats) -> Floats:
            if (key := (u.tobytes(), slopes)) not in known:
                if slopes:
                    known[key] = problem.slopes(u * units, units) / scales[:, None]
                else:
                    found = (problem.at(u * units) - offset) / scales
                    known[key] = np.nan_to_num(found, nan=1e6).clip(-1e6, 1e6)
            return sign * known[key][rows]

        return function

    constraints = [
        {"type": kind, "fun": of(1 + rows, -1, False), "jac": of(1 + rows, -1, True)}
        for kind, mask in (("eq", problem.equality), ("ineq", ~problem.equality))
        if (rows := np.flatnonzero(mask)).size
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        found = scipy.optimize.minimize(
            of(np.array(0), 1, False),
            start / units,
            jac=of(np.array(0), 1, True),
            constraints=constraints,
            method="SLSQP",
            options={"maxiter": 25, "ftol": 1e-11},
        )
    return np.asarray(found.x * units)
