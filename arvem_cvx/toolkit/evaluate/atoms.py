"""The table of atoms: all that the toolkit knows about each, beyond what CVXPY says of it.

An atom with no line here is evaluated by CVXPY's `numeric`, is differentiated by plain
differences, has CVXPY's domain and sign, and is printed as a call.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from ..adapter import fields, nodes
from ..adapter.nodes import exponent, own_domain, slices
from ..adapter.perspectives import exp_perspective, power_perspective
from . import intervals, scalar_forms, spelling, values
from .scalar_forms import entrywise, largest, least, reduced, through
from .scalars import Scalar, total
from .spelling import Spelling, call, listed
from .values import clipped, finite, whole

Function: TypeAlias = Callable[..., Any]

_PLAIN_CALL = call()


@dataclass(frozen=True)
class Rule:
    """Each function takes the atom first.

    Attributes:
        value: (atom, *arguments), in place of CVXPY's. Just outside its domain it is the edge's.
        change: (atom, a, d, f(a)) gives f(a + d) − f(a) without cancelling; NaN where it cannot.
        stacked: (atom, *arguments) for a linear atom whose varying arguments have one more axis,
            the last, for many moves at once. None asks for one move at a time.
        domain: (atom) gives constraints, or expressions that must be ≥ 0.
        nonneg: (atom, proved) says whether it is ≥ 0, if `proved` says so of any expression.
        inverse: (atom, level, below) gives the argument at which a monotone atom has that level;
            infinite where the level is out of its range.
        text: (atom, show) gives its printed form, and how tightly that binds.
        kinked: whether its slope may jump.
        step: (argument) gives the nearest argument at which the value jumps.
        scalar: (atom, *arrays of `Scalar`) gives it in scalar nodes, which intervals enclose.
            A linear atom needs none.
    """

    value: Function | None = None
    change: Function | None = None
    stacked: Function | None = None
    domain: Function = own_domain
    nonneg: Function | None = None
    inverse: Function | None = None
    text: Spelling = _PLAIN_CALL
    kinked: bool = False
    step: Function | None = None
    scalar: Function | None = None


def rule_of(atom: Any) -> Rule:
    return _rule_of(type(atom))  # type: ignore[arg-type]


@cache
def _rule_of(kind: type) -> Rule:
    return next((ATOMS[base] for base in kind.__mro__ if base in ATOMS), Rule())


def power_value(p: float, x: Any) -> Any:
    return np.power(x if is_signed(p) else np.maximum(x, 0.0), p)


def power_change(p: float, a: Any, d: Any, before: Any) -> Any:
    if p == 2:
        return d * (2 * a + d)
    return before * np.expm1(p * (np.log1p(d / a) if is_signed(p) else _log_change(a, d)))


def is_signed(p: float) -> bool:
    """Whether a power takes a negative argument. In CVXPY only x⁰, x¹, x², x⁴, x⁸ ... do."""
    return p == 0 or (p >= 1 and np.log2(p) % 1 == 0)


def _power_inverse(atom: Any, t: Any, below: bool) -> Any:
    if (p := exponent(atom)) == 1:
        return t
    if p < 0:
        return np.where(t > 0, t ** (1 / p), np.inf)
    return (1 if atom.is_incr(0) else -1) * np.where(t >= 0, t ** (1 / p), -np.inf if below else 0)


def _log_change(a: Any, d: Any) -> Any:
    return np.where(a > 0, np.log1p(d / a), np.nan)


def _nearer_to_first(atom: Any) -> list[Any]:
    x, a, b = atom.args
    return [cp.norm(x - a) <= cp.norm(x - b)]


def _sum_is_nonneg(atom: Any, proved: Function) -> bool:
    rest = [a for a in atom.args if a.is_affine()]
    curved = all(proved(a) for a in atom.args if not a.is_affine())
    return curved and (not rest or proved(sum(rest[1:], rest[0])))


def _all_nonneg(atom: Any, proved: Function) -> bool:
    return all(map(proved, atom.args))


def _stacked_product(atom: Any, left: Any, right: Any) -> Any:
    """The constant, which has gained an axis of length 1, times a vector."""
    varying, fixed = (right, left) if atom.args[0].is_constant() else (left, right)
    if varying.ndim != 2 or fixed.ndim > 3:
        return None
    fixed = fixed[..., 0] if isinstance(fixed, np.ndarray) else fixed
    return (fixed if varying is right else fixed.T) @ varying


def _linear(text: Spelling, scalar: Function | None = None) -> Rule:
    """An affine atom, which keeps the sign of its arguments if it rises with them."""
    return Rule(
        nonneg=lambda f, proved: f.is_incr(0) and _all_nonneg(f, proved), text=text, scalar=scalar
    )


def _nlp(scalar: Function) -> Rule:
    return Rule(text=spelling.within("nlp"), scalar=scalar)


def _logic(function: Function) -> Rule:
    return Rule(text=spelling.within("logic"), scalar=entrywise(lambda _, *x: function(x)))


def _kinked(scalar: Function, **more: Any) -> Rule:
    return Rule(kinked=True, scalar=scalar, **more)


ATOMS: dict[type, Rule] = {
    nodes.Affine: _linear(call()),
    nodes.Sum: _linear(call("sum"), reduced(lambda _, x: total(x))),
    cp.Trace: _linear(call("trace")),
    cp.reshape: _linear(spelling.reshaped),
    cp.conj: _linear(spelling.conjugated, lambda _, x: np.conj(x)),
    cp.real: _linear(call(), entrywise(lambda _, x: x.real)),
    cp.imag: _linear(call(), entrywise(lambda _, x: x.imag)),
    cp.broadcast_to: _linear(call("broadcast_to", "shape")),
    fields.Hstack: _linear(spelling.side_by_side),
    fields.Vstack: _linear(listed("vstack")),
    fields.Concatenate: _linear(spelling.concatenated),
    **dict.fromkeys((fields.DiagVec, fields.DiagMat), _linear(call("diag", k=0))),
    cp.cumsum: _linear(spelling.running),
    cp.cumprod: _linear(spelling.running, scalar_forms.running(Scalar.__mul__)),
    nodes.Add: Rule(
        stacked=lambda _, *args: sum(a for a in args if a is not None),
        nonneg=_sum_is_nonneg,
        text=spelling.added,
        scalar=lambda _, *args: reduce(np.add, args),
    ),
    nodes.Promote: Rule(stacked=lambda _, x: x, nonneg=_all_nonneg, text=call("promote", "shape")),
    nodes.Negation: Rule(stacked=lambda _, x: -x, text=spelling.negated, scalar=lambda _, x: -x),
    cp.multiply: Rule(
        value=lambda _, x, y: x * y,
        stacked=lambda _, x, y: x * y,
        nonneg=_all_nonneg,
        text=spelling.product,
        scalar=lambda _, x, y: x * y,
    ),
    nodes.Division: Rule(
        value=lambda _, x, y: np.divide(x, y),
        stacked=lambda _, x, y: x / y,
        nonneg=_all_nonneg,
        text=spelling.quotient,
        scalar=lambda _, x, y: x / y,
    ),
    nodes.MatMul: Rule(
        stacked=_stacked_product,
        nonneg=_all_nonneg,
        text=spelling.matmul,
        scalar=scalar_forms.matmul,
    ),
    nodes.Index: Rule(
        stacked=lambda f, x: x[slices(f)].reshape(*f.shape, -1) if len(f.key) < x.ndim else None,
        nonneg=_all_nonneg,
        text=spelling.indexed,
    ),
    nodes.SpecialIndex: Rule(nonneg=_all_nonneg, text=spelling.indexed),
    cp.transpose: Rule(nonneg=_all_nonneg, text=spelling.transposed),
    nodes.Power: Rule(
        value=lambda f, x: power_value(exponent(f), x),
        change=lambda f, *at: power_change(exponent(f), *at),
        domain=lambda f: [] if is_signed(exponent(f)) else f.args,
        inverse=_power_inverse,
        text=spelling.power,
        scalar=entrywise(lambda f, x: x ** exponent(f)),
    ),
    cp.log: Rule(
        value=lambda _, x: np.log(np.maximum(x, 0.0)),
        change=lambda _, a, d, before: _log_change(a, d),
        domain=lambda f: f.args,
        nonneg=lambda f, proved: proved(f.args[0] - 1),
        inverse=lambda _, t, below: np.exp(t),
        scalar=entrywise(lambda _, x: x.log()),
    ),
    cp.log1p: Rule(
        value=lambda _, x: np.log1p(np.maximum(x, -1.0)),
        change=lambda _, a, d, before: _log_change(1 + a, d),
        nonneg=_all_nonneg,
        inverse=lambda _, t, below: np.expm1(t),
        scalar=through(intervals.LOG1P),
    ),
    cp.exp: Rule(
        value=lambda _, x: np.exp(x),
        change=lambda _, a, d, before: before * np.expm1(d),
        inverse=lambda _, t, below: np.log(np.maximum(t, 0)),
        scalar=through(intervals.EXP),
    ),
    cp.logistic: Rule(
        inverse=lambda _, t, below: np.where(t > 0, t + np.log(-np.expm1(-t)), -np.inf),
        scalar=through(intervals.SOFTPLUS),
    ),
    cp.abs: Rule(
        value=lambda _, x: np.abs(x),
        change=lambda _, a, d, before: np.real(d * np.conj(2 * a + d)) / (before + np.abs(a + d)),
        inverse=lambda f, t, below: t if f.is_incr(0) else -t,
        scalar=entrywise(lambda _, x: abs(x)),
        kinked=True,
    ),
    cp.ceil: Rule(
        value=lambda _, x: np.ceil(whole(x)),
        inverse=lambda _, t, below: np.floor(whole(t)) if below else np.ceil(whole(t)) - 1,
        scalar=through(intervals.CEIL),
        step=np.round,
    ),
    cp.floor: Rule(
        value=lambda _, x: np.floor(whole(x)),
        inverse=lambda _, t, below: np.floor(whole(t)) + 1 if below else np.ceil(whole(t)),
        scalar=through(intervals.FLOOR),
        step=np.round,
    ),
    cp.sign: Rule(
        value=lambda _, x: np.where(x == 0, -1.0, np.sign(x)),
        step=np.zeros_like,
        scalar=through(intervals.SIGN),
    ),
    cp.length: Rule(value=values.length, step=np.zeros_like, scalar=scalar_forms.length),
    nodes.Pnorm: _kinked(reduced(scalar_forms.pnorm), value=values.pnorm, text=spelling.pnorm),
    nodes.GeoMean: Rule(
        value=clipped, text=spelling.geo_mean, scalar=reduced(scalar_forms.geo_mean)
    ),
    cp.quad_over_lin: Rule(
        value=values.quad_over_lin,
        text=spelling.squares,
        scalar=reduced(lambda _, x, y: total(map(Scalar.squared, x)) / y.item()),
    ),
    cp.kl_div: Rule(
        value=values.kl_div,
        scalar=entrywise(lambda f, x, y: scalar_forms.relative_entropy(f, x, y) - x + y),
    ),
    cp.huber: _kinked(entrywise(scalar_forms.huber), text=call("huber", "M")),
    cp.sum_largest: _kinked(reduced(scalar_forms.sum_largest), text=call("sum_largest", "k")),
    cp.cummax: _kinked(scalar_forms.running(Scalar.maximum), text=spelling.running),
    cp.Prod: Rule(text=call("prod"), scalar=reduced(lambda _, x: math.prod(x))),
    cp.dist_ratio: Rule(domain=_nearer_to_first, scalar=scalar_forms.dist_ratio),
    cp.one_minus_pos: Rule(
        domain=lambda f: [f.args[0], f.args[0] <= 1], scalar=lambda _, x: 1.0 - x
    ),
    cp.gmatmul: Rule(
        value=clipped, domain=lambda f: f.args, text=spelling.gmatmul, scalar=scalar_forms.gmatmul
    ),
    cp.pf_eigenvalue: Rule(value=finite(), domain=lambda f: f.args),
    cp.eye_minus_inv: Rule(
        value=finite(), domain=lambda f: [*f.args, cp.pf_eigenvalue(*f.args) <= 1]
    ),
    cp.QuadForm: Rule(text=call("quad_form"), scalar=scalar_forms.quad_form),
    cp.MatrixFrac: Rule(value=finite(values.matrix_frac), text=call("matrix_frac")),
    cp.tr_inv: Rule(value=finite(values.tr_inv)),
    cp.condition_number: Rule(value=finite(values.condition_number)),
    cp.lambda_sum_largest: Rule(value=finite(), text=call("lambda_sum_largest", "k"), kinked=True),
    cp.von_neumann_entr: Rule(value=finite(values.von_neumann_entr), text=call(quad_approx=())),
    cp.quantum_rel_entr: Rule(value=finite(values.quantum_rel_entr), text=call(quad_approx=(3, 3))),
    cp.perspective: Rule(text=spelling.perspective),
    nodes.Support: Rule(text=spelling.support),
    power_perspective: Rule(
        text=call("power_perspective", "p"),
        scalar=entrywise(lambda f, x, y: abs(x) ** f.p / y ** (f.p - 1)),
    ),
    exp_perspective: Rule(scalar=entrywise(lambda _, x, y: y * (x / y).through(intervals.EXP))),
    cp.nlp.atanh: replace(
        _nlp(through(intervals.ATANH)), value=lambda _, x: np.arctanh(np.clip(x, -1, 1))
    ),
    cp.nlp.sin: _nlp(through(intervals.SIN)),
    cp.nlp.cos: _nlp(through(intervals.COS)),
    cp.nlp.tan: _nlp(entrywise(lambda _, x: x.through(intervals.SIN) / x.through(intervals.COS))),
    cp.nlp.sinh: _nlp(through(intervals.SINH)),
    cp.nlp.tanh: _nlp(through(intervals.TANH)),
    cp.nlp.asinh: _nlp(through(intervals.ASINH)),
    cp.nlp.normcdf: _nlp(through(intervals.NORMCDF)),
    cp.logic.Not: _logic(lambda x: 1.0 - x[0]),
    cp.logic.And: _logic(least),
    cp.logic.Or: _logic(largest),
    cp.logic.Xor: _logic(partial(reduce, lambda a, b: abs(a - b))),
    cp.entr: Rule(value=clipped, scalar=entrywise(lambda _, x: -x.through(intervals.XLOGX))),
    cp.rel_entr: Rule(value=clipped, scalar=entrywise(scalar_forms.relative_entropy)),
    cp.xexp: Rule(value=clipped, scalar=entrywise(lambda _, x: x * x.through(intervals.EXP))),
    cp.log_sum_exp: Rule(scalar=reduced(scalar_forms.log_sum_exp)),
    cp.norm1: Rule(scalar=reduced(lambda _, x: total(map(abs, x)))),
    cp.log_det: Rule(value=finite(), scalar=scalar_forms.log_det),
    cp.gen_lambda_max: Rule(value=finite()),
    cp.maximum: _kinked(entrywise(lambda _, *x: largest(x))),
    cp.minimum: _kinked(entrywise(lambda _, *x: least(x))),
    cp.max: _kinked(reduced(lambda _, x: largest(x))),
    cp.min: _kinked(reduced(lambda _, x: least(x))),
    cp.norm_inf: _kinked(reduced(lambda _, x: largest(map(abs, x)))),
    cp.dotsort: _kinked(scalar_forms.dotsort),
    **dict.fromkeys((cp.normNuc, cp.sigma_max, cp.lambda_max), Rule(value=finite(), kinked=True)),
}
