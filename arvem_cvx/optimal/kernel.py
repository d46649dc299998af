"""The compiled kernel of the price method. Importing it compiles it, or loads it from the cache.

Charge ν for each hertz of server and the vehicles separate. The sum of their best priced
values, plus νF, is an upper bound g(ν) on the utility, and g is convex. `_respond` solves one
vehicle at one size, `sweep` finds each vehicle's best size, and `step` moves ν downhill.

It is one file because numba's cache notices changes to one file only.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ..problem.parameters import Floats, Indices

# Columns of Work.fleet. NATS·s² = D·ln 2/B; CYCLES·s² = W; MAX_X = ln(1 + P_max/n₀).
NOISE, NATS, MAX_X, MAX_POWER, CYCLES, CONVERT, KAPPA, ZETA, RHO, SERVER, GAMMA = range(11)
# Columns of Work.cells: a vehicle's priced value, its share, and −d(share)/dν; then the rest.
VALUE, SHARE, SLOPE, POWER, FREQUENCY, TIME_PRICE = range(6)
# Rows of Work.ends: the prices at which demand last exceeded capacity, and last did not.
LOW, HIGH = range(2)
PRICE, BOUND, EXCESS, CURVE = range(4)
# Entries of Work.state. Constants come first; ROUNDING times the terms' sizes is a bound's MARGIN.
(DEADLINE, MIN_F, MAX_F, CAPACITY, GUESS, GAP, ROUNDING, UTILITY, BEST_PRICE, LEAST, LEAST_PRICE,
 STREAK, PASSES, MARGIN) = range(14)  # fmt: skip

_MAX_PASSES = 200


class Work(NamedTuple):
    """All that the kernel reads and writes."""

    fleet: Floats
    sizes: Floats  # a row for each size: s, and ln(1 + φs²)
    state: Floats
    pace: Floats  # warm starts: z/s² at each vehicle's last even and odd size
    choice: Indices
    cells: Floats
    ends: Floats
    end_choice: Indices
    end_share: Floats
    best_choice: Indices  # of the best feasible allocation so far, whose value is state[UTILITY]
    best_cells: Floats

    @classmethod
    def empty(cls, fleet: Floats, sizes: Floats, state: Floats, first: Indices) -> "Work":
        n = len(fleet)
        return cls(
            fleet, sizes, state, np.zeros((n, 2)), first.copy(), np.empty((n, 6)), np.empty((2, 4)),
            np.empty((2, n), np.intp), np.empty((2, n)), first.copy(), np.empty((n, 6)),
        )  # fmt: skip


class Node(NamedTuple):
    """A part of the search. Vehicle n takes a size from first[n] to last[n].

    If there are `steps` (rows of a vehicle and the size that it may step up from), then for each
    row (start, stop, least, most) of `counts`, from least to most of steps[start:stop] are taken.
    The ranges of `counts` are nested or apart, and inner ones come first.
    """

    first: Indices
    last: Indices
    steps: Indices
    counts: Indices
    gains: Floats  # written: each step's change of VALUE, SHARE and SLOPE
    order: Indices  # written: the steps by falling gain
    taken: NDArray[np.int8]  # written: a row for the present price, for LOW and for HIGH

    @classmethod
    def between(cls, first: Indices, last: Indices) -> "Node":
        return cls(first, last, *_NO_STEPS)


_NO_STEPS = (
    np.empty((0, 2), np.intp), np.empty((0, 4), np.intp), np.empty((0, 3)), np.empty(0, np.intp),
    np.empty((3, 0), np.int8),
)  # fmt: skip
_ONE = np.zeros(1, np.intp)
_WORK = numba.typeof(Work.empty(np.zeros((1, 11)), np.zeros((1, 2)), np.zeros(1), _ONE))
_NODE = numba.typeof(Node.between(_ONE, _ONE))
_REAL, _INDEX, _BOOL = numba.float64, numba.intp, numba.boolean
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(*signature: Any) -> Callable[[_Function], _Function]:
    """An entry point has a signature, so that it is compiled once and on import."""

    def decorate(function: _Function) -> _Function:
        # Nothing here allocates, so reference counting (_nrt) would only slow it down.
        options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
            "_nrt": False,
        }
        options["fastmath"] = {"arcp", "contract"}  # the two that keep infinities
        options["no_cpython_wrapper"] = not signature
        types = [signature] if signature else None
        try:
            compiled: Any = numba.njit(types, cache=bool(signature), **options)(function)
        except (RuntimeError, OSError):  # there is nowhere to write a cache
            compiled = numba.njit(types, **options)(function)
        return cast(_Function, compiled)

    return decorate


@_compiled(_WORK, _NODE, _REAL, _REAL)
def prepare(work: Work, node: Node, bits_per_pixel: float, noise_density: float) -> float:
    """Work out the first columns of the fleet, which arrive as h, Bₙ and c, and MAX_X.

    Returns the least demand for the server; infinite if some vehicle cannot be served.
    """
    fleet, state, least = work.fleet, work.state, 0.0
    for n in range(len(fleet)):
        gain, bandwidth = fleet[n, NOISE], fleet[n, NATS]
        fleet[n, NOISE] = bandwidth * noise_density / gain
        fleet[n, NATS] = bits_per_pixel * math.log(2) / bandwidth
        fleet[n, CYCLES] *= bits_per_pixel
        fleet[n, MAX_X] = math.log1p(fleet[n, MAX_POWER] / fleet[n, NOISE])
        square = work.sizes[node.first[n], 0] ** 2 if node.first[n] <= node.last[n] else math.inf
        upload = fleet[n, NATS] * square / fleet[n, MAX_X]
        left = state[DEADLINE] - fleet[n, CONVERT] / state[MAX_F] - upload
        least += fleet[n, CYCLES] * square / left if left > 1e-6 * state[DEADLINE] else math.inf
    return least


@_compiled()
def _precision(state: Floats, exact: bool) -> float:
    """Of each vehicle's equation. Its share errs by this much, and its bound by the square."""
    gap = min(state[GAP], 1e-6)
    return float(1e-4 * gap if exact else 1e-2 * math.sqrt(gap))


