"""Whether a feasible point beats the formula's, in the whole objective or in a small part of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from ...adapter import nodes
from ...evaluate.evaluator import Change, Evaluation, Mask, Vector
from ...evaluate.local import repaired, sparing
from ...solve.convex import Convex
from ...solve.method import Model
from ...solve.result import Result
from ...tolerances import DIFFERS, EXACT, NEGLIGIBLE, REALISED, WITNESS, share

_MOST_SINGLES = 40  # entries that are each tried alone
_GLARING = 1e-3  # a predicted gain that no error in the duals explains
_DEAREST = 1e3  # the dual that a row with none is taken to have, against the objective's scale
_SLACK = 1e-3  # a row this far inside has no dual, whatever trace the solver left


@dataclass(frozen=True, eq=False)
class Loss:
    """`witness` is better by `amount`, which is `relative` of the part that `entries` make."""

    witness: Evaluation | None  # None if duals predict the loss, but no point bears it out
    amount: float
    relative: float
    entries: Mask | None = None  # None for the whole objective


def feasible_witness(outcome: Result) -> Evaluation | None:
    """The solver's point, made exactly feasible if it can be."""
    if outcome.evaluation is None:
        return None
    exact = repaired(outcome.evaluation, outcome.units)
    return exact or (outcome.evaluation if outcome.violation <= WITNESS else None)


