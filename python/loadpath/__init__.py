"""Topology optimisation of density grids and trusses under thousands of load cases.

    result = loadpath.run("example:arch")
    result.design, result.summary, result.history

A problem is a dict with the keys of a problem file, a path to such a file, or "example:NAME". Keywords are the flags
of `loadpath run`, with underscores. Nothing is written to disk unless `out` names a folder.
"""

from . import _native
from ._analysis import Analysis
from ._calls import check, evaluate, example, export, run
from ._errors import DeviceError, Error, InputError, LoadpathWarning, SolveError
from ._optimisation import Optimisation
from ._results import Result, Step

__version__ = _native.version()
__all__ = [
    "Analysis",
    "DeviceError",
    "Error",
    "InputError",
    "LoadpathWarning",
    "Optimisation",
    "Result",
    "SolveError",
    "Step",
    "check",
    "evaluate",
    "example",
    "export",
    "run",
]
