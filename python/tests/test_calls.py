"""The package's calls, against the command line, closed forms and finite differences."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import loadpath
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::loadpath.LoadpathWarning")
BEAM = {
    "format": 1,
    "method": "density",
    "domain": {"size": [3, 1], "cells": [30, 10]},
    "material": {"young": 1, "poisson": 0.3},
    "volume_fraction": 0.5,
    "filter": {"radius": 0.2},
    "supports": [{"at": {"x": 0}, "fix": ["x", "y"]}],
    "load_cases": [{"forces": [{"at": {"x": 3, "y": 0.5}, "force": [0, -1]}]}],
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_run_gives_the_commands_bits_and_writes_nothing(tmp_path):
    result = loadpath.run("example:arch", seed=1, max_steps=20, cells=(60, 30), move=0.2, narrow_band=False)
    assert not list(tmp_path.iterdir())
    flags = "run example:arch --seed 1 --max-steps 20 --cells 60x30 --move 0.2 --narrow-band false --out r --json"
    done = subprocess.run([sys.executable, "-m", "loadpath", *flags.split()], capture_output=True, check=True)
    assert np.array_equal(result.design, np.load("r/design.npy"))
    assert result.summary["compliance"] == json.loads(done.stdout)["compliance"]
    rows = np.genfromtxt("r/history.csv", delimiter=",", names=True)
    assert set(rows.dtype.names) == set(result.history)
    assert np.array_equal(rows["compliance"], result.history["compliance"])


@pytest.mark.parametrize("problem", ["example:arch", "example:three-bar", BEAM | {"limits": {"stress": 30}}])
def test_stepping_to_the_end_gives_the_bits_of_run(problem):
    result, job = loadpath.run(problem, stage_steps=50), loadpath.Optimisation(problem, stage_steps=50)
    assert [step.compliance for step in job] == result.history["compliance"].tolist()
    np.testing.assert_equal(job.design, result.design)
    assert job.finish().summary["compliance"] == result.summary["compliance"]
    assert pickle.loads(pickle.dumps(result))._repr_png_().startswith(b"\x89PNG")


def test_a_run_that_is_broken_off_has_a_design_on_its_own_cells_and_can_be_finished():
    job = loadpath.Optimisation("example:arch", levels=2)
    assert next(job)["level"] == 1 and job.design.shape == (120, 30)
    assert job.finish().summary["steps"] == 1 and next(job, None) is None


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
@pytest.mark.parametrize("more", [{}, {"gravity": [0, 0, -900], "interpolation": "ramp"}])
def test_analysis_matches_evaluate_and_finite_differences(backend, more):
    problem = loadpath.example("steel-bracket") | more
    problem["material"]["density"] = 7850
    flags = {"cells": (15, 7, 9), "backend": backend}
    analysis, random = loadpath.Analysis(problem, **flags), np.random.default_rng(1)
    densities, direction = random.uniform(0.2, 0.9, analysis.shape), random.uniform(0, 1, analysis.shape)
    value, gradient = analysis.compliance(densities)
    assert value == pytest.approx(
        loadpath.evaluate(problem, densities, solver="direct", cells=(15, 7, 9))["compliance"], 1e-7
    )
    after, before = (analysis.compliance(densities + step * direction)[0] for step in (1e-3, -1e-3))
    assert (after - before) / 2e-3 == pytest.approx((gradient * direction).sum(), 1e-4)


def test_samples_are_fresh_and_unbiased():
    analysis = loadpath.Analysis("example:arch", cells=(40, 30), seed=3)
    densities = np.full(analysis.shape, 0.5)
    exact, draws = analysis.compliance(densities), [analysis.compliance(densities, samples=6) for _ in range(100)]
    values = np.array([draw[0] for draw in draws])
    assert 0 < abs(values.mean() - exact[0]) < 4 * values.std() / 10
    assert np.mean([draw[1].sum() for draw in draws]) == pytest.approx(exact[1].sum(), 0.15)


def test_arrays_may_have_any_order_and_type():
    densities = np.random.default_rng(2).integers(1, 9, (30, 10)) / 8
    analysis = loadpath.Analysis(BEAM)
    forms = [np.asfortranarray(densities), densities.astype(np.float16), densities.astype(">f4"), densities.tolist()]
    value = analysis.compliance(densities)[0]
    for form in [*forms, densities.repeat(2, axis=0)[::2]]:
        assert analysis.compliance(form)[0] == value == pytest.approx(loadpath.evaluate(BEAM, form)["compliance"])
    assert analysis.compliance(densities.ravel())[1].shape == (300,)


def test_masks_and_load_arrays_mean_what_regions_and_forces_do():
    hole, wall, nodal = np.zeros((30, 10), bool), np.zeros((31, 11), bool), np.zeros((2, 31, 11, 2), np.float32)
    hole[10:20, 3:6] = wall[0] = True
    nodal[0, 30, 5, 1], nodal[1, 15, 10, 0] = -1, 2
    second = {"forces": [{"at": {"x": 1.5, "y": 1}, "force": np.array([2, 0])}]}
    plain = BEAM | {"void": [{"x": [1, 2], "y": [0.3, 0.6]}], "load_cases": [*BEAM["load_cases"], second]}
    at_points = {"points": [[3, 0.5], [1.5, 1]], "forces": [[[0, -1], [0, 0]], [[0, 0], [2, 0]]]}
    for cases in (nodal, list(nodal), [at_points]):
        arrays = BEAM | {"void": hole, "supports": [{"at": wall, "fix": ("x", "y")}], "load_cases": cases}
        expected = loadpath.evaluate(plain, 1.0)["case_compliance"]
        assert loadpath.evaluate(arrays, 1.0)["case_compliance"] == pytest.approx(expected, 1e-7)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: loadpath.run(BEAM | {"volume_fracton": 0.3}), "volume_fraction"),
        (lambda: loadpath.run(BEAM | {"material": {"young": float("nan")}}), r"material\.young.*NaN"),
        (lambda: loadpath.run(BEAM | {"title": object()}), "title"),
        (lambda: loadpath.run(BEAM, sead=1), "--seed"),
        (lambda: loadpath.run(BEAM, samples=0), "--samples"),
        (lambda: loadpath.run("missing.json"), "cannot be read"),
        (lambda: loadpath.run(BEAM | {"load_cases": np.ones((30, 10, 2))}), r"\(31, 11, 2\)"),
        (lambda: loadpath.run(BEAM | {"solid": np.ones((10, 30), bool)}), "transpose"),
        (lambda: loadpath.evaluate(BEAM, np.ones((10, 30))), "transpose"),
        (lambda: loadpath.evaluate(BEAM, np.ones(7)), "shape"),
        (lambda: loadpath.evaluate(BEAM, 1.0, out="x"), "out"),
        (lambda: loadpath.Analysis(BEAM).compliance(np.full((30, 10), np.nan)), r"\[0, 0\].*NaN"),
        (lambda: loadpath.Analysis(BEAM).compliance(np.full((30, 10), 2)), "from 0 to 1"),
        (lambda: loadpath.Analysis(BEAM).compliance(np.ones((30, 11))), "shape"),
        (lambda: loadpath.Analysis("example:three-bar"), "truss"),
    ],
)
def test_mistakes_raise_an_input_error_that_names_them(call, words):
    with pytest.raises(loadpath.InputError, match=words):
        call()


def test_warnings_point_at_the_callers_line_and_a_bar_can_be_asked_for(capsys):
    for call in (loadpath.check, loadpath.Optimisation, lambda problem: loadpath.run(problem, progress=True)):
        with pytest.warns(loadpath.LoadpathWarning, match="checkerboards") as caught:
            call(BEAM | {"filter": None})
        assert caught[0].filename == __file__
    assert "% step" in capsys.readouterr().err


CTRL_C = """
import os, signal, sys, threading, time
import loadpath

