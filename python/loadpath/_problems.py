"""Turns a problem and its keywords into the text, the files and the flags that the native module takes."""

import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from . import _designs, _native
from ._designs import Floats, floats
from ._errors import InputError

ProblemLike: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]

_REGION_LISTS = ("solid", "void", "ignore")
_SWITCHES = ("resume", "skip_part", "buckling")
_RUN_ONLY = ("resume", "skip_part", "out", "start", "snapshots", "checkpoint_seconds", "estimate")
_DEEPEST = 100


@dataclass
class Source:
    """A problem with its keywords, in values that can be pickled."""

    name: str = ""
    text: str | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, problem: ProblemLike, keywords: Mapping[str, Any]) -> "Source":
        source = cls(flags=[_flag(key, value) for key, value in keywords.items() if _is_given(key, value)])
        if isinstance(problem, Mapping):
            source.text = json.dumps(source._plain(source._with_tables(problem), []))
        elif isinstance(problem, str | os.PathLike):
            source.name = os.fspath(problem)
        else:
            raise TypeError(f'a problem is a dict, a path or "example:NAME", not {type(problem).__name__}')
        return source

    def call(self, start: _designs.DesignLike | None = None) -> _native.Call:
        design = None if start is None else _designs.given(start, "start")
        return _native.Call(self.name, self.text, self.files, self.flags, design)

    def _attach(self, name: str, content: bytes) -> str:
        self.files[name] = content
        return name

    def _with_tables(self, problem: Mapping[str, Any]) -> Mapping[str, Any]:
        """Replaces the arrays among the load cases by tables."""
        cases = problem.get("load_cases")
        if isinstance(cases, np.ndarray | Mapping):
            cases = [cases]
        if not isinstance(cases, list | tuple):
            return problem
        entries = [self._entry(entry, problem, f"load_cases[{number}]") for number, entry in enumerate(cases)]
        return {**problem, "load_cases": entries}

    def _entry(self, entry: Any, problem: Mapping[str, Any], place: str) -> Any:
        if isinstance(entry, np.ndarray):
            entry = {"forces": entry}
        if not isinstance(entry, Mapping) or not ("points" in entry or isinstance(entry.get("forces"), np.ndarray)):
            return entry
        forces = floats(entry.get("forces"), f"{place}.forces")
        if "points" in entry:
            points = np.atleast_2d(floats(entry["points"], f"{place}.points"))
        else:
            points = _nodes(problem.get("domain"), forces, place)
        if points.shape[-1] not in (2, 3) or not points.size or not forces.size:
            raise InputError(f"{place}: needs at least one point, with 2 or 3 coordinates, and its force")
        if points.shape not in (np.atleast_2d(forces).shape, forces.shape[1:]):
            wanted = f"{points.shape}, or that for each of several cases along a first axis"
            raise InputError(f"{place}.forces: has the shape {forces.shape}, but must have {wanted}")
        points = points.reshape(-1, points.shape[-1])
        table = self._attach(f"{place}.forces", _table(points, forces.reshape(-1, *points.shape)))
        return {key: value for key, value in entry.items() if key not in ("points", "forces")} | {"csv": table}

    def _plain(self, value: Any, path: list[str | int]) -> Any:
        """A value as JSON has it. An array in the place of a region becomes a mask."""
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")
        if len(path) > _DEEPEST:
            raise InputError(f"{path[0]}: is nested too deeply, or holds itself")
        if isinstance(value, np.ndarray) and value.ndim >= 2 and _is_region(path):
            content = io.BytesIO()
            np.save(content, floats(value, place) >= 0.5)
            region = {"mask": self._attach(place, content.getvalue())}
            return [region] if path[-1] in _REGION_LISTS and path[0] != "regions" else region
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(key): self._plain(item, [*path, str(key)]) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self._plain(item, [*path, number]) for number, item in enumerate(value)]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, float):
            return float(floats(value, place))
        if value is None or isinstance(value, str | int):
            return value
        raise InputError(f"{place}: is a {type(value).__name__}; give a number, a string, a list, a dict or an array")


def refuse_run_keywords(keywords: Mapping[str, Any], allowed: tuple[str, ...] = ()) -> None:
    for key in keywords:
        if key in _RUN_ONLY and key not in allowed:
            raise InputError(f"{key}: is a keyword of run and Optimisation only; leave it out")


def _is_region(path: list[str | int]) -> bool:
    key = next(key for key in reversed(path) if isinstance(key, str))
    return path[0] == "regions" or key in (*_REGION_LISTS, "at", "surface")


def _is_given(key: str, value: Any) -> bool:
    return bool(value) if key in _SWITCHES else value is not None and not (key == "estimate" and value is False)


def _flag(key: str, value: Any) -> str:
    flag = "--" + key.replace("_", "-")
    if key in _SWITCHES or (key == "estimate" and value is True):
        return flag
    if isinstance(value, bool | np.bool_):
        return f"{flag}={str(value).lower()}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"{flag}={'x'.join(map(str, value))}"
    return f"{flag}={os.fspath(value) if isinstance(value, os.PathLike) else value}"


def _nodes(domain: Any, forces: Floats, place: str) -> Floats:
    """The points of the grid's nodes, for an array that has a force at each."""
    if not isinstance(domain, Mapping) or "size" not in domain or "cells" not in domain:
        raise InputError(f'{place}: forces at the nodes need domain.size and domain.cells; add them, or give "points"')
    size, cells = floats(domain["size"], "domain.size"), floats(domain["cells"], "domain.cells")
    origin = floats(domain.get("origin", 0 * size), "domain.origin")
    if size.ndim != 1 or not size.shape == cells.shape == origin.shape:
        raise InputError("domain: size, cells and origin must each have one number for each axis")
    wanted = (*(int(count) + 1 for count in cells), len(cells))
    if forces.shape[-len(wanted) :] != wanted:
        raise InputError(f"{place}: has the shape {forces.shape}, but a force at each node takes {wanted}")
    axes = [low + np.linspace(0, length, count) for low, length, count in zip(origin, size, wanted[:-1], strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _table(points: Floats, cases: Floats) -> bytes:
    axes = "xyz"[: points.shape[1]]
    lines = [",".join(["case", *axes, *(f"f{axis}" for axis in axes)])]
    for number, forces in enumerate(cases, start=1):
        # A case without a force still needs a row.
        loaded = np.flatnonzero(forces.any(axis=1)).tolist() or [int(cases.any(axis=(0, 2)).argmax())]
        rows = np.hstack([points[loaded], forces[loaded]]).tolist()
        lines += [f"case {number}," + ",".join(f"{value:.17e}" for value in row) for row in rows]
    return "\n".join(lines).encode()
