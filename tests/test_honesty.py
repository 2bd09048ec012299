"""The error bars against closed forms and a much finer run."""

import subprocess
import sys

import pytest
from conftest import PROGRAM, ROOT


@pytest.mark.parametrize(("kind", "count"), [("bare", 30), ("slider", 2)])
def test_nine_bounds_in_ten_hold_and_they_are_not_loose(kind, count):
    command = [sys.executable, f"{ROOT}/scripts/honesty.py", PROGRAM, kind, f"--count={count}", "--seed=2026"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
