"""The HTML and the DataFrames in which results show in a notebook.

Every string is escaped on its way in, unless it is `Html`, which only this module should make.
Styles are inline, because a notebook that is not trusted loses its style sheets. Text takes the
page's own colour and every fill is translucent, so a view suits a light or a dark theme.
"""

import base64
import html
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import singledispatch
from typing import Any

from .errors import InputError, printable

_GREEN, _RED, _AMBER = "46,160,67", "229,57,53", "230,160,0"
_TINTS = {
    **dict.fromkeys(("agrees", "optimal", "converged", "feasible"), _GREEN),
    **dict.fromkeys(("refuted", "infeasible", "unbounded", "rejected"), _RED),
    **dict.fromkeys(("inconclusive", "limit"), _AMBER),
}
_WHOLE, _ENDS = 12, 4  # a table longer than the first shows only this many rows at each end
_LONGEST = 2000  # characters of any one text


class Html(str):
    """Markup that is safe to show as it stands."""


@singledispatch
def html_of(result: Any) -> str:
    raise NotImplementedError


@singledispatch
def frame_of(result: Any) -> Any:
    raise NotImplementedError


class Viewed:
    """A result whose views a module above its own registers, with `html_of` and `frame_of`."""

    def _repr_html_(self) -> str:
        return html_of(self)

    def to_frame(self) -> Any:
        """A pandas DataFrame in SI units. The manual's page on the Python API gives its columns."""
        return frame_of(self)


def cut(text: str, most: int = 40) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def escaped(text: str) -> Html:
    """Text that stays text. What does not print, such as a bidi override, is spelled out."""
    if isinstance(text, Html):
        return text
    # MathJax reads the page after entities are decoded, but finds no formula across a tag.
    safe = html.escape(printable(cut(text, _LONGEST)))
    return Html(re.sub(r"[$\\]", r"<span>\g<0></span>", safe))


def tag(name: str, *parts: str, style: str = "") -> Html:
    opening = f'{name} style="{style}"' if style else name
    return Html(f"<{opening}>{''.join(map(escaped, parts))}</{name}>")


def view(*parts: str) -> str:
    """A whole view. The classes ask MathJax 2 and 3 to pass it by."""
    inside = "".join(map(escaped, parts))
    return f'<div class="arvem tex2jax_ignore mathjax_ignore">{inside}</div>'


def badge(word: str) -> Html:
    tint = _TINTS.get(word, "128,128,128")
    fill = f"background-color:rgba({tint},0.22);border:1px solid rgb({tint})"
    return tag("b", word, style=f"{fill};border-radius:4px;padding:0 6px;white-space:nowrap")


def dim(text: str) -> Html:
    return tag("span", text, style="opacity:0.75")


def line(*parts: str) -> Html:
    return tag("p", *parts, style="margin:6px 0")


def sentence(text: str) -> Html:
    """Words in which what stands between backticks is code."""
    pieces = re.split("`([^`]+)`", cut(text, _LONGEST))
    return tag("span", *(tag("code", p) if n % 2 else p for n, p in enumerate(pieces)))


def headline(word: str, message: str) -> Html:
    """A status or a verdict, and what it means."""
    return line(badge(word), " ", message)


def notes(texts: Sequence[str], most: int = 6) -> Html:
    rest = [f"And {len(texts) - most:,} more."] * (len(texts) > most)
    return Html("".join(line(dim(text)) for text in [*texts[:most], *rest]))


def rewritten(rewrites: Sequence[str]) -> Html:
    lines = [line("Rewritten: ", sentence(text)) for text in rewrites[:_ENDS]]
    rest = len(rewrites) - _ENDS
    return tag("div", *lines, line(f"And {rest:,} more rewrites.") if rest > 0 else "")


def folded(title: str, *parts: str) -> Html:
    return tag("details", tag("summary", title, style="cursor:pointer"), *parts)


def image(png: bytes, words: str) -> Html:
    """A picture that the page carries in itself. `words` stand for it where it is not seen."""
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    alt = html.escape(printable(cut(words, _LONGEST)))
    return Html(f'<img src="{source}" alt="{alt}" style="width:520px;max-width:100%">')


def facts(values: Mapping[str, str | None]) -> Html:
    """A name and a value on each line. A value of None is left out."""
    known = [(tag("b", name), value) for name, value in values.items() if value is not None]
    return table(("", ""), known)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """A title that starts with ">" is aligned right. The last cell of a short row fills it."""
    styles = [
        "text-align:right;white-space:nowrap" if title.startswith(">") else "text-align:left"
        for title in titles
    ]

    def row(cells: Sequence[str], name: str = "td") -> Html:
        shown = [tag(name, cell, style=style) for cell, style in zip(cells, styles, strict=False)]
        if spare := len(titles) - len(cells):
            opening = f'td colspan="{spare + 1}" style="text-align:left"'
            shown[-1] = Html(f"<{opening}>{escaped(cells[-1])}</td>")
        return tag("tr", *shown)

    body = [row(cells) for cells in rows]
    if not body:
        return Html()
    head = tag("thead", row([title.lstrip(">") for title in titles], "th")) if any(titles) else ""
    whole = tag("table", head, tag("tbody", *body), style="margin:6px 0;table-layout:auto")
    return tag("div", whole, style="overflow-x:auto")


def few_rows(count: int, row: Callable[[int], Sequence[str]]) -> list[Sequence[str]]:
    """The first and last of `count` rows. No other is made, so a million cost no more than ten."""
    if count <= _WHOLE:
        return [row(n) for n in range(count)]
    gap = [dim(f"… {count - 2 * _ENDS:,} more")]
    return [*map(row, range(_ENDS)), gap, *map(row, range(count - _ENDS, count))]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def small(error: float | None) -> str:
    """An error or a residual, of which only the size matters."""
    return "–" if error is None else f"{error:.0e}" if error else "0"


def frame(columns: Mapping[str, Any], index: str | None = None) -> Any:
    """A pandas DataFrame that holds a copy of these columns."""
    try:
        import pandas as pd
    except ImportError:
        raise InputError(
            "to_frame needs pandas, which the extra [pandas] brings: pip install pandas"
        ) from None
    made = pd.DataFrame(dict(columns), copy=True)
    return made.set_index(index) if index else made


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
