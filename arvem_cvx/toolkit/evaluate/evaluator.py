"""Any CVXPY problem as plain functions of one real vector, so that a point is judged unaided."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from ..adapter.nodes import dense
from ..tolerances import EXACT, LEAST_LENGTH, SOLVER_NOISE
from .conditions import Condition, conditions, integer_entries
from .naming import Names
from .negligible import negligible_entries
from .rows import margins_of, scaled_axes
from .tape import Tape

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

_LEAST_NET = 1e-3  # with the default `within` of a claim, that allows the default tolerance


class Evaluator:
    """A point lists every entry of every variable; a complex one's real parts, then the others."""

    def __init__(self, problem: cp.Problem, tape: Tape | None = None) -> None:
        self.variables: list[Any] = problem.variables()
        self.sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        self.tape = tape or Tape(self.variables)
        self.objective = self.tape.slot(problem.objective.args[0])
        self.conditions = conditions(problem, self.tape)
        self._layout, self.size = [], 0
        for variable in self.variables:
            doubled = bool(variable.is_complex())
            end = self.size + variable.size * (1 + doubled)
            self._layout.append((slice(self.size, end), variable.shape, doubled))
            self.size = end
        self.lengths = np.full(self.size, np.inf)
        self.dust = np.zeros(self.size)

    def knowing(self, **known: Vector) -> "Evaluator":
        """A copy with other `lengths` or `dust`, each a size for every entry.

        An entry counts as no larger than its length, which does not depend on its origin. Its
        dust is the size of the sums that it is part of, below whose rounding it is nothing.
        """
        other = copy.copy(self)
        vars(other).update(known)
        return other

    def point(self, values: Mapping[int, Any]) -> Vector:
        """From each variable's value, by its id. One that is missing is zero."""
        parts = []
        for variable, (_, _, doubled) in zip(self.variables, self._layout, strict=True):
            value = dense(values.get(variable.id, np.zeros(variable.shape))).ravel()
            parts += [value.real, value.imag] if doubled else [value.real]
        return np.concatenate([[], *parts], dtype=np.float64)

    def placed(self, values: Mapping[str, Any]) -> Vector:
        """The same by name."""
        return self.point({v.id: values[v.name()] for v in self.variables if v.name() in values})

    def split(self, point: Any) -> list[Any]:
        """Each variable's value."""
        values = []
        for where, shape, doubled in self._layout:
            part, half = point[where], (where.stop - where.start) // 2
            values.append(
                (part[:half] + 1j * part[half:] if doubled else part).reshape(
                    shape + point.shape[1:]
                )
            )
        return values

    def by_id(self, point: Vector) -> dict[int, Any]:
        """What `point` takes, so that another problem's evaluator can lay the values out."""
        return {v.id: x for v, x in zip(self.variables, self.split(point), strict=True)}

    def named(self, point: Vector) -> dict[str, Any]:
        return {v.name(): x for v, x in zip(self.variables, self.split(point), strict=True)}

    def entries_of(self, names: Iterable[str]) -> Mask:
        mask = np.zeros(self.size, dtype=bool)
        for where in (where for name in names for where in self._places.get(name, ())):
            mask[where] = True
        return mask

    @cached_property
    def _places(self) -> dict[str, list[slice]]:
        places = defaultdict(list)
        for variable, (where, _, _) in zip(self.variables, self._layout, strict=True):
            places[variable.name()].append(where)
        return places

    def entry_name(self, entry: int) -> str:
        for variable, (where, shape, _) in zip(self.variables, self._layout, strict=True):
            if entry < where.stop:
                return str(variable.name() + _place((entry - where.start) % variable.size, shape))
        raise IndexError(entry)

    @cached_property
    def integer(self) -> Mask:
        return self.point({v.id: integer_entries(v) for v in self.variables}).astype(bool)

    def at(self, point: Vector) -> "Evaluation":
        return Evaluation(self, point)


@dataclass(frozen=True)
class Change:
    """From one point to another: in the objective, as minimised, and in each row."""

    objective: float
    rows: Vector
    slots: list[Any]


