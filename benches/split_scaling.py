"""Times the steps of the large bridge, with one column, on one single-threaded MPI rank and split among several.

cargo build --release --features mpi && python benches/split_scaling.py [RANKS]
"""

import csv
import itertools
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 5


def run(ranks: int) -> tuple[list[float], bytes]:
    """The seconds of each step on the finest grid, and the design."""
    with tempfile.TemporaryDirectory() as out:
        command = ["mpirun", "-n", str(ranks), str(ROOT / "target/release/loadpath"), "run", "example:bridge-large"]
        command += ["--split", "--samples=1", "--backend=cpu", "--threads=1", "--skip-part", "--estimate=32"]
        done = subprocess.run([*command, "--out", out], capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise SystemExit(done.stderr)
        pairs = itertools.pairwise(csv.DictReader(Path(out, "history.csv").read_text().splitlines()))
        seconds = [float(step["seconds"]) - float(before["seconds"]) for before, step in pairs if step["level"] == "0"]
        return seconds, Path(out, "design.npy").read_bytes()


if __name__ == "__main__":
    ranks = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    of_medians, of_sums = [], []
    # In turn, so that a change in the machine's load strikes both alike.
    for _ in range(ROUNDS):
        (alone, expected), (split, found) = run(1), run(ranks)
        if found != expected:
            raise SystemExit(f"the designs of 1 and {ranks} ranks differ")
        one, more = statistics.median(alone), statistics.median(split)
        of_medians.append(one / more)
        of_sums.append(sum(alone) / sum(split))
        print(f"the median step: {one:.3f} s and {more:.3f} s ({of_medians[-1]:.2f}x); all steps: {of_sums[-1]:.2f}x")
    print(f"medians: {statistics.median(of_medians):.2f}x for that step, {statistics.median(of_sums):.2f}x for all")
