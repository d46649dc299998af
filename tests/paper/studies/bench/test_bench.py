import csv
import math

import cvxpy as cp
import pytest
from msgspec.structs import replace
from support import ROOT, mixed_fleet

import arvem_cvx as av
from arvem_cvx.cli.app import run
from arvem_cvx.paper.models import MixedIntegerModel
from arvem_cvx.paper.studies.bench import ladder, outer, peers, plots, report, summary
from arvem_cvx.paper.studies.bench.contenders import Contender
from arvem_cvx.paper.studies.bench.families import FAMILIES, member
from arvem_cvx.paper.studies.bench.measurement import Instance, Measurement, Request
from arvem_cvx.paper.studies.bench.runner import Plan
from arvem_cvx.paper.studies.bench.runs import Run
from arvem_cvx.paper.studies.bench.scoring import judge_of
from arvem_cvx.paper.studies.bench.suite import Suite, cases, read_suite
from arvem_cvx.toolkit.solve.backends import table as solvers
from arvem_cvx.toolkit.solve.backends.table import installed

PLANTED = """
import dataclasses, os, time
import arvem_cvx as av

def right(scenario):
    print("chatter")
    return av.solve(scenario).allocation

def wrong(scenario):
    return dataclasses.replace(av.solve(scenario, "alternating"), status="optimal")

def cheating(scenario):
    best = av.solve(scenario).allocation
    return {**vars(best), "power": best.power / 2}

def raising(scenario):
    return 1 / 0

def crashing(scenario):
    os._exit(9)

def hanging(scenario):
    time.sleep(1000)
"""
NAMES = ["wrong", "cheating", "raising", "crashing", "hanging", "right"]
SMALL = """
families = ["paper"]
block_vehicles = [4]
joint_vehicles = [4]
whole_vehicles = [4]
accuracies = [1e-5]
repeats = 2
time_limit = 4
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder and the arguments of one small benchmark with the planted solvers."""
    folder = tmp_path_factory.mktemp("bench")
    (folder / "planted.py").write_text(PLANTED)
    (folder / "small.toml").write_text(SMALL)
    arguments = ["bench", "--suite", f"{folder}/small.toml", "--out", f"{folder}/out"]
    arguments += [f"--heuristic={folder}/planted.py:{name}" for name in NAMES]
    arguments += ["--solver", "osqp"]
    assert run(arguments) == 0
    return folder / "out", arguments


