"""From a preset, file or dict, and overrides, to a Scenario."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from arvem_cvx.common.errors import InputError, quoted, unknown, warn, worded
from ...problem.parameters import OWN, SYSTEM, Mask, with_unit
from ...problem.scenario import Numbered, Scenario, Source
from ..fleets.fleet import Fleet, fleet_from_rows
from ..keys import FORMAT, read_setting
from ..memory import Arrays, is_tabular
from ..remedies import Remedy, in_python, with_later_faults
from . import channel
from .documents import read_document, scenario_document
from .presets import PRESETS

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario

_SET = "set by you"
_PROBLEM_KEYS = {*SYSTEM, *OWN, "model_sizes", "admission"}


def load(scenario: ScenarioLike = "paper", /, **overrides: Any) -> Scenario:
    """A scenario from a preset's name, a TOML or JSON file, or a dict; then the overrides.

    A key that is left out takes the `paper` preset's value. A bare number is in SI units, and
    a string may carry a unit: `load("paper", server_capacity="3 GHz", seed=4)`.
    """
    if isinstance(scenario, Scenario) and not overrides:
        return scenario
    return Recipe.of(scenario, overrides).scenario()


@dataclass(frozen=True)
class Recipe:
    """Every key's checked value and origin: all that is needed to make a scenario."""

    name: str
    settings: dict[str, Any]
    origins: dict[str, str]
    files: tuple[str, ...] = ()
    stated: frozenset[str] = frozenset()  # the keys that do not come from a preset
    coded: frozenset[str] = frozenset()  # those that a program gave, and not as text
    command_line: bool = False  # whether remedies are options, and not Python's arguments

    @classmethod
    def of(
        cls, source: ScenarioLike, overrides: Mapping[str, Any], *, command_line: bool = False
    ) -> Recipe:
        return replace(cls._base(source, overrides), command_line=command_line).changed(overrides)

    @classmethod
    def _base(cls, source: ScenarioLike, overrides: Mapping[str, Any]) -> Recipe:
        if isinstance(source, str) and source in PRESETS:
            settings = {key: value for key, (value, _) in PRESETS[source].items()}
            return cls(source, settings, {key: why for key, (_, why) in PRESETS[source].items()})
        paper = cls._base("paper", {})
        if isinstance(source, Scenario):
            base = replace(paper, name=source.source.name, files=source.source.files)
            return base.changed(scenario_document(source), "in the scenario")
        if isinstance(source, Mapping):
            return replace(paper, name="custom").changed(source, "in the dict")
        if is_tabular(source):
            return replace(paper, name="custom").changed({"vehicles": source})
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"expected a preset's name, a path or a dict, not {quoted(source)}")

        path = Path(source)
        if str(path) == path.stem and not os.path.exists(path):
            raise unknown("preset or file", str(path), PRESETS)
        encoding = overrides.get("encoding")
        document = read_document(path, encoding and read_setting("encoding", encoding, ""))
        if isinstance(document.get("scenario"), dict):  # a result or a counterexample holds its own
            read_setting("format", document.get("format", FORMAT), str(path))
            document = document["scenario"]
        recipe = replace(paper, name=str(path), files=(str(path),))
        recipe = recipe.changed(document, f"in {path.name}", str(path))
        if isinstance(table := recipe.settings["vehicles"], Path):
            recipe.settings["vehicles"] = path.parent / table
        return recipe

    def changed(self, values: Mapping[str, Any], origin: str = _SET, place: str = "") -> Recipe:
        if "format" in values:  # a newer file's other keys may well be unknown
            read_setting("format", values["format"], place)
        read = {key: read_setting(key, value, place) for key, value in values.items()}
        read.pop("format", None)
        if "columns" in read:
            read["columns"] = {**self.settings.get("columns", {}), **read["columns"]}
        if isinstance(read.get("gain"), np.ndarray) and "vehicles" not in {*self.stated, *read}:
            read["vehicles"] = read_setting("vehicles", len(read["gain"]), place)
        coded = {key for key in read if not place and not isinstance(values.get(key), str)}
        return replace(
            self,
            coded=self.coded.difference(read) | coded,
            settings={**self.settings, **read},
            origins={**self.origins, **dict.fromkeys(read, origin)},
            stated=self.stated.union(read),
        )

    @property
    def is_drop(self) -> bool:
        return isinstance(self.settings["vehicles"], int) and self.settings["gain"] is None

    @property
    def inputs(self) -> tuple[str, ...]:
        """The files that the scenario is read from."""
        vehicles = self.settings["vehicles"]
        return (*self.files, str(vehicles)) if isinstance(vehicles, Path) else self.files

    def fleet(self) -> Fleet:
        vehicles = self.settings["vehicles"]
        if isinstance(vehicles, Path | Arrays):
            with self._advising():
                return _read_fleet(vehicles, self.settings)
        if isinstance(vehicles, list):
            return fleet_from_rows(vehicles, self.name)
        if self.is_drop:
            return channel.random_drop(vehicles, self.settings)
        return Fleet(self.name, Numbered(vehicles), {}, lambda n: f"vehicle v{n}")

    def scenario(self, fleet: Fleet | None = None) -> Scenario:
        fleet = self.fleet() if fleet is None else fleet
        scenario = self.within_reach(fleet)
        if scenario is None:
            raise InputError(
                f"{fleet.name}: the fleet is empty: none of its {len(fleet):,} vehicles is within "
                f"the radius of {with_unit(self.settings['radius'], 'm')}. Raise it, or check rsu"
            )
        return scenario

    def within_reach(self, fleet: Fleet) -> Scenario | None:
        """The scenario for these vehicles; None if all are beyond `radius`."""
        settings = self.settings
        for key in OWN:
            if isinstance(settings.get(key), np.ndarray) and len(settings[key]) != len(fleet):
                raise InputError(
                    f"{self.name}: {key} has {len(settings[key])} values for {len(fleet)} vehicles"
                )
        with self._advising():
            gain, near = channel.gains(fleet, settings)
        if not near.any():
            return None
        fading = settings["fading"] or ("rayleigh" if self.is_drop else "none")
        if fading == "rayleigh":
            gain *= channel.rayleigh_fading(len(fleet), settings)

        ids = fleet.ids if near.all() else [fleet.ids[n] for n in np.flatnonzero(near).tolist()]
        values = {key: self._column(key, fleet, near) for key in OWN if key != "gain"}
        source = self._source(fleet, len(fleet) - len(ids), fading)
        system = {key: settings[key] for key in (*SYSTEM, "model_sizes") if key not in OWN}
        system["admission"] = settings.get("admission", False)
        try:
            scenario = Scenario(**system, **values, gain=gain[near], ids=ids, source=source)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self._warn(fleet, scenario, fading)
        return scenario

    def refusal(self, error: InputError, *, any_step: bool = False) -> InputError:
        """The error, with the table's other faults, in the words of the interface in use."""
        message, vehicles = str(error), self.settings["vehicles"]
        if isinstance(vehicles, Path | Arrays):

            def read(remedy: Remedy) -> None:
                settings = self.changed({**remedy.settings, "columns": remedy.columns}).settings
                fleet = _read_fleet(
                    vehicles, settings, any_step=any_step or "time" in remedy.settings
                )
                channel.gains(fleet, settings)

            message = with_later_faults(message, read)
        return InputError(self._worded(message))

    def _worded(self, message: str) -> str:
        return (
            message if self.command_line else in_python(message, self.settings.get("columns", {}))
        )

    @contextlib.contextmanager
    def _advising(self) -> Iterator[None]:
        try:
            with worded(self._worded):
                yield
        except InputError as error:
            raise self.refusal(error) from None

    def _column(self, key: str, fleet: Fleet, near: Mask) -> Any:
        """A row's own value, else the value for all."""
        value = self.settings.get(key, False)  # no preset names `required`
        if value is None:
            value = self.settings["total_bandwidth"] / int(near.sum())
        if key in fleet.columns:
            value = np.where(np.isnan(fleet.columns[key]), value, fleet.columns[key])
        return value[near] if isinstance(value, np.ndarray) else value

    def _source(self, fleet: Fleet, left_out: int, fading: str) -> Source:
        kept = {
            key: str(value) if isinstance(value, Path) else value
            for key, value in {**self.settings, "fading": fading}.items()
            if key not in _PROBLEM_KEYS
            and value is not None
            and not isinstance(value, list | Arrays)
        }
        if isinstance(self.settings["vehicles"], int) and not self.is_drop:
            del kept["vehicles"]
        own = {key: "in the vehicles' rows" for key in fleet.columns if key in OWN}
        return Source(self.name, kept, {**self.origins, **own}, self.inputs, left_out)

    def _warn(self, fleet: Fleet, scenario: Scenario, fading: str) -> None:
        """Say when something that the user stated is at odds with the fleet, or has no effect."""
        used, total = float(scenario.bandwidth.sum()), scenario.total_bandwidth
        if used > total * (1 + 1e-6):
            each = self.settings["bandwidth"]
            # A program's own number is meant. A typed one, or a table's, may be the whole cell's.
            for_all = isinstance(each, float) and "bandwidth" not in self.coded
            in_table = isinstance(self.settings["vehicles"], Path)
            doubtful = for_all or (in_table and scenario.bandwidth.max() > total)
            if for_all and self.origins["bandwidth"] == _SET:
                warn(
                    f"bandwidth gives each vehicle {with_unit(each, 'Hz')}, which in all is more "
                    f"than total_bandwidth ({with_unit(total, 'Hz')}). To share that much among "
                    "them, set total_bandwidth in its place"
                )
            elif doubtful or "total_bandwidth" in self.stated:
                warn(
                    f"{self.name}: the vehicles' bandwidths sum to {with_unit(used, 'Hz')}, more "
                    f"than total_bandwidth ({with_unit(total, 'Hz')}). Each vehicle's own "
                    "bandwidth is used; lower those or raise the total"
                )
        if self.stated and "admission" not in self.stated and scenario.required.any():
            warn("required has no effect, since every vehicle must be served. Set admission=true")
        for key in sorted(self.stated):
            if self.origins[key] == _SET and not self._matters(key, fleet, fading):
                warn(f"{key} has no effect on this fleet: the vehicles' own values decide")

    def _matters(self, key: str, fleet: Fleet, fading: str) -> bool:
        given = fleet.columns.keys()
        if key == "total_bandwidth":
            if self.origins["bandwidth"] == _SET:  # it is then the limit on their sum
                return True
            return self.settings["bandwidth"] is None and self._matters("bandwidth", fleet, fading)
        if key in OWN:
            own = {"gain", "distance", "x", "latitude"} if key == "gain" else {key}
            return bool(np.all([np.isnan(fleet.columns[k]) for k in own & given], axis=0).any())
        return {
            "reference_gain": bool(given & {"distance", "x", "latitude"}),
            "path_loss_exponent": bool(given & {"distance", "x", "latitude"}),
            "area": self.is_drop,
            "rsu": self.is_drop or bool(given & {"x", "latitude"}),
            "seed": self.is_drop or fading == "rayleigh",
            "time": isinstance(self.settings["vehicles"], Path | Arrays),
        }.get(key, True)


def _read_fleet(source: Path | Arrays, settings: Any, *, any_step: bool = False) -> Fleet:
    from ..fleets.sources import read_fleet  # every reader, which a preset does not need

    return read_fleet(source, settings, any_step=any_step)
