"""Iterative methods: the first step that goes wrong is named, and a slow one is not wronged."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import arvem_cvx as av
from arvem_cvx import claims
from arvem_cvx.toolkit.check.claims.algorithms import blocks, iterates, run

x, y = cp.Variable(name="x"), cp.Variable(name="y")
p, z = cp.Variable(2, name="p", nonneg=True), cp.Variable(name="z", complex=True)
BOWL = cp.Problem(cp.Minimize(1 + cp.square(x - 1) + cp.square(y - x)), [x <= 5])
WELLS = cp.Problem(cp.Minimize(2 + cp.square(x * x - 1) + 0.3 * x), [cp.abs(x) <= 3])
SINR = cp.hstack([1e-10 * p[0] / (1e-11 * p[1] + 1e-12), 2e-11 * p[1] / (1e-11 * p[0] + 1e-12)])
FAIR = cp.Problem(cp.Maximize(cp.min(SINR)), [p <= 0.2])
EVEN = np.roots([1e-21, 1e-22, -4e-12 * 3e-12]).max()  # where the two ratios meet


def ruled(problem, steps, **options):
    return av.check_claim(lambda: claims.converges(problem, steps, **options))


def fault(problem, steps, **options):
    example = ruled(problem, steps, **options).counterexample
    return example.kind, example.step


def in_turn(rounds, slip_at=None):
    a = b = 0.0
    yield {"x": a, "y": b}
    for number in range(rounds):
        yield {"x": (a := (1 + b) / 2)}
        yield {"y": (b := a - 0.2 * (a - b) * (number == slip_at))}


def test_exact_blocks_agree_and_one_late_slip_is_found():
    assert ruled(BOWL, in_turn(40), to="optimum", exact=[["x"], ["y"]]).evidence == "bounded"
    assert fault(BOWL, in_turn(40, slip_at=4), exact=[["x"], ["y"]]) == ("block", 10)


def following(count, slip_at, slip, held=lambda n: 1 + n / 1000):
    """y is moved by hand, and the exact block x follows it, but for one step."""
    yield {"x": 0.0, "y": 0.0}
    for number in range(count):
        yield {"y": held(number)}
        yield {"x": slip(held(number)) if number == slip_at else held(number)}


FOLLOWS = cp.Problem(cp.Minimize(1 + cp.square(x - y)), [cp.abs(x) <= 9])
BLOCKS_ONLY = {"to": None, "monotone": False, "exact": [["x"]]}


def test_a_block_slip_after_hundreds_of_steps_is_found():
    steps = following(420, 410, lambda y: y + 0.1)
    assert fault(FOLLOWS, steps, **BLOCKS_ONLY) == ("block", 822)


def test_a_block_slip_after_many_false_alarms_is_found():
    def steps():
        yield {"x": 0.0, "y": 0.0}
        for number in range(16):
            yield {"y": number / 10}
            yield {"x": number / 10 + (0.1 if number == 14 else 1e-9)}

    kinked = cp.Problem(cp.Minimize(1 + cp.abs(x - y) + 1e-9 * x))
    assert fault(kinked, steps(), **BLOCKS_ONLY) == ("block", 30)


def test_a_stationary_step_is_not_optimal_once_the_held_values_make_its_block_concave():
    problem = cp.Problem(cp.Minimize(9 + y * cp.square(x)), [cp.abs(x) <= 1])
    steps = [{"x": 0, "y": 1}]
    for weight in (2, 3, 4, 5, -1, 6):
        steps += [{"y": weight}, {"x": 0}]
    assert fault(problem, steps, **BLOCKS_ONLY) == ("block", 10)


def test_a_block_step_far_from_the_origin_is_not_taken_for_the_one_before():
    origin = 1.7e9
    problem = cp.Problem(cp.Minimize(x - origin), [x >= origin, x <= origin + 60])
    steps = [{"x": origin + 9}, {"x": origin}, {"x": origin + 1}]
    assert fault(problem, steps, **BLOCKS_ONLY) == ("block", 2)


def test_block_steps_that_were_not_kept_leave_it_inconclusive(monkeypatch):
    monkeypatch.setattr(run, "_MOST_KEPT", 5)
    result = ruled(FOLLOWS, following(8, 6, lambda y: y + 0.1), **BLOCKS_ONLY)
    assert result.verdict == "inconclusive"
    assert "from step 12 on were not judged" in result.message


def test_block_steps_that_were_not_solved_leave_it_inconclusive_until_time_is_given(monkeypatch):
    monkeypatch.setattr(blocks, "_SOLVED", 2)
    monkeypatch.setattr(blocks, "_SAMPLED", 2)
    monkeypatch.setattr(blocks, "MOST_ENTRIES", 1)

    def checked(slip_at, **options):
        steps = following(6, slip_at, lambda y: y + 0.1)
        return av.check_claim(lambda: claims.converges(FOLLOWS, steps, **BLOCKS_ONLY), **options)

    assert checked(3).verdict == "inconclusive"
    assert "Give a time limit" in checked(None).message
    assert checked(3, time_limit=600).counterexample.step == 8
    assert checked(None, time_limit=600).verdict == "agrees"


@pytest.mark.parametrize(
    ("value", "kind"), [(6.0, "infeasible"), (np.nan, "infeasible"), (1.1, "not monotone")]
)
def test_one_bad_step_in_a_long_run_is_named(value, kind):
    def steps():
        yield {"x": 0.0, "y": 1.0}
        for step in range(1, 20_000):
            yield {"x": value if step == 12_345 else 1 - 1 / step**2}

    assert fault(BOWL, steps()) == (kind, 12_345)


def test_a_slow_decline_is_seen_though_no_step_loses_the_tolerance():
    steps = ({"x": 0.5 - 1e-8 * n, "y": 1.0} for n in range(3000))
    assert fault(BOWL, steps, to=None)[0] == "not monotone"


def test_an_array_that_is_changed_in_place_is_read_at_each_step():
    def steps():
        power = np.array([0.1, 0.1])
        for value in (0.1, 0.3, 0.1):
            power[1] = value
            yield {"p": power}

    assert fault(FAIR, steps(), to=None) == ("infeasible", 1)


@pytest.mark.parametrize(
    ("problem", "end"),
    [
        pytest.param(WELLS, {"x": 0.96}, id="the higher well"),
        pytest.param(WELLS, {"x": 0.953}, id="slow, on a steep side"),
        pytest.param(
            cp.Problem(cp.Minimize(1 + x * y), WELLS.constraints), {"x": 0, "y": 0}, id="a saddle"
        ),
        pytest.param(FAIR, {"p": [EVEN, 0.2]}, id="a kink"),
        pytest.param(
            cp.Problem(cp.Maximize(cp.real(1j * z)), [cp.abs(z) == 1]), {"z": -1j}, id="a circle"
        ),
        pytest.param(
            cp.Problem(cp.Minimize(1 + cp.norm(cp.hstack([x, y])) + x / 2)),
            {"x": 0, "y": 0},
            id="a cone's tip",
        ),
    ],
)
def test_a_stationary_end_agrees(problem, end):
    assert ruled(problem, [end]).verdict == "agrees"


@pytest.mark.parametrize(
    ("problem", "end"),
    [
        (WELLS, {"x": 0.85}),
        (FAIR, {"p": [EVEN / 2, 0.1]}),
        (FAIR, {"p": [0.2, 0.2]}),
        (cp.Problem(cp.Maximize(cp.real(1j * z)), [cp.abs(z) == 1]), {"z": np.exp(-1.4j)}),
        (cp.Problem(cp.Minimize(1e9 + cp.square(x - 1))), {"x": 0.5}),
        (cp.Problem(cp.Minimize(x - 1.7e9), [x >= 1.7e9, x <= 1.7e9 + 60]), {"x": 1.7e9 + 9}),
    ],
)
def test_an_end_that_is_not_stationary_has_a_better_feasible_point(problem, end):
    example = ruled(problem, [end]).counterexample
    assert (example.kind, example.step) == ("not stationary", 0)
    for variable in problem.variables():
        variable.value = example.points["better"][variable.name()]
    assert all(np.all(rule.violation() <= 1e-12) for rule in problem.constraints)
    gain = example.values["step 0"]["objective"] - problem.objective.value
    assert gain * (1 if isinstance(problem.objective, cp.Minimize) else -1) > 0


@pytest.mark.parametrize("to", ["stationary", "optimum"])
def test_an_objective_on_its_way_to_zero_agrees(to):
    steps = [{"x": 1 - 0.5**n} for n in range(20)]
    assert ruled(cp.Problem(cp.Minimize(cp.square(x - 1))), steps, to=to).verdict == "agrees"


def test_a_local_optimum_is_not_the_optimum_and_the_weaker_claim_is_offered():
    result = ruled(WELLS, [{"x": 2.0}, {"x": 0.96}], to="optimum")
    assert (result.counterexample.kind, result.counterexample.step) == ("worse", 1)
    assert 'to="stationary"' in result.diagnosis
    assert list(result.counterexample.picture.curves) == ["the algorithm", "the bound"]


def test_a_stall_names_the_constraint_and_the_variables():
    problem = cp.Problem(cp.Minimize(cp.square(x - 2) + cp.square(y - 2)), [x + y <= 1, y >= -9])
    result = ruled(problem, [{"x": 0, "y": 0}, {"x": 1}, {"y": 0}], exact=[["x"], ["y"]])
    assert "`x + y <= 1` couples them. These must move together: `x`, `y`" in result.diagnosis


def test_a_heuristic_gets_its_gaps_and_its_worst_draw_replays(tmp_path):
    def claim(a, within=0.3):
        problem = cp.Problem(cp.Maximize(x), [x <= 1])
        return claims.converges(problem, [{"x": 1 - a}], to="optimum", within=within)

    def sample(rng):
        return {"a": rng.uniform(0, 0.2)}

    result = av.check_claim(claim, sample, trials=12)
    assert result.verdict == "agrees"
    assert 0.05 < result.gaps.median < result.gaps.p95 <= result.gaps.worst
    assert result.gaps.worst == pytest.approx(result.gaps.data["a"])
    result.gaps.save(tmp_path / "worst.json")
    again = av.check_claim(lambda a: claim(a, 0.1), sample, replay=tmp_path / "worst.json")
    assert again.verdict == "refuted"


def test_a_closed_form_gets_its_gaps_too():
    result = av.check_solution(
        lambda a: cp.Problem(cp.Maximize(x), [x <= a]),
        lambda a: 0.9 * a,
        lambda rng: {"a": rng.uniform(1, 2)},
        trials=4,
    )
    assert result.gaps.median == pytest.approx(0.1)
    assert "median 10%" in repr(result)


def test_a_run_with_no_end_is_inconclusive(monkeypatch):
    monkeypatch.setattr(iterates, "MOST_STEPS", 500)
    assert "not ended after 500 steps" in ruled(BOWL, itertools.repeat({"x": 1, "y": 1})).message
    crashes = ruled(BOWL, ({"x": 1, "y": 1 / n} for n in (1, 0)))
    assert crashes.verdict == "inconclusive"
    assert "ZeroDivisionError" in crashes.message


@pytest.mark.parametrize(
    ("steps", "options", "words"),
    [
        ([], {}, "no iterates"),
        ([{"x": 0}], {}, "The first iterate gives them all"),
        ([{"x": 0, "y": 0}, {"w": 1}], {}, "iterate 1 gives w"),
        ([{"x": 0, "y": [1, 2]}], {}, "iterate 0 has shape"),
        ([(0, 0)], {}, "Yield a dict"),
        (in_turn, {}, "a generator or a list"),
        ([{"x": 0, "y": 0}], {"to": "best"}, "to must be"),
        ([{"x": 0, "y": 0}], {"exact": ["x"]}, "lists of the names"),
        ([{"x": 0, "y": 0}] * 2, {"exact": [["x"]]}, "no step changes just one"),
    ],
)
def test_nonsense_is_an_error(steps, options, words):
    with pytest.raises(av.InputError, match=words):
        ruled(BOWL, steps, **options)


@pytest.mark.parametrize(("end", "verdict", "gap"), [(1.0, "refuted", 0.64), (4.0, "agrees", 0.04)])
def test_within_is_a_share_of_the_optimum_where_revenue_and_cost_cancel(end, verdict, gap):
    def claim():
        q = cp.Variable(name="q", nonneg=True)
        problem = cp.Problem(cp.Maximize((110 - q) * q - 100 * q), [q <= 50])
        return claims.converges(problem, [{"q": 0.0}, {"q": end}], to="optimum", within=0.05)

    result = av.check_claim(claim)
    assert (result.verdict, result.gaps.worst) == (verdict, pytest.approx(gap, rel=1e-4))
    assert result or result.counterexample.gap == pytest.approx(gap, rel=1e-4)
