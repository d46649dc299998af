"""`derive`: the right formula or none, with its conditions, to print and to run."""

import itertools
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import mpmath
import numpy as np
import pytest
import sympy as sp

import arvem_cvx as av
from arvem_cvx.toolkit.check.symbols.deriving import Deriver
from arvem_cvx.toolkit.symbolic.signs import Facts

x, p = cp.Variable(name="x"), cp.Variable(name="p", nonneg=True)


def scalars(rng):
    return {"a": rng.uniform(0.5, 2), "b": rng.uniform(0.5, 2)}


def vectors(rng):
    return {"a": rng.uniform(-2, 2, 4), "w": rng.uniform(0.5, 2, 4), "r": rng.uniform(0.5, 3)}


def unchecked(build, sample):
    """What the algebra alone gives, with no checker to catch a slip."""
    rng = np.random.default_rng(0)
    return Deriver(build, [sample(rng) for _ in range(30)]).derivation()


def over(a, objective, limits, **attributes):
    v = cp.Variable(len(a), name="v", **attributes)
    return cp.Problem(objective(v), limits(v))


def softmax(a, w, r):
    return over(
        a, lambda v: cp.Maximize(a @ v + r * cp.sum(cp.entr(v))), lambda v: [cp.sum(v) == 1]
    )


def ball(a, w, r):
    return over(a, lambda v: cp.Minimize(cp.norm(v - a)), lambda v: [cp.norm(v) <= r])


def water(a, w, r):
    return over(
        a, lambda v: cp.Maximize(cp.sum(cp.log(w + v))), lambda v: [cp.sum(v) <= r], nonneg=True
    )


def plane(a, w, r):
    return over(a, lambda v: cp.Minimize(cp.sum_squares(v - a)), lambda v: [w @ v == r])


def must_spend(a, w, r):
    """Its multiplier is negative."""
    return over(a, lambda v: cp.Minimize(w @ cp.exp(v)), lambda v: [cp.sum(v) == r, v >= 0])


def per_head(a, w, r):
    return over(
        a, lambda v: cp.Minimize(cp.sum_squares(v - a)), lambda v: [cp.abs(v) <= r / len(a)]
    )


def upload(a, b):
    return cp.Problem(cp.Minimize(p * (cp.exp(a / p) - 1) + b * p))


SCALARS = {
    "an exponential": lambda a, b: cp.Problem(cp.Minimize(cp.exp(a * x) - b * x)),
    "two exponentials": lambda a, b: cp.Problem(cp.Minimize(cp.exp(a * x) + cp.exp(-b * x))),
    "a barrier": lambda a, b: cp.Problem(cp.Maximize(a * cp.log(x) + b * cp.log(1 - x))),
    "a kink": lambda a, b: cp.Problem(cp.Minimize(cp.square(x - a) + 2 * b * cp.abs(x))),
    "a line": lambda a, b: cp.Problem(cp.Minimize((a - b) * p), [p <= a]),
    "a maximum in the data": lambda a, b: cp.Problem(cp.Minimize(p), [p >= np.maximum(a, 9 * b)]),
    "Lambert, rising": lambda a, b: cp.Problem(cp.Minimize(cp.exp(x) + a * cp.square(x - b))),
    "a cubic": lambda a, b: cp.Problem(cp.Minimize(a * p**2 + b * p + 1 / p)),
    "entropy": lambda a, b: cp.Problem(cp.Maximize(cp.entr(x) + a * x), [x <= b]),
    "upload": upload,
}


@pytest.mark.parametrize("build", [softmax, ball, water, plane, must_spend, per_head])
def test_a_separable_problem_is_derived_for_any_length(build):
    found = av.derive(build, vectors)
    assert found.check, found
    data = {"a": np.linspace(-1, 2, 7), "w": np.linspace(2, 1, 7), "r": 1.5}
    av.solve_problem(problem := build(**data))
    assert found.formula(**data)["v"] == pytest.approx(problem.variables()[0].value, abs=1e-3)


@pytest.mark.parametrize("name", SCALARS)
def test_one_variable_is_derived(name):
    found = av.derive(SCALARS[name], scalars)
    assert found.check, found


