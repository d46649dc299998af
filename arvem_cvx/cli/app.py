"""The table of commands, and the one place where exceptions become exit codes."""

import contextlib
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

from ..common.errors import ArvemError, ArvemWarning, InfeasibleError, InputError
from ..version import __version__
from .failures import guarded
from .terminal import BAD_INPUT, DONE, FAILED, INFEASIBLE, INTERRUPTED, spell_out_symbols, tell

_PIPE_CLOSED = 141  # as a shell reports SIGPIPE
# New objects between collections. At Python's 700, the imports are searched for garbage many times.
_YOUNG = 50_000
# These run no user's code, which might leave a file for the last collection to close.
_TIDY = {"verify", "certify", "scenario", "kkt", "errata", "figures"}

# Each command's module, which has a function of the command's name, and its line of help.
_COMMANDS = {
    "check": ("check", "Check any paper's claims, or your own formula."),
    "derive": ("derive", "Derive the closed form of your own problem."),
    "course": ("course", "Copy out the course on convex reformulation."),
    "verify": ("verify", "Check Algorithm 4 against CVXPY, block by block."),
    "solve": ("solve", "Find the proved optimum, or run another method."),
    "certify": ("certify", "Check the proof of an optimum."),
    "scenario": ("scenario", "Show every value of a scenario, and its origin."),
    "kkt": ("kkt", "Show the optimality conditions and the duals."),
    "errata": ("kkt", "Show the paper's errata, with counterexamples."),
    "bench": ("bench", "Time these methods against generic solvers."),
    "sweep": ("sweep", "Run methods over parameters and random drops."),
    "replay": ("replay", "Solve each step of a traffic trace."),
    "figures": ("figures", "Make the paper's figures, and test its claims."),
}


def application(names: Iterable[str] = _COMMANDS) -> typer.Typer:
    """The parser of these commands. No other command's module is imported."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_arvem)
    for name in names:
        home, job = _COMMANDS[name]
        command = getattr(importlib.import_module(f".{home}", __package__), name)
        app.command(short_help=job)(guarded(command))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"arvem-cvx {__version__}")
        raise typer.Exit


def _arvem(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Check the claims of an optimisation paper.

    `check`, `derive` and `course` are for any paper. The other commands are for Feng and Zhao's,
    which shares out frame size, power, CPU frequency and server cycles among AR vehicles.

    Exit status: 0 done; 1 a check was refuted, or your method's answer rejected; 2 bad input;
    3 infeasible; 4 a solver, a library or your method failed, a check was inconclusive, or no
    formula was derived.

    \b
    Example:
      arvem check --new mine.py
      arvem verify
      arvem solve --set server_capacity=3GHz
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    app = application([name for name in first if name in _COMMANDS] or _COMMANDS)
    seen = set[str]()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            tell("warning", str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", ArvemWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            app(arguments, prog_name="arvem")
        except SystemExit as stop:
            # The argument parser answers a closed pipe with status 1, which here means "refuted".
            if isinstance(stop.__context__, BrokenPipeError):
                return _PIPE_CLOSED
            return stop.code if isinstance(stop.code, int) else DONE
        except ArvemError as error:
            tell("error", str(error))
            if isinstance(error, InfeasibleError):
                return INFEASIBLE
            return BAD_INPUT if isinstance(error, InputError) else FAILED
        except MemoryError:
            tell("error", "out of memory; try a smaller fleet")
            return FAILED
    return DONE


def main() -> None:
    gc.set_threshold(_YOUNG)
    spell_out_symbols()
    try:
        status = run()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        status = _PIPE_CLOSED
    except OSError as error:
        status = BAD_INPUT
        with contextlib.suppress(OSError):
            tell("error", f"{error.filename or 'output'}: {error.strerror or error}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if status == _PIPE_CLOSED:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python complains when it flushes at exit
    if _TIDY.intersection(sys.argv[1:2]):
        gc.freeze()  # or Python takes every imported module apart, only to exit
    sys.exit(status)
