"""Problems of one shape, each at its own point. Every array has a row for each problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from ...adapter import nodes
from ..evaluator import Evaluator
from ..rows import margins_of, scaled_axes
from ..values import hermitian
from .shape import Shape
from .tape import StackedTape


@dataclass(frozen=True)
class Changes:
    """From a move in each entry alone. The axes are the problem, the entry and the row.

    After the rows come the couplings of `Stack.blocks`.
    """

    objective: Any
    rows: Any
    slots: list[Any]


@dataclass(frozen=True)
class Block:
    """A semidefinite condition. Its multiplier is a matrix, with its `rows` on the diagonal.

    Above that are the `couplings` between its eigenvectors: the real parts, then the others.
    """

    slot: int
    axes: Any
    rows: Any
    couplings: Any


class Stack:
    """The rows are those of an `Evaluation`.

    `problem` is one of them, and has this `shape`. `constants` has an array for each of its
    leaves, and `values` one for each of its variables.
    """

    def __init__(
        self, problem: cp.Problem, shape: Shape, constants: Sequence[Any], values: Sequence[Any]
    ) -> None:
        stacks = dict(zip(map(id, shape.leaves), constants, strict=True))
        self.tape = tape = StackedTape(shape.variables, stacks)
        self.evaluator = evaluator = Evaluator(problem, tape)
        self._lead = (len(values[0]),)
        self.points = np.hstack([_flat(x, self._lead, np.iscomplexobj(x)) for x in values])
        self.slots = tape.values(values)
        self.term_sizes = tape.sizes(self.slots, [np.abs(x) for x in values])
        self.value, self.scale = (self._objective(s) for s in (self.slots, self.term_sizes))

        conditions, self.blocks = evaluator.conditions, dict[int, Block]()
        counts = [self._count(c.slot, c.kind == "semidefinite") for c in conditions]
        self.owners = np.repeat(np.arange(len(counts)), counts)
        self.equality = np.array([c.kind == "equality" for c in conditions], bool)[self.owners]
        self.width = len(self.owners)
        for number, condition in enumerate(conditions):
            if condition.kind == "semidefinite":
                at, side = condition.slot, counts[number]
                couplings = self.width + np.arange(side * (side - 1))
                axes = scaled_axes(self.slots[at], self.term_sizes[at])
                self.blocks[number] = Block(
                    at, axes, np.flatnonzero(self.owners == number), couplings
                )
                self.width += len(couplings)
        self.residuals = self._rows(self.slots, self._lead)[:, : len(self.owners)]
        sizes = self._rows(self.term_sizes, self._lead, sizes=True)[:, : len(self.owners)]
        self.margins = margins_of(self.residuals, sizes, self.equality)

    def changes(self, steps: Any) -> Changes:
        """When each entry in turn moves by its step."""
        slots = self.tape.changes(self.slots, self._moves(steps))
        lead = (self.evaluator.size, *self._lead)
        objective = self.evaluator.sign * self._objective(slots, lead)
        return Changes(objective.T, np.swapaxes(self._rows(slots, lead), 0, 1), slots)

    def moved_changes(self, steps: Any, shares: Any) -> list[Any]:
        """The slots of `changes`, about points whose entries have grown by these shares."""
        values = self.evaluator.split((self.points * (1 + shares)).T)
        slots = self.tape.values([np.moveaxis(value, -1, 0) for value in values])
        return self.tape.changes(slots, self._moves(steps))

    def _moves(self, steps: Any) -> list[Any]:
        moves = self.evaluator.split(np.eye(self.evaluator.size)[:, :, None] * steps.T[None])
        return [np.moveaxis(move, (-2, -1), (0, 1)) for move in moves]

    @property
    def at_a_root(self) -> Any:
        """Whether some root's argument is 0, where slopes along the axes are no gradient."""
        zeros = (self._entries(self.slots[at], at, self._lead) == 0 for at in self.tape.roots)
        return np.any([np.zeros(self._lead), *(zero.any(axis=1) for zero in zeros)], axis=0)

    def over_terms(self, term: Any) -> Any:
        """For each entry, the sum over the objective's terms of a size for each term's slot."""
        return self._objective(self.tape.summed(term), (self.evaluator.size, *self._lead)).T

    def separable(self, changes: Changes) -> Any:
        """Whether each kink depends on one entry, as in a sum of absolute values."""
        found = np.ones(self._lead, dtype=bool)
        for atom, at in self.tape.kinks:
            if not isinstance(atom, nodes.Elementwise) or any(
                arg.shape != atom.shape and not arg.is_constant() for arg in atom.args
            ):
                return ~found
            moved = np.any([changes.slots[n] != 0 for n in self.tape.step(at).args], axis=0)
            found &= _flat(moved.sum(axis=0), self._lead, False).max(axis=1) <= 1
        return found

    def _objective(self, slots: list[Any], lead: tuple[int, ...] = ()) -> Any:
        at = self.evaluator.objective
        return self._entries(slots[at], at, lead or self._lead)[..., 0]

    def _count(self, at: int, spectral: bool) -> int:
        value = self.slots[at]
        return int(value.shape[-1] if spectral else value[0].size * (1 + np.iscomplexobj(value)))

    def _entries(self, value: Any, at: int, lead: tuple[int, ...]) -> Any:
        """A constant slot lacks some leading axes."""
        whole = np.broadcast_to(value, lead + self.slots[at].shape[1:])
        return _flat(whole, lead, np.iscomplexobj(self.slots[at]))

    def _rows(self, slots: list[Any], lead: tuple[int, ...], *, sizes: bool = False) -> Any:
        rows, couplings = [np.zeros((*lead, 0))], []
        for number, condition in enumerate(self.evaluator.conditions):
            at = condition.slot
            if (block := self.blocks.get(number)) is None:
                both = sizes and np.iscomplexobj(self.slots[at])  # a size is that of each part
                rows.append(self._entries(slots[at] * (1 + 1j) if both else slots[at], at, lead))
                continue
            axes = np.abs(block.axes) if sizes else block.axes
            turned = np.conj(np.swapaxes(axes, -2, -1)) @ hermitian(slots[at]) @ axes
            turned = np.broadcast_to(turned if sizes else -turned, lead + turned.shape[-2:])
            above = turned[(..., *np.triu_indices(len(block.rows), 1))]
            rows.append(np.diagonal(turned, axis1=-2, axis2=-1).real)
            couplings += [above.real, above.imag]
        return np.concatenate(rows + couplings, axis=-1)


def _flat(values: Any, lead: tuple[int, ...], doubled: bool) -> Any:
    flat = values.reshape(*lead, -1)
    return np.concatenate([flat.real, flat.imag], axis=-1) if doubled else flat.real
