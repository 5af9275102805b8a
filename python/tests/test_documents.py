"""The examples, and the Python in the README and the manual, run as they are written."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def output(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, stdout=subprocess.PIPE, check=True, text=True
    ).stdout


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_snippets_run(page, tmp_path):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert output(tmp_path, "-c", "\n".join(snippets))


def test_the_study_finds_that_more_material_is_stiffer(tmp_path):
    compliances = [float(line.split()[-1]) for line in output(tmp_path, ROOT / "python/examples/study.py").splitlines()]
    assert len(compliances) == 4 and compliances == sorted(compliances, reverse=True)
    assert (tmp_path / "study.png").exists()


def test_scipy_finds_a_stiff_design(tmp_path):
    assert float(re.search(r"([.\d]+) times", output(tmp_path, ROOT / "python/examples/scipy_optimiser.py"))[1]) > 2.5
