"""The functions that SymPy lacks, or is too slow or too eager with.

A vector stands for its i-th entry, so that a result holds for any length.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import sympy as sp

from ...common.errors import ArvemError
from ..tolerances import ULPS

COUNT = sp.Dummy("n", positive=True)  # the entries of each vector
# A float is taken for a short multiple of one of these.
_UNITS = (sp.S.One, sp.log(2), 1 / sp.log(2), sp.log(10), 1 / sp.log(10), sp.pi, sp.E, 1 / sp.E)
_DEGREE = 6  # of a polynomial in a root or an exponential, beyond which factoring is slow
_DENOMINATOR = 1000  # the largest of a fraction that a float is taken to mean


class Refused(Exception):
    """Why a problem or a claim is beyond these methods. It ends as a message."""


class Unproved(Refused):
    """The problem is of the right form, so more facts about its data might do."""


@contextmanager
def refusing() -> Iterator[None]:
    """SymPy raises many kinds of error at what it cannot do."""
    try:
        yield
    except (Refused, ArvemError, MemoryError):
        raise
    except Exception as error:
        raise Refused(f"the algebra failed with {type(error).__name__}") from error


class Entry(sp.Symbol):
    """The i-th entry of a vector."""


class Real(sp.Function):
    is_extended_real = True


class Sigma(Real):
    """The sum of its argument over i."""


class Hi(Real):
    """The greatest of its arguments."""


class Lo(Real):
    """The least of its arguments."""


class Root(Real):
    """Root(h, x, low, high) is where an increasing h(x) passes 0, or else the nearer end."""


class W(Real):
    """W(z, k) is branch k of Lambert's function."""


class Branch(Real):
    """Branch(c, k) = 1 + W((c − 1)/e, k): both measured from the branch point, to keep digits."""


def fresh() -> Any:
    return sp.Dummy("v", positive=True)


def is_entrywise(e: Any) -> bool:
    """Whether it depends on i."""
    return isinstance(e, Entry) or (not isinstance(e, Sigma) and any(map(is_entrywise, e.args)))


def summed(e: Any) -> Any:
    """The sum over i, taken term by term, with what does not depend on i in front."""
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(e, deep=False)):
        parts = sp.Mul.make_args(_apart(term))
        inner = sp.Mul(*filter(is_entrywise, parts))
        outer = sp.Mul(*(part for part in parts if not is_entrywise(part)))
        if inner.is_Add or sp.expand_mul(inner, deep=False).is_Add:
            total += outer * summed(inner)
        else:
            total += outer * (COUNT if inner == 1 else Sigma(inner))
    return total


def _apart(term: Any) -> Any:
    term = term.replace(sp.exp, lambda a: sp.exp(sp.expand_mul(a)))
    return sp.expand_power_base(sp.expand_power_exp(sp.factor_terms(term)))


def exact(value: float) -> Any:
    """What a float was meant to be: a short decimal or fraction, times ln 2 or π, or a root."""
    if abs(value) == float("inf"):
        return sp.oo if value > 0 else -sp.oo
    if value != value:
        raise Refused("a constant is not a number")
    for unit in _UNITS:
        if (ratio := _short(value / float(unit), 1)) is not None:
            return ratio * unit
    for degree in (2, 3) if 1 / _DENOMINATOR < abs(value) < _DENOMINATOR else ():
        if (power := _short(abs(value) ** degree, degree)) is not None:
            return sp.root(power, degree) * (1 if value > 0 else -1)
    return sp.Rational(repr(float(value)))


def _short(value: float, losses: int) -> Any:
    for ratio in (Fraction(f"{value:.8g}"), Fraction(value).limit_denominator(_DENOMINATOR)):
        if abs(ratio - Fraction(value)) <= losses * ULPS * abs(value):
            return sp.Rational(ratio.numerator, ratio.denominator)
    return None


def is_finite(e: Any) -> bool:
    return not e.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.AccumBounds, sp.Limit, sp.I)


def _powers(power: Any) -> list[tuple[Any, Any, Any]]:
    """b^(2y + 1/2) as (b, y, 2) and (b, 1, 1/2)."""
    base, exponent = power.as_base_exp()
    terms = sp.Add.make_args(sp.expand_mul(exponent))
    return [(base, *term.as_coeff_Mul(rational=True)[::-1]) for term in terms]


def factored(e: Any) -> Any:
    """Over one denominator, in factors. Logarithms and roots are hidden, or SymPy splits them."""
    known: dict[Any, Any] = {}

    def symbol(part: Any) -> Any:
        return known.setdefault(part, sp.Dummy())

    def hidden(part: Any) -> Any:
        if part.is_Symbol or part.is_Rational:
            return part
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(hidden, part.args))
        if not (part.is_Pow or isinstance(part, sp.exp) or part is sp.E):
            return symbol(part)
        product = sp.S.One
        for base, rest, ratio in _powers(part):
            if rest == 1 and base is not sp.E:
                product, ratio = product * hidden(base) ** (ratio.p // ratio.q), ratio % 1
            unit = units.get((base, rest), ratio)
            unit = (
                unit if ratio and abs(ratio / unit) <= _DEGREE and (ratio / unit).q == 1 else ratio
            )
            product *= symbol(base ** (rest * abs(unit))) ** (ratio / abs(unit)) if ratio else 1
        return product

    # Powers of one thing share a symbol, so that e^y and e^2y are seen to be related.
    units: dict[Any, Any] = {}
    for power in e.atoms(sp.Pow, sp.exp) | {sp.E}:
        for base, rest, ratio in _powers(power):
            units[base, rest] = sp.gcd(units.get((base, rest), ratio), ratio)
    found = sp.factor(sp.together(hidden(e)))
    return found.xreplace({dummy: part for part, dummy in known.items()})
