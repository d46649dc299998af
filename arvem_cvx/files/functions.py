"""A user's own function, named as FILE.py:FUNCTION. Loading it runs the file."""

import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError, described, quoted, unknown
from .text import open_bytes


def split_reference(reference: str) -> tuple[Path, str]:
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"{quoted(reference)}: expected FILE.py:FUNCTION, such as mine.py:formula")
    return Path(file), name


def load_function(reference: str) -> Callable[..., Any]:
    path, name = split_reference(reference)
    return function_of(load_module(path), name)


def load_module(path: Path) -> types.ModuleType:
    with open_bytes(path) as stream:
        source = stream.read()
    module = types.ModuleType(f"arvem_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and numba look their module up
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import its neighbours
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: cannot be loaded: {described(error)}") from None
    return module


def function_of(module: types.ModuleType, name: str) -> Callable[..., Any]:
    function = getattr(module, name, None)
    if not callable(function):
        own = [key for key, value in vars(module).items() if isinstance(value, types.FunctionType)]
        raise unknown("function", name, own, str(module.__file__))
    return function  # type: ignore[no-any-return]
