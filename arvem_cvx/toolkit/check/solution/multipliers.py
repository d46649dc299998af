"""A formula's multipliers, judged by the bound that they give, since they need not be unique."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError
from ...adapter import nodes
from ...evaluate.evaluator import Evaluation
from ...solve.method import Budget, Model
from ...solve.result import Result
from ...tolerances import NEGLIGIBLE, SOLVER_MADE, share
from .comparison import Comparison, feasible_witness

_TINY = 1e-100  # stands in for an entry of 0, which has no logarithm


@dataclass(frozen=True)
class Shortfall:
    reason: str
    relative: float | None  # None if the multipliers could not be judged


def require_multipliers(model: Model) -> None:
    if not model.method.convex or model.problem.is_mixed_integer():
        raise InputError(
            "Claim.duals: a non-convex or mixed-integer problem has no multipliers that prove "
            "its optimum. Leave them out"
        )


def judge_multipliers(
    model: Model, duals: dict[int, Any], best: Result, budget: Budget
) -> Shortfall | None:
    found = _judged(model, duals, best, budget)
    if found and model.method.logarithmic:
        # CVXPY's multipliers are those of the logarithms; a paper's may be those of the sides.
        assert best.evaluation is not None
        sides = {n: best.evaluation.of(model.problem.constraints[n].args[0]) for n in duals}
        converted = {n: dual * sides[n] / best.evaluation.value for n, dual in duals.items()}
        return _judged(model, converted, best, budget) and found
    return found


def _judged(model: Model, duals: dict[int, Any], best: Result, budget: Budget) -> Shortfall | None:
    """The optimum must minimise the Lagrangian, and the Lagrangian there must be the optimum."""
    optimum, constraints = best.evaluation, model.problem.constraints
    assert optimum is not None
    duals, tolerance = dict(duals), budget.tolerance
    for index, dual in duals.items():
        constraint, theirs = (
            constraints[index],
            np.abs((best.duals or {}).get(constraints[index].id, 0.0)),
        )
        if isinstance(constraint, nodes.Equality):
            continue
        matrix = isinstance(constraint, cp.PSD)
        least = np.linalg.eigvalsh(dual + dual.conj().T).min() / 2 if matrix else dual.min()
        size = max(np.abs(dual).max(), np.max(theirs))
        terms = (
            np.abs(optimum.of(constraint.args[0])).max() + np.abs(optimum.of(constraint.expr)).max()
        )
        if least < -NEGLIGIBLE * size and -least * terms > NEGLIGIBLE * best.scale * (
            size == -least
        ):
            return Shortfall(f"the multiplier of constraint {index} is negative", -least / size)
        duals[index] = dual if matrix else np.maximum(dual, 0.0)

    lagrangian = _lagrangian(model, duals, best)
    here = lagrangian.evaluator.at(lagrangian.evaluator.point(model.evaluator.by_id(optimum.point)))
    if model.method.logarithmic:
        unpaid = model.evaluator.sign * (optimum.value - here.value)
    else:
        unpaid = -sum(float(optimum.of(_paid(constraints[n], dual))) for n, dual in duals.items())
    least = lagrangian.method.solve(lagrangian, budget)
    witness = feasible_witness(least)
    if witness is None:
        return Shortfall("no solver could minimise the Lagrangian", None)
    whole = Comparison(lagrangian, here, least, witness, tolerance)
    scale = max(whole.scale, best.scale)
    loss = whole.in_whole(abs(best.gap))
    if (short := unpaid + (loss.amount if loss else 0.0)) > tolerance * scale:
        words = "the multipliers prove a bound that misses the optimum by at least"
        return Shortfall(f"{words} {short:.3g}", share(short, scale))
    part = Comparison(lagrangian, here, least, witness, max(tolerance, SOLVER_MADE)).in_part()
    if part and part.witness:
        words = "at these multipliers the optimum does not minimise the Lagrangian: it falls by"
        return Shortfall(f"{words} {part.amount:.3g}", part.relative)
    if least.status != "optimal":
        return Shortfall("no bound on the Lagrangian was proved", None)
    return None


def _paid(constraint: Any, dual: Any) -> Any:
    """The constraint's term in the Lagrangian of a minimisation."""
    term = cp.sum(cp.multiply(np.conj(dual), constraint.expr))
    term = cp.real(term) if term.is_complex() else term
    return -term if isinstance(constraint, cp.PSD) else term


def _lagrangian(model: Model, duals: dict[int, Any], best: Result) -> Model:
    """Over a box round the optimum, where a rounded multiplier cannot make it unbounded."""
    problem, evaluator = model.problem, model.evaluator
    kept = [c for n, c in enumerate(problem.constraints) if n not in duals]
    objective = problem.objective.args[0]
    if model.method.logarithmic:
        for index, dual in duals.items():
            low, high = problem.constraints[index].args
            ratios = cp.vec(low / high, order="C")
            for entry, power in enumerate(np.ravel(dual)):
                if power:
                    objective = objective * ratios[entry] ** (evaluator.sign * power)
    else:
        paid = sum(_paid(problem.constraints[n], dual) for n, dual in duals.items())
        objective = objective + evaluator.sign * paid
    box = _box(best.evaluation, best.units, model.method.logarithmic)
    return Model(cp.Problem(type(problem.objective)(objective), kept + box), model.method)


def _box(centre: Evaluation | None, units: Any, geometric: bool) -> list[Any]:
    assert centre is not None
    evaluator, box = centre.evaluator, []
    radii = evaluator.split(np.maximum(np.abs(centre.point), units) / 2)
    for x, at, radius in zip(
        evaluator.variables, evaluator.split(centre.point), radii, strict=True
    ):
        if geometric:
            box += [x >= np.maximum(at, _TINY) / 2, x <= 2 * np.maximum(at, _TINY)]
        else:
            box += near(x, at, np.abs(radius))
    return box


def near(variable: Any, value: Any, radius: Any) -> list[Any]:
    if variable.is_complex():
        return [cp.abs(variable - value) <= radius]
    return [variable >= value - radius, variable <= value + radius]
