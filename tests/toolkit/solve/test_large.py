"""What is done only to a large model changes no answer."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import arvem_cvx as av
from arvem_cvx.toolkit.solve.backends.backend import Backend
from arvem_cvx.toolkit.solve.bundles import Bundles
from arvem_cvx.toolkit.solve.cones import Cones
from arvem_cvx.toolkit.solve.conic.small_parts import _merged
from arvem_cvx.toolkit.solve.program import Program

N = 60
A, C = np.random.default_rng(0).uniform(0.5, 2, (2, N))
ROWS = np.random.default_rng(1).uniform(0.5, 2, (N, 3))

# The variable's shape, the constraint for entry i, and the same for all entries at once.
LOOPS = {
    "an entry": (N, lambda x, i: A[i] * x[i] <= C[i], lambda x: cp.multiply(A, x) <= C),
    "from the end": (N, lambda x, i: x[-1 - i] == C[i], lambda x: x[::-1] == C),
    "a curve": (
        N,
        lambda x, i: x[i] ** 2 + cp.exp(x[i]) <= 3 * C[i],
        lambda x: x**2 + cp.exp(x) <= 3 * C,
    ),
    "a row": (3, lambda x, i: ROWS[i] @ x <= C[i], lambda x: ROWS @ x <= C),
    "a sum": ((N, 2), lambda x, i: cp.sum(x[i, :]) <= C[i], lambda x: cp.sum(x, axis=1) <= C),
    "a matrix": (
        (N, 2),
        lambda x, i: x[i, 0] + A[i] * x[i, 1] <= 1,
        lambda x: x[:, 0] + cp.multiply(A, x[:, 1]) <= 1,
    ),
    "a scalar": ((), lambda x, i: A[i] * x <= C[i], lambda x: A * x <= C),
}


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_of_constraints_is_solved_as_one(name):
    shape, one, whole = LOOPS[name]
    x = cp.Variable(shape)
    looped, vector = [one(x, i) for i in range(N)], whole(x)
    objective = cp.Maximize(cp.sum(cp.log(x)))
    assert len(Bundles(cp.Problem(objective, looped)).problem.constraints) == 1
    assert av.solve_problem(cp.Problem(objective, [vector])).status == "optimal"
    point = x.value
    assert av.solve_problem(cp.Problem(objective, looped)).status == "optimal"
    np.testing.assert_allclose(x.value, point, rtol=1e-4)
    duals = [constraint.dual_value for constraint in looped]
    np.testing.assert_allclose(duals, vector.dual_value, rtol=1e-3, atol=1e-5)


def test_each_variable_keeps_its_place_and_a_conflict_its_constraints():
    x, y, z = cp.Variable(N), cp.Variable(N), cp.Variable()
    limits = [c for i in range(N) for c in (y[i] <= C[i], x[i] <= A[i] * y[i])] + [z == 7]
    assert av.solve_problem(cp.Problem(cp.Maximize(cp.sum(x)), limits)).status == "optimal"
    np.testing.assert_allclose([*x.value, *y.value, z.value], [*A * C, *C, 7], rtol=1e-6)
    found = av.solve_problem(cp.Problem(cp.Minimize(0), [*limits[::2], over := y[5] >= 3]))
    assert [c.id for c in found.conflict] == [limits[10].id, over.id]


@pytest.fixture
def calls(monkeypatch):
    made, called = [], Backend._called

    def noted(self, program, options, seconds, *diagonal):
        made.append((len(program.c), bool(diagonal)))
        return called(self, program, options, seconds, *diagonal)

    monkeypatch.setattr(Backend, "_called", noted)
    return made


@pytest.mark.parametrize("unit", [1.0, 1e9])
def test_a_large_lasso_is_one_quadratic_program_and_a_few_small_parts(calls, unit):
    rng, x = np.random.default_rng(0), cp.Variable(3000)
    d, y = rng.uniform(0.5, 2, x.size), rng.normal(size=x.size)
    cost = cp.sum_squares(cp.multiply(d, x) - unit * y) + unit * cp.norm1(x)
    found = av.solve_problem(cp.Problem(cp.Minimize(cost)))
    x.value = unit * np.sign(y) * np.maximum(np.abs(y) * d - 0.5, 0) / d**2
    assert found.status == "optimal"
    assert found.bound <= cost.value <= found.value <= (1 + 1e-6) * cost.value
    assert [quadratic for columns, quadratic in calls if columns > 300] == [True]


def test_squares_of_sums_have_the_duals_of_their_cone(calls):
    rng, x = np.random.default_rng(0), cp.Variable(40)
    M, y = rng.normal(size=(80, 40)), rng.normal(size=80)
    problem = cp.Problem(cp.Minimize(3 * cp.sum_squares(M @ x - y)), [cp.sum(x) == 1])
    found = av.solve_problem(problem)
    system = np.block([[6 * M.T @ M, np.ones((40, 1))], [np.ones((1, 40)), 0]])
    exact = np.linalg.solve(system, np.append(6 * M.T @ y, 1))
    assert (found.status, found.notes, calls[0][1]) == ("optimal", (), True)
    np.testing.assert_allclose([*x.value, problem.constraints[0].dual_value], exact, atol=1e-7)


def test_a_tiny_part_and_a_far_origin_are_still_seen_among_many():
    rng, x = np.random.default_rng(0), cp.Variable(3000)
    tiny, start, end = cp.Variable(), cp.Variable(), cp.Variable()
    cost = cp.sum_squares(x - rng.normal(size=x.size)) + cp.norm1(x)
    cost += 1e-12 * (cp.exp(tiny) - 2 * tiny) + cp.inv_pos(end - start) + (end - start) / 9
    found = av.solve_problem(cp.Problem(cp.Minimize(cost), [start == 1.7e9]))
    assert found.status == "optimal"
    np.testing.assert_allclose([tiny.value, end.value - start.value], [np.log(2), 3], rtol=1e-3)


def test_squares_at_their_own_zero_are_not_solved_again(calls):
    rng, x = np.random.default_rng(2), cp.Variable(700)
    a, weights = rng.normal(size=x.size), 10 ** rng.uniform(-6, 6, x.size)
    found = av.solve_problem(cp.Problem(cp.Minimize(weights @ cp.square(x - a)), [x >= 0]))
    assert found.status == "optimal"
    np.testing.assert_allclose(x.value, np.maximum(a, 0), atol=1e-3)
    assert calls.count((x.size, True)) <= 2


def test_a_later_centre_does_not_replace_a_better_point():
    a, x = np.random.default_rng(3).normal(size=3000), cp.Variable(3000)
    found = av.solve_problem(cp.Problem(cp.Minimize(cp.sum_squares(x - a - 1e9)), [x >= 1e9]))
    assert found.status == "optimal"
    assert found.value == pytest.approx((np.minimum(a, 0) ** 2).sum(), rel=1e-6)


def test_merging_the_constants_of_a_norm_keeps_its_length_and_its_duals():
    rng = np.random.default_rng(0)
    A = np.zeros((204, 2))
    A[[0, 1, 50]] = rng.normal(size=(3, 2))
    part = Program(np.ones(2), sp.csr_array(A), rng.normal(size=204), Cones(0, 1, (203,)))
    short, merging = _merged(part)
    x, z = rng.normal(size=2), rng.normal(size=5)
    ours, theirs = short.A @ x + short.b, part.A @ x + part.b
    assert short.cones == Cones(0, 1, (4,))
    np.testing.assert_allclose(
        [*ours[:3], ours[3:] @ ours[3:]], [*theirs[:3], theirs[3:] @ theirs[3:]]
    )
    assert (merging.T @ z) @ theirs == pytest.approx(z @ ours)
