"""A draw's data as a JSON file, exact to the last digit and of the same types."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from arvem_cvx.common.errors import InputError, quoted
from arvem_cvx.common.output import write_whole

_KIND, _FORMAT = "arvem draw", 1
_NUMERAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


def write_data(path: Path, data: Mapping[str, Any], reason: str) -> None:
    stored = {key: _stored(value, f"{path}: {key}") for key, value in data.items()}
    document = {"kind": _KIND, "format": _FORMAT, "reason": reason, "data": stored}
    write_whole(path, json.dumps(document, indent=1, allow_nan=False).encode() + b"\n")


def read_data(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes(), object_pairs_hook=_once)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(f"{path}: is not a saved draw. `arvem check FILE.py --out` writes one")
    if document.get("format") != _FORMAT or not isinstance(document.get("data"), dict):
        raise InputError(f'{path}: needs "format": {_FORMAT} and a "data" object')
    data = {}
    for key, value in document["data"].items():
        try:
            data[key] = _restored(value)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{path}: data.{key} is damaged ({error})") from None
    return data


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise ValueError(f"the key {quoted(twice[0])} stands twice")
    return dict(pairs)


def _is_numeral(value: Any) -> bool:
    return isinstance(value, str) and _NUMERAL.fullmatch(value.strip()) is not None


def _stored(value: Any, place: str) -> Any:
    if _is_numeral(value):  # so that it is told from a number that was quoted by mistake
        return {"text": value}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and np.isfinite(value):
        return float(value)
    if isinstance(value, list):
        return [_stored(entry, place) for entry in value]
    if isinstance(value, tuple):
        return {"tuple": _stored(list(value), place)}
    if isinstance(value, Mapping):
        return {"dict": [_stored(list(pair), place) for pair in value.items()]}
    if hasattr(value, "toarray"):
        return {"sparse": _stored(value.toarray(), place)}
    if (array := np.asarray(value)).dtype.kind not in "fciubU":
        raise InputError(f"{place} is {type(value).__name__}, which cannot be saved. Use an array")
    # JSON has no complex numbers and no infinity, so those are written as text.
    plain = array.dtype.kind != "c" and (array.dtype.kind != "f" or np.isfinite(array).all())
    return {"type": array.dtype.str[1:], "array": (array if plain else array.astype(str)).tolist()}


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(entry) for entry in value]
    if _is_numeral(value):
        raise ValueError(f"the number {quoted(value)} is in quotes; take them off")
    if isinstance(value, float) and np.isnan(value):
        raise ValueError("it is NaN")
    if not isinstance(value, dict):
        return value
    if "text" in value:
        return str(value["text"])
    if "tuple" in value:
        return tuple(_restored(value["tuple"]))
    if "dict" in value:
        return dict(_restored(value["dict"]))
    if "sparse" in value:
        import scipy.sparse

        return scipy.sparse.csr_array(_restored(value["sparse"]))
    kind, given = np.dtype(value["type"]), np.array(value["array"])
    if kind.kind not in "fciubU" or given.dtype.kind == "O":
        raise ValueError("it is not an array of numbers")
    array = given.astype(kind)
    if kind.kind in "iub" and not np.array_equal(array, given):
        raise ValueError(f"its numbers are not of the type {value['type']}")
    return array[()]


def is_numeric(value: Any, kinds: str = "fciu") -> bool:
    if not isinstance(value, (np.ndarray, float, int, complex, np.number)):
        return False
    return (array := np.asarray(value)).dtype.kind in kinds and array.size > 0


def plain(value: Any) -> Any:
    """For JSON. A complex number becomes its two parts."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if not is_numeric(value, "fciub"):
        return value if value is None or isinstance(value, str | bool) else repr(value)
    array = np.asarray(value)
    if array.dtype.kind == "c":
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    return array.tolist()