class Comparison:
    """A feasible `evaluation` against the solver's `best`, whose `witness` is feasible too."""

    def __init__(
        self,
        model: Model,
        evaluation: Evaluation,
        best: Result,
        witness: Evaluation,
        tolerance: float,
    ) -> None:
        self._model, self._evaluation, self._best = model, evaluation, best
        self._witness, self._tolerance = witness, tolerance
        self.scale = max(best.scale, best.common * max(evaluation.scale, witness.scale))

    def in_whole(self, forgiven: float = 0.0) -> Loss | None:
        gain = self._gain(self._witness)
        if self._best.common < 1 and gain < np.inf:  # a hair of a tight row outweighs the rest
            gain = min(gain, self._merit(self._towards(self._witness)))
        if gain - forgiven > self._tolerance * self.scale:
            return Loss(
                self._witness,
                gain,
                share(gain, max(self.scale, self._evaluation.bulk * self._best.common)),
            )
        return None

    @property
    def gap(self) -> float:
        """How far the evaluation lies above the solver's bound."""
        assert self._best.evaluation is not None
        change = self._towards(self._best.evaluation)
        rise = -change.objective if self._best.common == 1 else self._merit(change)
        return self._best.gap + min(rise, -change.objective) - self._evaluation.error(change)

    def in_part(self, blamed: Mask | None = None) -> Loss | None:
        """Move some entries to the solver's values, and pay for the tight constraints.

        If the evaluation is optimal it minimises the Lagrangian, so no such move gains anything.
        A gain is set against the terms that moved, and then needs a feasible witness.
        """
        doubt = None
        for move in self._moves(blamed):
            if (loss := self._loss_by(move)) and loss.witness:
                return loss
            doubt = doubt or loss
        return doubt

    def _loss_by(self, move: Vector) -> Loss | None:
        evaluation, change = self._evaluation, self._evaluation.change(move)
        gain, allowed = self._merit(change), self._allowed(change)
        if not gain > allowed or not gain > allowed + evaluation.error(change):
            return None
        moved, own = evaluation.evaluator.at(evaluation.point + move), allowed / self._tolerance
        entries = self._differs & (move != 0)
        # A gain that breaks a constraint with no dual is no gain.
        fair = (moved.violations() <= evaluation.violations() + EXACT)[
            self._tight & ~self._has_dual
        ].all()
        ceiling = np.where(self._tight, np.minimum(evaluation.residuals, 0.0), 0.0)
        for witness in (
            repaired(moved, self._best.units, ceiling),
            self._witness if fair else None,
        ):
            if witness is not None:
                real = min(self._gain(witness), self._merit(self._towards(witness)))
                if real > max(allowed, REALISED * gain):
                    return Loss(witness, real, min(share(real, own), 1.0), entries)
        glaring = gain > _GLARING * own and self._model.method is Convex and not move.all()
        return Loss(None, gain, share(gain, own), entries) if fair and glaring else None

    @cached_property
    def _distance(self) -> Vector:
        ours, theirs = self._evaluation.point, self._witness.point
        floor = 0.0 if self._best.units is None else self._best.units * NEGLIGIBLE / DIFFERS
        sizes = np.maximum(np.maximum(self._evaluation.extents, self._witness.extents), floor)
        return np.asarray(np.abs(ours - theirs) / np.where(sizes > 0, sizes, 1.0))

    @cached_property
    def _differs(self) -> Mask:
        return self._distance > DIFFERS

    def _moves(self, blamed: Mask | None) -> Iterator[Vector]:
        """Towards the witness: in one entry, in one variable, in all that differ, and in all."""
        differs, evaluator = self._differs, self._evaluation.evaluator
        suspects = differs if blamed is None else differs & blamed
        if not suspects.any():
            return
        order = np.flatnonzero(suspects)
        order = order[np.argsort(-self._distance[order])][:_MOST_SINGLES]
        groups = [np.arange(len(differs)) == entry for entry in order]
        # A scalar variable is one of those entries, and a model may have thousands.
        arrays = (v for v in evaluator.variables if v.size > 1 or v.is_complex())
        groups += [differs & evaluator.entries_of([v.name()]) for v in arrays]
        groups += [self._distance > np.sqrt(DIFFERS), differs, np.ones(len(differs), dtype=bool)]
        whole = self._witness.point - self._evaluation.point
        for group in {g.tobytes(): g for g in groups if (g & suspects).any()}.values():
            yield np.where(group, whole, 0.0)
        held = self._tight & self._binding
        spared = sparing(self._evaluation, whole, held, self._best.units)
        if spared is not None and (np.abs(spared) > REALISED * np.abs(whole))[suspects].any():
            yield spared

    def _towards(self, other: Evaluation) -> Change:
        return self._evaluation.change(other.point - self._evaluation.point)

    def _gain(self, witness: Evaluation) -> float:
        """Less rounding, and less what the witness may have bought by a hair of infeasibility."""
        if self._evaluation.evaluator.sign * self._evaluation.value == np.inf:
            return np.inf
        change = self._towards(witness)
        broken = np.where(witness.equality, np.abs(witness.residuals), witness.residuals).clip(0)
        bought = np.abs(self._duals) @ broken
        unpaid = witness.violations(0.0, self._best.units)[~self._has_dual].max(initial=0.0)
        bought += unpaid * self.scale * _DEAREST
        return float(-change.objective - self._evaluation.error(change) - bought)

    def _merit(self, change: Change) -> float:
        """The fall in the Lagrangian of the tight constraints."""
        paid = self._duals[self._tight] @ change.rows[self._tight]
        for slot, dual in self._matrix_duals:
            paid -= np.real(np.vdot(dual, change.slots[slot]))
        return float(-change.objective - paid)

    def _allowed(self, change: Change) -> float:
        """Each term may move by the tolerance, of its own size, at no charge."""

        def free(at: int) -> Any:
            moved = np.abs(change.slots[at])
            return np.minimum(moved, self._tolerance * (self._evaluation.term_sizes[at] + moved))

        own, rows = self._evaluation.over_terms(free)
        return float(own + np.abs(self._duals[self._tight]) @ rows[self._tight])

    @cached_property
    def _tight(self) -> Mask:
        return self._evaluation.equality | (self._evaluation.margins >= -self._tolerance)

    @cached_property
    def _solver_duals(self) -> list[tuple[int, Any, Any]]:
        """The number of each condition that has a multiplier, the condition, and the multiplier."""
        conditions, duals = self._evaluation.evaluator.conditions, self._best.duals or {}
        given = [(n, c) for n, c in enumerate(conditions) if c.index is not None]
        return [(n, c, np.asarray(duals[c.source.id])) for n, c in given if c.source.id in duals]

    @cached_property
    def _matrix_duals(self) -> list[tuple[int, Any]]:
        return [(c.slot, dual) for _, c, dual in self._solver_duals if c.kind == "semidefinite"]

    @cached_property
    def _row_duals(self) -> Vector:
        """NaN for a row that has no multiplier."""
        duals = np.full(len(self._evaluation.owners), np.nan)
        for number, condition, dual in self._solver_duals:
            rows, source = self._evaluation.owners == number, condition.source
            if isinstance(source, cp.PSD):
                duals[rows] = 0.0
            elif isinstance(source, cp.SOC | cp.ExpCone) and source.args[0].ndim <= 1:
                cones = dual.reshape(rows.sum(), -1)
                duals[rows] = cones[:, 0 if isinstance(source, cp.SOC) else 2]
            elif isinstance(source, nodes.Inequality | nodes.Equality):
                if self._model.method.logarithmic:  # CVXPY's are for the logarithms
                    dual = dual * abs(self._witness.value) / self._witness.of(source.args[0])
                duals[rows] = np.append(dual.real, dual.imag)[: rows.sum()]
        return duals

    @cached_property
    def _has_dual(self) -> Mask:
        return np.isfinite(self._row_duals)

    @cached_property
    def _duals(self) -> Vector:
        return np.where(self._has_dual & self._binding, self._row_duals, 0.0)

    @cached_property
    def _binding(self) -> Mask:
        """At the witness. A row such as x ≥ 0 has no terms there to measure its slack against."""
        witness, sizes = self._witness, self._evaluation.sizes
        bare = (witness.sizes <= NEGLIGIBLE * sizes) | (sizes == 0)
        return np.asarray(witness.equality | (witness.margins > -_SLACK) | bare)
