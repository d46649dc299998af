"""Claims about optima: equivalent, at_optimum and solves."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import arvem_cvx as av
from arvem_cvx import claims
from arvem_cvx.common.errors import InputError
from arvem_cvx.toolkit.check.claims.statement import Setting
from arvem_cvx.toolkit.solve.method import Budget


def sample(rng):
    return {"a": rng.uniform(1, 3, 3), "b": rng.uniform(1, 2)}


def logarithms(a, b, slip=1.0):
    x, y = cp.Variable(3, name="x", pos=True), cp.Variable(3, name="y")
    first = cp.Problem(cp.Minimize(cp.sum(a / x)), [cp.sum(x) <= b])
    second = cp.Problem(
        cp.Minimize(cp.log_sum_exp(np.log(a) - y)), [cp.log_sum_exp(y) <= np.log(b)]
    )
    return claims.equivalent(first, second, lambda z: {"x": slip * np.exp(z["y"])})


def geometric(a, b, slip=1.0):
    f, t = cp.Variable(3, name="f", pos=True), cp.Variable(3, name="t", pos=True)
    first = cp.Problem(cp.Minimize(1e-19 * a @ f**2), [cp.sum(1e9 * a / f) <= b])
    second = cp.Problem(cp.Minimize(cp.sum(a**3 / t**2)), [cp.sum(t) <= b * slip])
    return claims.equivalent(first, second, lambda z: {"f": 1e9 * a / z["t"]})


def epigraph(a, b, origin=0.0, slip=1.0):
    x, t = cp.Variable(name="x"), cp.Variable(name="t")
    first = cp.Problem(cp.Minimize(cp.max(cp.abs(x - origin - a))))
    second = cp.Problem(cp.Maximize(-t), [x - origin - a <= t, origin + slip * a - x <= t])
    return claims.equivalent(first, second)


def beam(a, b, conjugate=False):
    h = 1e-5 * a * np.exp(1j * b * np.arange(3))
    w, big = cp.Variable(3, name="w", complex=True), cp.Variable((3, 3), name="W", hermitian=True)
    first = cp.Problem(cp.Minimize(cp.sum_squares(w)), [cp.square(cp.abs(h.conj() @ w)) >= 1e-12])
    second = cp.Problem(
        cp.Minimize(cp.real(cp.trace(big))), [cp.real(h.conj() @ big @ h) >= 1e-12, big >> 0]
    )

    def principal(z):
        values, vectors = np.linalg.eigh(z["W"].conj() if conjugate else z["W"])
        return np.sqrt(values[-1]) * vectors[:, -1]

    return claims.equivalent(first, second, principal)


def relaxed(a, b, room=2.0, ties=False):
    x, y = cp.Variable(3, name="x", boolean=True), cp.Variable(3, name="x", nonneg=True)
    worth = np.ones(3) if ties else a
    first = cp.Problem(cp.Maximize(worth @ x), [cp.sum(x) <= room])
    return claims.equivalent(first, cp.Problem(cp.Maximize(worth @ y), [cp.sum(y) <= room, y <= 1]))


def many_optima(a, b, recover=None, slip=1.0):
    x = cp.Variable(3, name="x", nonneg=True)
    first = cp.Problem(cp.Minimize(a @ x**2), [cp.sum(x) >= b])
    second = cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= slip * b])
    return claims.equivalent(first, second, recover)


def kink_from_smooth(a, b, slip=1.0):
    x, y = cp.Variable(name="x"), cp.Variable(name="y")
    first = cp.Problem(cp.Minimize(cp.abs(x - np.log(b + 1))))
    second = cp.Problem(cp.Minimize(cp.exp(y) - (b + 1) * y))
    return claims.equivalent(first, second, lambda z: {"x": slip * z["y"]})


def left_out(a, b, slip=1.0):
    x, t = cp.Variable(3, name="x"), cp.Variable(name="t")
    first = cp.Problem(cp.Minimize(t), [cp.sum_squares(x - a) <= t, cp.sum(x) <= b])
    return claims.equivalent(
        first, cp.Problem(cp.Minimize(cp.norm(x - a)), [cp.sum(x) <= slip * b])
    )


def flat(a, b, goal="none", slip=1.0):
    """Every point of a plane is optimal for the second, whose objective is zero there."""
    x = cp.Variable(3, name="x")
    first = cp.Problem(cp.Minimize(cp.sum_squares(x - a)), [cp.sum(x) == b, x >= -5, x <= 5])
    miss, box = cp.sum(x) - slip * b, [x >= -5, x <= 5]
    if goal == "none":
        return claims.equivalent(first, cp.Problem(cp.Minimize(0), [miss == 0, *box]), same)
    second = cp.Problem(cp.Minimize(cp.square(miss) if goal == "square" else cp.abs(miss)), box)
    return claims.equivalent(first, second, same)


def mixed_sizes(a, b, slip=1.0):
    x, y, unit = cp.Variable(2, name="x"), cp.Variable(2, name="y"), np.array([1e9, 1e-3])
    first = cp.Problem(cp.Minimize(cp.sum_squares(x / unit - a[:2])), [x / unit <= b / 2])
    second = cp.Problem(cp.Minimize(cp.sum_squares(y - a[:2])), [y <= b / 2])
    return claims.equivalent(first, second, lambda z: z["y"] * unit * [1, slip])


def roots(a, b, slip=1.0):
    """Most entries of the optimum are zero, and a square root magnifies the solver's traces."""
    x, y = cp.Variable(3, name="x", nonneg=True), cp.Variable(3, name="y", nonneg=True)
    first = cp.Problem(cp.Maximize(a @ x**2), [cp.sum_squares(x) <= b, x <= 2])
    second = cp.Problem(cp.Maximize(a @ y), [cp.sum(y) <= b])
    return claims.equivalent(first, second, lambda z: slip * np.sqrt(z["y"]))


