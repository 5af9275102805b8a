"""A script written against release 0.2.0. It names every public item of the package. Never edit it to make it pass."""

import dataclasses
import warnings
from pathlib import Path

import loadpath
import numpy as np
import pytest

COLUMNS = "step penalty compliance change move solves seconds variance cg_iterations level active_cells volume"
FLAGS = {"cells": (60, 30), "backend": "cpu", "threads": 1}


def test_runs_and_their_results(tmp_path):
    problem = loadpath.example(name="arch")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", loadpath.LoadpathWarning)
        result = loadpath.run(problem=problem, start=None, progress=False, max_steps=3, seed=1, out=tmp_path, **FLAGS)
        job = loadpath.Optimisation(problem=problem, start=result.design, progress=False, max_steps=2, **FLAGS)
        first, design, rest = next(job), job.design, list(job)
    assert isinstance(result, loadpath.Result) and isinstance(job.finish(), loadpath.Result)
    assert result.design.shape == design.shape == (60, 30) and result.summary["steps"] == 3 and len(rest) == 1
    assert result.picture() == result._repr_png_() and (tmp_path / "report.html").exists()
    assert isinstance(first, loadpath.Step) and dataclasses.asdict(first)["step"] == 1
    for column in [*COLUMNS.split(), "utilisation"]:
        assert getattr(first, column) == first[column] and len(result.history[column]) == 3


def test_the_other_calls(tmp_path):
    assert loadpath.__version__.count(".") == 2
    assert loadpath.check(problem="example:arch", **FLAGS)["load_cases"] == 119
    solid = loadpath.evaluate(problem="example:arch", design=1.0, progress=False, **FLAGS)["compliance"]
    analysis = loadpath.Analysis(problem="example:arch", **FLAGS)
    value, gradient = analysis.compliance(densities=np.ones(analysis.shape), samples=None)
    assert value == pytest.approx(solid) and gradient.shape == analysis.shape
    deck = loadpath.export(problem="example:arch", design=1.0, out=tmp_path / "a.inp", cases=2, unit=None, **FLAGS)
    assert len(deck["steps"]) == 2 and Path(deck["file"]).exists()


def test_the_exceptions():
    with pytest.raises(loadpath.InputError):
        loadpath.example("none")
    assert issubclass(loadpath.InputError, ValueError) and issubclass(loadpath.LoadpathWarning, UserWarning)
    for error in (loadpath.SolveError, loadpath.DeviceError):
        assert issubclass(error, RuntimeError) and issubclass(error, loadpath.Error)
    assert issubclass(loadpath.InputError, loadpath.Error) and issubclass(loadpath.Error, Exception)
