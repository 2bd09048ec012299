"""The host's own time for each instance and leg on the GPU path. Linux with lavapipe only.

Usage: python3 benches/host.py PROGRAM...

Lavapipe poses as a card, so that the batches have a card's size. The figure is the processor time of the
program's workers, without the driver's threads, that further legs add to a run. Each leg is a sample of the
settling test, as in a nominal map, and is kept short by a high frequency.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
ROUNDS = 3
STEP, LEG = 6.6e-5, 256
LEGS = (20, 140)
# The paper's map, which has one worker.
INSTANCES = 8_384


def worker_seconds(command: list[str], manifest: Path, environment: dict[str, str]) -> float:
    """Of the threads that start once the run has its folder. The driver's own are there before."""
    manifest.unlink(missing_ok=True)
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    seconds: dict[str, float] = {}
    early: set[str] = set()
    while process.poll() is None:
        with contextlib.suppress(OSError, IndexError):
            for task in Path(f"/proc/{process.pid}/task").iterdir():
                seconds[task.name] = int((task / "schedstat").read_text().split()[0]) / 1e9
        if not manifest.exists():
            early |= seconds.keys()
        time.sleep(0.001 if not manifest.exists() else 0.005)
    assert process.returncode == 0, command
    return sum(own for thread, own in seconds.items() if thread not in early)


def run(program: str, legs: int, folder: Path, environment: dict[str, str]) -> float:
    config = folder / "host.toml"
    config.write_text(
        f"[excitation]\nfrequency = 3000\namplitude = 1e-7\n[solver]\ntime_step = {STEP}\n"
        f"[run]\nduration = {legs * LEG * STEP}\naverage_over = {5 * LEG * STEP}\n"
        f"[[axis]]\nparameter = 'initial.position'\nfrom = 0.5\nto = 0.8\ncount = {2 * INSTANCES}\n"
    )
    # A shard has no check, and few pictures.
    command = [program, "basin", str(config), "--backend", "gpu", "--shard", "0/2", "--force"]
    manifest = folder / "out/run.json"
    seconds = worker_seconds(
        [*command, "--checkpoint-every", "1000", "-o", str(manifest.parent)], manifest, environment
    )
    assert json.loads(manifest.read_text())["steps"] == INSTANCES * legs * LEG
    return seconds


def main(programs: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, library = ROOT / "tests/tools/faulty_vulkan.c", folder / "libvulkan.so.1"
        subprocess.run(["cc", "-shared", "-fPIC", source, "-ldl", "-o", library], check=True)
        loader = subprocess.check_output(["cc", "-print-file-name=libvulkan.so.1"], text=True).strip()
        environment = os.environ | {"LD_LIBRARY_PATH": name, "REAL_VULKAN": loader, "FAULT": "integrated"}
        print(f"µs for each instance and leg, from the least of {ROUNDS} rounds")
        cases = [(program, legs) for program in programs for legs in LEGS]
        rounds = [[run(program, legs, folder, environment) for program, legs in cases] for _ in range(ROUNDS)]
        least = [min(times) for times in zip(*rounds, strict=True)]
        for program, few, many in zip(programs, least[::2], least[1::2], strict=True):
            print(f"{1e6 * (many - few) / (LEGS[1] - LEGS[0]) / INSTANCES:6.2f}  {program}")


if __name__ == "__main__":
    main(sys.argv[1:])
