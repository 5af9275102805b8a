"""Times an evaluation of 1,000 load cases on one single-threaded MPI rank and on several.

cargo build --release --features mpi && python benches/mpi_scaling.py [RANKS]
"""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 5


def evaluate(ranks: int) -> tuple[float, list[float]]:
    """The seconds of the whole job, with the launcher's start-up, and each case's compliance."""
    command = ["mpirun", "-n", str(ranks), str(ROOT / "target/release/loadpath"), "evaluate"]
    command += [str(ROOT / "data/problems/thousand.json"), "--uniform=0.1", "--backend=cpu", "--threads=1", "--json"]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return seconds, json.loads(done.stdout)["case_compliance"]


if __name__ == "__main__":
    ranks = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    gains = []
    # In turn, so that a change in the machine's load strikes both alike.
    for _ in range(ROUNDS):
        alone, expected = evaluate(1)
        shared, found = evaluate(ranks)
        gap = max(abs(own / other - 1) for own, other in zip(found, expected, strict=True))
        if gap > 1e-6:
            raise SystemExit(f"the cases differ by {gap:.0e} between 1 and {ranks} ranks")
        gains.append(alone / shared)
        print(f"1 rank: {alone:.1f} s; {ranks} ranks: {shared:.1f} s ({gains[-1]:.2f}x); the cases agree to {gap:.0e}")
    print(f"median: {statistics.median(gains):.2f}x")