def rows(folder):
    with (folder / "runs.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.slow
def test_planted_solvers_are_failures_and_the_benchmark_goes_on(arvem, finished):
    folder, arguments = finished
    outcomes = {row["contender"].split(":")[-1]: row["outcome"] for row in rows(folder)}
    expected = ["inaccurate", "infeasible", "failed", "crashed", "timeout", "solved"]
    assert [outcomes[name] for name in NAMES] == expected
    found = arvem(*arguments, "--json").json
    standings = {row["contender"].split(":")[-1]: row for row in found["standings"]}
    assert [standings[name]["solved"] for name in NAMES] == [0, 0, 0, 0, 0, 1]
    assert [standings[name]["false_claims"] for name in NAMES] == [1, 0, 0, 0, 0, 0]
    assert standings["wrong"]["worst_shortfall"] > 1e-3
    assert any("ZeroDivisionError" in note for note in found["notes"])


@pytest.mark.slow
def test_every_level_is_run_and_scaling_matters(finished):
    outcomes = {(row["problem"], row["contender"]): row["outcome"] for row in rows(finished[0])}
    for problem in ("size", "power", "frequency", "server"):
        assert {outcomes[problem, name] for name in ("paper", "direct", "clarabel")} == {"solved"}
    assert outcomes["server", "osqp"] == outcomes["joint", "clarabel"] == "solved"
    assert outcomes["whole", "optimal"] == outcomes["joint", "price method"] == "solved"
    assert outcomes["joint", "clarabel (SI units)"] != "solved"
    assert outcomes["power-dqcp", "osqp"] == outcomes["whole", "osqp"] == "unsupported"
    if "ecos" in installed():
        assert outcomes["whole", "ecos_bb"] == outcomes["power-dqcp", "ecos"] == "solved"
    assert (
        outcomes["whole", "highs (OA)"] == outcomes["joint", "solve_problem (SI units)"] == "solved"
    )


@pytest.mark.slow
def test_the_report_has_its_headline_settings_and_cold_starts(finished):
    text = (finished[0] / "report.md").read_text()
    words = [
        "cvxpy 1.",
        "profiles.png",
        "**On the whole problem at 4 vehicles",
        "| time limit | 4 s",
    ]
    words += ["| highs (OA) | 1e-05 | 1/1 | 0 |", "| solve_problem (SI units) | 1e-05 | 1/1 |"]
    assert [word for word in words if word not in text] == []
    warm = {line.split()[1] for line in text.splitlines() if " warm |" in line}
    assert warm == {"scs", "osqp"}
    starts = {
        row["contender"]: row["outcome"] for row in rows(finished[0]) if row["problem"] == "start"
    }
    assert {
        starts[name] for name in ("optimal (compiling its kernel)", "optimal", "highs (OA)")
    } == {"solved"}


@pytest.mark.slow
def test_a_run_that_was_cut_off_resumes_and_other_settings_are_refused(arvem, finished):
    folder, arguments = finished
    path, before = folder / "runs.csv", rows(folder)
    path.write_bytes(path.read_bytes()[:-20])
    assert arvem(*arguments).status == 0
    after = rows(folder)
    assert after[:-2] == before[:-2]
    assert [(row["contender"], row["repeat"]) for row in after] == [
        (row["contender"], row["repeat"]) for row in before
    ]
    refused = arvem(*arguments, "--repeats", "3")
    assert (refused.status, "other settings" in refused.err, rows(folder)) == (2, True, after)


def test_a_users_own_scenario(arvem, write):
    path = write("vehicles = 3", "my.toml")
    found = arvem("bench", path, "--problem", "server", "--repeats", "1", "--json").json
    assert {(row["vehicles"], row["compared"]) for row in found["ratios"]} == {(3, 1)}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["paper-as-printed"], 3, "infeasible"),
        (["paper", "--set=admission=true"], 2, "admission=false"),
        (["--solver", "ekos"], 2, "unknown solver"),
        (["--problem", "joynt"], 2, "Did you mean 'joint'"),
        (["--repeats", "0"], 2, "repeats"),
        (["--heuristic", "none.py:f"], 2, "no such file"),
    ],
)
def test_bad_requests(arvem, arguments, status, words):
    done = arvem("bench", *arguments)
    assert (done.status, words in done.err) == (status, True)


@pytest.mark.parametrize("family", FAMILIES)
def test_families_are_seeded_and_feasible(family):
    first, again, other = (av.solve(member(family, 12, seed)) for seed in (0, 0, 1))
    assert first.status == "optimal"
    assert first.utility == again.utility != other.utility


@pytest.mark.parametrize("problem", ["size", "power", "frequency", "server"])
def test_the_block_score_sees_a_small_mistake(problem):
    from arvem_cvx.paper import routines

    judge = judge_of(next(cases(Suite(problems=(problem,)), [("mine", mixed_fleet(1, 20))])))
    routine = routines.relaxed_size if problem == "size" else getattr(routines.DIRECT, problem)
    values = routine(judge.instance.scenario, judge.instance.point)
    assert judge.score(values, relaxed=True).error < 1e-10
    for factor in (0.99, 1.01, math.nan):
        assert judge.score(values * factor, relaxed=True).error > 1e-5


@pytest.mark.parametrize("changes", [{}, {"vehicle_energy_price": 0}, {"server_energy_price": 0}])
def test_scips_model_has_the_same_optimum(changes):
    pytest.importorskip("pyscipopt")
    from arvem_cvx.paper.studies.bench.scip import ScipModel

    scenario = mixed_fleet(2, 3, **changes)
    built = ScipModel(scenario, 1e-7, 60)
    built.model.optimize()
    judged = av.evaluate(scenario, built.allocation())
    assert judged.max_violation < 1e-5
    assert judged.utility == pytest.approx(av.solve(scenario).utility, rel=2e-6)


