"""A run that the caller takes a step at a time."""

import json
from typing import Any

from . import _designs
from ._designs import DesignLike
from ._errors import NewWarnings
from ._problems import ProblemLike, Source
from ._progress import Listener
from ._results import Result, Step, result


class Optimisation:
    """A run as an iterator over its steps. It takes the arguments of `run`, and at its end has the same result.

    job = loadpath.Optimisation(problem)
    for step in job:
        print(step.compliance, job.design.mean())
    result = job.finish()
    """

    def __init__(
        self, problem: ProblemLike, *, start: DesignLike | None = None, progress: bool | None = False, **flags: Any
    ) -> None:
        self._source, self._progress = Source.of(problem, flags), progress
        self._native = self._source.call(start).optimisation(Listener(False))
        self._result: Result | None = None
        self._warnings = NewWarnings()
        self._warnings.give(self._native.warnings())

    def __iter__(self) -> "Optimisation":
        return self

    def __next__(self) -> Step:
        row = None if self._result else self._native.step(Listener(False))
        self._warnings.give(self._native.warnings())
        if row is None:
            self.finish()
            raise StopIteration
        return Step(**json.loads(row))

    @property
    def design(self) -> Any:
        """The design as it stands, in the form of `Result.design`. After the last step it is the finished one."""
        return self._result.design if self._result else _designs.returned(self._native.design())

    def finish(self) -> Result:
        """Ends the run where it stands, evaluates its design exactly, and gives the results."""
        if self._result is None:
            with Listener(self._progress) as listener:
                self._result = result(self._native.finish(listener), self._source)
        return self._result
