"""The arguments that several commands share."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..common.errors import InputError, quoted
from ..paper.files.scenarios.loading import Recipe
from ..paper.methods.choice import BACKENDS, METHODS, read_method
from ..paper.methods.custom.method import OwnMethod
from ..paper.problem.scenario import Scenario
from .terminal import counted, say

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A preset (paper, paper-as-printed, big-server), or a TOML or JSON file.",
    ),
]
Vehicles = Annotated[
    Path | None,
    typer.Option(
        "--vehicles",
        metavar="FILE",
        help="A table (CSV, xlsx), arrays (.mat, .npy, .npz) or a trace (SUMO, GPX, ns-2).",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in deadline=500ms."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="NAME=KEY", help="Read a table's column as a key, or ignore."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Solver = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="ecos, scs, clarabel or another; it is never replaced."),
]
Method = Annotated[
    str, typer.Option(metavar="NAME", help=", ".join(METHODS) + ", or your own: FILE.py:FUNCTION.")
]
BackendName = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"For all but optimal: {', '.join(BACKENDS)}.")
]
Start = Annotated[
    str | None,
    typer.Option(
        metavar="POWER",
        help="Algorithm 4's first transmit power, as in 20mW. By default the least on time.",
    ),
]
Gap = Annotated[float, typer.Option(metavar="G", help="The relative gap to prove.")]
TimeLimit = Annotated[
    str | None,
    typer.Option(metavar="T", help="Stop a solve after this long, with the best so far."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="J", help="Local processes [default: the cores, if it pays].")
]


def pair(option: str, text: str, form: str = "KEY=VALUE") -> tuple[str, str]:
    key, sign, value = text.rpartition("=") if option == "--column" else text.partition("=")
    if not (sign and key.strip() and value.strip()):
        raise InputError(f"{option} {quoted(text)}: expected {form}")
    value = value.strip()
    return key.strip(), value[1:-1] if value[0] == value[-1] in "\"'" else value


def overrides(
    vehicles: Path | None, settings: list[str] | None, columns: list[str] | None
) -> dict[str, Any]:
    changes: dict[str, Any] = dict(pair("--set", text) for text in settings or ())
    if vehicles is not None:
        if "vehicles" in changes:
            raise InputError("--vehicles and --set vehicles= both give the fleet; keep one")
        is_count = str(vehicles).isdigit() and not vehicles.exists()
        changes["vehicles"] = str(vehicles) if is_count else vehicles
    if columns:
        changes["columns"] = dict(pair("--column", text, "NAME=KEY") for text in columns)
    return changes


def read_scenario(
    name: str, vehicles: Path | None, settings: list[str] | None, columns: list[str] | None
) -> Scenario:
    return Recipe.of(name, overrides(vehicles, settings, columns), command_line=True).scenario()


@contextlib.contextmanager
def chosen_method(given: str) -> Iterator[str | OwnMethod]:
    method = read_method(given)
    try:
        yield method
    finally:
        if isinstance(method, OwnMethod):
            method.close()


def introduce(scenario: Scenario, rest: str = "") -> None:
    source = scenario.source
    beyond = f" ({source.left_out:,} more are beyond the radius)" if source.left_out else ""
    say(f"{source.name}: {counted(len(scenario), 'vehicle')}{beyond}{rest}", "bold")