def test_ratios_use_the_fastest_peer_that_was_right():
    ours = Run("joint", "f", 10, 0, "ours", 1e-6, "ours", "solved", seconds=2.0, solver_seconds=2.0)
    slow = replace(ours, contender="slow", side="peer", seconds=20.0, solver_seconds=8.0)
    liar = replace(slow, contender="liar", outcome="inaccurate", solver_seconds=0.1)
    (ratio,) = summary.ratios([ours, slow, liar])
    assert (ratio.peer, ratio.solver_alone, ratio.with_cvxpy) == (
        "slow",
        *map(pytest.approx, (4, 10)),
    )
    assert summary.standings([liar], 60)[0].charged == pytest.approx(60)
    assert summary.shifted_mean([0.001, 0.007]) == pytest.approx(0.003)


def test_the_full_suite_file_is_valid():
    assert "cvxpy-dqcp" in read_suite(ROOT / "benchmarks" / "full.toml", {}).backends


PEER = Run("server", "f", 10, 0, "scs", 1e-6, "peer", "solved", seconds=2.0, solver_seconds=1.0)


def test_a_run_that_was_not_tried_is_no_failure():
    others = [
        Run("server", "f", n, 0, "scs", 1e-6, "peer", o)
        for n, o in ((20, "skipped"), (30, "refused"))
    ]
    (row,) = summary.standings([PEER, *others], 60)
    assert (row.solved, row.cases, row.skipped, row.charged) == (1, 1, 2, pytest.approx(1))


def test_the_headline_has_its_range_and_each_peer_its_own_ratio():
    def whole(name, seed, seconds, side="peer"):
        return replace(
            PEER, problem="whole", contender=name, seed=seed, side=side, solver_seconds=seconds
        )

    runs = [whole("optimal", seed, 1, "ours") for seed in (0, 1)]
    runs += [whole("a", 0, 2), whole("a", 1, 50), whole("b", 0, 32), whole("b", 1, 8)]
    row = summary.headline(runs)
    assert (row.solver_alone, row.least, row.most) == pytest.approx((4, 2, 8))
    each = {name: own[0].solver_alone for name, own in summary.against_each(runs, 10).items()}
    assert each == pytest.approx({"a": 10, "b": 16})


def settle(problem, verdict):
    def once(asked):
        outcome, status = verdict(asked.tolerance)
        return replace(PEER, outcome=outcome, status=status, solver_seconds=1 / asked.tolerance)

    return ladder.settled(Contender("scs", "peer", "model", "scs"), problem, 1e-6, 9, once)


@pytest.mark.parametrize(
    ("problem", "enough"), [("server", 1e-2), ("server", 1e-8), ("whole", 1e-6), ("whole", 1e-8)]
)
def test_a_peer_is_asked_for_no_more_than_it_needs(problem, enough):
    asked, _ = settle(problem, lambda t: ("solved" if t <= enough else "inaccurate", "optimal"))
    assert (asked.tolerance, asked.gap) == (enough, 1e-6)


def test_only_a_claim_at_the_tightest_tolerance_is_false():
    assert settle("server", lambda t: ("inaccurate", "optimal"))[1].false_claim
    gave_up = settle("server", lambda t: ("inaccurate", "optimal" + "_inaccurate" * (t < 1e-7)))
    assert not gave_up[1].false_claim


