"""Clarabel, an interior-point solver with every cone. It is the first choice."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...adapter.interrupts import held_ctrl_c
from ..program import Program
from ..result import Result, Status
from .solver import LONG, Options, Solver, each


def _solve(program: Program, options: Options, _seconds: float, diagonal: Any = None) -> Result:
    import clarabel

    cones, A, b, n = program.cones, program.A, program.b, len(program.c)
    order = np.arange(len(b))
    for start, side in zip(cones.heads[1], cones.psd, strict=True):  # it reads the other triangle
        order[start : start + side * (side + 1) // 2] = start + np.lexsort(np.triu_indices(side))
    if cones.psd:
        A, b = A[order], b[order]
    listed = [clarabel.ZeroConeT(cones.zero), clarabel.NonnegativeConeT(cones.nonneg)]
    listed += [
        *map(clarabel.SecondOrderConeT, cones.soc),
        *map(clarabel.PSDTriangleConeT, cones.psd),
    ]
    listed += [clarabel.ExponentialConeT()] * cones.exp + [*map(clarabel.PowerConeT, cones.power)]
    settings = clarabel.DefaultSettings()
    for key, value in (options | {"verbose": False}).items():
        setattr(settings, key, value)
    A = A.tocsc()
    A.data *= -1
    P = sp.csc_array((n, n)) if diagonal is None else sp.diags_array(diagonal, format="csc")
    solver = clarabel.DefaultSolver(P, program.c, A, b, listed, settings)
    if A.nnz >= LONG and hasattr(solver, "set_termination_callback"):
        with held_ctrl_c() as pressed:
            solver.set_termination_callback(lambda _: bool(pressed))
            got = solver.solve()
    else:
        got = solver.solve()
    z, status = np.empty(len(b)), str(got.status).removeprefix("Almost")
    z[order] = got.z
    words: dict[str, Status] = {"Solved": "optimal", "PrimalInfeasible": "infeasible"}
    words["DualInfeasible"] = "unbounded"
    return Result(words.get(status, "inconclusive"), "clarabel", np.array(got.x), z)


CLARABEL = Solver(
    accuracy=each("tol_gap_abs", "tol_gap_rel", "tol_feas"),
    time=each("time_limit"),
    # Shorter steps keep it from stalling at the edge of a cone.
    careful={"max_step_fraction": 0.8, "min_switch_step_length": 1e-3}
    | {"equilibrate_enable": False, "chordal_decomposition_enable": False},
    direct=_solve,
    quadratic=True,
)
