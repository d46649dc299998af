"""Symbols for a user's data, found by running their own function on arrays that remember.

Each NumPy result is entered in a table by its value, where a problem's constants are then looked
up. The data are shaken first, so that no two are equal by chance.
"""

import builtins
import math
import sys
import types
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import sympy as sp

from ..adapter.nodes import dense
from .terms import COUNT, Hi, Lo, Refused, Sigma, W, exact

_SHAKE = 0.01  # of each datum
_NUDGE = 1e-10  # of a result that has the value of something else
_RULES: dict[str, Callable[..., Any]] = {
    "add": sp.Add,
    "subtract": lambda a, b: a - b,
    "multiply": sp.Mul,
    "divide": lambda a, b: a / b,
    "power": sp.Pow,
    "float_power": sp.Pow,
    "negative": lambda a: -a,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "reciprocal": lambda a: 1 / a,
    "square": lambda a: a**2,
    "sqrt": sp.sqrt,
    "cbrt": sp.cbrt,
    "exp": sp.exp,
    "exp2": lambda a: sp.exp(sp.log(2) * a),
    "expm1": lambda a: sp.exp(a) - 1,
    "log": sp.log,
    "log1p": lambda a: sp.log(1 + a),
    "log2": lambda a: sp.log(a) / sp.log(2),
    "log10": lambda a: sp.log(a) / sp.log(10),
    "absolute": lambda a: Hi(a, -a),
    "sign": sp.sign,
    "maximum": Hi,
    "minimum": Lo,
    "clip": lambda a, low, high: Lo(Hi(a, low), high),
    "matmul": lambda a, b: Sigma(a * b),
    "_lambertw": lambda z, k, _: W(z, k),
}


class Trace:
    """One run. `branched` says whether the function looked at a datum to choose its way."""

    def __init__(self, count: int | None = None) -> None:
        self._table: dict[bytes, Any] = {} if count is None else {_key(count): COUNT}
        self.branched = False

    def noted(self, value: Any, e: Any) -> "Traced":
        value = np.asarray(value)
        # max(a, 0) has the value of a, or of a typed 0, and must not be taken for either.
        while e is not None and e.free_symbols and self._means_other(value, e):
            value = np.where(value == 0, _NUDGE**2, value) * (1 + _NUDGE * np.pi)
        traced: Traced = np.asarray(value).view(Traced)
        traced.run, traced.e, traced.key = self, e if traced.ndim < 2 else None, _key(value)
        if traced.e is not None and e.free_symbols:
            self._table[traced.key] = e
        return traced

    def _means_other(self, value: Any, e: Any) -> bool:
        if not np.isfinite(value).all():
            return False
        short = all(float(f"{x:.9g}") == x for x in np.real(value).flat)
        return short or self._table.get(_key(value), e) != e

    def meaning(self, value: Any) -> Any:
        """Of a traced array, or of a number or an array that has lost its trace."""
        if isinstance(value, Traced) and value.e is not None and value.key == _key(value):
            return value.e
        array = np.asarray(dense(value))
        if array.dtype.kind == "c" and array.imag.any():
            raise Refused("it has complex numbers")
        if (key := _key(array)) in self._table:
            return self._table[key]
        if np.ptp(array.real.astype(float)) > 0:
            raise Refused(
                "an array is not made from whole data by NumPy's arithmetic. Pass it as a datum, "
                "and do not index or stack the data"
            )
        number = float(array.real.flat[0])
        return self._table.get(_key(number), exact(number))

    def called(
        self, function: Any, data: Mapping[str, Any], symbols: Mapping[str, Any], seed: int
    ) -> Any:
        """What the function returns, with the data that have `symbols` traced."""
        rng, given = np.random.default_rng(seed), dict(data)
        for name, symbol in symbols.items():
            value = np.asarray(data[name], dtype=float)
            shaken = np.where(value == 0, _SHAKE, value) * rng.uniform(1 - _SHAKE, 1, value.shape)
            given[name] = self.noted(shaken, symbol)
        with np.errstate(all="ignore"):
            return function(**given)


def _key(value: Any) -> bytes:
    return np.real(np.asarray(value)).astype(float).ravel().tobytes()


