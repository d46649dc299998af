"""What may set one draw apart from the others, so that it is worth a solve."""

import dis
import sys
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any

import numpy as np

from ...evaluate.tape import Tape
from ...tolerances import NEGLIGIBLE
from ..loop.judge import Data
from ..loop.replay import is_numeric

_MOST_TRAITS = 64  # rows of one condition that are told apart
_MOST_STEPS = 2000  # of the formula's own code that are followed


def row_traits(owners: Sequence[int], active: Sequence[bool]) -> Iterator[Hashable]:
    """Which rows of each condition are active, and how many."""
    rows: dict[int, list[bool]] = {}
    for number, one in zip(owners, active, strict=True):
        rows.setdefault(number, []).append(one)
    for number, own in rows.items():
        if len(own) <= _MOST_TRAITS:
            yield "count", number, sum(own)
            yield from (("row", number, *pair) for pair in enumerate(own))


def kink_counts(tape: Tape, slots: Sequence[Any], lead: int = 0) -> dict[Hashable, Any]:
    """Which side of its kinks each atom is on. The slots have `lead` axes before their own."""
    counts: dict[Hashable, Any] = {}
    for number, (_, slot) in enumerate(tape.kinks):
        value = slots[slot]
        for place, given in enumerate(slots[arg] for arg in tape.step(slot).args):
            axes = tuple(range(lead, given.ndim))
            alike = value.shape[lead:] in ((), given.shape[lead:])
            if alike and np.prod(given.shape[lead:]) <= _MOST_TRAITS:
                level = np.reshape(value, value.shape + (1,) * (given.ndim - value.ndim))
                attains = np.abs(given - level) <= NEGLIGIBLE * np.abs(level)
                counts["attains", number, place] = attains.sum(axis=axes)
                counts["vanishes", number] = (level == 0).sum(axis=axes)
    return counts


def data_measures(data: Data) -> dict[Hashable, float]:
    """The least and the most of each datum."""
    found: dict[Hashable, float] = {}
    for key, value in data.items():
        if isinstance(value, float):
            found[key, "least"] = value
        elif is_numeric(value):
            sizes = np.asarray(value)
            sizes = (np.abs(sizes) if sizes.dtype.kind == "c" else sizes).flatten()
            sizes.sort()  # for a few entries, quicker than min and max
            found[key, "least"] = float(sizes[0])
            if len(sizes) > 1:
                found[key, "most"] = float(sizes[-1])
    return found


class Route:
    """The way that a call takes through the formula's own file. A debugger's trace is left alone.

    It is a context for the call. Its `mark` is then the same for calls that went the same way.
    """

    def __init__(self, formula: Any) -> None:
        code = getattr(getattr(formula, "func", formula), "__code__", None)
        self._file = code.co_filename if code and sys.gettrace() is None else None
        self._seen: list[int] = []

    @property
    def mark(self) -> int:
        return hash(frozenset(self._seen))

    def __enter__(self) -> None:
        file, seen = self._file, self._seen

        def step(frame: FrameType, _event: str, _arg: Any) -> Any:
            seen.append(frame.f_code.co_firstlineno << 32 | frame.f_lasti)
            if len(seen) > _MOST_STEPS:
                sys.settrace(None)
            return frame.f_trace

        def enter(frame: FrameType, _event: str, _arg: Any) -> Any:
            if (code := frame.f_code).co_filename != file:
                return None
            step(frame, _event, _arg)
            if not _branches(code):
                return None
            frame.f_trace_lines, frame.f_trace_opcodes = False, True
            return step

        if file:
            sys.settrace(enter)

    def __exit__(self, *_: object) -> None:
        if self._file:
            sys.settrace(None)


@lru_cache(maxsize=256)
def _branches(code: CodeType) -> bool:
    """Whether it has a choice to make. A loop alone has none, and following it is slow."""
    names = (instruction.opname for instruction in dis.get_instructions(code))
    return any("_IF_" in name or name == "PUSH_EXC_INFO" for name in names)
