"""The minimiser of a function of one variable, within limits.

One lemma does the work. If the slope is negative below some point and positive above it, the
minimiser on any interval is that point, clipped to the interval.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from .crossing import Crossing, clipped, core, crossing, extreme, groups, isolated, kept_finite
from .signs import Facts
from .terms import Hi, Lo, Refused, Root, Unproved, fresh, is_finite
from .writing import Relation, Step, text


@dataclass
class Argument:
    """The steps so far, and the conditions on the data that they need."""

    steps: list[Step] = field(default_factory=list)
    conditions: list[Relation] = field(default_factory=list)

    def say(self, words: str, *items: Any) -> None:
        self.steps.append(Step.of(words, *items))

    def require(self, left: Any, sign: str, right: Any, facts: Facts) -> None:
        """left < right or left <= right, unless that is known. It is refused if it never holds."""
        signs, bad = facts.signs(right - left), {-1, 0} if sign == "<" else {-1}
        if 0 in (left, right):  # each term goes to the side where it has no minus sign
            terms = sp.Add.make_args(right - left)
            left = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
            right = sp.Add(*terms) + left
        if signs <= bad:
            raise Refused(f"it is infeasible: that needs {text(Relation(left, sign, right))}")
        if signs & bad and (new := Relation(left, sign, right)) not in self.conditions:
            self.conditions.append(new)


@dataclass(frozen=True)
class Interval:
    """An open one, low < x < high, whose closure holds the feasible `lows` and `highs`."""

    low: Any
    high: Any
    facts: Facts
    lows: list[Any]
    highs: list[Any]
    needs: list[Relation]  # without which no point is feasible


def intervals(x: Any, limits: list[Any], facts: Facts) -> Iterator[Interval]:
    """The widest first. On each, every one of the limits ≤ 0 is a bound on x, or always holds."""
    ends: dict[int, list[Any]] = {1: [], -1: []}
    curved = []
    for limit in [part for whole in limits for part in _split(whole, x, facts)]:
        if not limit.diff(x).has(x) and (found := isolated(limit, x, facts)):
            ends[found[0]].append(found[1])
        else:
            curved.append(limit)
    lows, highs = (sorted(set(ends[way]), key=lambda e: (e != 0, str(e))) for way in (-1, 1))
    pairs = [(low, high) for high in (sp.oo, *highs) for low in (-sp.oo, *lows)]
    for low, high in pairs:
        if is_finite(high - low) and facts.sign(high - low) <= 0:
            continue
        inside, bounds, needs = (
            facts.inside(x, low, high),
            {-1: list(lows), 1: list(highs)},
            list[Any](),
        )
        for limit in curved:
            if inside.defined(limit) and inside.nonneg(-limit):
                continue
            if (cut := crossing(limit, x, low, high, inside)) is None:
                break
            edge, more = kept_finite(cut.at, facts, -cut.way)
            bounds[cut.way].append(edge.xreplace(more))
            needs += [Relation(sp.S.Zero, "<", core(q, facts)) for q in more.values()]
            # A bound that stops at the interval's end hides that even the end may break the limit.
            best = limit.xreplace({x: low if cut.way > 0 else high})
            if edge.has(Hi, Root) and is_finite(best) and not best.has(x):
                needs.append(Relation(best, "<=", sp.S.Zero))
        else:
            yield Interval(low, high, inside, bounds[-1], bounds[1], needs)


def _split(limit: Any, x: Any, facts: Facts) -> list[Any]:
    """A bound on a maximum, or on a square, is several bounds."""
    parts = groups(limit, x)
    rest = parts.pop(sp.S.One, sp.S.Zero)
    if len(parts) == 1:
        ((part, weight),) = parts.items()
        if isinstance(part, Hi | Lo) and facts.sign(weight) == (1 if part.func is Hi else -1):
            return [one for arg in part.args for one in _split(weight * arg + rest, x, facts)]
        if part.is_Pow and part.exp == 2 and facts.sign(weight) > 0 and facts.nonneg(-rest):
            return [way * part.base - sp.sqrt(-rest / weight) for way in (1, -1)]
    return [limit]


def minimiser(f: Any, x: Any, limits: list[Any], facts: Facts, argument: Argument) -> Any:
    """It is infinite where f falls without end. It raises `Unproved` if the lemma is not proved."""
    best = None
    for interval in intervals(x, limits, facts):
        own = Argument()
        if (place := _turning(f, x, interval, own)) is not None:
            best = best if best and place.has(Root) else (interval, place, own)
            if not place.has(Root):
                break
    if best is None:
        raise Unproved(
            f"no proof was found that the limits on {text(x)} leave an interval on which the "
            "slope changes sign once, from negative to positive"
        )
    interval, place, own = best
    low, high = (
        extreme(kind, [*ends, far], facts)
        for kind, ends, far in ((Hi, interval.lows, -sp.oo), (Lo, interval.highs, sp.oo))
    )
    for need in interval.needs:
        argument.require(*need, facts)
    if low == sp.oo or high == -sp.oo:
        raise Refused(f"it is infeasible: no value of {text(x)} meets its limits")
    for least in low.args if isinstance(low, Hi) else [low] * (low != -sp.oo):
        for most in high.args if isinstance(high, Lo) else [high] * (high != sp.oo):
            argument.require(least, "<=", most, facts)
    for sign, end in ((">=", low), ("<=", high)):
        if is_finite(end):
            argument.say("The limits give: {}", Relation(x, sign, end))
    argument.steps += own.steps
    found = {-sp.oo: low, sp.oo: high}.get(place)
    found = clipped(place, [low], [high], facts) if found is None else found
    for way, end in ((1, interval.low), (-1, interval.high)):
        if is_finite(end) and not _reaches(f, x, end):
            if found == end:
                raise Refused(
                    f"no optimum is attained: it is approached as {text(x)} tends to {text(end)}"
                )
            if is_finite(found) and not found.has(Root) and facts.sign(way * (found - end)) <= 0:
                argument.conditions.append(Relation(*(end, "<", x)[::way]))
    return found


def _reaches(f: Any, x: Any, end: Any) -> bool:
    """Whether f has a value at this end. x·ln x has, as CVXPY defines it."""
    if is_finite(f.xreplace({x: end})):
        return True
    logs = {log: fresh() for log in f.atoms(sp.log) if not is_finite(log.xreplace({x: end}))}
    there = f.xreplace(logs).xreplace({x: end})
    return is_finite(there) and not there.has(*logs.values())


def _turning(f: Any, x: Any, interval: Interval, argument: Argument) -> Any:
    """The point where f turns from falling to rising, or None if there is no proof of one."""
    facts = interval.facts
    if kinks := [
        part for part in sp.preorder_traversal(f) if part.func in (Hi, Lo) and part.has(x)
    ]:
        return _kinked(f, x, kinks[0], interval, argument)
    if not facts.defined(f):
        return None
    slope = f.diff(x)
    if not (h := core(slope, facts)).has(x) and not facts.sign(h):
        argument.say("The slope in {} has the sign of {}, so one end is best.", x, h)
        lows, highs = [*interval.lows, -sp.oo], [*interval.highs, sp.oo]
        return sp.Piecewise((extreme(Hi, lows, facts), h >= 0), (extreme(Lo, highs, facts), True))
    cut = crossing(slope, x, interval.low, interval.high, facts)
    if cut is None or cut.way < 0:
        return None
    _tell(slope, x, cut, argument)
    return cut.at


def _tell(slope: Any, x: Any, cut: Crossing, argument: Argument) -> None:
    argument.say("Stationarity: the slope in {} is: {}", x, slope)
    if cut.at.is_infinite:
        words = "positive, so the least" if cut.at < 0 else "negative, so the greatest"
        argument.say(f"It is always {words} {{}} is best.", x)
        return
    if cut.h != slope and sp.count_ops(cut.h) < sp.count_ops(slope):
        argument.say("Without its positive factors, that is: {}", cut.h)
    if isinstance(cut.at, Root):
        argument.say(
            "That rises with {}, so bisection finds its one zero: {}", x, Relation(cut.h, "=", 0)
        )
    else:
        argument.say("That turns from negative to positive at: {}", Relation(x, "=", cut.at))


def _kinked(f: Any, x: Any, kink: Any, interval: Interval, argument: Argument) -> Any:
    """The slope jumps up at the kink, so the turn is that of one side, or the kink itself."""
    facts, v = interval.facts, sp.Dummy(real=True)
    weight = f.xreplace({kink: v}).diff(v)
    if len(kink.args) != 2 or (apart := kink.args[0] - kink.args[1]).has(Hi, Lo):
        return None
    bend = 1 if isinstance(kink, Hi) else -1
    if not facts.nonneg(bend * weight) or not (cut := isolated(apart, x, facts)):
        return None
    sides = kink.args[:: -cut[0] * bend]
    turns = []
    for sign, side in zip(("<=", ">="), sides, strict=True):
        argument.say("Take the case {}.", Relation(x, sign, cut[1]))
        turns.append(_turning(f.xreplace({kink: side}), x, interval, argument))
    if None in turns:
        return None
    left, right = turns
    return extreme(Hi, [right, extreme(Lo, [left, cut[1]], facts)], facts)
