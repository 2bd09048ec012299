"""The tests that need Python: the report in a browser, and the manual. scripts/test.sh runs them."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROGRAM = Path(os.environ.get("BEAMSLIDER", ROOT / "target/release/beamslider"))


@pytest.fixture
def shell(tmp_path):
    """Runs a script in a scratch folder, with the program on the PATH, and returns what it prints."""

    def run(script):
        path = f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-euc", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    return run
