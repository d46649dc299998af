"""Shapes, trends, inequalities and surrogates: true ones, false twins, and nonsense."""

import cvxpy as cp
import numpy as np
import pytest

import arvem_cvx as av
from arvem_cvx import claims

EPOCH = 1.7e9


def real(name="x", shape=(), **attributes):
    return cp.Variable(shape, name=name, **attributes)


x, y = real("x"), real("y")
p, q = real("p", pos=True), real("q", pos=True)
u, v = real("u", 3, nonneg=True), real("v", 8)
w, z = real("w", 2, complex=True), real("z", complex=True)
S, H = real("S", (3, 3), PSD=True), real("H", (2, 2), hermitian=True)
k, many = real("k", integer=True), real("m", 200, pos=True)
AXES = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
WEIGHTS = np.where(np.arange(200) == 77, -1e-7, 1.0)


def quadratic(least):
    """Spelled as a product, so that no rule of DCP can see it."""
    turned = AXES @ v
    return cp.sum(cp.multiply(cp.multiply([least, 1, 2, 3, 4, 5, 6, 7], turned), turned))


def bump(height):
    return cp.square(x) + height * cp.exp(-cp.square((x - 0.37) / 0.003))


TRUE = {
    "a perspective in SI units": lambda: claims.concave(p * cp.log(1 + 1e11 * q / p)),
    "a linear function, both ways": lambda: claims.concave(p * (1 + 1 / p) * 3),
    "a flat direction": lambda: claims.convex(quadratic(0.0)),
    "a product is quasiconcave": lambda: claims.quasiconcave(p * q),
    "a ratio is quasilinear": lambda: claims.quasiconvex((p + 1) / (q + 2)),
    "steps are quasiconvex": lambda: claims.quasiconvex(cp.ceil(x), [x >= -5, x <= 5]),
    "biconvex": lambda: claims.convex(cp.square(x * y - 1), over=[x]),
    "over, with a whole number held": lambda: claims.convex(k * k * x * x, over=[x]),
    "convex on a line alone": lambda: claims.convex(-x * y, [x + y == 1]),
    "concave on the simplex": lambda: claims.concave(u[0] * (1 - u[0]), [cp.sum(u) == 1]),
    "log det": lambda: claims.concave(cp.log_det(np.eye(3) + S), [cp.trace(S) <= 1e-3]),
    "Hermitian": lambda: claims.concave(cp.log_det(np.eye(2) + H), [H >> 0]),
    "an eigenvalue": lambda: claims.convex(cp.lambda_max(S) - cp.lambda_min(S)),
    "a far origin": lambda: claims.convex((x - EPOCH) * (x - EPOCH), [x >= EPOCH, x <= EPOCH + 9]),
    "a thin set": lambda: claims.convex(x * y, [cp.abs(x - y) <= 0, x >= 1e9, x <= 2e9]),
    "a trend in a whole number": lambda: claims.increasing(k * k - k, k, [k >= 0, k <= 50]),
    "a trend in each entry": lambda: claims.increasing(cp.log_sum_exp(v), v),
    "a constant trend": lambda: claims.decreasing(cp.log(2 * p) - cp.log(p), p),
    "the means": lambda: claims.holds(cp.sqrt(p * q) <= (p + q) / 2),
    "a bound that touches at 0": lambda: claims.holds(cp.exp(x) >= 1 + x),
    "underflow": lambda: claims.holds(cp.sqrt(cp.sqrt(cp.exp(-p))) >= cp.exp(-p / 2)),
    "cancellation": lambda: claims.holds(cp.log(1 + p) <= p),
    "an identity with a last bit": lambda: claims.holds(cp.sqrt(2 * p) == np.sqrt(2) * cp.sqrt(p)),
    "an expanded square": lambda: claims.holds(cp.square(x - y) == x * x - 2 * x * y + y * y),
    "a complex identity": lambda: claims.holds(z * cp.conj(z) == cp.square(cp.abs(z))),
    "unit moduli": lambda: claims.holds(cp.abs(cp.sum(w)) <= 2, [cp.abs(w) == 1]),
    "whole numbers only": lambda: claims.holds(k * k >= k),
    "in the cone's order": lambda: claims.holds(cp.trace(S) * np.eye(3) >> S),
    "a single point": lambda: claims.holds(x * x <= 4, [x == 2]),
    "a tangent at zero": lambda: claims.surrogate(cp.square(x) >= 0 * x, {"x": 0}),
    "a tangent on the edge": lambda: claims.surrogate(
        cp.log(1 + 1e12 * u) <= 1e12 * u, {"u": np.zeros(3)}
    ),
    "a kink that both share": lambda: claims.surrogate(cp.abs(x) + x * x >= cp.abs(x), {"x": 0}),
    "a bound on a circle": lambda: claims.surrogate(cp.real(z) <= 1, {"z": 1}, [cp.abs(z) == 1]),
    "a parabola over a kink": lambda: claims.surrogate(cp.abs(x) <= x * x / 6 + 1.5, {"x": 3}),
}