class Traced(np.ndarray):
    """A slice or a copy has no expression of its own, and is looked up by its value."""

    run: Trace
    e: Any = None
    key = b""  # its value when it was traced, which a change in place spoils

    def __array_finalize__(self, parent: Any) -> None:
        if isinstance(parent, Traced):
            self.run = parent.run

    def __array_ufunc__(self, ufunc: Any, method: Any, *args: Any, **options: Any) -> Any:
        if any(isinstance(arg, cp.Expression) for arg in args):
            return NotImplemented
        options.pop("out", None)  # x += y then gives a new array, and the old keeps its meaning
        value = getattr(ufunc, method)(*map(np.asarray, args), **options)
        if np.asarray(value).dtype.kind == "b":
            self._looked_at()
            return value
        try:
            if ufunc is np.add and method == "reduce":
                e = self.run.meaning(self)
                return self.run.noted(value, Sigma(e) if self.ndim else e)
            if method == "__call__" and ufunc.__name__ in _RULES:
                e = _RULES[ufunc.__name__](*map(self.run.meaning, args))
                return self.run.noted(value, e)
        except Refused:  # it matters only if this value is used, and it is refused there
            pass
        self._looked_at()
        return value

    def __array_function__(self, function: Any, kinds: Any, args: Any, options: Any) -> Any:
        if function in (np.dot, np.inner) and all(np.ndim(arg) == 1 for arg in args):
            return np.matmul(*args)
        if function is np.linalg.norm and len(args) == 1 and not options:
            return np.sqrt(np.sum(np.square(args[0])))
        if function is np.mean and len(args) == 1 and not options:
            return np.sum(args[0]) / np.size(args[0])
        return super().__array_function__(function, kinds, args, options)

    def _looked_at(self) -> None:
        frame: Any = sys._getframe(2)
        while frame.f_globals.get("__name__", "").startswith("numpy"):
            frame = frame.f_back
        if not frame.f_globals.get("__name__", "").startswith(("cvxpy", "scipy", "arvem_cvx.")):
            self.run.branched = True

    def __bool__(self) -> bool:
        self._looked_at()
        return bool(np.asarray(self))

    def __float__(self) -> float:
        self._looked_at()
        return float(np.asarray(self))

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return self.run.noted(np.asarray(self).real, self.e)


def _deferring(name: str) -> Callable[..., Any]:
    """Beside a CVXPY expression it is a plain array, whose operators give way to CVXPY's."""

    def operator(self: Traced, other: Any) -> Any:
        own = np.asarray(self) if isinstance(other, cp.Expression) else self
        return getattr(np.ndarray, name)(own, other)

    return operator


for _name in ("add", "sub", "mul", "truediv", "matmul", "pow", "le", "ge", "eq"):
    setattr(Traced, f"__{_name}__", _deferring(f"__{_name}__"))


def _extreme(plain: Any, ufunc: Any, *args: Any, **options: Any) -> Any:
    if options or len(args) < 2 or not any(isinstance(arg, Traced) for arg in args):
        return plain(*args, **options)
    return _extreme(plain, ufunc, ufunc(*args[:2]), *args[2:]) if args[2:] else ufunc(*args)


_MATH = {n: getattr(np, n) for n in ("sqrt", "cbrt", "exp", "expm1", "log1p", "log2", "log10")}
_MATH["log"] = lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base)
_MATH["pow"] = np.float_power
_BUILTINS = vars(builtins) | {
    "max": partial(_extreme, max, np.maximum),
    "min": partial(_extreme, min, np.minimum),
}


def with_numpy(function: Any, numpy: Any = np) -> Any:
    """A copy for which `math`, `min` and `max` keep the trace, as do its module's functions.

    They see `numpy` in place of NumPy.
    """
    if isinstance(function, partial):
        return partial(with_numpy(function.func, numpy), *function.args, **function.keywords)
    if not isinstance(function, types.FunctionType):
        return function
    home, names = function.__globals__, {"__builtins__": _BUILTINS}

    def rebound(old: Any) -> Any:
        if old is np:
            return numpy
        if old is math:
            return types.SimpleNamespace(**vars(math) | _MATH)
        if isinstance(old, types.BuiltinFunctionType) and old.__module__ == "math":
            return _MATH.get(old.__name__, old)
        if not isinstance(old, types.FunctionType) or old.__globals__ is not home:
            return old
        new = types.FunctionType(old.__code__, names, None, old.__defaults__, old.__closure__)
        new.__kwdefaults__ = old.__kwdefaults__
        return new

    names |= {key: rebound(value) for key, value in home.items() if key != "__builtins__"}
    return rebound(function)
