"""A closed form or a claim, proved for all the data. `Refused` says what stops that."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from arvem_cvx.toolkit.symbolic.identities import same
from arvem_cvx.toolkit.symbolic.lemmas import Lemma
from arvem_cvx.toolkit.symbolic.model import Model, Reader, symbols_for, traced
from arvem_cvx.toolkit.symbolic.separable import Solved, solved
from arvem_cvx.toolkit.symbolic.signs import Facts
from arvem_cvx.toolkit.symbolic.terms import COUNT, Refused, Root, exact
from arvem_cvx.toolkit.symbolic.tracing import with_numpy
from arvem_cvx.toolkit.symbolic.writing import Relation, Step, text
from ..claims.optima.solves import Solves
from ..claims.pointwise.inequalities import Holds
from ..claims.pointwise.shapes import Shape
from ..claims.pointwise.statement import Pointwise
from ..claims.pointwise.surrogates import Surrogate
from ..claims.pointwise.trends import Trend
from ..loop.judge import Data
from ..loop.replay import is_numeric
from ..solution.claim import Claim
from .deriving import read_problem


class Prover:
    """`state(**data)` returns a statement. A datum with no range is the same in all `draws`."""

    def __init__(
        self,
        state: Callable[..., Any],
        draws: Sequence[Data],
        ranges: Mapping[str, tuple[float, float]],
    ) -> None:
        self._state, self._draws, self._facts = state, draws, Facts()
        self.proviso = ""  # on the data that `steps` covers
        spans = {
            name: (float(np.min(value)), float(np.max(value)))
            for name, value in draws[0].items()
            if is_numeric(value, "f")
        }
        spans |= ranges
        signs = {
            name: int(low > 0 or (low == 0 and name in ranges))
            - int(high < 0 or (high == 0 and name in ranges))
            for name, (low, high) in spans.items()
        }
        self._symbols, self._ranges = symbols_for(draws, signs), dict[Any, tuple[Any, Any]]()
        for name, x in ((name, x) for name, x in self._symbols.items() if name in spans):
            low, high = self._ranges[x] = exact(spans[name][0]), exact(spans[name][1])
            if low == high:
                self._facts = self._facts.knowing(x, low)
            elif name in ranges and {low, high} - {sp.S.Zero, sp.oo, -sp.oo}:
                self._facts = self._facts.inside(x, low, high, spare=True)

    def steps(self) -> list[Step]:
        (model, kind, parts), length = self._traced(strict=True)
        steps = (
            self._of_answer(model, parts, length)
            if kind is Solves
            else self._of_lemma(model, kind, parts)
        )
        return steps + [Step.of(f"Each vector has {length} entries.")] * (length is not None)

    def _traced(self, *, strict: bool) -> tuple[tuple[Model, Any, Any], int | None]:
        return traced(self._state, self._draws, self._symbols, _read, strict=strict)

    def _solved(self, model: Model) -> Solved:
        taken = {x.name for x in (*self._symbols.values(), *model.variables.values())}
        return solved(model, self._facts, taken)

    def _of_answer(self, model: Model, answer: Any, length: int | None) -> list[Step]:
        found, facts = self._solved(model), self._facts
        if found.price is not None or any(e.has(Root) for e in found.point.values()):
            raise Refused("the derived optimum has a root to find, so algebra cannot compare it")
        conditions, self.proviso = found.argument.conditions, " wherever the problem is feasible"
        xs = model.variables.values()
        ordered = [(c.left, c.right) for c in conditions if not sp.Tuple(c.left, c.right).has(*xs)]
        steps = [*model.steps(), *found.argument.steps]
        steps += [Step.of("There is an optimum only if {}.", c) for c in conditions]
        for name, theirs in answer.items():
            x = model.variables[name]
            ours = found.point[x].xreplace({COUNT: length or COUNT})
            if not facts.defined(theirs, smooth=False):
                raise Refused(f"{text(theirs)} may be undefined for some of the data")
            if not all(
                same(a, b, facts, pairs) for a, b, pairs in _by_signs(ours, theirs, ordered)
            ):
                raise Refused(
                    f"algebra did not show that {text(theirs)} is the derived {text(ours)}"
                )
            steps.append(Step.of("By algebra, that is the formula's: {}", Relation(x, "=", theirs)))
        return steps

    def _of_lemma(self, model: Model, kind: Any, parts: Any) -> list[Step]:
        lemma, xs = Lemma(model, self._facts, self._ranges), model.variables
        if kind is Shape:
            sign, quasi, over = parts
            shown = (lemma.quasiconvex if quasi else lemma.convex)(
                sign, [xs[name] for name in over]
            )
        elif kind is Trend:
            shown = lemma.rising(parts[0], xs[parts[1]])
        elif kind is Surrogate:
            shown = lemma.touches({xs[name]: value for name, value in parts.items()})
        else:
            shown = lemma.identity(*parts) if parts else lemma.nonpos()
        if not shown:
            raise Refused("neither the rules of signs nor interval arithmetic settled it")
        return [Step.of("The claim is about: {}", model.objective), *lemma.argument.steps]

    def side_by_side(self) -> str | None:
        """The answer beside the derived optimum. The checker has not judged the second."""
        try:
            (model, kind, answer), _ = self._traced(strict=True)
        except Refused:
            return None
        with contextlib.suppress(Refused):
            if kind is Solves and (found := self._solved(model)).price is None:
                ours = ((name, found.point[model.variables[name]]) for name in answer)
                lines = (
                    f"yours:   {n} = {text(answer[n])}\nderived: {n} = {text(e)}" for n, e in ours
                )
                return "\n".join(lines)
        return None


def _by_signs(ours: Any, theirs: Any, ordered: list[tuple[Any, Any]]) -> list[Any]:
    """With np.sign of a datum, each of its three signs is a case."""
    every = [sp.Tuple(ours, theirs, ordered)]
    for x in (sign.args[0] for sign in theirs.atoms(sp.sign) if sign.args[0].is_Symbol):
        v = type(x)(x.name, positive=True)
        every = [case.xreplace({x: value}) for case in every for value in (v, -v, sp.S.Zero)]
    return every


def _read(reader: Reader, statement: Any) -> tuple[Model, Any, Any]:
    """The model, the kind of statement, and what else that kind says."""
    meaning = reader.trace.meaning
    parts: Any = None
    if isinstance(statement, Solves):
        model, answer = read_problem(reader, statement.problem), statement.answer
        if isinstance(answer, Claim):
            if answer.value is not None or answer.duals:
                raise Refused("only a point can be proved, and not a value or a multiplier")
            answer = answer.point
        answer = answer if isinstance(answer, Mapping) else {next(iter(model.variables)): answer}
        return model, Solves, {name: meaning(value) for name, value in answer.items()}
    if not isinstance(statement, Pointwise):
        raise Refused("only closed forms, shapes, trends and inequalities can be proved")
    if isinstance(statement, Shape):
        parts = statement.sign, statement.quasi, statement.over
    elif isinstance(statement, Trend):
        parts = statement.sign, statement.name
    elif isinstance(statement, Surrogate):
        parts = {name: meaning(value) for name, value in statement.at.items()}
    elif isinstance(statement, Holds) and len(statement.signs) > 1:
        parts = reader.of(statement.small), reader.of(statement.large)
    return reader.model(statement.expression, 1, statement.where), type(statement), parts


def stated(build: Any, formula: Any) -> Callable[..., Any]:
    """A closed form as a claim whose two functions keep the trace."""
    build, formula = with_numpy(build), with_numpy(formula)
    return lambda **data: Solves(build(**data), formula(**data))
