"""How a condition's rows are read, for one problem or for a stack of them."""

from typing import Any

import numpy as np

from ..tolerances import ROUNDING


def margins_of(residuals: Any, sizes: Any, equality: Any) -> Any:
    """Each residual over the size of its row's terms: from −1, far inside, to 1."""
    residuals = np.where(equality, np.abs(residuals), residuals)
    with np.errstate(all="ignore"):
        margins = residuals / (sizes + np.abs(residuals))
    return np.where(residuals == 0, 0.0, np.where(residuals == -np.inf, -1, np.fmin(margins, 1)))


def scaled_axes(matrix: Any, term_sizes: Any) -> Any:
    """The eigenvectors of a matrix that is first scaled by the sizes on its diagonal."""
    matrix = np.nan_to_num(matrix, posinf=0.0, neginf=0.0)
    sizes = np.diagonal(term_sizes + np.abs(matrix), axis1=-2, axis2=-1)
    # A zero on the diagonal has no size of its own.
    least = ROUNDING * np.maximum(sizes, np.abs(matrix).max(axis=-1)).max(axis=-1, keepdims=True)
    scale = 1 / np.sqrt(np.where(sizes > 0, sizes, np.where(least > 0, least, 1.0)))
    scaled = matrix * scale[..., :, None] * scale[..., None, :]
    vectors = np.linalg.eigh(np.nan_to_num(scaled + np.conj(np.swapaxes(scaled, -2, -1))))[1]
    return scale[..., :, None] * vectors
