"""Runs the commands of both tutorials as they are written. Usage: tutorials.py LOADPATH FOLDER"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAM, FOLDER = Path(sys.argv[1]).resolve(), Path(sys.argv[2])


def follow(page: str) -> None:
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    path = f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["bash", "-ec", script], cwd=FOLDER, env=os.environ | {"PATH": path}, check=True)


def check_arm(folder: Path) -> None:
    """On the fitted mesh, CalculiX must find the strain energies that the run reported for the part."""
    summary = json.loads((folder / "result/summary.json").read_text())
    energies = re.findall(r"^ +(\S+)$", (folder / "part.dat").read_text(), re.MULTILINE)
    pairs = zip(energies, summary["part"]["case_compliance"], strict=True)
    assert summary["limits_met"] and all(abs(2 * float(energy) / ours - 1) < 0.04 for energy, ours in pairs)


if __name__ == "__main__":
    FOLDER.mkdir(parents=True)
    (FOLDER / "data").symlink_to(ROOT / "data")
    follow("tutorial.md")
    follow("tutorial-calculix.md")
    check_arm(FOLDER / "out/arm")
    print("Both tutorials run, and CalculiX confirms the arm")
