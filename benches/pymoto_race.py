"""Times loadpath and pyMOTO 2.0.1 on the first 15 steps of the cantilever example, in one run.

pip install pymoto==2.0.1
cargo build --release && python benches/pymoto_race.py
"""

import csv
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pymoto as pym

ROOT = Path(__file__).resolve().parent.parent
PROBLEM = ROOT / "data/examples/cantilever.json"
STEPS = 15


def run_loadpath(*flags: str) -> tuple[list[float], float, float]:
    """The compliance at each step, the seconds of the steps, and those of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(ROOT / "target/release/loadpath"), "run", str(PROBLEM), "--backend", "cpu", "--out", folder]
        started = time.perf_counter()
        subprocess.run(
            [*command, "--algorithm=standard", f"--max-steps={STEPS}", *flags], check=True, capture_output=True
        )
        whole = time.perf_counter() - started
        rows = list(csv.DictReader((Path(folder) / "history.csv").read_text().splitlines()))
    return [float(row["compliance"]) for row in rows], float(rows[-1]["seconds"]), whole


def optimality_criteria(x: Any, gradient: Any, weights: Any, volume: float, move: float) -> Any:
    wish, low, high = x * np.sqrt(np.maximum(-gradient, 0) / weights), 1e-9, 1e9
    while high > low * (1 + 1e-9):
        middle = (low * high) ** 0.5
        new = np.clip(middle * wish, np.maximum(x - move, 1e-3), np.minimum(x + move, 1))
        low, high = (middle, high) if weights @ new < volume else (low, middle)
    return new


def run_pymoto(problem: Any) -> tuple[list[float], float, float]:
    """The same figures, with pyMOTO's CG and geometric multigrid at a residual of 1e-5."""
    started = time.perf_counter()
    cells, material = problem["domain"]["cells"], problem["material"]
    edge = problem["domain"]["size"][0] / cells[0]
    domain = pym.VoxelDomain(*cells, edge, edge, edge)
    fixed = (3 * domain.nodes[0].reshape(-1, 1) + np.arange(3)).ravel()
    shares = np.r_[0.5, np.ones(cells[1] - 1), 0.5] / cells[1]
    force = np.zeros(3 * domain.nnodes)
    force[3 * domain.nodes[-1, :, 0] + 2] = problem["load_cases"][0]["forces"][0]["force"][2] * shares
    levels = [pym.solvers.GeometricMultigrid(domain)]
    while levels[-1].sub_domain.nelx > 8:
        levels.append(pym.solvers.GeometricMultigrid(levels[-1].sub_domain))
        levels[-2].inner_level = levels[-1]

    x = pym.Signal("x", np.full(domain.nel, problem["volume_fraction"]))
    with pym.Network() as network:
        density = pym.DensityFilter(domain, radius=problem["filter"]["radius"] / edge)(x)
        void = material["void_ratio"]
        modulus = pym.MathExpression(f"{void} + {1 - void} * inp0^{problem['penalty']}")(density)
        stiffness = pym.AssembleStiffness(
            domain, bc=fixed, e_modulus=material["young"], poisson_ratio=material["poisson"]
        )
        u = pym.LinSolve(solver=pym.solvers.CG(preconditioner=levels[0], tol=1e-5), hermitian=True)(
            stiffness(modulus), force
        )
        compliance = pym.EinSum("i,i->")(u, force)
    density.sensitivity = np.ones(domain.nel)
    network.sensitivity()
    weights, history = x.sensitivity.copy(), []
    stepping = time.perf_counter()
    for step in range(STEPS):
        # Building the network has solved the first step.
        if step > 0:
            network.response()
        history.append(float(compliance.state))
        network.reset()
        compliance.sensitivity = 1.0
        network.sensitivity()
        volume = problem["volume_fraction"] * domain.nel
        x.state = optimality_criteria(x.state, x.sensitivity, weights, volume, problem["optimizer"]["move"])
    ended = time.perf_counter()
    return history, (ended - stepping) * STEPS / (STEPS - 1), ended - started


if __name__ == "__main__":
    theirs, their_steps, their_whole = run_pymoto(json.loads(PROBLEM.read_text()))
    print(f"pyMOTO: {their_steps / STEPS:.3f} s a step, {their_whole:.2f} s in all")
    for name, flags in [("default accuracy", []), ("residual 1e-5", ["--residual-tolerance=1e-5"])]:
        ours, steps, whole = run_loadpath(*flags)
        gap = max(abs(own / other - 1) for own, other in zip(ours, theirs, strict=True))
        if gap > 0.005:
            raise SystemExit(f"the two do not solve the same problem:\n{ours}\n{theirs}")
        print(f"loadpath, {name}: {steps / STEPS:.4f} s a step ({their_steps / steps:.0f}x), ", end="")
        print(f"{whole:.2f} s in all ({their_whole / whole:.0f}x); the histories differ by at most {gap:.2%}")
