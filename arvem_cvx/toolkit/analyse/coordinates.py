"""Affine expressions, real or complex, as matrices on the real coordinates of their variables."""

from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ..adapter import nodes
from ..adapter.nodes import dense, exponent, is_symmetric
from ..adapter.reductions import coefficients
from ..evaluate.steps import PRODUCTS
from ..evaluate.tape import Tape

_FEW = 16  # coordinates: so few are probed in less time than CVXPY takes to start

Parts = tuple[Any, Any]  # real and imaginary, where None is zero


def affine(node: Any) -> bool:
    """Whether it is built of linear maps alone. CVXPY calls 0·exp(x) affine too."""
    if isinstance(node, cp.Variable) or node.is_constant():
        return not node.parameters()
    if isinstance(node, nodes.Power):
        return exponent(node) == 1 and affine(node.args[0])
    return node.is_affine() and nodes.is_linear_map(node) and all(map(affine, node.args))


def variables_of(expressions: Any) -> list[Any]:
    return list({v.id: v for e in expressions for v in e.variables()}.values())


def stand_in(node: Any) -> Any:
    """A free variable that can take the node's place."""
    return cp.Variable(node.shape, complex=node.is_complex())


def transposed(n: int) -> Any:
    """Where each entry of an n × n matrix goes when it is transposed."""
    return np.arange(n * n).reshape(n, n).ravel(order="F")


class Coordinates:
    """Each variable's entries by columns: the real parts, then any imaginary parts.

    A symmetric or Hermitian matrix uses only the coordinates of its lower triangle.
    """

    def __init__(self, variables: list[Any]) -> None:
        self.columns: dict[int, Any] = {}
        self._parts: dict[int, Parts] = {}
        self._reals: list[Any] = []
        self._variables, self.size = variables, 0
        for v in variables:
            parts = [cp.Variable(v.shape) for _ in range(1 + v.is_complex())]
            self._reals += parts
            self._parts[v.id] = parts[0], parts[1] if v.is_complex() else None
            self.columns[v.id] = self.size + np.arange(len(parts) * v.size)
            self.size += len(parts) * v.size

    @cached_property
    def _fold(self) -> Any:
        parts = [(v, bool(n)) for v in self._variables for n in range(1 + v.is_complex())]
        return sp.block_diag([_fold(v, imaginary=n) for v, n in parts], format="csr")

    def __call__(self, expressions: list[Any]) -> tuple[Any, Any]:
        """A and b of the expressions' entries, as A·x + b. They are complex only if need be."""
        parts = [self._split(e) for e in expressions]
        halves = 1 + any(im is not None for _, im in parts)
        reals = [
            _or_zero(pair[half], e)
            for half in range(halves)
            for pair, e in zip(parts, expressions, strict=True)
        ]
        A, b = (_probed if 0 < self.size <= _FEW else coefficients)(reals, self._reals)
        if halves == 2:
            n = len(b) // 2
            A, b = A[:n] + 1j * A[n:], b[:n] + 1j * b[n:]
        if any(is_symmetric(v) or v.attributes["imag"] for v in self._variables):
            A = sp.csr_array(A @ self._fold)
        A.eliminate_zeros()
        return A, b

    def real(self, expressions: list[Any]) -> tuple[Any, Any]:
        A, b = self(expressions)
        A = sp.csr_array(A.real, copy=True)
        A.eliminate_zeros()
        return A, b.real

    def _split(self, node: Any) -> Parts:
        if isinstance(node, cp.Variable):
            return self._parts[node.id]
        if node.is_constant():
            return _constant_parts(node.value)
        if isinstance(node, nodes.Power | nodes.Wrap):
            return self._split(node.args[0])
        args = [self._split(a) for a in node.args]
        re, im = args[0]
        if isinstance(node, cp.real | cp.imag):
            return re if isinstance(node, cp.real) else im, None
        if isinstance(node, cp.conj):
            return re, None if im is None else -im
        if isinstance(node, nodes.Division):
            return _product(cp.multiply, args[0], _constant_parts(1 / dense(node.args[1].value)))
        atom: Any = node
        if isinstance(node, PRODUCTS):
            return _product(lambda *sides: atom.copy(list(sides)), *args)
        re, im = (
            None if all(p is None for p in half) else node.copy([*map(_or_zero, half, node.args)])
            for half in zip(*args, strict=True)
        )
        return re, im


def _probed(expressions: list[Any], variables: list[Any]) -> tuple[Any, Any]:
    """As `coefficients`, from the expressions' changes along each unit vector."""
    tape, ends = Tape(variables), np.cumsum([v.size for v in variables])
    outputs = [tape.slot(expression) for expression in expressions]

    def split(x: Any) -> list[Any]:
        pairs = zip(variables, ends, strict=True)
        return [x[end - v.size : end].reshape(v.shape, order="F") for v, end in pairs]

    def joined(slots: list[Any]) -> Any:
        return np.concatenate([np.ravel(slots[at], order="F") for at in outputs], dtype=float)

    at_zero = tape.values(split(np.zeros(ends[-1])))
    columns = [joined(tape.changes(at_zero, split(unit))) for unit in np.eye(ends[-1])]
    return sp.csr_array(np.column_stack(columns)), joined(at_zero)


def _fold(variable: Any, *, imaginary: bool) -> Any:
    has, own = variable.attributes, np.arange(variable.size)
    if variable.ndim != 2 or not is_symmetric(variable):
        return sp.eye_array(variable.size) * float(imaginary or not has["imag"])
    if variable.is_complex() and not has["hermitian"]:
        return sp.eye_array(variable.size)
    other = transposed(variable.shape[0])
    signs = np.sign(other - own) if imaginary else np.ones(len(own))
    return sp.csr_array((signs, (own, np.minimum(own, other))), shape=(len(own), len(own)))


def _constant_parts(value: Any) -> Parts:
    if not np.iscomplexobj(value):
        return cp.Constant(value), None
    return cp.Constant(value.real.copy()), cp.Constant(value.imag.copy())


def _or_zero(part: Any, like: Any) -> Any:
    return cp.Constant(np.zeros(like.shape)) if part is None else part


def _product(times: Any, left: Parts, right: Parts) -> Parts:
    def both(i: int, j: int) -> list[Any]:
        return [] if left[i] is None or right[j] is None else [times(left[i], right[j])]

    halves = both(0, 0) + [-p for p in both(1, 1)], both(0, 1) + both(1, 0)
    re, im = (sum(half[1:], half[0]) if half else None for half in halves)
    return re, im
