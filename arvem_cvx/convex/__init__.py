"""Any CVXPY problem: evaluate, rescale, rewrite, solve and bound. It knows nothing of the paper."""
