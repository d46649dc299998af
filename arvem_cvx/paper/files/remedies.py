"""Remedies, which messages give as options of the command line: followed, or put as Python's."""

import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...common.errors import InputError, worded

_OPTION = r"""--(?:set|column) (?:(?:'[^']*'|"'")+|[^\s'"=]*=[^\s'"]*[^\s'",.;])"""
_TOGETHER = re.compile(f"{_OPTION}(?: {_OPTION})*")
_BLANK = re.compile(r"NAME|NUMBER|VALUE|SECONDS|X,Y|LATITUDE,LONGITUDE")  # for the user to fill in
_STAND_INS = {"SECONDS": "0", "X,Y": "0,0", "LATITUDE,LONGITUDE": "0,0"}
_MOST_FAULTS = 6  # each costs one more reading of the file


@dataclass(frozen=True)
class Remedy:
    columns: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, options: str) -> "Remedy":
        words = shlex.split(options)
        given = list(zip(words[::2], words[1::2], strict=True))
        return cls(
            dict(text.rpartition("=")[::2] for flag, text in given if flag == "--column"),
            dict(text.partition("=")[::2] for flag, text in given if flag == "--set"),
        )

    def __or__(self, later: "Remedy") -> "Remedy":
        return Remedy({**self.columns, **later.columns}, {**self.settings, **later.settings})

    def filled(self) -> "Remedy | None":
        """With stand-ins for its blanks; None if only the user can know one."""
        columns = {title: key.replace("(UNIT)", "(-)") for title, key in self.columns.items()}
        settings = {key: _STAND_INS.get(value, value) for key, value in self.settings.items()}
        blank = any(map(_BLANK.fullmatch, [*columns, *settings.values()]))
        return None if blank else Remedy(columns, settings)

    def as_options(self) -> str:
        parts = ("--column", self.columns), ("--set", self.settings)
        return " ".join(
            f"{flag} {shlex.quote(f'{key}={value}')}"
            for flag, pairs in parts
            for key, value in pairs.items()
        )

    def as_arguments(self) -> str:
        columns = [f"columns={dict(self.columns)}"] * bool(self.columns)
        return ", ".join(columns + [f"{key}={_literal(v)}" for key, v in self.settings.items()])


def _literal(value: str) -> str:
    if _BLANK.fullmatch(value):
        return f"({value.replace(',', ', ')})" if "," in value else value
    return {"true": "True", "false": "False"}.get(value, repr(value))


def ended(message: str) -> str:
    """So that another sentence can follow."""
    return message + "." * (not message.endswith((".", "?")))


def in_python(message: str, mapped: Mapping[str, str]) -> str:
    """An argument cannot be given twice, so `columns` repeats what is `mapped` already."""

    def arguments(options: re.Match[str]) -> str:
        remedy = Remedy.of(options[0])
        return (Remedy(mapped) | remedy if remedy.columns else remedy).as_arguments()

    return _TOGETHER.sub(arguments, message)


def with_later_faults(message: str, read: Callable[[Remedy], object]) -> str:
    """Follows each refusal's first remedy, to tell at once all that stands in the user's way.

    `read` raises `InputError` or returns. Nothing is added unless it does return in the end, since
    a later fault may be the work of a remedy that was wrong.
    """
    faults, whole = [message], Remedy()
    while len(faults) <= _MOST_FAULTS:
        remedy = next(filter(Remedy.filled, map(Remedy.of, _TOGETHER.findall(faults[-1]))), None)
        if remedy is None or whole | remedy == whole:
            break
        whole |= remedy
        try:
            with worded(lambda _: ""):
                read(whole.filled() or whole)
        except InputError as error:
            faults.append(str(error))
            continue
        if len(faults) == 1:
            break
        first, *later = map(ended, faults)
        return " ".join(
            [
                first,
                *(f"Fault {n} of {len(faults)}: {fault}" for n, fault in enumerate(later, 2)),
                f"To mend them all, if each first choice is right, add {whole.as_options()}",
            ]
        )
    return message
