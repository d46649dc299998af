"""Reading a user's iterates, as whole points, in chunks."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from arvem_cvx.common.errors import InputError, described, listed
from arvem_cvx.toolkit.evaluate.evaluator import Evaluator
from arvem_cvx.toolkit.solve.clock import Clock
from arvem_cvx.toolkit.solve.nonconvex.local.bounds import by_variable
from ....solve.patience import Overdue, limited
from ...loop.result import NoAnswer
from ...solution.claim import as_array

MOST_STEPS = 200_000  # of one run
_FIRST, _NUMBERS = 32, 1_000_000  # iterates in the first chunk; the most numbers in any later one


class Chunk(NamedTuple):
    """`points` has a column for each iterate from the step `first` on."""

    first: int
    points: Any
    changed: list[frozenset[str]]


class Stopped(Exception):
    """The run has no last iterate, and this says why."""


class Endless(Stopped):
    """It was cut off, as it would be on other data too."""


def chunks(iterates: Iterable[Any], evaluator: Evaluator, clock: Clock) -> Iterator[Chunk]:
    """Each value is copied as it comes, since a method may go on to change it in place."""
    variables = {v.name(): (v.shape, v.is_complex()) for v in evaluator.variables}
    places = dict(zip(variables, by_variable(evaluator), strict=True))
    source, point, first, size = iter(iterates), np.zeros(evaluator.size), 0, _FIRST

    def take(iterate: Any, step: int) -> None:
        if not isinstance(iterate, Mapping):
            raise InputError(f"iterate {step} is {type(iterate).__name__}. Yield a dict by name")
        if not iterate.keys() <= variables.keys() or (not step and len(iterate) < len(variables)):
            raise InputError(
                f"iterate {step} gives {listed([str(name) for name in iterate]) or 'nothing'}, and "
                f"the problem's variables are {listed(list(variables))}. The first iterate gives "
                "them all, and each later one those that changed"
            )
        for name, value in iterate.items():
            shape, doubled = variables[name]
            if not (type(value) is np.ndarray and value.shape == shape and value.dtype == float):
                value = _read(value, shape, name, doubled, step)
            point[places[name]] = np.append(value.real, value.imag) if doubled else value.ravel()

    while True:
        points, changed = [], list[frozenset[str]]()
        stopped: BaseException | None = None
        try:
            with limited(clock):
                for step in itertools.islice(itertools.count(first), size):
                    try:
                        iterate = next(source)
                    except StopIteration:
                        break
                    except (Exception, SystemExit) as error:
                        stopped = Stopped(f"the algorithm raised {described(error)} at step {step}")
                        break
                    take(iterate, step)
                    points.append(point.copy())
                    changed.append(frozenset(iterate))
        except Overdue as late:  # the steps before it still count
            stopped = late
        if points:
            yield Chunk(first, np.array(points).T, changed)
        first += len(points)
        if stopped or first > MOST_STEPS:
            raise stopped or Endless(
                f"the algorithm had not ended after {MOST_STEPS:,} steps. Give it a rule to stop"
            )
        if not first:
            raise InputError("there are no iterates. Make the generator anew inside the claim")
        if len(points) < size:
            return
        size = min(8 * size, max(_NUMBERS // evaluator.size, 1), MOST_STEPS + 1 - first, 4096)


def _read(value: Any, shape: tuple[int, ...], name: str, is_complex: bool, step: int) -> Any:
    try:
        return as_array(value, shape, name, is_complex)
    except NoAnswer:  # a complex value of a real variable
        return np.full(shape, np.nan)
    except InputError as error:
        words = str(error).replace("the formula returned", f"iterate {step} has")
        raise InputError(words.replace("Return", "Yield")) from None
