"""What the claims about every point of a set share: the rules first, then a search."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np

from arvem_cvx.common.errors import InputError, listed
from arvem_cvx.toolkit.adapter.calls import quietly_built
from arvem_cvx.toolkit.adapter.nodes import Power, exponent
from arvem_cvx.toolkit.adapter.trees import everywhere, with_args
from arvem_cvx.toolkit.analyse.affine import linear
from arvem_cvx.toolkit.analyse.forms import Forms, as_meant, require_problem
from arvem_cvx.toolkit.analyse.signs import Signs
from arvem_cvx.toolkit.evaluate.atoms import is_signed
from arvem_cvx.toolkit.solve.conic.implication import implies
from ...loop.judge import Ruling, Screened
from ..counterexample import ClaimCounterexample
from ..statement import Judged, Setting, Statement, passed
from .nearest import narrower_range
from .region import Region
from .search import ROUNDS, Search, Witness

SEARCHED = "a search of corners, many scales and ascents, which is not a proof"
_FEWEST = 8  # tests, below which a search has shown nothing
_OTHER_DRAWS = 4  # failing ones, on which a nearer claim is tried


@dataclass(frozen=True, eq=False)
class Pointwise(Statement):
    """`expression` is real, and each of its entries is tested."""

    expression: Any
    where: tuple[Any, ...]

    needs: ClassVar[str] = "a point that meets `where` and the domains"

    @abstractmethod
    def _search(self, region: Region, setting: Setting) -> Search: ...

    @abstractmethod
    def _grounds(self, search: Search, setting: Setting) -> str | None:
        """The rule or the bound that shows the claim for this draw, if there is one."""

    @abstractmethod
    def _refuted(self, found: Witness, search: Search, setting: Setting, *, shown: bool) -> Ruling:
        """Only one that is `shown` needs its picture."""

    @abstractmethod
    def _nearer(self, failed: Sequence[Judged]) -> str | None:
        """A claim of another kind that holds on these draws."""

    def search(self, setting: Setting) -> Search:
        """Its seed is the same each time, so that a replay finds what the check found."""
        region = Region(self.expression, self.where, np.random.default_rng(0))
        return self._search(region, setting)

    def screen(self, setting: Setting) -> Screened:
        search = self.search(setting)
        if not search.pool.size:
            return Screened(setting.data)
        if found := search.run(rounds=1):
            return Screened(setting.data, "suspect", found.gap)
        return Screened(setting.data, measures={"nearest to failing": search.worst})

    def rule(self, setting: Setting) -> Ruling:
        search = self.search(setting)
        if search.region.is_empty:
            return Ruling("skipped", "with an empty set")
        if not search.pool.size:
            return Ruling("open", "no point was found that meets `where`. Bound the variables")
        found, grounds = search.run(rounds=1), None
        if not found and not (search.tested and (grounds := self._grounds(search, setting))):
            found = search.run(ROUNDS)
        if found:
            return self._refuted(found, search, setting, shown=False)
        if grounds:
            return passed("bounded", grounds)
        if setting.budget.clock.out:
            return Ruling("open", "the time ran out")
        if not search.tested:
            return Ruling("skipped", "with no points at which it can be tested")
        if search.tested < _FEWEST:
            return Ruling("open", "too few points could be tested. Give bounds that fit the set")
        return passed("searched", SEARCHED)

    def plainer(self, judged: Judged) -> ClaimCounterexample:
        search = self.search(judged.setting)
        if not (found := search.run(rounds=1) or search.run(ROUNDS)):
            return super().plainer(judged)
        ruling = self._refuted(search.plainest(found), search, judged.setting, shown=True)
        example: ClaimCounterexample = ruling.example
        return example

    def diagnose(self, failed: Sequence[Judged], held: Sequence[Judged]) -> str | None:
        failed = [j for j in failed if type(j.statement) is type(self)][:_OTHER_DRAWS]
        cases = [(j.setting, j.statement) for j in failed if isinstance(j.statement, Pointwise)]
        nearer, narrower = self._nearer(failed), narrower_range([(a, b.within) for a, b in cases])
        said = [nearer, narrower and f"The claim holds for `{narrower}`."]
        basis = "this draw" if len(failed) == 1 else f"{len(failed)} failing draws"
        return " ".join([*filter(None, said), f"(By a search on {basis}.)"]) if any(said) else None

    def within(self, setting: Setting, name: str = "", sign: int = 1, edge: float = 0.0) -> Search:
        """The search, with the variable of that name above the edge, or for a sign of −1 below."""
        own = [v for v in self.expression.variables() if v.name() == name]
        rules = [sign * v >= sign * edge for v in own]
        return replace(self, where=(*self.where, *rules)).search(setting)

    def rewritten(self) -> Any:
        """The expression in DCP form, if the table of identities can make it so."""
        problem = cp.Problem(cp.Minimize(cp.sum(self.expression)), list(self.where))
        return Forms(problem, implies).rewriter(self.expression)


def stands(failed: Iterable[Judged], **changes: Any) -> bool:
    """Whether a search finds no fault, however small, once each draw's statement is so changed."""
    for judged in failed:
        statement: Any = judged.statement
        search = replace(statement, **changes).search(judged.setting)
        if not search.pool.size or search.run(ROUNDS, tolerance=0.0) or search.tested < _FEWEST:
            return False
    return True


def checked(expression: Any, where: Any, source: str) -> tuple[Any, tuple[Any, ...]]:
    """The expression and the conditions as they are meant, or an error that says what is amiss."""
    rules = [where] if isinstance(where, cp.Constraint) else where
    if not isinstance(rules, Iterable):
        raise InputError(
            f"{source}: where must be a list of constraints, not {type(rules).__name__}"
        )
    rules = list(rules)
    for number, rule in enumerate(rules):
        if not isinstance(rule, cp.Constraint):
            kind = type(rule).__name__
            raise InputError(f"{source}: where[{number}] must be a CVXPY constraint, not {kind}")
    if not isinstance(expression, cp.Expression) or not expression.variables():
        raise InputError(f"{source} needs a CVXPY expression with a variable in it")
    if expression.is_complex():
        raise InputError(f"{source} needs a real expression. Take cp.real or cp.abs of it")
    problem = require_problem(cp.Problem(cp.Minimize(cp.sum(expression)), rules), source)
    names = [variable.name() for variable in problem.variables()]
    if len(set(names)) < len(names):
        raise InputError(f"{source}: the variables need distinct names, not {listed(names)}")
    rules = as_meant(problem).constraints
    return as_printed(expression, rules), tuple(
        with_args(c, [as_printed(a, rules) for a in c.args]) for c in rules
    )


def as_printed(expression: Any, where: Sequence[Any]) -> Any:
    """With x³ or x⁶ defined for a negative x too. CVXPY's hidden x ≥ 0 would cut the set."""

    def whole(node: Any) -> Any:
        p = exponent(node) if isinstance(node, Power) and not node.is_constant() else 0.0
        if p < 1 or p % 1 or is_signed(p):
            return node
        x = node.args[0]
        if Signs([c for c in where if all(map(linear, c.args))], x, implies)(x):
            return node
        even = cp.square(x) if p < 4 else cp.power(cp.square(x), p // 2)
        return cp.multiply(x, even) if p % 2 else even

    with quietly_built():
        return everywhere(as_meant(expression), whole)
