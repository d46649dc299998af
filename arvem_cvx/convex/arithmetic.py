"""Any CVXPY problem as plain functions of one vector, so that a point can be judged unaided."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import constraints as kinds

from ..errors import InputError
from ..problem.parameters import Floats

EXACT = 1e-13  # the relative violation that rounding explains


def first_fault(problem: cp.Problem) -> str | None:
    """The smallest subexpression that breaks the rules of DCP, unless the problem is DQCP."""
    if problem.is_dcp() or problem.is_dqcp():
        return None
    for part in (problem.objective, *problem.constraints):
        if part.is_dcp():
            continue
        where = "the objective" if part is problem.objective else f"the constraint {part}"
        node = part
        while bad := [argument for argument in node.args if not argument.is_dcp()]:
            node = bad[0]
        curvatures = " and ".join(argument.curvature.lower() for argument in node.args)
        if node is part:
            terms = " and ".join(map(str, node.args))
            return f"{where} has the wrong curvature: {terms} is {curvatures}"
        return f"{node}, in {where}, has no known curvature: its arguments are {curvatures}"
    return "it is neither DCP nor DQCP"


class Arithmetic:
    """The objective, to be minimised, and the signed residuals, at a vector of all variables."""

    def __init__(self, problem: cp.Problem) -> None:
        self.variables = problem.variables()
        if any(variable.is_complex() for variable in self.variables):
            raise InputError("build: complex variables are not supported; split them into two")
        self.sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        self._objective = problem.objective.args[0]
        # An atom's domain binds as a constraint does: inv_pos(−1) is not −1.
        expressions = [self._objective, *(a for c in problem.constraints for a in c.args)]
        implied = [bound for item in (*expressions, *self.variables) for bound in item.domain]
        implied += [v == v.T for v in self.variables if v.ndim == 2 and v.is_symmetric()]
        self._constraints = [*problem.constraints, *(c for c in implied if c.variables())]
        self._whole = [
            v for v in self.variables if v.attributes["integer"] or v.attributes["boolean"]
        ]
        self._edges = np.cumsum([0, *(variable.size for variable in self.variables)])
        constants = [np.max(abs(constant.value)) for constant in problem.constants()]
        # The unit of a variable that is all zero. The least is the one that hides no error.
        self._data_size = float(min((size for size in constants if size > 0), default=1.0))

        self._set(np.ones(self._edges[-1]))
        rows = list(self._rows())
        self.equality = np.repeat(
            [equal for _, equal, _, _ in rows], [len(r[2]) for r in rows]
        ).astype(bool)
        # Across a pole, a rounding error is worth anything: 1/x at −1e-22. So a domain
        # must hold exactly.
        edges = {id(c) for c in implied if isinstance(c, kinds.Inequality)}
        self._strict = np.repeat([id(r[0]) in edges for r in rows], [len(r[2]) for r in rows])
        self._names = [(name, len(values)) for name, _, values, _ in rows]

    def vector(self, values: dict[str, Any]) -> Floats:
        return np.concatenate([np.ravel(values[v.name()]) for v in self.variables]).astype(float)

    def values(self, point: Floats) -> dict[str, Floats]:
        parts = np.split(point, self._edges[1:-1])
        return {
            v.name(): part.reshape(v.shape) for v, part in zip(self.variables, parts, strict=True)
        }

    def solvers_point(self) -> Floats:
        return np.concatenate([np.ravel(_dense(v.value)) for v in self.variables])

    def at(self, point: Floats) -> Floats:
        """The objective, then every residual: at most 0 if it holds, or 0 for an equality."""
        self._set(point)
        objective = self.sign * np.ravel(self._objective.value)
        return np.concatenate([objective, *(row[2] for row in self._rows())]).astype(float)

    def name(self, residual: int) -> str:
        for name, count in self._names:
            if residual < count:
                return f"{name}" + (f" (entry {residual})" if count > 1 else "")
            residual -= count
        raise IndexError(residual)

    def units(self, point: Floats) -> Floats:
        """For each entry, the size of its variable's largest."""
        sizes = [abs(part).max() or self._data_size for part in np.split(point, self._edges[1:-1])]
        return np.repeat(sizes, np.diff(self._edges))

    def scales(self, point: Floats) -> Floats:
        """How much each of `at` changes when the point changes by its own size.

        This, and not the value, is what a difference is measured against: adding a constant to
        the objective, or moving a term across a constraint, changes nothing.
        """
        here, units, rng = self.at(point), self.units(point), np.random.default_rng(0)
        changes = []
        for pattern in (1.0, -1.0, *rng.uniform(-1, 1, (6, len(point)))):
            # Steps in proportion stay in the objective's domain; small even steps move zeros too.
            change = abs(self.at(point + 1e-4 * pattern * units) - here) * 1e4
            proportional = np.where(point == 0, 0.0 if point.any() else units, point)
            change[0] = abs(self.at(point + pattern * proportional / 2)[0] - here[0])
            changes.append(np.nan_to_num(change, nan=0.0, posinf=0.0))
        scales: Floats = np.max(changes, axis=0)
        self._set(point)
        sides = np.concatenate([[0.0], *(row[3] for row in self._rows())])
        # A side's own size counts only as far as its rounding error does.
        return np.asarray(scales + 1e-2 * np.nan_to_num(sides, nan=0.0, posinf=0.0))

    def violations(self, values: Floats, scales: Floats) -> Floats:
        """Each residual of `values`, relative to its scale; infinite where it is not a number."""
        residuals = np.where(self.equality, abs(values[1:]), values[1:])
        relative = np.maximum(np.fmin(residuals / scales[1:], np.inf), 2 * EXACT * self._strict)
        return np.where(residuals <= 0, 0.0, relative)

    def slopes(self, point: Floats, units: Floats) -> Floats:
        """Of `at`, by one-sided differences, per unit of each entry."""
        here, columns = self.at(point), []
        for n, unit in enumerate(units):
            for step in (1e-7, -1e-7):
                moved = point.copy()
                moved[n] += step * unit
                column = (self.at(moved) - here) / step
                if np.isfinite(column).all():
                    break
            columns.append(np.nan_to_num(column, nan=0.0, posinf=0.0, neginf=0.0))
        return np.array(columns).T

    def _set(self, point: Floats) -> None:
        for variable, value in zip(self.variables, self.values(point).values(), strict=True):
            variable.save_value(value)  # unlike `.value =`, this does not refuse a bad point

    def _rows(self) -> Iterator[tuple[Any, bool, Floats, Floats]]:
        """For each constraint: itself, whether it is an equality, its residuals and their terms."""
        for constraint in self._constraints:
            residual = np.ravel(_residual(constraint))
            sides = [np.abs(_dense(argument.value)) for argument in constraint.args]
            entrywise = isinstance(constraint, kinds.Inequality | kinds.Equality)
            size = np.ravel(sides[0] + sides[1]) if entrywise else np.zeros(len(residual))
            yield constraint, isinstance(constraint, kinds.Equality | kinds.Zero), residual, size
        for variable in self._whole:
            value = np.ravel(_dense(variable.value))
            whole = value.round().clip(0, 1) if variable.attributes["boolean"] else value.round()
            yield f"{variable.name()} is whole", True, value - whole, np.ones(len(value))


