"""Which of the screened draws are worth a solve: the suspect, the unusual and the extreme."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from .judge import Screened

_RARE = 0.2  # a trait that more of the draws have is seen anyway


def broken_first(draws: Sequence[Screened]) -> list[int]:
    """Each draw that arithmetic faults. Most may be infeasible, so the odd ones come first."""
    groups = _grouped(draws, [n for n, draw in enumerate(draws) if draw.finding == "broken"])
    return list(_in_turn(groups))


def most_telling(draws: Sequence[Screened]) -> Iterator[int]:
    """Every draw, some more than once. The three kinds of interest take turns."""
    suspects = [n for n, draw in enumerate(draws) if draw.finding == "suspect"]
    kinds = [_in_turn(_grouped(draws, suspects)), _unusual(draws), _extreme(draws)]
    return itertools.chain(_in_turn(kinds), range(len(draws)))


def _grouped(draws: Sequence[Screened], chosen: list[int]) -> list[list[int]]:
    """By regime, the rarest first; within one, the worst first."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for number in sorted(chosen, key=lambda n: -draws[n].score):
        groups[draws[number].regime].append(number)
    return sorted(groups.values(), key=len)


def _unusual(draws: Sequence[Screened]) -> Iterator[int]:
    alike: dict[frozenset[Hashable], list[int]] = defaultdict(list)
    for number, draw in enumerate(draws):
        alike[draw.traits].append(number)
    having: dict[Hashable, list[int]] = defaultdict(list)
    for traits, numbers in alike.items():
        for trait in traits:
            having[trait] += numbers
    rare = (sorted(group) for group in having.values() if len(group) <= _RARE * len(draws))
    return _in_turn(sorted(rare, key=lambda group: (len(group), group)))


def _extreme(draws: Sequence[Screened]) -> Iterator[int]:
    measured: dict[Hashable, dict[int, float]] = defaultdict(dict)
    for number, draw in enumerate(draws):
        for name, value in draw.measures.items():
            measured[name][number] = value
    for values in measured.values():
        least, most = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
        if values[least] < values[most]:
            yield from (most, least)


def _in_turn(groups: Sequence[Iterable[int]]) -> Iterator[int]:
    return (n for turn in itertools.zip_longest(*groups) for n in turn if n is not None)