def root_of_slack(a, b):
    x, y = cp.Variable(3, name="x", nonneg=True), cp.Variable(3, name="y")
    first = cp.Problem(cp.Minimize(a @ x + b), [x <= 1])
    second = cp.Problem(cp.Maximize(a @ y), [y <= 1, y >= 0])
    return claims.equivalent(first, second, lambda z: np.sqrt(np.abs(1 - z["y"])))


def idle(a, b, slip=1.0):
    """One variable is zero at the optimum."""
    x, y = cp.Variable(name="x", nonneg=True), cp.Variable(name="y", nonneg=True)
    first = cp.Problem(cp.Minimize(x + 2 * y), [x + y >= 1e-7 * b])
    second = cp.Problem(cp.Minimize(x + 3 * y), [x + y >= 1e-7 * b])
    return claims.equivalent(first, second, lambda z: {"x": slip * z["x"], "y": z["y"]})


def emptied(a, b):
    x = cp.Variable(name="x")
    first = cp.Problem(cp.Minimize(x), [x >= b])
    return claims.equivalent(first, cp.Problem(cp.Minimize(x), [x >= b, x <= 0]))


def deadline(a, b, static=0.0):
    f = cp.Variable(name="f", pos=True)
    energy = 1e-19 * f**2 + (static * 1e9 / f if static else 0)
    problem = cp.Problem(cp.Minimize(energy), [1e9 / f <= b, f <= 3e9])
    return claims.at_optimum(problem, [1e9 / f == b])


def corner(a, b, level=1.0):
    x = cp.Variable(3, name="x", nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cp.sum(x) <= b])
    return claims.at_optimum(problem, [cp.sum(x) == b, x[0] == level * b])


def projection(a, b, slip=1.0):
    x = cp.Variable(3, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [a @ x >= b])
    return claims.solves(problem, slip * b * a / (a @ a))


def once(claim):
    return av.check_claim(lambda: claim(**sample(np.random.default_rng(1))))


def same(z):
    return z