def test_a_maximum_of_data_is_not_taken_for_the_side_that_the_sampler_favours():
    assert unchecked(SCALARS["a maximum in the data"], scalars).formula(a=50, b=1)["p"] == 50


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda a, b: cp.Problem(cp.Minimize(a * x)), "no optimum"),
        (lambda a, b: cp.Problem(cp.Minimize(cp.exp(-a * p))), "no optimum"),
        (lambda a, b: cp.Problem(cp.Minimize(cp.log(a * p)), [p <= b]), "no optimum is attained"),
        (lambda a, b: cp.Problem(cp.Minimize(x), [x >= a + b, x <= a]), "infeasible"),
        (lambda a, b: cp.Problem(cp.Minimize(cp.square(x - p) + a * p)), "not separable"),
        (lambda a, b: cp.Problem(cp.Minimize(cp.square(x * x - a))), "no proof"),
        (lambda a, b: cp.Problem(cp.Minimize(a * x + p), [x + p == b, x >= 0]), "linear"),
        (lambda a, b: cp.Problem(cp.Minimize(cp.square(x - np.sin(a)))), "could not be followed"),
        (lambda a, b: cp.Problem(cp.Minimize(cp.Variable(name="k", integer=True))), "integer"),
    ],
)
def test_what_has_no_formula_gets_none_and_a_reason(build, words):
    found = av.derive(build, scalars)
    assert found.formula is None
    assert words in found.message
    with pytest.raises(av.InputError, match="no formula"):
        found.python()


def test_a_branch_that_tracing_cannot_see_is_caught_by_the_check():
    def build(a, b):
        return cp.Problem(cp.Minimize(cp.square(x - (a if b < 1.8 else -a))))

    draws = itertools.count()
    found = av.derive(build, lambda rng: {"a": rng.random(), "b": 1.0 + (next(draws) > 9)})
    assert found.formula is None
    assert "withheld" in found.message


def test_the_function_raises_outside_its_conditions():
    found = unchecked(lambda a, b: cp.Problem(cp.Minimize(x**3), [x >= a, x <= b]), scalars)
    assert "a <= b" in found.conditions
    assert any("x >= 0, which CVXPY takes" in line for line in found.model)
    for data in ({"a": 2, "b": 1}, {"a": -1, "b": 1}):
        with pytest.raises(av.InputError, match="needs a"):
            found.formula(**data)

    def capped(a, w, r):
        return over(
            a, lambda v: cp.Minimize(cp.sum_squares(v - a)), lambda v: [cp.sum(v) == r, v <= w]
        )

    with pytest.raises(av.InputError, match="needs"):
        unchecked(capped, vectors).formula(a=np.ones(2), w=np.ones(2), r=2.5)


def test_the_source_stands_alone_and_keeps_its_digits():
    names = {}
    exec(unchecked(upload, scalars).python(), names)
    with mpmath.workdps(80):
        for b in 10.0 ** np.arange(-30, 9):
            exact = 1 / (1 + mpmath.lambertw((mpmath.mpf(b) - 1) / mpmath.e))
            assert names["formula"](a=1.0, b=b)["p"] == pytest.approx(float(exact), rel=1e-12)
    big = unchecked(softmax, vectors).formula(a=np.array([2e3, 2e3, 0]), w=np.ones(3), r=1.0)
    assert big["v"] == pytest.approx([0.5, 0.5, 0])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_latex_compiles_whatever_the_names(tmp_path):
    odd = cp.Variable(name="f^{#} %", nonneg=True)
    awkward = unchecked(
        lambda **d: cp.Problem(cp.Minimize(d["lambda"] / odd + d["np"] * odd**2)),
        lambda rng: {"lambda": rng.uniform(1, 2), "np": 2.0},
    )
    assert awkward.formula(**{"lambda": 2.0, "np": 1.0})[odd.name()] == pytest.approx(1)
    others = [unchecked(water, vectors), *(unchecked(build, scalars) for build in SCALARS.values())]
    parts = "".join(found.latex(whole=False) for found in others)
    (tmp_path / "a.tex").write_text(awkward.latex().replace("\\end{doc", parts + "\\end{doc"))
    run = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout.decode()[-500:]


