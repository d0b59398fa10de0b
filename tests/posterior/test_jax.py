"""Runs the tests in `with_jax/`, each file in a process of its own.

JAX starts threads that never end. A process that has them cannot safely fork, as PyMC does for its chains.
"""

import subprocess
import sys
from pathlib import Path

import pytest

FILES = sorted((Path(__file__).parent / "with_jax").glob("*_cases.py"))


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES, ids=[file.stem for file in FILES])
def test_under_jax(file):
    command = [sys.executable, "-m", "pytest", "--numprocesses=0", "--quiet", "-p", "no:cacheprovider", file]
    result = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
