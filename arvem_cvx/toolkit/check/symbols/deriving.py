"""From a user's `build` to a closed form that the checker has agreed with."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from arvem_cvx.common.errors import InputError
from arvem_cvx.toolkit.analyse.forms import require_problem
from arvem_cvx.toolkit.symbolic.model import Model, Reader, symbols_for, traced
from arvem_cvx.toolkit.symbolic.separable import Solved, solved
from arvem_cvx.toolkit.symbolic.signs import Facts
from arvem_cvx.toolkit.symbolic.source import python_source
from arvem_cvx.toolkit.symbolic.terms import Entry, Refused, Root, Unproved, is_entrywise, refusing
from arvem_cvx.toolkit.symbolic.tracing import with_numpy
from arvem_cvx.toolkit.symbolic.writing import Relation, Step
from ..loop.judge import Data
from ..loop.replay import is_numeric
from .derivation import Derivation

_MOST_GUESSES = 12  # further assumptions that are each tried alone


def read_problem(reader: Reader, problem: Any) -> Model:
    objective = require_problem(problem, "what build returns").objective
    sign = -1 if objective.NAME == "maximize" else 1
    return reader.model(objective.args[0], sign, problem.constraints)


class Deriver:
    """`known` is all that can be said so far, should the time run out."""

    def __init__(self, build: Callable[..., Any], draws: Sequence[Data]) -> None:
        self._build, self._draws = build, draws
        self.known = Derivation(None, "")

    def derivation(self) -> Derivation:
        """Not yet checked."""
        try:
            with refusing():
                return self._derived()
        except Refused as why:
            return replace(self.known, message=f"{why}.")

    def _derived(self) -> Derivation:
        symbols = symbols_for(self._draws, self._signs())
        model, length = traced(with_numpy(self._build), self._draws, symbols, read_problem)
        self.known = replace(self.known, model=tuple(model.steps()))
        used = sp.Tuple(model.objective, *(limit.expression for limit in model.limits))
        sized = any(isinstance(x, Entry) for x in model.variables.values())
        symbols = {
            name: x
            for name, x in symbols.items()
            if used.has(x) or (sized and isinstance(x, Entry))
        }
        found, assumed = self._solved(model, symbols)
        signs = [
            Relation(x, ">" if x.is_positive else "<", 0) for x in symbols.values() if x.is_nonzero
        ]
        conditions = [*signs, *assumed, *found.argument.conditions]
        source = python_source(found, model.variables, symbols, conditions, length)
        roots = found.price is not None or any(e.has(Root) for e in found.point.values())
        said = [Step.of("{}", condition) for condition in conditions]
        said += [Step.of(f"each vector has {length} entries")] * (length is not None)
        return replace(
            self.known,
            formula=_function(source),
            message="the optimum, with a root to find by bisection."
            if roots
            else "the optimum in closed form.",
            conditions=tuple(said),
            steps=tuple(found.argument.steps),
            _source=source,
        )

    def _values(self, name: str) -> Any:
        return np.concatenate([np.ravel(draw[name]) for draw in self._draws])

    def _signs(self) -> dict[str, int]:
        """Of each datum that is a number and not a size: 1 or −1 if it always had that sign."""
        signs = {}
        for name, first in self._draws[0].items():
            if all(is_numeric(draw.get(name), "fiu") for draw in self._draws):
                values = self._values(name)
                sizes = [{np.size(v) for v in draw.values()} for draw in self._draws]
                is_size = not np.ndim(first) and all(
                    v in s for v, s in zip(values, sizes, strict=True)
                )
                if values.dtype.kind == "f" or (np.ptp(values) and not is_size):
                    signs[name] = int((values > 0).all()) - int((values < 0).all())
        return signs

    def _solved(self, model: Model, symbols: Mapping[str, Any]) -> tuple[Solved, list[Relation]]:
        """With no assumption but the data's signs, if that will do."""
        taken = {x.name for x in (*symbols.values(), *model.variables.values())}
        try:
            return solved(model, Facts(), taken), []
        except Unproved:
            for facts, relation in itertools.islice(self._guesses(symbols), _MOST_GUESSES):
                try:
                    return solved(model, facts, taken), [relation]
                except Refused:
                    continue
            raise

    def _guesses(self, symbols: Mapping[str, Any]) -> Iterator[tuple[Facts, Relation]]:
        """What held on every draw: first the orders that the sampler must have meant."""
        positive = {name: x for name, x in symbols.items() if x.is_positive}
        values = {name: self._values(name) for name in positive}
        orders = [
            (values[a].min() > values[b].max(), positive[a], positive[b])
            for a, b in itertools.permutations(positive, 2)
            if is_entrywise(positive[a]) >= is_entrywise(positive[b])
            and all(np.all(draw[a] > draw[b]) for draw in self._draws)
        ]
        meant, others = (
            [(a, b) for apart, a, b in orders if apart == flag] for flag in (False, True)
        )
        for a, b in meant:
            yield Facts().inside(a, b, sp.oo), Relation(a, ">", b)
        for name, x in positive.items():
            if values[name].max() < 1:
                yield Facts().inside(x, 0, 1), Relation(x, "<", 1)
            elif values[name].min() > 1:
                yield Facts().inside(x, 1, sp.oo), Relation(x, ">", 1)
        for a, b in others:
            yield Facts().inside(a, b, sp.oo), Relation(a, ">", b)


def _function(source: str) -> Callable[..., dict[str, Any]]:
    """The very source that is shown is the one that runs, and is checked."""
    names: dict[str, Any] = {}
    exec(compile(source, "<derived>", "exec"), names)

    def formula(**data: Any) -> dict[str, Any]:
        try:
            return dict(names["formula"](**data))
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(str(error)) from None

    return formula
