"""Compiling through numba's cache, which may be unwritable or damaged."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba


def _load_lightly(compiled: Any) -> None:
    """Let this function come from the cache without numba first loading all of its compiler.

    That takes longer than `arvem verify` takes to solve. A miss still loads it, to compile.
    """
    with contextlib.suppress(ImportError, AttributeError):  # another numba goes its usual way
        from numba.core.runtime import rtsys

        cache = compiled._cache
        start, load, guard = (
            rtsys.initialize,
            cache._load_overload,
            cache._guard_against_spurious_io_errors,
        )

        def load_overload(signature: Any, context: Any) -> Any:
            start(context)
            with guard():
                return load(signature, context)

        cache.load_overload = load_overload


def cached(
    function: Callable[..., Any], signature: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    for afresh in (False, True):
        # A damaged pickle can raise anything. A fault in the code itself is raised again below.
        with contextlib.suppress(Exception):
            compiled: Any = numba.njit(cache=True, **options)(function)
            if afresh:
                compiled.recompile()  # which empties the function's cache
            else:
                _load_lightly(compiled)
            compiled.compile(signature)
            compiled.disable_compile()
            return compiled
    return numba.njit([signature], **options)(function)
