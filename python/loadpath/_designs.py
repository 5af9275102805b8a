"""Designs and arrays, as they cross to the native module and back."""

import json
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Floats: TypeAlias = NDArray[np.float64]
DesignLike: TypeAlias = ArrayLike | Mapping[str, Any] | str | os.PathLike[str]


def floats(values: Any, place: str) -> Floats:
    """Real numbers of any type and in any order, as float64."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{place}: is not an array of one shape ({error})") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{place}: holds values of type {array.dtype}; give real numbers")
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        where = f" at {at}" if array.ndim else ""
        raise InputError(f"{place}: the value{where} is NaN or infinite; give a finite number")
    return array.astype(np.float64, copy=False)


def given(design: DesignLike, place: str) -> float | tuple[list[int], bytes] | bytes | str:
    if isinstance(design, str | os.PathLike):
        return os.fspath(design)
    if isinstance(design, Mapping):
        return json.dumps({key: np.asarray(values).tolist() for key, values in design.items()}).encode()
    array = floats(design, place)
    return (list(array.shape), array.tobytes()) if array.ndim else float(array)


def returned(design: tuple[list[int], bytearray] | str) -> Any:
    if isinstance(design, str):
        return {key: np.array(values) for key, values in json.loads(design).items()}
    return np.frombuffer(design[1], np.float64).reshape(design[0])
