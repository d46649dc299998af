"""What a newcomer is told of the usual slips in typing, and whether a witness can be followed."""

import math
import warnings
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import arvem_cvx as av
from arvem_cvx import claims

x, y = cp.Variable(name="x", pos=True), cp.Variable(name="y", pos=True)
p = cp.Variable(3, name="p", nonneg=True)

STARRED = """import warnings
import cvxpy as cp, numpy as np
from arvem_cvx import claims
p = cp.Variable(3, name="p", nonneg=True)
def sample(rng): return {"g": rng.uniform(1, 9, 3)}
def gain(g): return g * p
"""
CLAIMS = """def claim_a(g): return claims.convex(gain(g))
def claim_b(g): return claims.concave(gain(g))
def claim_clean(g): return claims.concave(g @ p)
"""
CLOSED = '''def build(g): return cp.Problem(cp.Minimize(gain(g)), [p >= 1])
def formula(g):
    """Theorem 1: every power is 1.

    More words."""
    return np.ones(3)
'''


def sample(rng):
    return {"g": rng.uniform(1, 9, 3)}


def gain(g):
    return g * p


def build(g):
    return cp.Problem(cp.Minimize(gain(g)), [p >= 1])


@pytest.mark.parametrize(
    "check",
    [
        lambda: av.check_claim(lambda g: claims.convex(gain(g)), sample, trials=2),
        lambda: av.check_solution(build, lambda g: np.ones(3), sample, trials=2),
    ],
)
def test_a_star_between_arrays_is_told_once(check):
    with pytest.warns(av.ArvemWarning) as caught:
        result = check()
    (said,) = (str(warning.message) for warning in caught)
    assert f"(test_slips.py, line {gain.__code__.co_firstlineno + 1}). Write `cp.multiply" in said
    assert (result.verdict, result.message.count(said)) == ("agrees", 1)
    assert "multiply" not in av.check_claim(lambda: claims.convex(x)).message


def test_a_star_is_told_beside_the_error_that_it_causes():
    with pytest.warns(av.ArvemWarning, match="matrix product"), pytest.raises(av.InputError):
        av.check_claim(lambda: claims.convex(gain(np.ones(3))[2]))


def test_other_warnings_get_through():
    def claim():
        warnings.warn("mine", stacklevel=1)
        return claims.convex(x)

    with pytest.warns(UserWarning, match="mine"):
        assert av.check_claim(claim)


@pytest.mark.parametrize("top", ["", "warnings.simplefilter('ignore')\n"])
def test_the_command_tells_of_a_star_once(arvem, write, top):
    write(STARRED + top + CLAIMS + CLOSED, "a.py")
    done = arvem("check", "a.py", "--trials", 1, "--jobs", 1, "--json", "--report", "a.md")
    assert (done.status, done.err.count("warning"), done.err.count("(a.py, line 6)")) == (0, 1, 1)
    results = [done.json, *done.json["claims"].values()]
    assert [one["message"].count("(a.py, line 6)") for one in results] == [1, 1, 1, 0]
    assert Path("a.md").read_text(encoding="utf-8").count("cp.multiply") == 3


def test_a_star_at_the_top_of_a_file(arvem, write):
    write(STARRED + "f = np.ones(3) * p\ndef claim_a(): return claims.convex(f)", "a.py")
    done = arvem("check", "a.py", "--json")
    assert (done.err.count("warning"), done.err.count("(a.py, line 7)")) == (1, 1)
    assert "(a.py, line 7)" in done.json["claims"]["claim_a"]["message"]


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda: cp.log2(x), "`cp.log(x) / np.log(2)`"),
        (lambda: cp.log10(x), "`cp.log(x) / np.log(10)`"),
        (lambda: cp.ln(x), "`cp.log(x)`"),
        (lambda: np.log2(1 + x), "`cp.log(x) / np.log(2)`"),
        (lambda: np.exp(np.array([x, y])), "`cp.exp(x)`"),
        (lambda: np.sum(p), "`cp.sum(x)`"),
        (lambda: np.mean(p), "`cp.mean(x)`"),
        (lambda: math.log(1 + x), "`cp.log(x)`"),
        (lambda: abs(x), "`cp.abs(x)`"),
        (lambda: x < y, "`<=`"),
        (lambda: max(x, 1), "`cp.maximum(x, y)`"),
        (lambda: 0 <= x <= 1, "two constraints"),
        (lambda: x**y, "`cp.exp(cp.multiply(n, cp.log(x)))`"),
        (lambda: claims.surrogate(x <= y, at={"x": y}), "draw it in `sample`"),
        (lambda: claims.surrogate(x <= 1, at={"x": 1, x: 2}), "gives x twice"),
        (lambda: math.log("1"), "must be real number, not str"),  # no slip of this kind
    ],
)
def test_a_slip_gets_its_remedy_and_its_line(slip, remedy):
    for check in (av.check_claim, lambda f: av.check_solution(f, dict, lambda _: {})):
        with pytest.raises(av.InputError) as caught:
            check(slip)
        said = str(caught.value)
        assert remedy in said
        assert said.endswith(f"(test_slips.py, line {slip.__code__.co_firstlineno})")
        assert "\n" not in said


def test_a_slip_at_the_top_of_a_file(arvem, write):
    done = arvem("check", write(STARRED + "f = np.exp(p)", "a.py"))
    assert "`cp.exp(x)`" in done.err
    assert "\\n" not in done.err


def test_at_may_be_keyed_by_the_variable():
    assert av.check_claim(lambda: claims.surrogate(cp.log(x) <= x - 1, at={x: 1.0}))


def test_a_surrogates_witness_shows_at_and_the_whole_bound():
    bound = 1.25 * (x - 1) + 1.25 * (y - 2) - 0.125 * (x - 1) - 0.125 * (y - 2) + 0.6789
    relation = cp.log(x) + cp.log(y) <= bound
    result = av.check_claim(lambda: claims.surrogate(relation, at={"x": 0.7, "y": 2.3}))
    assert "at:    x = 0.7, y = 2.3\npoint:" in str(result.counterexample)
    assert "+ 0.6789`" in result.message
    assert result.counterexample.picture.x_label.endswith("from the point `at` to the witness")


def test_a_formulas_docstring_is_its_statement(arvem, write):
    write((STARRED + CLAIMS + CLOSED).replace("g * p", "g @ p"), "a.py")
    done = arvem("check", "a.py", "--trials", 1, "--jobs", 1, "--report", "a.md")
    assert "Theorem 1: every power is 1." in done.out
    assert "| 1 | Theorem 1: every power is 1. |" in Path("a.md").read_text(encoding="utf-8")


def test_derive_says_what_it_needs(arvem, write):
    done = arvem("derive", write(STARRED, "a.py"))
    assert done.status == 2
    assert "derive needs `build(**data)`, which returns the problem" in done.err
