"""Any CVXPY problem: evaluate, rescale, rewrite, solve and bound. It knows nothing of the paper.

Importing this package loads CVXPY, and registers `problem.solve(method="arvem")`.
"""

from .solving import Found, solve_problem

__all__ = ["Found", "solve_problem"]
