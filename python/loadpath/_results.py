"""What a run gives back."""

import json
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _designs
from ._problems import Source


@dataclass(frozen=True)
class Step:
    """One row of the history. `step["compliance"]` is the same as `step.compliance`."""

    step: int = 0
    penalty: float = 0.0
    compliance: float = 0.0
    change: float = 0.0
    move: float = 0.0
    solves: int = 0
    seconds: float = 0.0
    variance: float = 0.0
    cg_iterations: int = 0
    level: int = 0
    active_cells: int = 0
    volume: float = 0.0
    utilisation: float = 0.0
    maximised: float = 0.0

    def __getitem__(self, column: str) -> Any:
        return vars(self)[column]


@dataclass(eq=False)
class Result:
    """The results of a run. As the last value of a notebook's cell, it shows a picture of the design."""

    design: Any = field(repr=False)
    """The densities, of shape (nx, ny) or (nx, ny, nz). For a truss, a dict of the arrays nodes, bars and areas."""
    summary: dict[str, Any] = field(repr=False)
    """The content of summary.json."""
    history: dict[str, NDArray[Any]] = field(repr=False)
    """An array for each column of history.csv."""
    _source: Source = field(repr=False)

    def __repr__(self) -> str:
        keys = ("title", "compliance", "volume_fraction", "volume", "limits_met", "steps")
        return f"Result({', '.join(f'{key}={self.summary[key]!r}' for key in keys if key in self.summary)})"

    def picture(self) -> bytes:
        """The design, drawn as the bytes of a PNG file."""
        return self._source.call().picture(_designs.given(self.design, "design"), lambda _: None)

    def _repr_png_(self) -> bytes:
        return self.picture()


def result(returned: tuple[str, str, tuple[list[int], bytearray] | str], source: Source) -> Result:
    summary, rows = json.loads(returned[0]), json.loads(returned[1])
    history = {column.name: np.array([row[column.name] for row in rows]) for column in fields(Step)}
    return Result(_designs.returned(returned[2]), summary, history, source)