@_compiled()
def _respond(
    fleet: Floats, n: int, state: Floats, square: float, nu: float, z: float, precision: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """Vehicle n's least priced cost at size √square, starting from z.

    With a price λ on the deadline, and x = ln(1 + P/n₀), the three variables obey

        λ = γ·n₀·(eᶻ(z − 1) + 1),  x = min(z, x_max)
        f = ∛((ζ + λ/γ)/2κ), clipped
        λ = 2β·κ_ser·(fˢ)³ + ν·(fˢ)²/W

    Given z the first two are explicit, and the deadline gives fˢ. Newton's method, kept inside
    a bracket, makes the third hold. Returns a lower bound on the cost, fˢ, −dfˢ/dν, P, f, λ, the
    next z, and s²·d(cost)/ds². The cost is infinite if the size cannot meet the deadline.
    """
    noise, max_x, convert = fleet[n, NOISE], fleet[n, MAX_X], fleet[n, CONVERT]
    kappa, zeta, gamma = fleet[n, KAPPA], fleet[n, ZETA], fleet[n, GAMMA]
    nats, cycles, server = fleet[n, NATS] * square, fleet[n, CYCLES] * square, fleet[n, SERVER]
    deadline, min_f, max_f = state[DEADLINE], state[MIN_F], state[MAX_F]

    room = deadline - convert / max_f
    t3 = room - nats / max_x
    if t3 <= 0:
        return math.inf, math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, math.inf
    if gamma == 0:  # the vehicle's effort is free, so it makes all that it can
        share = cycles / t3
        bill = server * cycles * share * share
        price = (2 * bill + nu * share) / t3
        marginal = bill + price * room
        return bill + nu * share, share, 0.0, fleet[n, MAX_POWER], max_f, price, 0.0, marginal
    if server == 0 and nu == 0:  # the server is free, so there is no end to what it wants
        return -math.inf, math.inf, 0.0, 0.0, 0.0, 0.0, z, 0.0

    low, high = nats / room, 690.0
    if not low < z < high:
        z = min(2 * low, (low + max_x) / 2)
    for attempt in range(200):
        if z < 0.02:  # eᶻ(z − 1) + 1 would cancel
            snr = math.expm1(z)
            lift = (
                z * z * (1 / 2 + z * (1 / 3 + z * (1 / 8 + z * (1 / 30 + z * (1 / 144 + z / 840)))))
            )
        else:
            snr = math.exp(z) - 1
            lift = snr * (z - 1) + z
        watts = noise * lift  # λ/γ
        growth = (snr + 1) * z / lift  # d ln λ/dz
        power, t2, saved = noise * snr, nats / z, nats / (z * z)  # saved = −d(t₁ + t₂)/dz
        if z >= max_x:
            power, t2, saved = fleet[n, MAX_POWER], nats / max_x, 0.0
        draw = zeta + watts
        if draw >= 2 * kappa * max_f * max_f * max_f:
            frequency = max_f
        elif draw <= 2 * kappa * min_f * min_f * min_f:
            frequency = min_f
        else:
            frequency = math.exp(math.log(draw / (2 * kappa)) * (1 / 3))
            saved += convert * watts * growth / (3 * frequency * draw)
        t1 = convert / frequency
        t3 = deadline - t1 - t2
        price = gamma * watts

        if t3 <= 0:  # aim for the time that the server would take at this λ
            wanted = max(math.sqrt(nu * cycles / price), cycles * (2 * server / price) ** (1 / 3))
            low, miss = z, -math.inf
            target = z + max((wanted - t3) / (saved + wanted * growth / 3), 1e-15 * z)
        else:
            share = cycles / t3
            bill = server * cycles * share * share
            asked = (2 * bill + nu * share) / t3  # the λ at which the server gives this share
            steep = (6 * bill + 2 * nu * share) / (asked * t3 * t3)  # −d ln(asked)/dt₃
            miss = 2 * (price - asked) / (price + asked)
            if not abs(miss) < 0.5:
                miss = math.log(price / asked)
            target = z - miss / (growth + steep * saved)
            if abs(miss) <= precision or abs(target - z) <= 4e-16 * z or high - low <= 1e-15 * z:
                break
            if miss < 0:
                low = z
            else:
                high = z
                if miss > 0.5 and z < max_x:  # at most this much time can go back to the radio
                    target = max(target, nats / (t2 + t3 * (1 - math.sqrt(asked / price))))
        # Newton's method can cycle around a clip; a bisection now and then ends that.
        newton = low < target < high and (attempt < 8 or attempt % 3 != 0)
        z = target if newton else min(math.sqrt(low * high), 2 * z)
    else:
        return -math.inf, math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0

    cost = gamma * ((kappa * frequency**3 + zeta) * t1 + power * t2) + bill + nu * share
    # What remains of the miss leaves a duality gap of at most this.
    cost -= abs(price - asked) * t3 * (abs(miss) if miss > -1 else math.exp(-miss))
    give = saved / (price * growth)  # −d(t₁ + t₂)/dλ
    slope = give * share * share / (t3 * t3 * (1 + give * asked * steep))
    marginal = (gamma * power + price) * t2 + bill + price * t3
    return cost, share, slope, power, frequency, price, target, marginal


@_compiled(_WORK, _NODE, _REAL, _BOOL, _INDEX, _INDEX)
def sweep(
    work: Work, node: Node, nu: float, exact: bool, start: int, stop: int
) -> tuple[float, float, float, float]:
    """Give each vehicle from `start` to `stop` its best size at price ν.

    The priced value is concave in s, so the search gallops uphill from the last choice.
    Returns the sums of VALUE, SHARE and SLOPE, and of the terms' sizes.
    """
    fleet, sizes, state, pace, cells = work.fleet, work.sizes, work.state, work.pace, work.cells
    choice, first = work.choice, node.first
    last = first if len(node.steps) else node.last  # `_take_steps` does the rest
    precision = _precision(state, exact)
    total = demand = curve = scale = 0.0
    for n in range(start, stop):
        below, above, stride, rho = first[n] - 1, last[n] + 1, 1, fleet[n, RHO]
        j = min(max(choice[n], first[n]), last[n])
        choice[n], cells[n, VALUE], cells[n, SHARE] = j, -math.inf, math.inf
        cells[n, SLOPE] = cells[n, TIME_PRICE] = 0.0
        while True:
            size = sizes[j, 0]
            guess = (pace[n, j & 1] or pace[n, 1 - (j & 1)]) * size * size
            cost, share, slope, power, frequency, price, z, marginal = _respond(
                fleet, n, state, size * size, nu, guess, precision
            )
            pace[n, j & 1] = z / (size * size)
            value = rho * sizes[j, 1] - cost
            if value > cells[n, VALUE]:
                choice[n], cells[n, VALUE], cells[n, SHARE], cells[n, SLOPE] = (
                    j,
                    value,
                    share,
                    slope,
                )
                cells[n, POWER], cells[n, FREQUENCY], cells[n, TIME_PRICE] = power, frequency, price
            # The cost is convex in s, so its tangent shows whether a neighbour could do better.
            tangent = 2 * marginal / size
            if cost == math.inf:
                above = j
            elif j + 1 < above and (
                rho * (sizes[j + 1, 1] - sizes[j, 1]) > tangent * (sizes[j + 1, 0] - size)
            ):
                below = j
            elif j - 1 > below and (
                rho * (sizes[j, 1] - sizes[j - 1, 1]) < tangent * (size - sizes[j - 1, 0])
            ):
                above = j
            else:
                break
            if above - below <= 1:
                break
            j += stride if below == j else -stride
            stride = min(2 * stride, len(sizes))
            if not below < j < above:
                j = (below + above) // 2
        reward = rho * sizes[choice[n], 1]
        total += cells[n, VALUE]
        demand += cells[n, SHARE]
        curve += cells[n, SLOPE]
        scale += 2 * reward - cells[n, VALUE] + cells[n, TIME_PRICE] * state[DEADLINE]
    return total, demand, curve, scale


@_compiled()
def _priced(work: Work, n: int, j: int, nu: float) -> tuple[float, float, float]:
    """VALUE, SHARE and SLOPE of vehicle n at size j."""
    square = work.sizes[j, 0] ** 2
    guess = (work.pace[n, j & 1] or work.pace[n, 1 - (j & 1)]) * square
    found = _respond(work.fleet, n, work.state, square, nu, guess, _precision(work.state, False))
    work.pace[n, j & 1] = found[6] / square
    return work.fleet[n, RHO] * work.sizes[j, 1] - found[0], found[1], found[2]


@_compiled()
def _take_steps(work: Work, node: Node, nu: float) -> tuple[float, float, float]:
    """Take the steps up in size that gain most, within the node's counts: greedy is exact here.

    Returns what they add to the sums of `sweep`; a value of −∞ if the counts cannot be met.
    """
    steps, gains, order, taken, cells = node.steps, node.gains, node.order, node.taken, work.cells
    undecided = 2
    for i in range(len(steps)):  # a vehicle's steps come in rising order
        n, j = steps[i, 0], steps[i, 1]
        gains[i, VALUE] = gains[i, SHARE] = gains[i, SLOPE] = 0.0
        taken[0, i] = 1 if j < node.first[n] else 0 if j >= node.last[n] else undecided
        if taken[0, i] == undecided:
            above = _priced(work, n, j + 1, nu)
            for k in range(3):
                gains[i, k], cells[n, k] = above[k] - cells[n, k], above[k]

    stride = len(order)
    while stride > 1:  # Shell's sort: quick to compile, and the order barely changes
        stride = max(1, stride // 3)
        for k in range(stride, len(order)):
            moved, at = order[k], k
            while at >= stride and gains[order[at - stride], VALUE] < gains[moved, VALUE]:
                order[at] = order[at - stride]
                at -= stride
            order[at] = moved

    for row in range(len(node.counts)):
        start, stop = node.counts[row, 0], node.counts[row, 1]
        least, most, count = node.counts[row, 2], node.counts[row, 3], 0
        for i in range(start, stop):
            count += taken[0, i] == 1
        if count > most:
            return -math.inf, 0.0, 0.0
        for i in order:
            if start <= i < stop and taken[0, i] == undecided:
                count += 1
                taken[0, i] = 1 if count <= least else 0 if count > most else undecided
        if count < least:
            return -math.inf, 0.0, 0.0

    total = demand = curve = 0.0
    for i in range(len(steps)):
        if taken[0, i] == undecided:
            taken[0, i] = gains[i, VALUE] > 0
        if taken[0, i] and steps[i, 1] >= node.first[steps[i, 0]]:
            work.choice[steps[i, 0]] += 1
            total += gains[i, VALUE]
            demand += gains[i, SHARE]
            curve += gains[i, SLOPE]
    return total, demand, curve


@_compiled()
def _extend(work: Work, node: Node, side: int, aim: float) -> float:
    """The next price from one end alone, taking demand for a power of the price."""
    ends, state = work.ends, work.state
    nu, demand = ends[side, PRICE], ends[side, EXCESS] + state[CAPACITY]
    if nu == 0:
        return float(state[GUESS])
    # A vehicle that can change size spends a fixed sum on the server, more or less.
    limit, free = node.first if side == LOW else node.last, 0.0
    for n in range(len(limit)):
        free += work.end_share[side, n] if work.end_choice[side, n] != limit[n] else 0.0
    elasticity = (nu * ends[side, CURVE] + 0.45 * free) / demand + 1e-9
    move = math.log(demand / (state[CAPACITY] + aim)) / elasticity
    if state[STREAK] > (1 if free > 0 else 4):  # still on the same side: get across
        move *= 1.5 ** min(state[STREAK] - 1, 100.0)
    if move < -3 and ends[LOW, PRICE] < 0:
        return 0.0
    reach = 2 + state[STREAK]
    return float(nu * math.exp(min(max(move, -reach), reach)))


@_compiled()
def _narrow(work: Work, differing: int, aim: float, tolerance: float) -> float:
    """The next price between the ends; −1 if the bound cannot fall by more than `tolerance`."""
    ends, streak = work.ends, work.state[STREAK]
    low, high = ends[LOW, PRICE], ends[HIGH, PRICE]
    over, under, width = ends[LOW, EXCESS], ends[HIGH, EXCESS], high - low
    if width <= 1e-15 * high:
        return -1.0
    part = (over - aim) / (over - under)
    nu = low * (high / low) ** part if low > 0 else high * part
    if differing == 0:  # one smooth piece: Newton's step from the nearer end
        side = LOW if over < -under else HIGH
        newton = ends[side, PRICE] + (ends[side, EXCESS] - aim) / ends[side, CURVE]
        nu = newton if low < newton < high else nu
    if tolerance > 0:
        # Each end gives a parabola; the bound is about the higher of the two.
        rise = ends[HIGH, BOUND] - ends[LOW, BOUND]
        cross = min(max((under * -width - rise) / (over - under), 0.0), width)
        if ends[LOW, BOUND] - over * cross >= work.state[LEAST] - tolerance:
            return -1.0
        if differing > 0 and (differing <= 3 or streak > 1) and high < 2 * low:
            for _ in range(3):
                left, right = ends[LOW, CURVE] * cross, ends[HIGH, CURVE] * (width - cross)
                apart = (left / 2 - over) * cross - rise - (right / 2 + under) * (width - cross)
                cross = min(max(cross + apart / (over - left - under - right), 0.0), width)
            cross = min(cross, over / ends[LOW, CURVE]) if ends[LOW, CURVE] > 0 else cross
            cross = (
                max(cross, width + under / ends[HIGH, CURVE]) if ends[HIGH, CURVE] > 0 else cross
            )
            left, right = ends[LOW, CURVE] * cross, ends[HIGH, CURVE] * (width - cross)
            floor = max(
                ends[LOW, BOUND] + (left / 2 - over) * cross,
                ends[HIGH, BOUND] + (right / 2 + under) * (width - cross),
            )
            if high < 1.05 * low and abs(floor - work.state[LEAST]) <= tolerance:
                return -1.0
            nu = low + cross
    if low < nu < high and (streak < 4 or streak % 2):
        return float(nu)
    return float(math.sqrt(low * high) if low > 0 else high / 16)


@_compiled(_WORK, _NODE, _REAL, _BOOL, _REAL, _REAL, _REAL, _REAL)
def step(
    work: Work, node: Node, nu: float, exact: bool, total: float, demand: float, curve: float,
    scale: float,
) -> float:  # fmt: skip
    """Record a sweep at ν, and return the next price, or −1 when there is no more to gain.

    `exact` says that the sizes are fixed and that the allocation itself is wanted. The least
    bound is left in state[LEAST], and a feasible allocation that beats state[UTILITY] is kept.
    """
    state, ends, capacity = work.state, work.ends, work.state[CAPACITY]
    if state[PASSES] == 0:
        state[LEAST], state[LEAST_PRICE], state[STREAK] = math.inf, nu, 0
        ends[LOW, PRICE] = ends[HIGH, PRICE] = -1.0
    state[PASSES] += 1
    stepped = len(node.steps) > 0
    if stepped and math.isfinite(total):
        added = _take_steps(work, node, nu)
        total, demand, curve = total + added[0], demand + added[1], max(curve + added[2], 0.0)
    if total == -math.inf:
        state[LEAST] = -math.inf
        return -1.0

    margin = state[ROUNDING] * (scale + nu * capacity) if total < math.inf else 0.0
    bound, excess = total + nu * capacity + margin, demand - capacity
    if bound < state[LEAST]:
        state[LEAST], state[LEAST_PRICE], state[MARGIN] = bound, nu, margin
    side = HIGH if excess <= 0 else LOW
    if side == HIGH and not stepped and total + nu * demand > state[UTILITY] - exact * margin:
        state[UTILITY], state[BEST_PRICE] = total + nu * demand, nu
        for n in range(len(work.choice)):
            work.best_choice[n] = work.choice[n]
            for k in range(6):
                work.best_cells[n, k] = work.cells[n, k]

    again = ends[side, PRICE] >= 0 and abs(excess) > 0.4 * abs(ends[side, EXCESS])
    state[STREAK] = state[STREAK] + 1 if again else 1
    ends[side, PRICE], ends[side, BOUND], ends[side, EXCESS], ends[side, CURVE] = (
        nu,
        bound,
        excess,
        curve,
    )
    differing = 0
    for n in range(len(work.choice)):
        work.end_choice[side, n], work.end_share[side, n] = work.choice[n], work.cells[n, SHARE]
        differing += work.choice[n] != work.end_choice[1 - side, n]
    for i in range(len(node.steps)):
        node.taken[1 + side, i] = node.taken[0, i]

    utility = state[UTILITY]
    wanted = max(state[GAP] * abs(utility if utility > -math.inf else bound), 8 * margin)
    tolerance = max(1e-5 * wanted if exact else 0.02 * wanted, 4 * margin)
    if exact:
        settled = state[LEAST] < utility - tolerance
    else:
        settled = stepped and state[LEAST] - utility <= wanted
    if settled or (side == HIGH and -nu * excess <= tolerance) or state[PASSES] >= _MAX_PASSES:
        return -1.0
    if nu * capacity > 1e250:
        return -1.0
    # Aim just under the capacity, so that the last price gives a feasible allocation.
    aim = -min(0.5 * tolerance / nu, 1e-6 * capacity) if nu > 0 else 0.0
    if ends[HIGH, PRICE] < 0:
        if not math.isfinite(bound):
            return float(16 * nu or state[GUESS])
        return _extend(work, node, LOW, aim)
    if ends[LOW, PRICE] < 0 or not math.isfinite(ends[LOW, BOUND]):
        onward = _extend(work, node, HIGH, aim)
        return onward if onward > ends[LOW, PRICE] else -1.0
    return _narrow(work, differing, aim, 0.0 if exact else tolerance)


@_compiled(_WORK, _NODE, _REAL, _BOOL)
def descend(work: Work, node: Node, nu: float, exact: bool) -> None:
    """Sweep and step until done."""
    while nu >= 0:
        sums = sweep(work, node, nu, exact, 0, len(work.choice))
        nu = step(work, node, nu, exact, sums[0], sums[1], sums[2], sums[3])


@_compiled(_WORK, _NODE, _REAL, _REAL, _INDEX, _INDEX)
def fix_by_cost(work: Work, node: Node, nu: float, room: float, start: int, stop: int) -> None:
    """Shrink each vehicle's range to the sizes that lose less than `room`, after a `sweep` at ν."""
    for n in range(start, stop):
        floor, low, high = work.cells[n, VALUE] - room, work.choice[n], work.choice[n]
        while low > node.first[n] and _priced(work, n, low - 1, nu)[0] >= floor:
            low -= 1
        while high < node.last[n] and _priced(work, n, high + 1, nu)[0] >= floor:
            high += 1
        node.first[n], node.last[n] = low, high