TRUE = {
    "logarithms": logarithms,
    "geometric, in SI units": geometric,
    "epigraph": epigraph,
    "far origin": partial(epigraph, origin=1e7),
    "complex relaxation": beam,
    "integral relaxation": relaxed,
    "relaxation with ties": partial(relaxed, ties=True),
    "one of many optima, by name": many_optima,
    "one of many optima, recovered": partial(many_optima, recover=same),
    "noise at a kink": kink_from_smooth,
    "a variable left out": left_out,
    "no objective": flat,
    "a square that vanishes": partial(flat, goal="square"),
    "a kink that vanishes": partial(flat, goal="abs"),
    "entries of mixed sizes": mixed_sizes,
    "roots of zeros": roots,
    "the root of a slack": root_of_slack,
    "an idle variable": idle,
    "active deadline": deadline,
    "one of many optima is a corner": corner,
    "projection": projection,
}
FALSE = {
    "logarithms": (partial(logarithms, slip=0.999), "worse"),
    "geometric, in SI units": (partial(geometric, slip=1.001), "infeasible"),
    "epigraph": (partial(epigraph, slip=1.001), "worse"),
    "far origin": (partial(epigraph, origin=1e7, slip=1.01), "worse"),
    "complex relaxation": (partial(beam, conjugate=True), "infeasible"),
    "fractional relaxation": (partial(relaxed, room=1.5), "infeasible"),
    "none of many optima": (partial(many_optima, slip=1.001), "worse"),
    "slip at a kink": (partial(kink_from_smooth, slip=1.001), "worse"),
    "a variable left out": (partial(left_out, slip=0.999), "worse"),
    "no point in the second": (emptied, "infeasible"),
    "the small entry": (partial(mixed_sizes, slip=0.999), "worse"),
    "roots of zeros": (partial(roots, slip=0.999), "worse"),
    "an idle variable": (partial(idle, slip=1.001), "worse"),
    "static power": (partial(deadline, static=1.0), "worse"),
    "no such corner": (partial(corner, level=1.001), "infeasible"),
    "projection": (partial(projection, slip=1.001), "worse"),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_claim_is_bounded(name):
    result = av.check_claim(TRUE[name], sample, trials=2)
    assert (result.verdict, result.evidence) == ("agrees", "bounded"), result.message


@pytest.mark.parametrize("name", FALSE)
def test_a_false_claim_is_refuted(name):
    claim, kind = FALSE[name]
    data = sample(np.random.default_rng(1))
    ruling = claim(**data).rule(Setting(data, Budget()))
    assert ruling.verdict == "failed", ruling.reason
    assert ruling.example.kind == kind
    assert ruling.example.points


def test_optima_that_were_not_all_seen_refute_nothing():
    data = sample(np.random.default_rng(1))
    ruling = many_optima(**data, recover=same, slip=1.1).rule(Setting(data, Budget()))
    assert ruling.verdict == "open"
    assert "may have others" in ruling.reason


def test_the_witness_is_round():
    result = av.check_claim(partial(deadline, static=1.0), sample, trials=1)
    f = float(result.counterexample.points["better"]["f"])
    assert f == float(f"{f:.2g}")


def test_the_constraint_at_fault_is_named():
    result = av.check_claim(partial(corner, level=2.0), sample, trials=1)
    assert "`sum(x) == b` holds on every draw" in result.diagnosis
    assert "does not hold" in result.diagnosis


def test_a_relaxation_is_called_a_bound():
    result = av.check_claim(partial(relaxed, room=1.5), sample, trials=1)
    assert "an upper bound on the first on all" in result.diagnosis


def test_two_problems_with_no_optimum_are_skipped():
    x = cp.Variable(name="x")
    statement = claims.equivalent(cp.Problem(cp.Minimize(x)), cp.Problem(cp.Minimize(2 * x)))
    assert statement.rule(Setting({}, Budget())).verdict == "skipped"


def test_nan_from_recover_is_left_open():
    result = once(partial(many_optima, recover=lambda z: {"x": z["x"] * np.nan}))
    assert result.verdict == "inconclusive"
    assert "recover returned NaN" in result.message


@pytest.mark.parametrize(
    ("recover", "words"),
    [
        (lambda z: z["y"], "recover raised KeyError"),
        (lambda z: {"y": 1}, "recover gives y"),
        (lambda z: {"x": [1, 2]}, "recover returned shape"),
        (lambda z: {}, "recover returned nothing"),
        (lambda z: None, "recover must return a dict"),
    ],
)
def test_a_bad_recover_is_explained(recover, words):
    with pytest.raises(InputError, match=words):
        once(partial(many_optima, recover=recover))


def test_statements_that_make_no_sense_are_refused():
    def least(*shape, name):
        return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(shape, name=name))))

    with pytest.raises(InputError, match="no variable is in both"):
        claims.equivalent(least(name="x"), least(name="y"))
    with pytest.raises(InputError, match="recover must be a function"):
        claims.equivalent(least(name="x"), least(name="x"), 3)
    with pytest.raises(InputError, match="has shape"):
        claims.equivalent(least(2, name="x"), least(3, name="x"))
    with pytest.raises(InputError, match="which the problem has not"):
        claims.at_optimum(least(name="x"), [cp.Variable(name="x") == 0])
    with pytest.raises(InputError, match="not bool"):
        claims.at_optimum(least(name="x"), [True])
    with pytest.raises(InputError, match="at least one"):
        claims.at_optimum(least(name="x"), [])


def test_a_wrong_answer_is_diagnosed():
    result = av.check_claim(partial(projection, slip=2.0), sample, trials=1)
    assert "`x` is 2 times the optimum" in result.diagnosis


def test_an_answer_that_loses_its_digits_is_not_called_wrong():
    def cancelling(b):
        x = cp.Variable(name="x")
        return claims.solves(cp.Problem(cp.Minimize(x), [x >= b]), (1e13 + b) - 1e13)

    data = {"b": np.float64(1.2345678)}
    setting = Setting(data, Budget(), {"restate": lambda other: cancelling(**other)})
    ruling = cancelling(**data).rule(setting)
    assert ruling.verdict == "open"
    assert "Rounding" in ruling.reason


@pytest.mark.parametrize(("least", "verdict"), [(0.5, "agrees"), (0.1, "inconclusive")])
def test_a_change_of_variables_is_not_confirmed_by_the_variables_that_stay(least, verdict):
    def claim():
        p, t, f = (cp.Variable(name=name) for name in "ptf")
        first = cp.Problem(cp.Minimize(p + cp.square(f - 1)), [p >= 1])
        second = cp.Problem(cp.Minimize(2 * t + cp.square(f - 1)), [t >= least])
        return claims.equivalent(first, second)

    result = av.check_claim(claim)
    assert result.verdict == verdict
    assert result or "Pass recover=" in result.message
