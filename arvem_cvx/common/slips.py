"""The usual slips in typing a formula for CVXPY, known by their exceptions, with their remedies."""

import re
import sys
from collections.abc import Iterator

_OWN = "Use CVXPY's, such as `cp.exp(x)`, `cp.log(x)`, or `cp.log(x) / np.log(2)` for log2"

# From the start of an exception's text to what is said instead. A group `kind` must name a class
# of CVXPY expression.
_SLIPS = {
    r"module 'cvxpy' has no attribute 'log(2|10)'": (
        r"CVXPY has no log\1. Write `cp.log(x) / np.log(\1)`"
    ),
    r"module 'cvxpy' has no attribute 'ln'": "CVXPY has no ln. Write `cp.log(x)`",
    r"You're calling a NumPy function on a CVXPY expression": (
        f"NumPy's functions do not take a CVXPY expression. {_OWN}"
    ),
    r"loop of ufunc does not support argument \d+ of type (?P<kind>\w+)": (
        f"NumPy's functions do not take CVXPY expressions. {_OWN}"
    ),
    r"Expression\.(sum|max|min|mean|prod|std|var)\(\) got an unexpected keyword argument "
    r"'(out|dtype)'": r"np.\1 does not take a CVXPY expression. Write `cp.\1(x)`",
    r"must be real number, not (?P<kind>\w+)": (
        f"the functions of `math` do not take a CVXPY expression. {_OWN}"
    ),
    r"You're calling the built-in abs function on a CVXPY": (
        "Python's abs does not take a CVXPY expression. Write `cp.abs(x)`"
    ),
    r"Strict inequalities are not allowed": (
        "CVXPY has no strict inequalities. Write `<=` or `>=`. In place of Python's max and min, "
        "write `cp.maximum(x, y)` and `cp.minimum(x, y)`"
    ),
    r"Cannot evaluate the truth value of a constraint": (
        "a CVXPY constraint is neither true nor false. Write `a <= x <= b` as two constraints, "
        "`a <= x` and `x <= b`, and put none in an `if`"
    ),
    r"\W*The exponent `p` must be either a Constant or a Parameter": (
        "CVXPY has no power with variables in both base and exponent. For x > 0, write `x**n` as "
        "`cp.exp(cp.multiply(n, cp.log(x)))`"
    ),
}


def remedied(text: str) -> str:
    """An exception's text, or for a known slip its cause and its remedy."""
    for pattern, remedy in _SLIPS.items():
        if found := re.match(pattern, text):
            kind = found.groupdict().get("kind")
            if kind is None or _is_expression(kind):
                return found.expand(remedy)
    return text


def _is_expression(name: str) -> bool:
    def names(kind: type[object]) -> Iterator[str]:
        yield kind.__name__
        for child in kind.__subclasses__():
            yield from names(child)

    root = getattr(sys.modules.get("cvxpy"), "Expression", None)  # there is none until it is loaded
    return root is not None and name in names(root)
