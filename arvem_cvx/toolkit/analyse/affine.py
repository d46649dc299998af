"""How one affine expression depends on another, and whether a complex one is real after all."""

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..adapter.nodes import dense
from ..evaluate.evaluator import Vector
from ..tolerances import PROPORTIONAL, ROUNDING
from .coordinates import Coordinates, affine, variables_of

_DENSE = 10_000  # entries, up to which SciPy's sparse overhead outweighs the zeros

# Whether every entry of A·x + b is ≥ 0 wherever F·x + f is: (A, b, F, f, equations among F's rows).
Implies = Callable[[Any, Vector, Any, Vector, int], bool]


def linear(expression: Any) -> bool:
    """Real and affine. Its variables may be complex."""
    return bool(expression.is_real() and affine(expression))


def as_real(expression: Any) -> Any:
    """real(e) for an affine e with no imaginary part, as hᴴ·X·h for a Hermitian X; else e."""
    if expression.is_real() or not affine(expression):
        return expression
    if expression.is_constant():
        value = dense(expression.value)
        real = (np.abs(value.imag) <= ROUNDING * np.abs(value)).all()
        return cp.Constant(value.real) if real else expression
    A, b = Coordinates(expression.variables())([expression])
    whole = sp.csr_array(sp.hstack([A, b[:, None]]))
    real = (np.abs(whole.data.imag) <= PROPORTIONAL * np.abs(whole.data)).all()
    return cp.real(expression) if real else expression


def multiple_of(first: Any, second: Any) -> tuple[Any, Any] | None:
    """α and β with first = α·second + β, entry by entry, if both are real and there are such."""
    return proportion(first, second) if linear(first) and linear(second) else None


def proportion(first: Any, second: Any) -> tuple[Any, Any] | None:
    """The same for any affine expressions, where α and β may be complex."""
    shape = np.broadcast_shapes(first.shape, second.shape)
    sides = [e if e.shape == shape else e + np.zeros(shape) for e in (first, second)]
    A, b = Coordinates(variables_of(sides))(sides)
    n = sides[0].size
    A = dense(A) if math.prod(A.shape) <= _DENSE else A
    ours, theirs = A[:n], A[n:]
    with np.errstate(all="ignore"):
        alpha = (ours * theirs.conj()).sum(axis=1) / (theirs * theirs.conj()).sum(axis=1)
        left = abs(ours - theirs * alpha[:, None]) - PROPORTIONAL * abs(ours)
    if not np.isfinite(alpha).all() or (left > 0).sum():
        return None
    beta = b[:n] - alpha * b[n:]
    beta[np.abs(beta) <= ROUNDING * np.abs(b[:n])] = 0.0
    return alpha.reshape(shape, order="F"), beta.reshape(shape, order="F")
