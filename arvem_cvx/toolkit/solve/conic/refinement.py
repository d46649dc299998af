"""Iterative refinement of a cone program: scale, solve, and scale again around the answer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...evaluate.evaluator import Vector
from ...tolerances import AT_ZERO, LEAP, NEAR, SETTLED, SOLVER
from ..backends.backend import Backend, schedule
from ..clock import Clock
from ..program import Program
from ..result import Result
from .bounds import dual_bound, error_in, keeps_above
from .repair import repaired_duals
from .scaling import Scaling, equilibrated, scaling_around, scaling_for, whitening
from .small_parts import refined
from .taylor import second_order_taylor

_LEVELS = 3  # of small parts within small parts
_PART_PASSES = 4  # for a small part, which is left as it was if they do not settle it
_PROBES = 3  # times that a program is tested for feasibility
_CONFLICT = 100 * SOLVER  # constraints that conflict by less may be feasible, and merely rounded
_ALONG_A_RAY = 1e6  # the next pass looks this far along a ray that may end, within a solver's sight
_RETRY = 1e3  # the columns grow by this after a pass with no point, which may have lain too far


@dataclass(frozen=True)
class Refinement:
    """The solver to use, the time there is, and how many levels of small parts are left."""

    solver: str | None
    clock: Clock
    levels: int = _LEVELS
    most: int | None = None  # passes

    def passes(
        self, program: Program, scaling: Scaling | None = None, *, feasible: bool = False
    ) -> Iterator[Result]:
        """Ever better answers, for the caller to judge. `feasible` says that it is known to be."""
        later, scaling = scaling is not None, scaling or equilibrated(program)
        if program.at_a_pole:
            yield Result("infeasible", self.solver or "clarabel", scaling.origin)
            return
        probes, first_unit = 0 if feasible else _PROBES, scaling.unit
        for number, backend in enumerate(schedule(program, self.solver)[: self.most]):
            if self.clock.out:
                return
            scaled = scaling.apply(program)
            reply, near = self._reply(backend, scaled, again=later or number > 0), False
            u = (
                None
                if not reply.x.size or reply.status == "infeasible"
                else reply.x.clip(-LEAP, LEAP)
            )
            if u is not None and reply.status == "unbounded":
                u = u / (np.abs(u).max() or 1.0)
                yield Result("unbounded", backend.name, scaling.columns * u, units=scaling.columns)
                u = u * _ALONG_A_RAY
            elif u is not None:
                z = program.cones.into_dual(reply.duals) if program.c.any() else 0 * reply.duals
                bound = dual_bound(scaled, u, z) if np.abs(u).max() < LEAP else -np.inf
                x = np.clip(scaling.origin + scaling.columns * u, *program.box)
                bound_here = program.cost(scaling.origin) + scaling.unit * bound
                answer = Result("inconclusive", backend.name, x, scaling.duals(program, z))
                zero = AT_ZERO * first_unit * (number > 0)
                answer = replace(answer, bound=bound_here, units=scaling.columns, scale=zero)
                near = abs(scaled.cost(u) - bound) <= NEAR * max(scaled.cost_terms(u), 1)
                if near and self.levels and program.c.any():
                    answer = refined(program, answer, self._part)
                yield answer
                u = (answer.x - scaling.origin) / scaling.columns

            lost = reply.status == "inconclusive" and not near and number > 0
            if probes and (reply.status == "infeasible" or lost):
                probes -= 1
                proof, probe = self._probe(program, scaling, scaled)
                if proof is not None:
                    yield Result("infeasible", backend.name, scaling.origin, proof)
                    return
                u = u if probe is None else probe
            if u is None:
                scaling = scaling_for(program, scaling.columns * _RETRY)
            else:
                x = scaling.origin + scaling.columns * u
                scaling = scaling_around(program, x, scaling.columns, shifted=near)

    def solve(
        self,
        program: Program,
        scaling: Scaling | None = None,
        *,
        feasible: bool = False,
        enough: Callable[[Result], bool] | None = None,
    ) -> Result | None:
        """The first answer that is settled, or `enough`; failing that, the best."""
        best, least = None, np.inf
        for answer in self.passes(program, scaling, feasible=feasible):
            error = error_in(program, answer)
            if answer.status == "infeasible" or error <= SETTLED or (enough and enough(answer)):
                return answer
            if best is None or error < least:
                best, least = answer, error
        return best

    def _reply(self, backend: Backend, scaled: Program, *, again: bool) -> Result:
        flat, mixing = second_order_taylor(scaled)
        basis = whitening(flat) if again and self.levels == _LEVELS else None
        if basis is not None:
            flat = replace(flat, c=flat.c @ basis, A=sp.csr_array(flat.A @ basis))
        reply = replace(backend, fresh=not again).solve(flat, self.clock.left)
        if basis is not None and reply.x.size:
            reply = replace(reply, x=basis @ reply.x)
        return (
            reply
            if mixing is None or reply.duals is None
            else replace(reply, duals=mixing.T @ reply.duals)
        )

    def _part(self, part: Program) -> Result | None:
        found = replace(self, levels=self.levels - 1, most=_PART_PASSES).solve(part, feasible=True)
        return (
            found
            if found and (found.status == "unbounded" or error_in(part, found) <= NEAR)
            else None
        )

    def _probe(self, program: Program, scaling: Scaling, scaled: Program) -> tuple[Any, Any]:
        """The duals that prove that no point is feasible, and the point that comes nearest."""
        zero, linear = program.cones.zero, program.cones.linear

        def by_row(answer: Result) -> Vector:
            z = np.delete(answer.duals, zero + linear)
            return np.append(z[zero : 2 * zero] - z[:zero], z[2 * zero :])

        def proves(answer: Result) -> bool:
            if answer.duals is None:
                return False
            x = scaling.origin + scaling.columns * answer.x[:-1]
            doubt = (_CONFLICT * program.terms(np.abs(x)) + program.dust) / scaling.rows
            return keeps_above(loose, answer, float(np.abs(by_row(answer)) @ doubt))

        def decides(answer: Result) -> bool:
            return answer.status == "inconclusive" and (proves(answer) or answer.x[-1] <= _CONFLICT)

        loose = scaled.loosened()
        found = self.solve(
            loose, scaling_for(loose, np.ones(len(loose.c))), feasible=True, enough=decides
        )
        if found is None or found.status != "inconclusive":
            return None, None
        if not proves(found):
            return None, found.x[:-1]
        exact = replace(found, duals=repaired_duals(loose, found).duals)
        return scaling.duals(program, by_row(exact)), found.x[:-1]
