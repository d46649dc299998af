"""HiGHS, for linear programs. CVXPY gives it no callback, without which it cannot be stopped."""

from typing import Any

import numpy as np

from ...adapter.interrupts import held_ctrl_c
from ...evaluate.evaluator import Mask
from ..program import Program
from ..result import Result, Status
from .solver import Options, Solver, each


def _solve(program: Program, options: Options, integer: Mask | None = None) -> Result | None:
    import highspy

    if program.cones.linear < len(program.b):  # CVXPY refuses it
        return None
    A, n, lp = (-program.A).tocsc(), len(program.c), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.c, np.full(n, -np.inf), np.full(n, np.inf)
    lp.row_lower_ = np.where(np.arange(len(program.b)) < program.cones.zero, program.b, -np.inf)
    lp.row_upper_, matrix = program.b, lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kColwise
    matrix.start_, matrix.index_, matrix.value_ = A.indptr, A.indices, A.data
    if integer is not None:
        lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in integer]
    solver: Any = highspy.Highs()
    for key, value in ({"log_to_console": False} | options).items():
        solver.setOptionValue(key, value)
    solver.passModel(lp)
    with held_ctrl_c() as pressed:
        for event in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt):
            event.subscribe(lambda asked: asked.interrupt(bool(pressed)))
        solver.run()
    words: dict[str, Status] = {"kOptimal": "optimal", "kInfeasible": "infeasible"}
    words["kUnbounded"] = "unbounded"
    said, got = words.get(solver.getModelStatus().name, "inconclusive"), solver.getSolution()
    if said in ("infeasible", "unbounded") or not got.value_valid:
        return Result(said, "highs")
    if integer is not None:
        return Result(said, "highs", np.array(got.col_value), bound=solver.getInfo().mip_dual_bound)
    return Result(said, "highs", np.array(got.col_value), -np.array(got.row_dual))


HIGHS = Solver(
    accuracy=each("primal_feasibility_tolerance", "dual_feasibility_tolerance"),
    gap=each(
        "mip_abs_gap", mip_rel_gap=0.0, mip_feasibility_tolerance=1e-9, small_matrix_value=1e-12
    ),
    time=each("time_limit"),
    direct=lambda program, options, _: _solve(program, options),
    search=_solve,
)
