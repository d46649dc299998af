"""The four decision variables of (P1)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .parameters import Floats, Indices
from .scenario import as_floats

UNITS = {"model_size": "px", "power": "W", "frequency": "Hz", "server_frequency": "Hz"}


@dataclass(frozen=True, eq=False)
class Allocation:
    """A frame size, transmit power, CPU frequency and server share for each vehicle, in SI."""

    model_size: Floats
    power: Floats
    frequency: Floats
    server_frequency: Floats

    def __post_init__(self) -> None:
        columns = vars(self)
        for key in UNITS:
            columns[key] = as_floats(key, columns[key])
            if columns[key].ndim != 1 or columns[key].shape != self.model_size.shape:
                raise InputError(f"{key} must hold one value for each vehicle")

    def __len__(self) -> int:
        return len(self.model_size)

    def replace(self, **changes: Any) -> Allocation:
        return Allocation(**{**vars(self), **changes})

    def select(self, vehicles: Indices) -> Allocation:
        return Allocation(*(getattr(self, key)[vehicles] for key in UNITS))
