"""The classes of CVXPY's expression trees that it does not export, and their hidden fields."""

import copy
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms import atom
from cvxpy.atoms.affine import (
    add_expr,
    affine_atom,
    binary_operators,
    index,
    unary_operators,
    wraps,
)
from cvxpy.atoms.elementwise import elementwise

Atom, Affine, Elementwise = atom.Atom, affine_atom.AffAtom, elementwise.Elementwise
Add, Negation = add_expr.AddExpression, unary_operators.NegExpression
Binary, Division = binary_operators.BinaryOperator, binary_operators.DivExpression
MatMul, Sum = binary_operators.MulExpression, cp.atoms.affine.sum.Sum
Index, SpecialIndex, Promote = index.index, index.special_index, cp.atoms.affine.promote.Promote
Power, Pnorm, GeoMean = cp.atoms.Power, cp.atoms.Pnorm, cp.atoms.GeoMean
RoundedMean, RoundedNorm = cp.atoms.GeoMeanApprox, cp.atoms.PnormApprox
Support, nonneg_wrap = cp.atoms.suppfunc.SuppFuncAtom, wraps.nonneg_wrap
Equality, Inequality = cp.constraints.Equality, cp.constraints.Inequality

Wrap = wraps.Wrap

UNTYPED = (Promote, cp.broadcast_to, wraps.Wrap)  # CVXPY adds these; nobody types them


def dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else np.asarray(value)


def exponent(power: Any) -> float:
    """As it was typed. CVXPY's cone for it may be that of a nearby fraction."""
    return float(dense(power.p.value))


def slices(node: Any) -> tuple[slice, ...]:
    """An index's key, for NumPy. CVXPY ends a reversed slice at −1, where NumPy needs None."""
    return tuple(slice(k.start, None if k.stop == -1 else k.stop, k.step) for k in node.key)


def own_domain(node: Any) -> list[Any]:
    """The constraints of the atom's domain, without those of its arguments."""
    return list(node._domain())


def mean_weights(mean: Any) -> Any:
    """Of a geometric mean, with the zeros that CVXPY drops."""
    weights = np.zeros(len(mean._keep))
    weights[mean._keep] = mean.p
    return weights


def with_real_part(constant: Any) -> Any:
    """CVXPY drops real parts that are all below 1e-5, if some imaginary part is above it."""
    if constant.is_complex() and constant.is_imag() and dense(constant.value).real.any():
        constant = copy.copy(constant)
        constant._imag = False
    return constant


def is_linear_map(node: Any) -> bool:
    """Whether the atom is affine in its varying arguments, whatever those are."""
    if isinstance(node, Binary | cp.kron | cp.conv | cp.convolve):
        left, right = (a.is_constant() for a in node.args)
        return bool(right or (left and not isinstance(node, Division)))
    return isinstance(node, Affine) and not isinstance(node, cp.cumprod)


def is_symmetric(variable: Any) -> bool:
    """Whether its attributes tie it to its own conjugate transpose."""
    return any(variable.attributes[name] for name in ("symmetric", "hermitian", "PSD", "NSD"))