FALSE = {
    "a narrow cone": ("chord", lambda: claims.convex(quadratic(-1e-3))),
    "a narrow bump": ("chord", lambda: claims.convex(bump(1e-4), [x >= 0, x <= 1])),
    "a small part": ("chord", lambda: claims.convex(WEIGHTS @ cp.square(many), [many <= 1])),
    "far from 1": ("chord", lambda: claims.convex(cp.log(1 + cp.square(1e-11 * x)))),
    "across a pole": ("chord", lambda: claims.convex(1 / x)),
    "a sum of quasiconcave": (
        "chord",
        lambda: claims.quasiconcave(cp.sum(cp.square(u)), [u <= 1]),
    ),
    "a far origin": (
        "chord",
        lambda: claims.concave((x - EPOCH) * (x - EPOCH), [x >= EPOCH, x <= EPOCH + 9]),
    ),
    "on the simplex": ("chord", lambda: claims.concave(u[0] * u[1], [cp.sum(u) == 1])),
    "an eigenvalue": ("chord", lambda: claims.convex(cp.lambda_min(S))),
    "one entry of an array": ("chord", lambda: claims.convex(cp.hstack([x * x, -x * x]))),
    "a dip": ("step", lambda: claims.increasing(bump(0.01), x, [x >= 0, x <= 1])),
    "a real, not a whole number": ("step", lambda: claims.increasing(p * p - p, p)),
    "interference": ("step", lambda: claims.increasing(u[0] / (u[1] + 1e-13), u, [u <= 1])),
    "by 1e-4": ("crossing", lambda: claims.holds(cp.sqrt(p * q) <= 0.9999 * (p + q) / 2)),
    "in eight dimensions": (
        "crossing",
        lambda: claims.holds(cp.norm1(v) <= 0.99 * np.sqrt(8) * cp.norm(v)),
    ),
    "a deadline far away": (
        "crossing",
        lambda: claims.holds(y >= x + 3, [x >= EPOCH, y >= x + 2, y <= EPOCH + 60]),
    ),
    "a late deadline": (
        "crossing",
        lambda: claims.holds(x <= EPOCH + 59.9, [x >= EPOCH, x <= EPOCH + 60]),
    ),
    "unit moduli": (
        "crossing",
        lambda: claims.holds(cp.abs(cp.sum(w)) <= 1.999, [cp.abs(w) == 1]),
    ),
    "a lost conjugate": ("crossing", lambda: claims.holds(z * z == cp.square(cp.abs(z)))),
    "the cone's order": ("crossing", lambda: claims.holds(cp.trace(S) * np.eye(3) >> 1.1 * S)),
    "not tight": ("value", lambda: claims.surrogate(cp.exp(x) >= 0.999 + x, {"x": 0})),
    "a kink": ("slope", lambda: claims.surrogate(cp.abs(x) >= 0 * x, {"x": 0})),
    "a slope on the edge": (
        "slope",
        lambda: claims.surrogate(x * x <= x, {"x": 0}, [x >= 0, x <= 1]),
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_claim_agrees(name):
    result = av.check_claim(TRUE[name])
    assert result.verdict == "agrees", result
    assert result.message.startswith(result.evidence)


@pytest.mark.parametrize("name", FALSE)
def test_a_false_claim_is_refuted(name):
    kind, claim = FALSE[name]
    result = av.check_claim(claim)
    assert result.verdict == "refuted", result
    assert result.counterexample.kind == kind, result


def gain(rng):
    return {"a": rng.uniform(1, 2)}


def test_a_chord_is_round_and_can_be_checked_by_hand():
    result = av.check_claim(lambda a: claims.concave(a * p * q, [p <= 5, q <= 5]), gain, trials=4)
    example = result.counterexample
    first, middle, last = (example.data["a"] * x["p"] * x["q"] for x in example.points.values())
    assert middle < 0.99 * (first + last) / 2
    assert all(float(f"{x:.1g}") == x for x in example.points["one end"].values())
    assert "concave in p and in q, but not jointly. It is quasiconcave" in result.diagnosis
    assert "the chord" in example.picture.curves


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (lambda: claims.convex(cp.log(p)), "It is concave instead"),
        (lambda: claims.convex(x * x * x), "holds for `x >= 0`"),
        (lambda: claims.holds(p * p >= p, [p <= 50]), "holds for `p >= 1`"),
        (lambda: claims.increasing(1 / p, p), "It is decreasing instead"),
        (lambda: claims.holds(cp.log(1 + p) == p), "is at most `p`"),
        (FALSE["not tight"][1], "a bound, but is not tight"),
        (lambda: claims.surrogate(cp.exp(x) <= 1 + x, {"x": 0}), "from the other side"),
    ],
)
def test_the_nearest_true_claim_is_named(claim, words):
    assert words in av.check_claim(claim).diagnosis


