"""The statements that a claim can return, for `av.check_claim`.

A claim is a function of one draw's data. It builds CVXPY objects as the paper types them, DCP or
not, and returns one of these. Its points are those that meet `where`, the variables' attributes
and the atoms' domains, and at which every expression is finite. An array is tested entry by entry.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from .toolkit.check.claims.algorithms.converges import converges
from .toolkit.check.claims.optima.at_optimum import at_optimum
from .toolkit.check.claims.optima.equivalent import equivalent
from .toolkit.check.claims.optima.solves import solves
from .toolkit.check.claims.pointwise.inequalities import Holds
from .toolkit.check.claims.pointwise.shapes import Shape
from .toolkit.check.claims.pointwise.surrogates import Surrogate
from .toolkit.check.claims.pointwise.trends import Trend
from .toolkit.check.claims.statement import Statement

__all__ = [
    "at_optimum",
    "concave",
    "converges",
    "convex",
    "decreasing",
    "equivalent",
    "holds",
    "increasing",
    "quasiconcave",
    "quasiconvex",
    "solves",
    "surrogate",
]


def convex(f: Any, where: Sequence[Any] = (), *, over: Sequence[Any] | None = None) -> Statement:
    """f is convex on the convex set `where`: jointly, or in the variables `over` alone."""
    return Shape.of(f, where, over, 1, quasi=False)


def concave(f: Any, where: Sequence[Any] = (), *, over: Sequence[Any] | None = None) -> Statement:
    """f is concave on the convex set `where`: jointly, or in the variables `over` alone."""
    return Shape.of(f, where, over, -1, quasi=False)


def quasiconvex(
    f: Any, where: Sequence[Any] = (), *, over: Sequence[Any] | None = None
) -> Statement:
    """Between two points of the convex set `where`, f is never above both its values."""
    return Shape.of(f, where, over, 1, quasi=True)


def quasiconcave(
    f: Any, where: Sequence[Any] = (), *, over: Sequence[Any] | None = None
) -> Statement:
    """Between two points of the convex set `where`, f is never below both its values."""
    return Shape.of(f, where, over, -1, quasi=True)


def increasing(f: Any, x: Any, where: Sequence[Any] = ()) -> Statement:
    """f never falls as any one entry of the variable x grows."""
    return Trend.of(f, x, where, 1)


def decreasing(f: Any, x: Any, where: Sequence[Any] = ()) -> Statement:
    """f never rises as any one entry of the variable x grows."""
    return Trend.of(f, x, where, -1)


def holds(relation: Any, where: Sequence[Any] = ()) -> Statement:
    """f >= g, f <= g, f == g or F >> G is true at every point."""
    return Holds.of(relation, where)


def surrogate(relation: Any, at: Mapping[Any, Any], where: Sequence[Any] = ()) -> Statement:
    """f >= g or f <= g holds everywhere, with equal values and slopes at the point `at`.

    `at` gives numbers for every variable, keyed by its name or by the variable itself. At a kink
    or a boundary, the slopes must match along each feasible direction.
    """
    return Surrogate.touching(relation, at, where)