def _dense(value: Any) -> Any:
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=float)


def _residual(constraint: Any) -> Any:
    a = [_dense(argument.value) for argument in constraint.args]
    if isinstance(constraint, kinds.Inequality | kinds.Equality):
        return a[0] - a[1]
    if isinstance(constraint, kinds.NonNeg):
        return -a[0]
    if isinstance(constraint, kinds.Zero):
        return a[0]
    if isinstance(constraint, kinds.SOC):
        return np.linalg.norm(np.atleast_1d(a[1]), axis=constraint.axis) - np.ravel(a[0])
    if isinstance(constraint, kinds.PSD):
        finite = np.isfinite(a[0]).all()
        return -np.linalg.eigvalsh((a[0] + a[0].T) / 2) if finite else np.full(len(a[0]), np.nan)
    if isinstance(constraint, kinds.ExpCone):
        inside = np.where(a[1] > 0, a[1] * np.exp(a[0] / a[1]), np.where(a[0] > 0, np.inf, 0.0))
        return np.stack([inside - a[2], -a[1]])
    if isinstance(constraint, kinds.PowCone3D):
        alpha = constraint.alpha.value
        mean = np.maximum(a[0], 0) ** alpha * np.maximum(a[1], 0) ** (1 - alpha)
        return np.stack([abs(a[2]) - mean, -a[0], -a[1]])
    return constraint.violation()
