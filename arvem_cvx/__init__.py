"""Resource allocation for AR vehicles at the edge: convex models, checks and a proved optimum.

The problem is that of J. Feng and J. Zhao, "Resource Allocation for Augmented Reality Empowered
Vehicular Edge Metaverse". Importing this package loads neither CVXPY nor numba.
"""

from .checks.formula import assert_formula, check_formula
from .checks.kkt import check_kkt
from .checks.verification import verify
from .errors import ArvemError, ArvemWarning, InfeasibleError, InputError, SolverError
from .files.loading import load
from .files.results import save_result
from .files.stored import load_result
from .formulas.check import assert_solution, check_solution
from .methods import solve
from .problem.allocation import Allocation
from .problem.bound import dual_bound
from .problem.evaluation import evaluate
from .problem.scenario import Scenario
from .problem.solution import Solution
from .studies.sweeps.running import sweep
from .studies.sweeps.stored import load_sweep
from .version import __version__

__all__ = [
    "Allocation",
    "ArvemError",
    "ArvemWarning",
    "InfeasibleError",
    "InputError",
    "Scenario",
    "Solution",
    "SolverError",
    "__version__",
    "assert_formula",
    "assert_solution",
    "check_formula",
    "check_kkt",
    "check_solution",
    "dual_bound",
    "evaluate",
    "load",
    "load_result",
    "load_sweep",
    "save_result",
    "solve",
    "sweep",
    "verify",
]
