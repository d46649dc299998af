"""The whole method: price, round, fix, branch; then let the evaluator judge the answer."""

import math
from collections.abc import Mapping
from time import perf_counter
from typing import Any

from ..errors import SolverError
from ..problem.allocation import Allocation
from ..problem.evaluation import Evaluation
from ..problem.feasibility import feasibility
from ..problem.parameters import Floats
from ..problem.scenario import Scenario
from ..problem.solution import Prices, Solution, relative_gap
from ..progress import Progress
from .branching import Search
from .pricing import Pricing

FINEST_GAP = 1e-9  # a smaller gap is lost in the rounding of the bound


def best_for_sizes(scenario: Scenario, model_size: Floats, gap: float) -> Allocation:
    """The joint program for sizes that fit the server, by the price method alone."""
    pricing = Pricing(scenario, gap, math.inf)
    pricing.try_sizes(scenario.model_sizes.searchsorted(model_size), pricing.guess)
    return pricing.best()[0]


def find_optimum(
    scenario: Scenario,
    gap: float,
    time_limit: float,
    progress: Progress,
    options: Mapping[str, Any],
) -> Solution:
    stop_at, gap = perf_counter() + time_limit, max(gap, FINEST_GAP)
    pricing = Pricing(scenario, gap, stop_at)
    if not pricing.plainly_feasible and not (test := feasibility(scenario)).feasible:
        return Solution.infeasible(scenario, "optimal", test)

    root = pricing.root
    progress("pricing the server", 0, None)
    root_bound, root_price = pricing.descend(root, pricing.guess)
    for sizes in pricing.roundings(root_price):
        if pricing.out_of_time():
            break
        pricing.try_sizes(sizes, root_price)
        if pricing.closes(root_bound):
            break

    bound, nodes = root_bound, 0
    if not (pricing.closes(bound) or pricing.out_of_time() or pricing.utility == -math.inf):
        pricing.fix_by_cost(root, root_price, root_bound - pricing.utility)
        search = Search(pricing)
        bound, nodes = search.run(root_bound, root_price, progress), search.nodes

    if pricing.utility > -math.inf:
        allocation, server_price, time_prices = pricing.best()
        prices = Prices(server_price, time_prices, root_price, root_bound)
    else:  # stopped before any price gave a feasible allocation
        allocation, prices = feasibility(scenario).leanest, None
    timed_out = pricing.out_of_time()
    del pricing
    judged = Evaluation(scenario, allocation)
    if not judged.feasible or not judged.utility <= root_bound < math.inf:
        raise SolverError(
            "the price method lost its precision on this scenario, so its answer is withheld. "
            "Check the units of the values; the method 'alternating' may still work"
        )

    bound = max(bound, judged.utility)
    reached = relative_gap(bound, judged.utility)
    if reached <= gap:
        message = f"Proved: no allocation is better by more than {reached:.1e} of the utility."
    else:
        why = "at the time limit" if timed_out else "at the limit of memory or precision"
        message = f"Stopped {why}. This is feasible, and within {reached:.1e} of the optimum."
    return Solution(
        scenario=scenario,
        method="optimal",
        status="optimal" if reached <= gap else "limit",
        message=message,
        allocation=allocation,
        utility=judged.utility,
        upper_bound=bound,
        prices=prices,
        nodes=nodes,
        options=options,
    )
