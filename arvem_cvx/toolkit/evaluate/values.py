"""Atoms by their definitions, where CVXPY's value has a threshold, loses digits or overflows.

A function of a matrix sees its Hermitian part, as CVXPY's cone for it does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg as la
from scipy import special

_DUST = 4 * np.finfo(float).eps  # what a few operations leave: 0.1·3/0.3 is 1 + 2e-16
_SERIES = 1e-3  # below this, five terms of kl_div's series hold more digits than its formula


def whole(x: Any) -> Any:
    """The whole number that x is but for rounding; otherwise x."""
    nearest = np.round(x)
    return np.where(np.abs(x - nearest) <= _DUST * np.maximum(np.abs(x), 1.0), nearest, x)


def length(_: Any, x: Any) -> Any:
    return np.flatnonzero(x).max(initial=-1) + 1.0


def clipped(atom: Any, *args: Any) -> Any:
    return atom.numeric([np.maximum(arg, 0.0) for arg in args])


def quad_over_lin(atom: Any, x: Any, y: Any) -> Any:
    """0/0 lies in the cone, and a part that is switched off is there."""
    squares = np.sum(np.abs(x) ** 2, axis=atom.axis, keepdims=atom.keepdims)
    return np.where(squares == 0, 0.0, squares / np.asarray(y).item())


def kl_div(_: Any, x: Any, y: Any) -> Any:
    """Its three terms cancel to second order where x is near y."""
    x, y = np.maximum(x, 0.0), np.maximum(y, 0.0)
    d = np.divide(x - y, y)
    series = y * sum((-d) ** n / (n * (n - 1)) for n in range(2, 7))
    near = np.where(np.abs(d) < _SERIES, series, x * np.log1p(d) - (x - y))
    return np.where(np.abs(d) < 0.5, near, special.kl_div(x, y))


def pnorm(atom: Any, x: Any) -> Any:
    """In units of the entry that counts most, so that no power overflows."""
    p = float(atom.original_p)
    x = np.abs(x) if p > 1 else np.maximum(x, 0.0)
    unit = (np.max if p > 0 else np.min)(x, axis=atom.axis, keepdims=True)
    total = np.sum((x / unit) ** p, axis=atom.axis, keepdims=True)
    return np.where((unit == 0) | np.isinf(unit), unit, unit * total ** (1 / p)).reshape(atom.shape)


def finite(value: Callable[..., Any] | None = None) -> Callable[..., Any]:
    """A value that needs LAPACK, which complains on the terminal of what is not a number."""

    def guarded(atom: Any, *args: Any) -> Any:
        if not all(np.isfinite(arg).all() for arg in args):
            return np.full(atom.shape, np.nan)
        return value(atom, *args) if value else atom.numeric(list(args))

    return guarded


def hermitian(matrix: Any) -> Any:
    """The Hermitian part of a matrix, or of each in a stack."""
    return (matrix + np.conj(np.swapaxes(matrix, -2, -1))) / 2


def matrix_frac(_: Any, x: Any, matrix: Any) -> Any:
    """By Cholesky's factor, which no scaling of the rows upsets."""
    matrix, x = hermitian(matrix), np.reshape(x, (len(matrix), -1))
    used = matrix.any(axis=1) | x.any(axis=1)  # 0/0 lies in the cone
    try:
        factor = np.linalg.cholesky(matrix[np.ix_(used, used)])
    except np.linalg.LinAlgError:
        return np.inf
    return np.sum(np.abs(la.solve_triangular(factor, x[used], lower=True)) ** 2)


def tr_inv(atom: Any, matrix: Any) -> Any:
    return matrix_frac(atom, np.eye(len(matrix)), matrix)


def condition_number(_: Any, matrix: Any) -> Any:
    values = np.linalg.eigvalsh(hermitian(matrix))
    return values[-1] / values[0] if values[0] > 0 else np.inf


def von_neumann_entr(_: Any, matrix: Any) -> Any:
    return special.entr(np.maximum(np.linalg.eigvalsh(hermitian(matrix)), 0.0)).sum()


def quantum_rel_entr(_: Any, first: Any, second: Any) -> Any:
    (a, U), (b, V) = (np.linalg.eigh(hermitian(matrix)) for matrix in (first, second))
    a, b = np.maximum(a, 0.0), np.maximum(b, 0.0)
    weights = a @ np.abs(U.conj().T @ V) ** 2
    weights[(b == 0) & (weights <= _DUST * a.sum())] = 0.0  # a null space that the two share
    return -special.entr(a).sum() - special.xlogy(weights, b).sum()