def test_it_works_off_the_main_thread_and_sympy_waits_until_it_is_asked_for():
    with ThreadPoolExecutor() as pool:
        assert pool.submit(av.derive, SCALARS["an exponential"], scalars).result()
    script = (
        "import sys, arvem_cvx as av; av.derive, av.check_claim; sys.exit('sympy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def expression(rng, symbols, depth):
    if not depth:
        return rng.choice([*symbols, *symbols, sp.Integer(rng.randint(1, 3))])
    a, b = (expression(rng, symbols, rng.randint(0, depth - 1)) for _ in range(2))
    return rng.choice(
        [
            a + b,
            a - b,
            a - b,
            a * b,
            a / (1 + b**2),
            sp.log(1 + a**2) - b,
            sp.sqrt(1 + a**2) - b,
            sp.exp(-(a**2)) - b,
        ]
    )


def test_no_random_expression_gets_a_wrong_sign():
    rng, decided = random.Random(0), 0
    symbols = [*sp.symbols("a b", positive=True), sp.Symbol("c", real=True)]
    for _ in range(200):
        signs = Facts().signs(e := expression(rng, symbols, 3))
        if len(signs) < 3:
            decided += 1
            function = sp.lambdify(symbols, e, "mpmath")
            with mpmath.workdps(120):
                for _ in range(60):
                    a, b, c = (mpmath.mpf(10) ** rng.uniform(-4, 4) for _ in range(3))
                    value = function(a, b, c * rng.choice([1, -1]))
                    assert abs(value) < 1e-90 or int(mpmath.sign(value)) in signs, e
    assert decided > 20


def test_no_random_problem_gets_a_wrong_formula():
    terms = [
        lambda a: a * x,
        lambda a: -a * x,
        lambda a: cp.square(x - a),
        lambda a: -cp.square(x - a),
        lambda a: a * cp.inv_pos(x),
        lambda a: -cp.log(1 + a * x),
        lambda a: cp.sqrt(a * x),
        lambda a: cp.exp(-a * x),
        lambda a: cp.abs(x - a),
        lambda a: -cp.abs(x - a),
        lambda a: -a * cp.entr(x),
    ]
    rng, grid, derived = random.Random(1), np.linspace(0.1, 3, 50), 0
    for _ in range(25):
        first, second = rng.sample(terms, 2)

        def build(a, b, first=first, second=second):
            return cp.Problem(cp.Minimize(first(a) + second(b)), [x >= 0.1, x <= 3])

        if not (found := unchecked(build, scalars)):
            continue
        derived += 1
        for a, b in 10 ** np.random.default_rng(0).uniform(-1.5, 1.5, (3, 2)):
            try:
                best = found.formula(a=a, b=b)["x"]
            except av.InputError:  # outside an assumption that it states
                continue
            objective, values = build(a, b).objective, []
            for x.value in (best, *grid):
                values.append(objective.value)
            assert 0.1 - 1e-12 <= best <= 3 + 1e-12
            assert values[0] <= min(values) + 1e-9, found
    assert derived > 10


@pytest.mark.parametrize(
    ("build", "condition"),
    [
        (lambda a, b: cp.Problem(cp.Minimize(cp.exp(a * x) - b * x)), "0 < b"),
        (lambda a, b: cp.Problem(cp.Maximize(a * p), [p**3 <= b]), "0 <= b"),
        (lambda a, b: cp.Problem(cp.Maximize(a * p), [cp.sqrt(p) + p <= b]), "0 <= b"),
    ],
)
def test_a_datum_of_either_sign_gets_the_condition_for_an_optimum(build, condition):
    found = unchecked(build, lambda rng: {"a": rng.uniform(1, 2), "b": rng.uniform(-1, 3)})
    assert condition in found.conditions
    with pytest.raises(av.InputError, match="needs"):
        found.formula(a=1.0, b=-0.5)


def test_a_divisor_is_written_as_it_was_typed():
    def build(a):
        y = cp.Variable(name="y")
        return cp.Problem(cp.Minimize(cp.square(y - a / 0.0065)))

    found = av.derive(build, lambda rng: {"a": rng.uniform(1, 2)})
    assert "y = a/0.0065" in repr(found)
    assert r"\frac{a}{0.0065}" in "".join(step.latex for step in found.steps)
    assert found.formula(a=1.3)["y"] == pytest.approx(200, rel=1e-15)