def press():
    while not os.path.exists("r/snapshots"):
        time.sleep(0.01)
    signal.raise_signal(signal.SIGINT)

# A job in the background of a script starts with SIGINT ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
try:
    loadpath.run("example:arch", out="r", snapshots=1, tolerance=0, stage_steps=10**9, backend="cpu")
except KeyboardInterrupt:
    sys.exit(42)
"""


def test_ctrl_c_stops_a_solve_while_other_threads_run():
    """The signal comes from a Python thread, so it comes only if the call has let go of the interpreter's lock.

    The run is endless, so it has a process of its own, which is killed if it does not stop.
    """
    assert subprocess.run([sys.executable, "-c", CTRL_C], timeout=60).returncode == 42
    assert Path("r/checkpoint.bin").exists() and not Path("r/summary.json").exists()


def test_export_writes_what_the_command_does():
    written = loadpath.export(BEAM, np.ones((30, 10)), "plate.3mf", unit="m")
    assert written["unit"] == "meter" and Path("plate.3mf").read_bytes().startswith(b"PK")


def test_the_solid_of_a_design_is_judged_on_request():
    problem = loadpath.example("arch")
    assert "part" not in loadpath.evaluate(problem, 1.0)
    part = loadpath.evaluate(problem, 1.0, part=True)["part"]
    assert part["pieces"] == 1 and part["volume_fraction"] == pytest.approx(1)
    with pytest.raises(loadpath.InputError, match="mesh"):
        loadpath.export(problem, 1.0, "arch.stl", mesh="fitted")


def test_evaluate_gives_buckling_factors_and_frequencies():
    column = Path(__file__).parents[2] / "data/problems/column.json"
    figures = loadpath.evaluate(column, 1.0, buckling=True, modes=2)
    assert figures["min_buckling"] == pytest.approx(9.2008, rel=1e-4)
    assert len(figures["frequencies"]) == 2
    assert "min_buckling" not in loadpath.evaluate(column, 1.0, buckling=False)
