"""Expressions and the steps of an argument, as plain text and as LaTeX."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from .terms import Branch, Entry, W

_LONG = 1000  # a fraction with a larger part is written as a decimal
_RELATIONS = {"<=": r"\le", ">=": r"\ge"}


class Relation(NamedTuple):
    left: Any
    sign: str
    right: Any


class Divisor(sp.Symbol):
    """A decimal that is named by its digits, so that SymPy leaves it under the bar."""


def with_decimals(e: Any) -> Any:
    """1e-27, not a fraction of 28 digits; and 1/0.0065, not 153.846153846154."""
    long = (q for q in e.atoms(sp.Rational) if max(abs(q.p), q.q) > _LONG)
    return e.xreplace({q: _decimal(q) for q in long})


def _decimal(q: Any) -> Any:
    own, inverse = (Decimal(f"{abs(float(x)):.15g}").normalize() for x in (q, 1 / q))
    shorter = len(inverse.as_tuple().digits) < len(own.as_tuple().digits)
    if shorter and sp.Rational(str(inverse)) == abs(1 / q):
        return sp.sign(q) / Divisor(f"{float(inverse):.15g}", real=True)
    return sp.Float(q, 17)


def _readable(e: Any) -> Any:
    e = sp.sympify(e).replace(Branch, lambda c, k: 1 + W(sp.powsimp((c - 1) / sp.E), k))
    return with_decimals(e.replace(lambda part: part.is_Mul, _under_one_root))


def _under_one_root(e: Any) -> Any:
    """√2·√a/√b as √(2a/b), which SymPy would split again in any expression but the last."""
    roots = [p for p in e.args if p.is_Pow and p.exp.is_Rational and p.exp.q > 1]
    roots = [p for p in roots if p.base.is_positive and (p.is_number or abs(p.exp.p) == 1)]
    if len(roots) < 2 or len({p.exp.q for p in roots}) > 1:
        return e
    degree, (number, rest) = roots[0].exp.q, (e / sp.Mul(*roots)).as_coeff_Mul(rational=True)
    if not any(root.is_number for root in roots):
        number, rest = sp.S.One, rest * number
    inside = sp.Mul(abs(number) ** degree, *(p.base**p.exp.p for p in roots))
    return sp.sign(number) * rest * Radical(inside, degree)


class Radical(sp.Function):
    """Radical(x, k) is the k-th root of x, only to be written."""


class Text(StrPrinter):
    def _print_Dummy(self, e: Any) -> str:
        return str(e.name)

    _print_Divisor = _print_Dummy

    def _print_Float(self, e: Any) -> str:
        return f"{float(e):.15g}"

    def _print_Exp1(self, e: Any) -> str:
        return "e"

    def _print_Function(self, e: Any) -> str:
        name, args = e.func.__name__, [self._print(arg) for arg in e.args]
        if name == "Root":
            return f"root({args[0]} = 0, {args[1]})"
        if name == "Radical":
            return f"sqrt({args[0]})" if e.args[1] == 2 else f"({args[0]})**(1/{args[1]})"
        if name == "W":
            return f"W{'_-1' * bool(e.args[1])}({args[0]})"
        name = {"Sigma": "sum", "Hi": "max", "Lo": "min"}.get(name, name)
        return f"{name}({', '.join(args)})"

    def _print_Piecewise(self, e: Any) -> str:
        (first, test), (second, _) = e.args
        return f"({self._print(first)} if {self._print(test)} else {self._print(second)})"


class _Latex(LatexPrinter):
    def _print_Symbol(self, e: Any, style: str = "plain") -> str:
        """A user's name is text, whatever characters it has."""
        head, *tail = [w for w in re.split("[^A-Za-z0-9]+", e.name) if w] or ["z"]
        if match := re.fullmatch(r"([A-Za-z]+)(\d+)", head):
            head, tail = match[1], [match[2], *tail]
        words = [_word(word) for word in (head, *tail, *["i"] * isinstance(e, Entry))]
        return words[0] + ("_{" + ",".join(words[1:]) + "}") * (len(words) > 1)

    _print_Dummy = _print_Symbol

    def _print_Float(self, e: Any) -> str:
        digits, _, power = f"{float(e):.15g}".partition("e")
        return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits

    def _print_Divisor(self, e: Any) -> str:
        return self._print_Float(e.name)

    def _print_Function(self, e: Any, exp: str | None = None) -> str:
        name, args = e.func.__name__, [self._print(arg) for arg in e.args]
        if name == "Sigma":
            term = rf"\left({args[0]}\right)" if e.args[0].is_Add else args[0]
            found = rf"\left(\sum_i {term}\right)"
        elif name in ("Hi", "Lo"):
            word = "max" if name == "Hi" else "min"
            found = rf"\{word}\left\{{{', '.join(args)}\right\}}"
        elif name == "Radical":
            found = rf"\sqrt{f'[{args[1]}]' * (e.args[1] != 2)}{{{args[0]}}}"
        elif name == "Root":
            found = rf"\left[{args[1]} : {args[0]} = 0\right]"
        elif name == "W":
            found = rf"W_{{{args[1]}}}\left({args[0]}\right)"
        else:
            return str(super()._print_Function(e, exp))
        return found if exp is None else f"{{{found}}}^{{{exp}}}"


def _word(word: str) -> str:
    known = str(sp.latex(sp.Symbol(word)))
    if len(word) == 1 or word.isdigit() or known == f"\\{word}":
        return known
    return rf"\mathrm{{{word}}}"


def text(item: Any) -> str:
    if isinstance(item, Relation):
        return f"{text(item.left)} {item.sign} {text(item.right)}"
    return str(Text().doprint(_readable(item)))


def latex(item: Any) -> str:
    if isinstance(item, Relation):
        return f"{latex(item.left)} {_RELATIONS.get(item.sign, item.sign)} {latex(item.right)}"
    return str(_Latex({"ln_notation": True}).doprint(_readable(item)))


class Step(str):
    """A sentence of an argument. It is its own plain text, and has its `latex` too."""

    latex: str

    @classmethod
    def of(cls, words: str, *items: Any) -> "Step":
        """Each {} takes an item. One that ends the sentence after a colon gets its own line."""
        shown = words.endswith(": {}")
        step = cls(words.format(*map(text, items)) + "." * shown)
        maths = [f"${latex(item)}$" for item in items]
        if shown:
            maths[-1] = f"\n\\[ {latex(items[-1])} \\]"
        step.latex = words.format(*maths)
        return step
