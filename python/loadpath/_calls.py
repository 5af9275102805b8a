"""The calls that match the commands."""

import json
import os
from typing import Any

from . import _designs, _native
from ._designs import DesignLike
from ._errors import InputError, warn
from ._problems import ProblemLike, Source, refuse_run_keywords
from ._progress import Listener
from ._results import Result, result


def run(problem: ProblemLike, *, start: DesignLike | None = None, progress: bool | None = None, **flags: Any) -> Result:
    """Optimises a problem.

    Args:
        problem: A dict with the keys of a problem file, a path to such a file, or "example:NAME".
        start: Densities to start from, as an array or a file.
        progress: Whether to show a bar. By default it shows in a terminal or a notebook.
        flags: The flags of `loadpath run`, such as `seed=1`, `max_steps=50`, `cells=(120, 40)` or `backend="cpu"`.
            With `out`, the result files are written to that folder.

    A run that misses its limits warns and returns, with `summary["limits_met"]` false.
    """
    source = Source.of(problem, flags)
    with Listener(progress) as listener:
        return result(source.call(start).run(listener), source)


def check(problem: ProblemLike, **flags: Any) -> dict[str, Any]:
    """Validates a problem, and gives its sizes and each case's resultants. With `out`, it draws setup.png there."""
    refuse_run_keywords(flags, allowed=("out",))
    sizes: dict[str, Any] = json.loads(Source.of(problem, flags).call().check(Listener(False)))
    warn(sizes["warnings"])
    return sizes


def evaluate(
    problem: ProblemLike, design: DesignLike, *, part: bool = False, progress: bool | None = None, **flags: Any
) -> dict[str, Any]:
    """The exact compliance, stress and displacement of a design under every load case.

    The design is an array of densities, a truss as `run` gives it, a file, or one number for every cell or bar.
    With `part`, the figures of the solid that is made of it are under "part". `buckling=True` adds each case's
    buckling factor, and `modes=N` the lowest natural frequencies.
    """
    refuse_run_keywords(flags)
    with Listener(progress) as listener:
        call = Source.of(problem, flags).call()
        figures: dict[str, Any] = json.loads(call.evaluate(_designs.given(design, "design"), bool(part), listener))
    return figures


def export(
    problem: ProblemLike,
    design: DesignLike,
    out: str | os.PathLike[str],
    *,
    cases: int | None = None,
    unit: str | None = None,
    mesh: str | None = None,
    **flags: Any,
) -> dict[str, Any]:
    """Writes a design as .stl or .dxf, as .3mf in this `unit`, or as an .inp deck with so many governing `cases`.

    With `mesh="fitted"`, the deck's elements follow the part's surface. That needs the program gmsh.
    """
    refuse_run_keywords(flags)
    if cases is not None and cases < 1:
        raise InputError(f"cases: is {cases}, but must be at least 1")
    call, given = Source.of(problem, flags).call(), _designs.given(design, "design")
    written: dict[str, Any] = json.loads(call.export(given, os.fspath(out), cases, unit, mesh, Listener(False)))
    return written


def example(name: str) -> dict[str, Any]:
    """A built-in problem as a dict, to change and run. The files that some of them name are not included."""
    problem: dict[str, Any] = json.loads(_native.example(name.removeprefix("example:")))
    return problem
