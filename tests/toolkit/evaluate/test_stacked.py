"""A stack of problems gives what each problem's own tape gives."""

import cvxpy as cp
import numpy as np
import pytest
from definitions import ATOMS

from arvem_cvx.toolkit.analyse.forms import as_meant
from arvem_cvx.toolkit.evaluate.evaluator import Evaluator
from arvem_cvx.toolkit.evaluate.stacked.shape import Unstackable, shape_of
from arvem_cvx.toolkit.evaluate.stacked.stack import Stack

pytestmark = pytest.mark.filterwarnings("ignore:.*(conv is deprecated|nonconvex expression)")


def stacked(problems, points):
    shapes = [shape_of(problem) for problem in problems]
    if None in shapes:
        raise Unstackable
    assert len({shape.key for shape in shapes}) == 1
    constants = [np.array(leaf) for leaf in zip(*(s.values for s in shapes), strict=True)]
    values = [np.array(one) for one in zip(*points, strict=True)]
    return Stack(problems[0], shapes[0], constants, values)


def assert_alike(problems, points):
    with np.errstate(all="ignore"):
        stack = stacked(problems, points)
        steps = 1e-7 * np.abs(stack.points).max() * np.ones(stack.points.shape)
        changes = stack.changes(steps)
    for n, (problem, point) in enumerate(zip(problems, points, strict=True)):
        evaluator = Evaluator(as_meant(problem))
        ids = (variable.id for variable in evaluator.variables)
        there = evaluator.at(evaluator.point(dict(zip(ids, point, strict=True))))
        np.testing.assert_array_equal(stack.points[n], there.point)
        np.testing.assert_array_equal(stack.owners, there.owners)
        np.testing.assert_allclose(stack.value[n], there.value, rtol=1e-11)
        np.testing.assert_allclose(stack.scale[n], there.scale, rtol=1e-5)
        np.testing.assert_allclose(stack.residuals[n], there.residuals, rtol=1e-11, atol=1e-13)
        np.testing.assert_allclose(stack.margins[n], there.margins, rtol=1e-5, atol=1e-12)
        for entry, move in enumerate(np.diag(steps[n])):
            own, rows = there.change(move), changes.rows[n, entry, : len(there.owners)]
            noise = 1e-14 * (abs(there.value) + np.abs(there.residuals).max(initial=1.0))
            np.testing.assert_allclose(changes.objective[n, entry], own.objective, 1e-6, noise)
            np.testing.assert_allclose(rows, own.rows, 1e-6, noise)


def test_every_atom_that_stacks():
    done, left = [], []
    for name, atom in ATOMS.items():
        expression, variables, values = atom.at(1.0)
        problem = cp.Problem(cp.Minimize(0), [expression == 0.25])
        given = dict(zip((v.id for v in variables), values, strict=True))
        point = [
            np.asarray(given[v.id], complex if v.is_complex() else float)
            for v in problem.variables()
        ]
        if problem.is_mixed_integer():
            continue
        try:
            assert_alike([problem] * 2, [point, [0.9 * x for x in point]])
            done.append(name)
        except Unstackable:
            left.append(name)
        except AssertionError as error:
            raise AssertionError(name) from error
    assert len(done) > 5 * len(left), left


def mixed(rng):
    x, t, X = cp.Variable(3, name="x"), cp.Variable(name="t"), cp.Variable((2, 3), name="X")
    w = cp.Variable(2, complex=True, name="w")
    a, A, k = rng.uniform(1, 2, 3), rng.uniform(1, 2, (3, 3)), cp.Parameter(value=rng.uniform(1, 2))
    h = rng.normal(size=2) + 1j * rng.normal(size=2)
    cost = cp.quad_form(x, A @ A.T) + k * cp.sum(a / x) + cp.quad_over_lin(X @ a, a[0]) + t / a[1]
    cost += cp.log_det(np.eye(2) + X @ A @ X.T) + cp.norm(w - h) + cp.sum(x / t) + cp.log(k)
    limits = [
        cp.hstack([x[1:], a[0]]) <= t * x,
        cp.norm(X - a, axis=1) <= a[:2],
        h.conj() @ w == 1,
        a @ X.T >= cp.maximum(x[:2], a[2]),
        X[:, :2] + a[0] * np.eye(2) >> 0,
    ]
    problem = cp.Problem(cp.Maximize(cost), limits)
    values = {v.name(): rng.uniform(1, 2, v.shape) for v in (x, t, X)} | {"w": 1j * h + 1}
    return problem, [values[v.name()] for v in problem.variables()]


def test_each_problem_has_its_own_constants():
    rng = np.random.default_rng(0)
    assert_alike(*zip(*(mixed(rng) for _ in range(3)), strict=True))


def shared(again):
    x = cp.Variable(2)
    first = x + 1
    return cp.Minimize(first[0] + (first if again else x + 2)[1])


@pytest.mark.parametrize(
    "objective",
    [
        lambda k: cp.Minimize(cp.Variable() ** (2 + k)),
        lambda k: cp.Minimize(cp.Variable(3)[k]),
        lambda k: cp.Minimize(cp.sum(cp.Variable(3)[[k, 2]])),
        lambda k: cp.Minimize(cp.huber(cp.Variable(), 1 + k)),
        lambda k: cp.Minimize(cp.sum(cp.Variable((2, 2)), axis=k)[0]),
        lambda k: cp.Minimize(cp.Variable(bounds=[k, 2])),
        lambda k: cp.Minimize(cp.Variable(nonneg=bool(k))),
        lambda k: (cp.Minimize, cp.Maximize)[k](cp.Variable()),
        shared,
    ],
)
def test_what_is_not_a_constant_is_part_of_the_shape(objective):
    first, again, other = (shape_of(cp.Problem(objective(k))).key for k in (0, 0, 1))
    assert first == again != other


def test_a_parameter_is_read_at_once_or_not_at_all():
    x, k = cp.Variable(), cp.Parameter(value=2.0)
    shape = shape_of(cp.Problem(cp.Minimize(k * x)))
    k.value = 3.0
    assert shape.values == [2.0]
    assert shape_of(cp.Problem(cp.Minimize(x**k))) is None
    assert shape_of(cp.Problem(cp.Minimize(cp.Parameter() * x))) is None