class Evaluation:
    """A problem at one point. Each entry of each condition is a row, and has its own size.

    A row's residual is ≤ 0 where it holds, or 0 for an equality. A semidefinite condition has a
    row for each eigenvalue, taken after scaling the matrix by the sizes on its diagonal.
    """

    def __init__(self, evaluator: Evaluator, point: Vector) -> None:
        self.evaluator, self.point, self._tape = evaluator, point, evaluator.tape
        self.slots = self._tape.values(evaluator.split(point))
        self.value = float(np.real(self.slots[evaluator.objective]).item())

    @cached_property
    def extents(self) -> Vector:
        """The size of each entry, less what only says where its origin lies."""
        sizes = np.abs(self.point)
        return np.asarray(self.evaluator.lengths).clip(LEAST_LENGTH * sizes, sizes)

    @cached_property
    def rounding(self) -> Vector:
        """A bound on the rounding error in each row."""
        if not self.evaluator.dust.any():
            return self._row_sizes(self.errors)
        dust = [np.abs(part) for part in self.evaluator.split(EXACT * self.evaluator.dust)]
        return self._row_sizes(self.errors) + self._row_sizes(self._tape.sizes(self.slots, dust))

    @cached_property
    def varying(self) -> float:
        """The objective, as minimised, without its added constants."""
        return self._objective(self._tape.varying(self.slots))

    @cached_property
    def constant(self) -> float:
        return self._objective(self._constants)

    @cached_property
    def scale(self) -> float:
        """The size of the objective's terms."""
        return abs(self._objective(self.term_sizes))

    @cached_property
    def bulk(self) -> float:
        """The same, but with a curved term at its whole value, as ‖x − c‖ is at x = 0."""
        # A variable, or a maximum of variables, is mostly its origin where it has a length.
        moves = np.isfinite(self.evaluator.lengths).any()
        kept = {*range(len(self.evaluator.variables)), *(at for _, at in self._tape.kinks)}

        def term(at: int) -> Any:
            size = self.term_sizes[at]
            return size if moves and at in kept else np.maximum(np.abs(self.slots[at]), size)

        return abs(self._objective(self._tape.summed(term)))

    @cached_property
    def net(self) -> float:
        """The share of `bulk` that is left where terms cancel, as revenue and cost do.

        "Within 5% of the optimum" refers to that. An optimum of 0 keeps a little, to be missed by.
        """
        left = max(abs(self.varying), abs(self.value))
        gross = min(
            self.bulk, abs(self._objective(self._tape.summed(lambda at: abs(self.slots[at]))))
        )
        return max(left / gross, _LEAST_NET) if left < gross < np.inf else 1.0

    @cached_property
    def residuals(self) -> Vector:
        return self._rows(self.slots)

    @cached_property
    def sizes(self) -> Vector:
        sizes = self._row_sizes(self.term_sizes)
        return np.where(self.kinds == "integer", 1.0, sizes)

    @cached_property
    def offsets(self) -> Vector:
        """The constants that are added in each row."""
        return self._rows(self._constants)

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """The condition that each row belongs to."""
        counts = [self.rows_of(c, self.slots[c.slot]).size for c in self.evaluator.conditions]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def kinds(self) -> NDArray[np.str_]:
        return np.array([c.kind for c in self.evaluator.conditions], dtype=str)[self.owners]

    @cached_property
    def equality(self) -> Mask:
        return np.asarray((self.kinds == "equality") | (self.kinds == "integer"))

    @cached_property
    def margins(self) -> Vector:
        """Each residual over the size of its row's terms: from −1, far inside, to 1."""
        return np.asarray(margins_of(self.residuals, self.sizes, self.equality))

    def violations(self, allowed: float = 0.0, units: Vector | None = None) -> Vector:
        """The margins above 0, less what rounding explains if any exceeds `allowed`.

        With a solver's `units`, a row with no constant is also forgiven that solver's noise.
        """
        violations = np.maximum(self.margins, 0.0)
        if violations.max(initial=0.0) <= allowed:
            return violations
        excess = np.abs(self.residuals) - self.rounding
        sizes = self.sizes + np.abs(self.residuals)
        if units is not None:
            noise = [np.abs(part) for part in self.evaluator.split(SOLVER_NOISE * units)]
            floor = self._row_sizes(self._tape.sizes(self.slots, noise))
            sizes = sizes + np.where(self.offsets == 0, floor, 0.0)
        with np.errstate(all="ignore"):
            return np.asarray(np.fmin(violations, np.maximum(excess, 0.0) / sizes))

    def row_name(self, row: int, names: Names = ()) -> str:
        condition = self.evaluator.conditions[int(self.owners[row])]
        value = self.slots[condition.slot]
        if condition.kind == "semidefinite" or value.size == 1:
            return condition.name(names)
        entry = (row - np.searchsorted(self.owners, self.owners[row])) % value.size
        return f"{condition.name(names)} at entry {_place(int(entry), value.shape)}"

    def worst(self, violations: Vector, names: Names = ()) -> tuple[int, str]:
        """The row that is broken most, and the words for it."""
        # What is not a number in one row is the echo of a domain that is broken in another.
        row = int(np.lexsort((violations, np.isfinite(self.residuals) & (violations > 0)))[-1])
        by = f" by {abs(self.residuals[row]):.3g}" * (self.kinds[row] != "semidefinite")
        return row, f"breaks {self.row_name(row, names)}{by}"

    def of(self, expression: Any) -> Any:
        """The value here of any expression in the problem's variables."""
        _, slot, values = self._taped(expression)
        return values[slot]

    def magnitude_of(self, expression: Any) -> Any:
        """The sum of the magnitudes of its terms here. Constants do not count."""
        tape, slot, values = self._taped(expression)
        return tape.summed(lambda at: np.abs(values[at]))[slot]

    def _taped(self, expression: Any) -> tuple[Tape, int, list[Any]]:
        """A tape of the expression alone, its slot there, and each slot's value at this point."""
        tape = Tape(self.evaluator.variables)
        slot = tape.slot(expression)
        return tape, slot, tape.values(self.evaluator.split(self.point))

    def change(self, move: Vector) -> Change:
        slots = self._tape.changes(self.slots, self.evaluator.split(move))
        return Change(self._objective(slots), self._rows(slots), slots)

    def error(self, change: Change | None = None) -> float:
        """A bound on the rounding error in the objective, or in its change."""
        errors = self.errors if change is None else self._tape.errors(self.slots, change.slots)
        return abs(self._objective(errors))

    @cached_property
    def noise(self) -> float:
        """The rounding error in the objective's terms, without that of its added constants."""
        return self.over_terms(self.errors.__getitem__)[0]

    def over_terms(self, term: Callable[[int], Any]) -> tuple[float, Vector]:
        """The sum over the objective's terms, and each row's, of a size for each term's slot."""
        slots = self._tape.summed(term)
        return abs(self._objective(slots)), self._row_sizes(slots)

    @cached_property
    def negligible(self) -> Mask:
        """The entries that are zero, or that no sum in the problem can tell from zero."""
        return negligible_entries(
            self._tape,
            self.evaluator.split,
            self.point,
            values=self.slots,
            sizes=self.term_sizes,
            extents=self.extents,
            constants=self._constants,
        )

    @cached_property
    def settled(self) -> "Evaluation":
        """The same point, with its negligible entries at zero."""
        return self.evaluator.at(np.where(self.negligible, 0.0, self.point))

    @cached_property
    def term_sizes(self) -> list[Any]:
        """Of each slot."""
        return self._tape.sizes(self.slots, [np.abs(x) for x in self.evaluator.split(self.extents)])

    @cached_property
    def _constants(self) -> list[Any]:
        return self._tape.constants(self.slots)

    @cached_property
    def errors(self) -> list[Any]:
        """A bound on the rounding error in each slot."""
        return self._tape.errors(self.slots)

    def _objective(self, slots: list[Any]) -> float:
        return self.evaluator.sign * float(np.real(slots[self.evaluator.objective]).item())

    @cached_property
    def _axes(self) -> dict[int, Any]:
        """For each semidefinite slot, the scaled eigenvectors that its rows are read along."""
        slots = (c.slot for c in self.evaluator.conditions if c.kind == "semidefinite")
        return {at: scaled_axes(self.slots[at], self.term_sizes[at]) for at in slots}

    def rows_of(self, condition: Condition, value: Any, *, sizes: bool = False) -> Any:
        """From the value, the change or the size of the condition's slot."""
        if condition.kind == "semidefinite":
            axes = self._axes[condition.slot]
            left, right = (np.abs(axes),) * 2 if sizes else (-np.conj(axes), axes)
            with np.errstate(all="ignore"):
                return np.real(left * (value @ right)).sum(axis=-2).ravel()
        if np.iscomplexobj(self.slots[condition.slot]):
            return np.append(np.real(value), np.real(value) if sizes else np.imag(value))
        return np.real(value).ravel()

    def _rows(self, slots: list[Any]) -> Vector:
        return self._stacked(slots, sizes=False)

    def _row_sizes(self, slots: list[Any]) -> Vector:
        return self._stacked(slots, sizes=True)

    @cached_property
    def _plain(self) -> list[bool]:
        """For each condition, whether its rows are just the entries of its slot."""
        return [
            c.kind != "semidefinite" and not np.iscomplexobj(self.slots[c.slot])
            for c in self.evaluator.conditions
        ]

    def _stacked(self, slots: list[Any], *, sizes: bool) -> Vector:
        rows = [
            slots[c.slot].real.ravel() if plain else self.rows_of(c, slots[c.slot], sizes=sizes)
            for c, plain in zip(self.evaluator.conditions, self._plain, strict=True)
        ]
        return np.concatenate([[], *rows])


def _place(entry: int, shape: tuple[int, ...]) -> str:
    return str([int(n) for n in np.unravel_index(entry, shape)]) if shape else ""
