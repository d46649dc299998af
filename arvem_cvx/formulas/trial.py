"""One trial of `check_solution`: a formula's point against every witness that can be had."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from ..convex import solvers
from ..convex.arithmetic import Arithmetic, first_fault
from ..convex.local import MOST_PROBED, improved, made_feasible
from ..errors import InputError
from ..problem.parameters import Floats
from .check import SolutionCounterexample
from .result import NoAnswer, call, numbers

_ORDER, _MIXED_INTEGER_ORDER = ("clarabel", "ecos", "scs"), ("highs", "scip", "ecos_bb")


@dataclass(frozen=True)
class Unjudged:
    reason: str


def _real(value: object) -> bool:
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f")


class Trial:
    def __init__(
        self,
        problem: object,
        formula: Callable[..., Any],
        data: Mapping[str, Any],
        tolerance: float,
    ) -> None:
        if not isinstance(problem, cp.Problem) or not problem.variables():
            raise InputError(
                f"build must return a cp.Problem with variables, not {type(problem).__name__}"
            )
        if fault := first_fault(problem):
            raise InputError(f"build: the problem is not DCP: {fault}. Reformulate that part")
        if unset := [p.name() for p in problem.parameters() if p.value is None]:
            raise InputError(f"build: the parameter {unset[0]} has no value")
        self._problem, self._formula, self._data = problem, formula, data
        self._plain, self._tolerance = Arithmetic(problem), tolerance
        self._troubles: list[str] = []

    def run(self, solver: str | None) -> SolutionCounterexample | Unjudged | None:
        """A counterexample; None if the formula is confirmed; or why neither can be said."""
        try:
            claimed = self._claim(self._data)
        except NoAnswer as failure:
            # Where no point is feasible, no formula has an answer to give.
            for _, witness in self._solver_points(solver, 1.0):
                return self._example(failure.kind, str(failure), None, witness)
            return self._unjudged(f"{failure}, and no solver found a feasible point", None)

        plain = self._plain
        scales = plain.scales(claimed)
        violations = plain.violations(plain.at(claimed), scales)
        if violations.max(initial=0) > self._tolerance:
            return self._infeasible(claimed, violations, scales, solver)
        inside = made_feasible(plain, claimed)
        return self._compare(claimed, claimed if inside is None else inside, solver)

    def _claim(self, data: Mapping[str, Any]) -> Floats:
        answer = call(self._formula, **copy.deepcopy(dict(data)))
        variables = self._plain.variables
        names = [variable.name() for variable in variables]
        if len(set(names)) < len(names):
            raise InputError(f"build: the variables need distinct names, not {', '.join(names)}")
        if not isinstance(answer, Mapping):
            what = type(answer).__name__
            raise NoAnswer(
                "shape", f"the formula returned {what}, not a dict of {', '.join(names)}"
            )
        if set(answer) != set(names):
            raise InputError(
                f"the formula gives {', '.join(map(str, answer)) or 'nothing'}, and the problem's "
                f"variables are {', '.join(names)}. Name each as in cp.Variable(n, name='x'), "
                "and give a value for each"
            )
        values = {}
        for variable, name in zip(variables, names, strict=True):
            value = answer[name]
            if (
                variable.size == 1
                and isinstance(value, float | int | np.ndarray)
                and np.size(value) == 1
            ):
                value = np.reshape(value, variable.shape)
            values[name] = numbers(value, variable.shape, name)
        return self._plain.vector(values)

    def _infeasible(
        self, claimed: Floats, violations: Floats, scales: Floats, solver: str | None
    ) -> SolutionCounterexample | Unjudged:
        # NaN in one constraint is the echo of a domain that is broken in another.
        worst = int(np.where(np.isinf(violations), 2 * self._tolerance, violations).argmax())
        residual = abs(self._plain.at(claimed)[1 + worst])
        reason = f"the formula's point breaks {self._plain.name(worst)} by {residual:.3g}"
        if residual <= self._rounding(claimed)[1 + worst]:
            return self._unjudged(f"{reason}, which rounding in the formula may explain", claimed)
        points = (point for _, point in self._solver_points(solver, scales[0]))
        witness = next(points, None)
        witness = made_feasible(self._plain, claimed) if witness is None else witness
        if witness is None:
            return self._unjudged(f"{reason}, but the problem may be infeasible", claimed)
        return self._example("infeasible", reason, claimed, witness)

    def _compare(
        self, claimed: Floats, inside: Floats, solver: str | None
    ) -> SolutionCounterexample | Unjudged | None:
        plain = self._plain
        ours, swing = plain.at(inside)[0], plain.scales(inside)[0]
        scale = float(np.clip(abs(ours), swing / 10, swing)) if np.isfinite(ours) else 0.0
        noise = 1e-14 * abs(ours) if np.isfinite(ours) else 0.0
        # A solver need only come close to confirm; DQCP's bisection comes less close.
        close = max(self._tolerance, 1e-5 if self._problem.is_dcp() else 1e-4) * scale

        def beaten(witness: Floats | None) -> SolutionCounterexample | Unjudged | None:
            loss = -np.inf if witness is None else ours - plain.at(witness)[0]
            if witness is None or not loss > self._tolerance * scale + noise:
                return None
            reason = f"a feasible point is better than the formula's by {loss:.3g}"
            if np.isfinite(loss) and loss <= self._rounding(claimed)[0]:
                return self._unjudged(
                    f"{reason}, which rounding in the formula may explain", claimed
                )
            return self._example("worse", reason, claimed, witness)

        confirmed = False
        for name, witness in self._solver_points(solver, scale):
            if outcome := beaten(witness):
                return outcome
            behind = plain.at(witness)[0] - ours
            if confirmed := bool(behind <= close + (noise if scale == 0 else 0)):
                break
            self._troubles.append(f"{name}'s point is worse than the formula's by {behind:.1e}")
        probed = len(inside) <= MOST_PROBED and np.isfinite(ours)
        if probed:
            found = improved(plain, inside)
            promising = ours - plain.at(found)[0] > self._tolerance * scale
            if promising and (outcome := beaten(made_feasible(plain, found))):
                return outcome
        if scale and noise > self._tolerance * scale:
            return self._unjudged(
                "the objective's constant part drowns what the point changes", claimed
            )
        # A solver that cannot see the objective returns the middle of the feasible set, and so
        # might a wrong formula.
        if confirmed and (probed or scale == 0 or scale > 1e-3):
            return None
        return self._unjudged("no solver confirmed the formula's value", claimed)

    def _solver_points(self, solver: str | None, scale: float) -> Iterator[tuple[str, Floats]]:
        """Each solver's point that can be made exactly feasible."""
        problem = self._problem
        order = _MIXED_INTEGER_ORDER if problem.is_mixed_integer() else _ORDER
        for name in solvers.candidates(solver, order if problem.is_dcp() else solvers.PREFERRED):
            bisection = {"qcp": True, "eps": 1e-7 * (scale or 1.0)}
            for options in solvers.settings_to_try(name)[:2] if problem.is_dcp() else [bisection]:
                trouble = solvers.run(problem, name, **options)
                point = None if trouble else made_feasible(self._plain, self._plain.solvers_point())
                if point is None:
                    self._troubles.append(f"{name} {trouble or 'returned an infeasible point'}")
                else:
                    yield name, point

    def _rounding(self, claimed: Floats) -> Floats:
        """How far the objective and residuals move when the data move in their last digits."""
        here, near = self._plain.at(claimed), 1e-3 * self._plain.units(claimed)
        # A jump to another optimum, or to another branch of the formula, is not rounding.
        points = [p for p in self._nudged(1e-15) if (abs(p - claimed) <= near).all()]
        moves = [np.nan_to_num(abs(self._plain.at(p) - here), posinf=0.0) for p in points]
        return np.asarray(10 * np.max([np.zeros(len(here)), *moves], axis=0))

    def _cancelled(self, claimed: Floats, witness: Floats) -> bool:
        """Whether a right formula may have lost all its digits, as (1e9 + 1e-9) − 1e9 does.

        That takes data, or reciprocals, whose last digit is as large as the error; and then
        the answer either ignores a small change in the data or jumps.
        """
        sizes = np.concatenate(
            [[1.0], *(abs(np.ravel(v)) for v in self._data.values() if _real(v))]
        )
        sizes = sizes[sizes > 0]
        if abs(claimed - witness).max() > 1e-14 * max(sizes.max(), 1 / sizes.min()):
            return False
        moves = [(abs(p - claimed) / self._plain.units(witness)).max() for p in self._nudged(1e-7)]
        return not all(1e-12 < move < 1e-4 for move in moves)

    def _nudged(self, by: float) -> Iterator[Floats]:
        """The formula's answers for data that differ a little."""
        rng = np.random.default_rng(0)
        for _ in range(8):
            data = {
                key: value * (1 + by * rng.uniform(-1, 1, np.shape(value))[()])
                if _real(value)
                else value
                for key, value in self._data.items()
            }
            with contextlib.suppress(NoAnswer):
                yield self._claim(data)

    def _example(
        self, kind: str, reason: str, claimed: Floats | None, witness: Floats
    ) -> SolutionCounterexample | Unjudged:
        plain = self._plain
        if claimed is not None and self._cancelled(claimed, witness):
            return self._unjudged(
                f"{reason}, which cancellation in the formula may explain", claimed
            )
        return SolutionCounterexample(
            data=dict(self._data),
            kind=kind,
            reason=reason,
            formula=None if claimed is None else plain.values(claimed),
            formula_objective=None if claimed is None else float(plain.sign * plain.at(claimed)[0]),
            witness=plain.values(witness),
            witness_objective=float(plain.sign * plain.at(witness)[0]),
        )

    def _unjudged(self, reason: str, claimed: Floats | None) -> Unjudged:
        troubles = "; ".join(list(dict.fromkeys(self._troubles))[:3])
        sizes = ""
        if claimed is not None:
            units, swing = self._plain.units(claimed), self._plain.scales(claimed)[0]
            sizes = f"Here the variables are about {units.max():.0e} and the objective "
            sizes += f"varies by about {swing:.0e}. "
        return Unjudged(
            f"{reason}{f' ({troubles})' if troubles else ''}. {sizes}Check that the problem is "
            "feasible and bounded, and rescale it: choose units that bring the data, the "
            "variables and the objective near 1."
        )
