"""The solver alone, for other optimisers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._designs import Floats, floats
from ._errors import InputError, NewWarnings
from ._problems import ProblemLike, Source, refuse_run_keywords
from ._progress import Listener


class Analysis:
    """The compliance of a density problem as a function of its physical densities, at its last penalty.

    No filter or projection is applied. Solid and void cells keep their densities, so their slopes are zero.

    Attributes:
        shape: The cell counts along x, y and, in 3D, z.
    """

    def __init__(self, problem: ProblemLike, **flags: Any) -> None:
        refuse_run_keywords(flags)
        self._native = Source.of(problem, flags).call().analysis(Listener(False))
        self.shape = tuple(self._native.shape())
        self._warnings = NewWarnings()
        self._warnings.give(self._native.warnings())

    def compliance(self, densities: ArrayLike, samples: int | None = None) -> tuple[float, Floats]:
        """The weighted compliance over all load cases, and its gradient in the shape of `densities`.

        Args:
            densities: From 0 to 1, in an array of `shape`, or flattened in C order.
            samples: If given, both are unbiased estimates from so many random combinations of the loads, which each
                call draws anew. Otherwise they are exact.
        """
        array = floats(densities, "densities")
        if array.shape not in (self.shape, (np.prod(self.shape),)):
            cure = "give its transpose" if array.shape == self.shape[::-1] else "give one for each"
            raise InputError(f"densities: has the shape {array.shape}, but the grid has {self.shape} cells; {cure}")
        if samples is not None and not 1 <= samples <= 4096:
            raise InputError(f"samples: is {samples}, but must be from 1 to 4096")
        value, gradient = self._native.compliance(array.tobytes(), samples, Listener(False))
        self._warnings.give(self._native.warnings())
        return value, np.frombuffer(gradient, np.float64).reshape(array.shape)
