"""Closed forms and lemmas are proved for all their data, and their false twins are not."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import lambertw

import arvem_cvx as av
from arvem_cvx import claims

POSITIVE = (0, np.inf)
x, y = cp.Variable(name="x", pos=True), cp.Variable(name="y", pos=True)
t, v = cp.Variable(name="t"), cp.Variable(3, name="v", pos=True)


def sample(rng):
    return {"a": rng.uniform(1, 2), "b": rng.uniform(3, 4)}


def lemma(claim, ranges=None):
    return av.check_claim(claim, sample, trials=2, ranges=ranges or {"a": POSITIVE, "b": POSITIVE})


def closed_form(build, formula, draw=sample, **ranges):
    ranges = ranges or {"a": POSITIVE, "b": POSITIVE}
    return av.check_solution(build, formula, draw, trials=6, ranges=ranges)


LEMMAS = {
    "a rate in its band": lambda a, b: claims.concave(x * cp.log(1 + a / x)),
    "jointly with the power": lambda a, b: claims.concave(x * cp.log(1 + a * y / x)),
    "more band is better": lambda a, b: claims.increasing(x * cp.log(1 + a / x), x),
    "slower is cheaper": lambda a, b: claims.decreasing(x * (2 ** (a / x) - 1), x),
    "energy for each bit": lambda a, b: claims.increasing(x / cp.log(1 + a * x), x),
    "efficiency": lambda a, b: claims.quasiconcave(cp.log(1 + a * x) / (x + b)),
    "a sum": lambda a, b: claims.convex(cp.sum(a / v + cp.multiply(v, cp.log(b * v)))),
    "a series": lambda a, b: claims.holds(cp.log(1 + x) >= x - x**2 / 2),
    "on the whole line": lambda a, b: claims.holds(cp.exp(a * t) >= 1 + a * t),
    "a bound that touches": lambda a, b: claims.holds(cp.log(a * x) <= a * x - 1),
    "the means": lambda a, b: claims.holds(cp.sqrt(x * y) <= (a * x + y / a) / 2),
    "a last bit": lambda a, b: claims.holds(cp.sqrt(2 * a * x) == np.sqrt(2) * cp.sqrt(a * x)),
    "a tangent": lambda a, b: claims.surrogate(
        cp.log(1 + a / x) >= np.log1p(a / b) - a / (b * (a + b)) * (x - b), {"x": b}
    ),
    "a tangent in the logarithm": lambda a, b: claims.surrogate(
        cp.log(1 + x) >= np.log1p(a) + a / (1 + a) * (cp.log(x) - np.log(a)), {"x": a}
    ),
}


@pytest.mark.parametrize("name", LEMMAS)
def test_a_lemma_is_proved(name):
    result = lemma(LEMMAS[name])
    assert result.evidence == "proved", result
    assert all(step in repr(result) for step in result.proof)


def test_a_lemma_that_needs_its_ranges_is_proved_on_them_and_refuted_beyond():
    def claim(a, b):
        rate = cp.log(1 + x) - a / 4 * cp.sqrt(1 - (1 + x) ** -2)
        return claims.increasing(rate, x, [x >= 1, x <= 25 * b])

    assert lemma(claim, {"a": (0.1, 4), "b": (1, 4)}).evidence == "proved"
    wide = av.check_claim(claim, sample, trials=10, ranges={"a": POSITIVE, "b": (1, 4)})
    assert wide.verdict == "refuted"
    assert wide.counterexample.data["a"] > 4


@pytest.mark.parametrize(
    "claim",
    [
        lambda a, b: claims.holds(cp.log(1 + x) <= x * (1 - 1e-9)),
        lambda a, b: claims.holds(x >= x / 2 if a < 1e30 else x <= 0),
    ],
)
def test_what_is_false_where_no_search_can_see_is_not_proved(claim):
    result = lemma(claim)
    assert result.evidence != "proved"
    assert "not proved for all the data" in result.message


def order(a, b):
    return cp.Problem(cp.Minimize(a / x + b * x / 2))


def boxed(a, b):
    return cp.Problem(cp.Maximize(a * cp.log(1 + t) - b * t), [t >= 0, t <= 5])


def upload(a, b):
    return cp.Problem(cp.Minimize(x * (cp.exp(a / x) - 1) + b * x))


@pytest.mark.parametrize(
    ("build", "formula"),
    [
        (order, lambda a, b: np.sqrt(2) * np.sqrt(a / b)),
        (order, lambda a, b: 2 * a / math.sqrt(2 * a * b)),
        (boxed, lambda a, b: np.clip(a / b - 1, 0, 5)),
        (boxed, lambda a, b: max(min((a - b) / b, 5), 0)),
        (boxed, lambda a, b: np.minimum(np.maximum(a, b) / b, 6) - 1),
        (upload, lambda a, b: a / (1 + lambertw((b - 1) / np.e).real)),
    ],
)
def test_a_closed_form_is_proved_however_it_is_spelled(build, formula):
    result = closed_form(build, formula, a=(0.01, 100), b=(0.01, 100))
    assert result.evidence == "proved", result


def test_a_rule_for_vectors_is_proved_for_any_length():
    def build(load, total):
        f = cp.Variable(len(load), name="f", pos=True)
        return cp.Problem(cp.Minimize(cp.sum(load / f)), [cp.sum(f) <= total])

    result = closed_form(
        build,
        lambda load, total: total * np.sqrt(load) / np.sqrt(load).sum(),
        lambda rng: {"load": rng.uniform(1, 2, 3), "total": 5.0},
        load=POSITIVE,
    )
    assert result.evidence == "proved", result
    assert "entries" not in repr(result)
    assert "wherever the problem is feasible" in result.message


def test_a_clip_that_the_sampler_never_needs_is_refuted_beside_the_derived_form():
    assert av.check_solution(boxed, lambda a, b: 0.0 * a, sample, trials=2).evidence == "bounded"
    result = closed_form(boxed, lambda a, b: 0.0 * a)
    assert result.verdict == "refuted"
    assert result.counterexample.data["a"] > result.counterexample.data["b"]
    assert "yours:   t = 0\nderived: t = min(max(a/b - 1, 0), 5)" in result.diagnosis


@pytest.mark.parametrize(
    "nothing",
    [
        lambda a, b: np.exp(-1e12 * b),
        lambda a, b: np.exp(-(np.arange(40.0) ** 2))[-1],
        lambda a, b: 1 / (1 + np.exp(1e12 * np.asarray(b))),
    ],
)
def test_a_harmless_underflow_does_not_hide_a_fault_beyond_the_sampler(nothing):
    result = closed_form(boxed, nothing)
    assert result.verdict == "refuted"
    assert result.counterexample.data["a"] > result.counterexample.data["b"]


def test_a_harmless_underflow_does_not_hide_a_false_lemma():
    def claim(a, b):
        return claims.holds(a * x + np.exp(-1e12 * b) <= 2 * x, [x >= 1])

    result = av.check_claim(claim, sample, trials=8, ranges={"a": POSITIVE, "b": POSITIVE})
    assert result.counterexample.data["a"] > 2


def test_a_harmful_overflow_on_some_data_does_not_hide_a_fault_on_others():
    result = closed_form(boxed, lambda a, b: 0.0 * np.exp(100 * b))
    assert result.counterexample.kind == "worse"


@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b: np.exp(-a) / (np.exp(-a) + np.exp(-a - 1)) * (1 + 1 / np.e),
        lambda a, b: math.exp(-a) ** (1 / a) * np.e,
        lambda a, b: np.argmax(np.exp(-a * np.array([2.0, 1.0]))),
        lambda a, b: np.log(np.exp(a)) / a,
    ],
)
def test_a_right_formula_is_not_refuted_where_doubles_run_out(formula):
    def build(a, b):
        return cp.Problem(cp.Minimize(1 + cp.square(t - 1)))

    assert closed_form(build, formula).verdict == "agrees"


def test_a_formula_that_branches_keeps_its_lesser_evidence():
    result = closed_form(order, lambda a, b: np.sqrt(2 * a / b) if a < 1e99 else 0.0)
    assert result.evidence == "bounded"
    assert "compares its data" in result.unproved
    assert result.unproved in result.message


@pytest.mark.parametrize(
    ("ranges", "words"),
    [
        ({"a": POSITIVE}, "b changes from draw to draw"),
        ({"a": POSITIVE, "b": (0, 1)}, "outside its range"),
        ({"a": POSITIVE, "b": POSITIVE, "c": POSITIVE}, "the real data are"),
        ({"a": (2, 1), "b": POSITIVE}, "must be .low, high."),
        ([1, 2], "must be a dict"),
    ],
)
def test_bad_ranges_are_an_error(ranges, words):
    with pytest.raises(av.InputError, match=words):
        av.check_solution(order, lambda a, b: 1.0, sample, ranges=ranges)
