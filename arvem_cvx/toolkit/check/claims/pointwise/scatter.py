"""Random points in a box that may be unbounded, where a claim is likely to fail if it can."""

from typing import Any

import numpy as np

from arvem_cvx.toolkit.adapter.nodes import is_symmetric
from arvem_cvx.toolkit.evaluate.evaluator import Evaluator
from arvem_cvx.toolkit.solve.nonconvex.local.bounds import by_variable

_REACH = (1.0, 1.0, 3.0, 15.0, 15.0)  # decades about 1 that stand for a missing bound, as likely
_NEAR = (1.0, 3.0, 12.0)  # decades over which a point approaches an edge, or zero
_WAYS = (0.4, 0.2, 0.1, 0.15, 0.15)  # uniform; near the low edge, the high one, zero; on one


def scattered(evaluator: Evaluator, low: Any, high: Any, count: int, rng: Any) -> Any:
    """A point's entries choose their scale and their way together, by variable, or each alone."""
    parts = by_variable(evaluator)
    owner = np.repeat(np.arange(len(parts)), [part.stop - part.start for part in parts])
    shape, together = (evaluator.size, count), rng.integers(3, size=count)

    def shared(drawn: Any) -> Any:
        return np.choose(together, [drawn[:1], drawn[owner], drawn])

    unit = 10 ** (shared(rng.uniform(-1, 1, shape)) * rng.choice(_REACH, count))
    edge = np.abs(np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0.0)))
    unit = unit * np.where((edge > 0) & (rng.random(count) < 0.5), edge, 1.0)
    first = np.where(np.isfinite(low), low, np.minimum(high, 0.0) - unit)
    last = np.where(np.isfinite(high), high, np.maximum(low, 0.0) + unit)
    near = 10 ** -(shared(rng.random(shape)) * rng.choice(_NEAR, count)) * rng.uniform(
        0.5, 1, shape
    )
    uniform, zero = first + rng.random(shape) * (last - first), np.clip(0.0, first, last)
    ways = [
        uniform,
        first + near * (last - first),
        last - near * (last - first),
        zero + near * (uniform - zero),
        np.choose(rng.integers(3, size=shape), [first, last, zero]),
    ]
    points = np.choose(shared(rng.choice(len(_WAYS), shape, p=_WAYS)), ways)
    for variable, part in zip(evaluator.variables, parts, strict=True):
        cone = variable.attributes["PSD"] or variable.attributes["NSD"]
        if variable.ndim == 2 and is_symmetric(variable):
            chosen = rng.random(count) < (1.0 if cone else 0.5)  # `where` may ask for the cone
            points[part] = np.where(chosen, _definite(variable, points[part], rng), points[part])
    return points


def _definite(variable: Any, points: Any, rng: Any) -> Any:
    """Semidefinite matrices of every rank, about as large as these points."""
    side, count = variable.shape[0], points.shape[1]
    factors = rng.normal(size=(count, side, side))
    if variable.is_complex():
        factors = factors + 1j * rng.normal(size=factors.shape)
    factors *= np.arange(side) <= rng.integers(2 * side, size=(count, 1, 1))
    factors *= 10 ** -(rng.random((count, 1, side)) * rng.choice(_NEAR[:2], (count, 1, 1)))
    flat = (factors @ np.conj(np.swapaxes(factors, 1, 2))).reshape(count, -1).T
    flat = flat / np.abs(flat).max(axis=0) * np.abs(points).max(axis=0)
    flat = -flat if variable.attributes["NSD"] else flat
    return np.vstack([flat.real, flat.imag]) if variable.is_complex() else flat


def symmetric(evaluator: Evaluator, points: Any) -> Any:
    """With each matrix that is declared symmetric, or Hermitian, made so."""
    points = np.array(points, dtype=float)
    for variable, part in zip(evaluator.variables, by_variable(evaluator), strict=True):
        if is_symmetric(variable):
            own = points[part].reshape(1 + variable.is_complex(), *variable.shape, points.shape[1])
            mirror = np.swapaxes(own, -3, -2).copy()
            mirror[1:] *= -1
            points[part] = ((own + mirror) / 2).reshape(points[part].shape)
    return points
