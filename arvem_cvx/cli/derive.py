"""`arvem derive`: the closed form of the problem in a file of your own."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.errors import InputError
from ..common.output import check_target, write_whole
from ..paper.files.functions import load_module
from ..paper.files.keys import FORMAT
from ..paper.files.text import open_bytes
from ..paper.methods.choice import not_negative
from ..toolkit.check.whole.contents import Wants, narrowed
from ..toolkit.check.whole.findings import document
from .options import Json
from .terminal import DONE, FAILED, headline, progress_bar, say, say_json, tell

if TYPE_CHECKING:
    from ..toolkit.check.symbols.derivation import Derivation

_NEEDED = {
    "build": "`build(**data)`, which returns the problem as a cp.Problem",
    "sample": "`sample(rng)`, which draws a dict of the data",
}


def derive(
    file: Annotated[
        Path, typer.Argument(metavar="FILE.py", help="Defines build(**data) and sample(rng).")
    ],
    python: Annotated[
        Path | None, typer.Option(metavar="FILE.py", help="Save the formula as a NumPy function.")
    ] = None,
    latex: Annotated[
        Path | None, typer.Option(metavar="FILE.tex", help="Save the derivation as a document.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Of the random draws.")] = 0,
    time_limit: Annotated[
        str, typer.Option(metavar="T", help="For the derivation and its check.")
    ] = "30s",
    as_json: Json = False,
) -> None:
    """Derive the closed form of a CVXPY problem, with its steps and its conditions.

    It covers one variable with bounds, and separable problems with one coupling constraint. A
    formula is given only once it has been checked against the solvers. If there is none, the exit
    status is 4. The file is run as Python.

    \b
    Example:
      arvem derive mine.py
      arvem derive mine.py --python best.py --latex best.tex
    """
    for target, suffix in ((python, ".py"), (latex, ".tex")):
        if target:
            check_target(target, [file], (suffix,))
    found = _derived(file, seed, not_negative("time_limit", time_limit, "s"))
    written = []
    for target, text in ((python, found.python), (latex, found.latex)):
        if target and found:
            write_whole(target, text().encode())
            written.append(str(target))
        elif target:
            tell("warning", f"{target} was not written: there is no formula")
    if as_json:
        say_json({"format": FORMAT, "file": str(file), **_document(found), "written": written})
    else:
        _show(file, found, written)
    raise typer.Exit(DONE if found else FAILED)


def _derived(file: Path, seed: int, seconds: float) -> "Derivation":
    from ..toolkit.adapter.stars import stars_noted
    from ..toolkit.check.derive import derive as derive_formula

    with open_bytes(file) as stream:
        source = stream.read()
    with progress_bar() as progress, contextlib.redirect_stdout(sys.stderr), stars_noted():
        module = load_module(file, source)
        for name, needed in _NEEDED.items():
            if not callable(getattr(module, name, None)):
                raise InputError(f"{file}: has no function {name}. derive needs {needed}")
        build = module.build
        own = narrowed(module.sample, Wants.of(build))  # it may also draw for the file's claims
        try:
            return derive_formula(build, own, seed=seed, time_limit=seconds, progress=progress)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None


def _document(found: "Derivation") -> dict[str, Any]:
    return {
        "derived": bool(found),
        "message": found.message,
        "model": [*map(str, found.model)],
        "steps": [*map(str, found.steps)],
        "conditions": [*map(str, found.conditions)],
        "python": found.python() if found else None,
        "latex": found.latex() if found else None,
        "check": None if found.check is None else document(found.check),
    }


def _show(file: Path, found: "Derivation", written: list[str]) -> None:
    for title, lines in (
        (f"The problem in {file}", found.model),
        ("Derivation", found.steps),
        ("Conditions", found.conditions),
    ):
        if lines:
            say(title, "bold")
            for line in lines:
                say(f"  {line}")
            say()
    if found.check:
        say(f"Checked against the solvers: {found.check.message}", "dim")
    if written:
        say(f"Wrote {' and '.join(written)}.", "dim")
    headline("derived" if found else "no formula", found.message)
