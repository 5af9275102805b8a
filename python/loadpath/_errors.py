"""The exceptions and the warning that loadpath raises."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Error(Exception):
    """The base of loadpath's own exceptions."""

    __module__ = "loadpath"


class InputError(Error, ValueError):
    """The problem, a design or a keyword is wrong. The message gives the place, the cause and the cure."""

    __module__ = "loadpath"


class SolveError(Error, RuntimeError):
    """A linear solve failed or did not converge."""

    __module__ = "loadpath"


class DeviceError(Error, RuntimeError):
    """The GPU is missing, too small or was lost."""

    __module__ = "loadpath"


class LoadpathWarning(UserWarning):
    """Something in the problem or in its result is doubtful."""

    __module__ = "loadpath"


def warn(messages: Iterable[str]) -> None:
    """Warns at the caller's own line, however deep in the package this is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, LoadpathWarning, stacklevel=level)


class NewWarnings:
    """Gives each warning of a list that grows, once."""

    def __init__(self) -> None:
        self._given = 0

    def give(self, messages: list[str]) -> None:
        new, self._given = messages[self._given :], len(messages)
        warn(new)
