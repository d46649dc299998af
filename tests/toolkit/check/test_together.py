"""Draws that are screened together, and formulas that are their own proof."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from cases import CASES

import arvem_cvx as av
from arvem_cvx.toolkit.check.solution import together
from arvem_cvx.toolkit.check.solution.draw import Draw, Subject
from arvem_cvx.toolkit.check.solution.screening import Screen
from arvem_cvx.toolkit.check.solution.together import Together
from arvem_cvx.toolkit.check.solution.trial import Trial
from arvem_cvx.toolkit.check.solution.usual import Usual
from arvem_cvx.toolkit.solve.method import Budget


def screened(build, formula, sample, count=4):
    subject, rng = Subject(build, formula, sample), np.random.default_rng(0)
    screen = Together(subject, Screen(1e-6, Usual()), 1e-6)
    found = [screen(subject.draw(rng)) for _ in range(count)]
    return [one() if callable(one) else one for one in found]


def certified(build, formula):
    (one,) = screened(build, formula, lambda _: {}, 1)
    draw = Draw(Subject(build, formula, dict), {})
    return one.basis is not None and Trial(draw, Budget(), None, one.basis).certified


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_no_draw_is_certified_that_a_solver_refutes(case):
    for formula in case.wrong.values():
        subject = Subject(case.build, formula, case.sample)
        for one in screened(case.build, formula, case.sample, 3):
            draw = Draw(subject, one.data)
            if one.basis and Trial(draw, Budget(), None, one.basis).certified:
                assert Trial(draw, Budget()).ruling.verdict == "passed"
    alone = Screen(1e-6, Usual())
    for one in screened(case.build, case.right, case.sample, 3):
        own = alone(Draw(Subject(case.build, case.right, case.sample), one.data))
        assert (one.measures.keys(), one.regime) == (own.measures.keys(), own.regime)


def problem(objective, limits=lambda x: [], shape=2, **attributes):
    def build():
        x = cp.Variable(shape, name="x", **attributes)
        return cp.Problem(cp.Minimize(objective(x)), limits(x))

    return build


def simplex(x):
    return [x >= 0, cp.sum(x) == 1]


SPIN = np.array([[0.0, 1.0], [1.0, 0.0]])
# A problem, its optimum if that can be certified, and a point that a careless test takes for one.
TRAPS = {
    "a small part along a flat valley": (
        problem(lambda x: 1e9 * (x[0] + x[1] - 2) ** 2 + 1e-3 * (x[0] - x[1]) ** 2),
        [1.0, 1.0],
        [1.5, 0.5],
    ),
    "a cost that all share": (problem(lambda x: [1e9, 1e9 + 1] @ x, simplex), [1, 0], [0, 1]),
    "a kink across the axes": (
        problem(lambda x: cp.sum_squares(x - [1, 3]) + 9 * cp.abs(x[0] - x[1]) + cp.abs(x[0])),
        None,
        [0.5, 0.5],
    ),
    "a zero beside a tiny scale": (
        problem(lambda x: cp.sum(x) - [2, 2e-20] @ cp.log(1 + x / [1, 1e-20]), lambda x: [x >= 0]),
        None,
        [1, 0],
    ),
    "dust in place of an entry": (
        problem(lambda x: cp.quad_form(x - 1, np.eye(2))),
        [1, 1],
        [1, 1e-30],
    ),
    "a root at the edge of its domain": (
        problem(
            lambda x: cp.sum(x) - 2 * cp.sqrt(x[0]) - 2 * cp.sqrt(x[1] - 0.3), lambda x: [x >= 0.3]
        ),
        [1, 1.3],
        [1, 0.3 - 5e-17],
    ),
    "a limit that is nearly tight": (
        problem(cp.sum, lambda x: [x >= 1e6]),
        [1e6, 1e6],
        [1e6 + 0.1, 1e6],
    ),
    "a multiplier that is no cone's": (
        problem(
            lambda X: cp.trace((np.eye(2) - 2 * SPIN) @ X),
            lambda X: [X >> 0, cp.trace(X) <= 2],
            (2, 2),
            symmetric=True,
        ),
        np.ones((2, 2)),
        np.zeros((2, 2)),
    ),
    "a root of a product at 0": (
        problem(
            lambda x: cp.exp(x[2]) - x[2] + 0.4 * cp.sum(x[:2]) - cp.sqrt(x[0] * x[1]),
            lambda x: [x[:2] <= 1, x[2] >= 1],
            3,
            nonneg=True,
        ),
        [1, 1, 1],
        [0, 0, 1],
    ),
    "a floor in place of a large entry": (
        problem(
            lambda x: [1, 0.5e-13] @ x - 5 * cp.log(1 + x[0] + x[1] / 1e13), lambda x: [x >= 0]
        ),
        [0, 9e13],
        [4, 1e-3],
    ),
    "a stationary point of what is not convex": (
        problem(lambda x: -cp.sum_squares(x), lambda x: [x >= -1, x <= 2]),
        None,
        [-1, -1],
    ),
}


@pytest.mark.parametrize("name", TRAPS)
def test_only_an_optimum_is_certified(name):
    build, right, wrong = TRAPS[name]
    assert not certified(build, lambda: np.array(wrong, dtype=float))
    assert right is None or certified(build, lambda: np.array(right, dtype=float))


def share(weights, total):
    x = cp.Variable(len(weights), name="x")
    return cp.Problem(cp.Maximize(weights @ cp.log(x)), [cp.sum(x) <= total, x <= 99])


def fair(weights, total):
    return total * weights / weights.sum()


def sample(rng):
    return {"weights": rng.uniform(1, 2, rng.integers(2, 4)), "total": rng.uniform(1, 2)}


def test_the_first_draws_go_to_a_solver_and_the_report_counts_the_others():
    result = av.check_solution(share, fair, sample, trials=7)
    assert (result.verdict, result.coverage.solved, result.coverage.certified) == ("agrees", 7, 3)
    assert "Multipliers proved 3 of those optimal" in str(result)


def test_a_named_solver_gets_every_trial():
    result = av.check_solution(share, fair, sample, trials=5, solver="clarabel")
    assert (result.verdict, result.coverage.certified) == ("agrees", 0)


@pytest.mark.parametrize("slip", [{0: 1.01}, {1: 1e-3}], ids=["scaled", "on a loose row"])
@pytest.mark.screens
def test_a_rare_slip_in_a_multiplier_is_found(slip):
    def formula(weights, total):
        rare = {} if total > 1.01 else slip
        duals = {0: weights.sum() / total * rare.get(0, 1), 1: rare.get(1, 0) + 0 * weights}
        return av.Claim(fair(weights, total), duals=duals)

    result = av.check_solution(share, formula, sample, trials=6)
    assert (result.verdict, result.counterexample.kind) == ("refuted", "duals")


def test_a_certificate_is_for_the_point_that_was_screened():
    answers = iter([[1.0, 1.0], [1.0, 2.0]])
    assert not certified(problem(lambda x: cp.sum_squares(x - 1)), lambda: np.array(next(answers)))


@pytest.mark.screens
def test_a_warning_of_the_users_is_not_repeated_for_each_draw():
    def build(weights, total):
        warnings.warn("mine", stacklevel=1)
        return share(weights, total)

    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("default")
        result = av.check_solution(build, fair, sample, trials=2)
    assert 0 < len(shown) < result.coverage.screened / 10


def test_a_scalar_over_a_vector_of_one_entry_is_screened_alone():
    def build(a):
        x, t = cp.Variable(name="x"), cp.Variable(1, name="t", pos=True)
        return cp.Problem(cp.Minimize(cp.sum(x**2 / t + t)), [x >= a])

    found = screened(build, lambda a: {"x": a, "t": a}, lambda rng: {"a": rng.uniform(1, 2)})
    assert [(one.finding, one.basis) for one in found] == [("stationary", None)] * 4


def test_a_wide_model_is_stacked_a_few_draws_at_a_time(monkeypatch):
    def build(A, y):
        return cp.Problem(cp.Minimize(cp.sum_squares(A @ cp.Variable(4, name="x") - y)))

    def sample(rng):
        return {"A": rng.normal(size=(2000, 4)), "y": rng.normal(size=2000)}

    counts, fitted = [], together.fitted
    monkeypatch.setattr(together, "fitted", lambda *a: counts.append(len(a[1])) or fitted(*a))
    screened(build, lambda A, y: np.linalg.lstsq(A, y)[0], sample, 100)
    assert sum(counts) == 100 > max(counts)