def test_a_claim_that_only_fades_below_the_tolerance_is_given_no_range():
    assert (
        "holds for"
        not in av.check_claim(lambda: claims.holds(cp.log(1 + p) <= cp.log(p))).diagnosis
    )


@pytest.mark.parametrize(
    ("claim", "evidence"),
    [
        (TRUE["a perspective in SI units"], "bounded"),
        (TRUE["a product is quasiconcave"], "searched"),
        (lambda: claims.holds(p * (1 - p) <= 0.25, [p <= 1]), "bounded"),
        (lambda: claims.increasing(x * cp.exp(x), x, [x >= 0, x <= 3]), "bounded"),
    ],
)
def test_an_agreement_says_what_it_rests_on(claim, evidence):
    assert av.check_claim(claim).evidence == evidence


@pytest.mark.screens
def test_a_rare_failure_is_found_saved_and_replayed(tmp_path):
    def sample(rng):
        return {"a": rng.uniform(0, 1), "b": rng.uniform(0, 1)}

    def claim(a, b):
        return claims.convex(x * x * (abs(a - b) - 0.015), [cp.abs(x) <= 1])

    result = av.check_claim(claim, sample, trials=15)
    assert result.verdict == "refuted"
    result.counterexample.save(tmp_path / "case.json")
    assert av.check_claim(claim, sample, replay=tmp_path / "case.json").verdict == "refuted"


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (lambda: claims.convex(-x * x, [x >= 2, x <= 1]), "empty set"),
        (lambda: claims.holds(x >= y + 1, [x + y <= 0, x + y >= 1e-9]), "empty set"),
        (lambda: claims.holds(cp.log(x) >= 5, [x <= -1]), "empty set"),
        (lambda: claims.increasing(-u[0], u, [cp.sum(u) == 1]), "no points at which"),
        (lambda: claims.convex(-x * x, [x == 1]), "no points at which"),
        (lambda: claims.convex(x * x, [cp.abs(x) >= 1]), "needs a convex set"),
        (lambda: claims.convex(k * k), "whole values"),
        (lambda: claims.convex(z), "real expression"),
        (lambda: claims.convex(3.0), "a variable in it"),
        (lambda: claims.convex(x * real("x")), "distinct names"),
        (lambda: claims.convex(x, [True]), r"where\[0\] must be"),
        (lambda: claims.convex(x, over=[y]), "over must list"),
        (lambda: claims.increasing(x, y), "one of the function's variables"),
        (lambda: claims.holds(True), "one relation"),
        (lambda: claims.holds(u >= v), "ValueError"),
        (lambda: claims.surrogate(x >= y, {"x": 0}), "a value for"),
        (lambda: claims.surrogate(u >= 0, {"u": [1, 2]}), "has shape"),
        (lambda: claims.surrogate(x == y, {"x": 0, "y": 0}), "not =="),
        (lambda: claims.surrogate(cp.square(x) >= 0 * x, {"x": 0}, [x >= 1]), "`at` that breaks"),
        (lambda: x >= 0, "Return a statement"),
    ],
)
def test_nonsense_is_an_error_and_never_agrees(claim, words):
    with pytest.raises(av.InputError, match=words):
        av.check_claim(claim)


def test_assert_claim_raises_unless_it_agrees():
    av.assert_claim(lambda a: claims.convex(a / p), gain, trials=2)
    with pytest.raises(AssertionError, match="not concave"):
        av.assert_claim(lambda a: claims.concave(a / p), gain, trials=2)


@pytest.mark.parametrize(
    ("statement", "verdict"),
    [
        (lambda x: claims.convex(x**3, [x >= -1, x <= 1]), "refuted"),
        (lambda x: claims.convex(x**3, [x >= 0, x <= 1]), "agrees"),
        (lambda x: claims.convex((x - 1) ** 6, [x >= -1, x <= 2]), "agrees"),
        (lambda x: claims.increasing(x**6, x, [x >= -1, x <= 1]), "refuted"),
        (lambda x: claims.increasing(x**5, x, [x >= -1, x <= 1]), "agrees"),
        (
            lambda x: claims.holds(cp.exp(x) >= 1 + x + x**2 / 2 + x**3 / 12, [cp.abs(x) <= 0.5]),
            "refuted",
        ),
        (lambda x: claims.holds(x >= 0, [x**3 <= 1, x >= -1]), "refuted"),
    ],
)
def test_a_whole_power_is_read_as_printed(statement, verdict):
    assert av.check_claim(lambda: statement(cp.Variable(name="x"))).verdict == verdict
