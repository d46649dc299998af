"""What a formula may return, and how it is read."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from arvem_cvx.common.errors import InputError, listed, quoted
from ...tolerances import NEGLIGIBLE
from ..loop.result import NoAnswer, require_finite

_NAMING = "Name each as in cp.Variable(n, name='x')"


@dataclass(frozen=True, eq=False)
class Claim:
    """A formula's answer, with any of three parts.

    `point` gives some or all of the variables, by name. `value` is the optimal value. `duals`
    gives multipliers, by the constraint's index in `problem.constraints`, with CVXPY's signs.
    """

    point: Any = None
    value: Any = None
    duals: Mapping[int, Any] | None = None


def read_claim(answer: Any, problem: Any, listing: list[Any] | None = None) -> Claim:
    """With arrays of the right shapes, and dicts in place of what is left out.

    An answer of the wrong form is bad input. One that holds NaN raises `NoAnswer`.
    `listing` has the problem's variables, if they are at hand.
    """
    claim = answer if isinstance(answer, Claim) else Claim(answer)
    listing = listing or problem.variables()
    names = [variable.name() for variable in listing]
    variables = dict(zip(names, listing, strict=True))
    if len(variables) < len(names):
        raise InputError(f"build: the variables need distinct names, not {listed(names)}")
    point = {} if claim.point is None else claim.point
    if not isinstance(point, Mapping):
        if len(names) > 1 and _is_nan(point):
            raise NoAnswer("nan", "the formula returned NaN")
        if len(names) > 1:
            raise InputError(
                f"the formula returned {type(point).__name__}, and the problem has the variables "
                f"{listed(names)}. Return a dict by name, or av.Claim(value=...) for the value"
            )
        point = {names[0]: point}
    if not point.keys() <= variables.keys():
        raise InputError(
            f"the formula gives {listed([str(name) for name in point])}, and the problem's "
            f"variables are {listed(names)}. {_NAMING}, and use those names"
        )
    duals = {} if claim.duals is None else claim.duals
    if not isinstance(duals, Mapping):
        raise InputError("Claim.duals must be a dict from a constraint's index to its multiplier")
    if not point and not duals and claim.value is None:
        raise InputError(f"the formula returned nothing. Return a dict of {listed(names)}")

    read = Claim(
        {
            name: as_array(value, variables[name].shape, name, variables[name].is_complex())
            for name, value in point.items()
        },
        None if claim.value is None else float(as_array(claim.value, (), "the value", False)),
        dict(_dual(index, value, problem.constraints) for index, value in duals.items()),
    )
    for name, value in parts(read).items():
        require_finite(value, name)
    return read


def parts(claim: Claim) -> dict[str, Any]:
    """Everything that a claim gives, by the words that a message uses for it."""
    value = {} if claim.value is None else {"the value": np.asarray(claim.value)}
    duals = {f"the multiplier of constraint {n}": dual for n, dual in (claim.duals or {}).items()}
    return {**claim.point, **value, **duals}


def _dual(index: Any, value: Any, constraints: list[Any]) -> tuple[int, Any]:
    count = len(constraints)
    if not isinstance(index, numbers.Integral) or not -count <= int(index) < count:
        raise InputError(
            f"Claim.duals has the key {quoted(index)}, and the problem has {count} constraints. "
            "Use each one's index in problem.constraints, counted from 0"
        )
    constraint, what = constraints[int(index)], f"the multiplier of constraint {index}"
    if (kind := type(constraint).__name__) not in ("Inequality", "Equality", "PSD"):
        raise InputError(f"{what} cannot be judged. State that constraint with <=, == or >>")
    is_complex = kind != "Inequality" and not constraint.is_real()  # which is slow to ask
    return int(index) % count, as_array(value, constraint.shape, what, is_complex)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and value != value


def as_array(value: Any, shape: tuple[int, ...], what: str, is_complex: bool) -> Any:
    if isinstance(value, (float, np.ndarray)):
        given = np.array(value)
        if given.shape == shape and given.dtype.char == "dD"[is_complex]:  # as nearly all are
            return given
    if _is_nan(value):  # the usual way to say that there is no answer, whatever the shape
        return np.full(shape, np.nan)
    try:
        given = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if given.dtype.kind == "O" and all(isinstance(v, numbers.Number) for v in given.flat):
            given = given.astype(complex)
    except ValueError:
        given = np.asarray(None)
    if given.dtype.kind not in "fiubc":
        raise InputError(f"the formula returned {quoted(value)} for {what}. Return numbers")
    lengths = [[n for n in s if n != 1] for s in (given.shape, shape)]
    if lengths[0] != lengths[1]:
        transposed = ": transpose it" if lengths[0] == lengths[1][::-1] else ""
        raise InputError(
            f"the formula returned shape {given.shape} for {what}, which has shape {shape}. "
            f"Return an array of that shape{transposed}"
        )
    given = given.reshape(shape)
    if is_complex or given.dtype.kind != "c":
        return given.astype(complex if is_complex else float)
    # Lambert's W and eig return complex numbers even where they are real.
    if (np.abs(given.imag) > NEGLIGIBLE * np.abs(given).max()).any():
        raise NoAnswer("nan", f"the formula returned a complex number for {what}, which is real")
    return given.real.astype(float)