def test_solvers_get_their_gap_tolerance_and_time_together():
    scenario = av.load(vehicles=2)
    model, asked = MixedIntegerModel(scenario), Request(1e-5, 1e-3, 7)
    given = peers.options_for("mosek", Instance("whole", scenario, None), asked, model)[
        "mosek_params"
    ]
    assert (given["MSK_DPAR_INTPNT_CO_TOL_REL_GAP"], given["MSK_DPAR_OPTIMIZER_MAX_TIME"]) == (
        1e-5,
        7,
    )
    assert given["MSK_DPAR_MIO_TOL_ABS_GAP"] > 0
    assert model.gap_options("mosek", 1e-3)["mosek_params"]["MSK_DPAR_MIO_TOL_ABS_GAP"] > 0
    given = peers.options_for("scs", Instance("server", scenario, None), asked, None)
    assert (given["max_iters"] >= 10**9, given["time_limit_secs"]) == (True, 7)


def test_the_notes_name_a_solver_without_a_tolerance_and_a_licence(monkeypatch):
    monkeypatch.setattr(solvers, "installed", lambda: ("scipy", "gurobi"))
    runs = [replace(PEER, contender=name) for name in ("scipy", "gurobi")]
    text = " ".join(report.notes(runs, Plan(Suite(), solvers=["scipy", "gurobi"])))
    assert "scipy got no tolerance" in text
    assert "gurobi got no" not in text
    assert "gurobi forbids publishing" in text


def test_the_notes_say_when_the_linear_solver_was_never_called():
    suite = Suite(problems=("whole",), families=("paper", "identical"), whole_vehicles=(10,))
    asked, runs = Request(1e-8, 1e-6, 60), []
    for case in cases(suite, []):
        judge, blank = judge_of(case), replace(PEER, contender="highs (OA)", family=case.family)
        measured = outer.outer_approximation("highs", judge.instance, asked)
        runs.append(ladder.judged(blank, asked, measured, judge))
    assert "never called highs in 1 of its 2 solved" in " ".join(report.notes(runs, Plan(suite)))


def test_a_licence_that_refuses_is_no_failure(monkeypatch):
    def refuse(*arguments, **options):
        raise type("GurobiError", (Exception,), {"__module__": "gurobipy"})("size-limited license")

    judge = judge_of(next(cases(Suite(problems=("server",)), [("mine", av.load(vehicles=2))])))
    monkeypatch.setattr(cp.Problem, "get_problem_data", refuse)
    asked = Request(1e-6, 1e-6, 9)
    found = ladder.judged(PEER, asked, peers.through_cvxpy("gurobi", judge.instance, asked), judge)
    assert (found.outcome, found.tried, "size-limited" in found.note) == ("refused", False, True)
    assert not ladder.judged(PEER, asked, Measurement(status="too large"), judge).tried


@pytest.mark.parametrize("family", FAMILIES)
def test_the_outer_approximation_reaches_the_optimum(family):
    scenario = member(family, 6, 0)
    best = av.solve(scenario, gap=1e-9).utility
    case = Instance("whole", scenario, None, abs(best))
    measured = outer.outer_approximation("highs", case, Request(1e-9, 1e-6, 60))
    judged = av.evaluate(scenario, measured.values)
    assert (measured.status, judged.max_violation < 1e-6) == ("optimal", True)
    assert judged.utility == pytest.approx(best, rel=1e-6)
    assert 0 < measured.solver_seconds < measured.seconds


def test_a_solver_keeps_its_colour():
    names = ["ecos", "scs", "clarabel", "osqp", "scip", "highs (OA)", "mine", "mine (SI units)"]
    runs = [replace(PEER, contender=name) for name in [*names, "scs (SI units)"]]
    every, few = plots.looks(runs), plots.looks(runs[2:4])
    assert few["clarabel"] == every["clarabel"]
    assert every["scs"]["color"] == every["scs (SI units)"]["color"]
    assert len({look["color"] for look in every.values()}) == 7


def test_runs_of_the_first_release_are_refused_and_kept(arvem, tmp_path):
    old = 'problem,family\nstart,,0,0,"our first solve ever, which compiles the kernel",0.0\n'
    (tmp_path / "runs.csv").write_text(old)
    done = arvem("bench", "--out", tmp_path)
    assert (done.status, "earlier release" in done.err) == (2, True)
    assert (tmp_path / "runs.csv").read_text() == old
