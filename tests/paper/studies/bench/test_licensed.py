"""Gurobi and Xpress as peers. These run only where their extras are installed."""

import cvxpy as cp
import pytest

from arvem_cvx.paper.studies.bench import ladder, outer
from arvem_cvx.paper.studies.bench.contenders import CONFIDENTIAL, contenders
from arvem_cvx.paper.studies.bench.measurement import Request
from arvem_cvx.paper.studies.bench.runs import Run
from arvem_cvx.paper.studies.bench.scoring import judge_of
from arvem_cvx.paper.studies.bench.suite import Suite, cases
from arvem_cvx.paper.studies.bench.timing import attempt
from arvem_cvx.toolkit.adapter.calls import run
from arvem_cvx.toolkit.solve.backends.table import installed

pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")


@pytest.fixture(params=CONFIDENTIAL)
def solver(request):
    if request.param not in installed():
        pytest.skip(f"needs the extra [{request.param}]")
    return request.param


def whole_problem_by(solver):
    """On a fleet whose first rounding is not the optimum, so that the solver is called."""
    suite = Suite(problems=("whole",), families=("identical",), whole_vehicles=(10,))
    judge, asked = judge_of(next(cases(suite, []))), Request(1e-8, 1e-6, 60)
    (who,) = (who for who in contenders("whole", (), [solver], ()) if who.which == solver)
    blank = Run("whole", "identical", 10, 0, who.name, 1e-6, "peer", "skipped")
    return ladder.judged(blank, asked, attempt(who, judge.instance, asked), judge)


def test_it_reaches_the_proved_optimum(solver):
    found = whole_problem_by(solver)
    assert (found.contender, found.outcome, found.note) == (f"{solver} (OA)", "solved", "")


@pytest.mark.parametrize("cost", [cp.sum, cp.sum_squares])
def test_its_size_limit_is_no_failure(solver, cost, monkeypatch):
    def padded(problem, *arguments, **options):
        x = cp.Variable(6000)
        problem = cp.Problem(
            problem.objective + cp.Minimize(cost(x)), [*problem.constraints, x >= 0]
        )
        if (trouble := run(problem, *arguments, **options)) is None:
            pytest.skip("this licence has no size limit")
        return trouble

    monkeypatch.setattr(outer, "run", padded)
    found = whole_problem_by(solver)
    assert (found.outcome, found.tried) == ("refused", False)
    assert "licence" in found.note
