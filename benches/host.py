"""The host's own time for each instance and leg on the GPU path. Linux with lavapipe only.

Usage: python3 benches/host.py [--instances N] [--rounds N] PROGRAM...

Lavapipe poses as a card, so that the batches have a card's size. The figure is the processor time of the
program's workers, without the driver's threads, in the middle of a run: there no shader is compiled, and no
instance begins or ends. Each leg is a sample of the settling test, as in a nominal map, and is kept short by a
high frequency.

Lavapipe needs a submission for every few thousand such legs, where a card needs one for a whole batch. So
the cost of submitting is taken from a second run of the same steps, with few instances and long legs, and
given apart.
"""

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
STEP, LEG, LEGS = 6.6e-5, 256, 80
# The second run has so many times fewer instances.
FEWER = 16
# The part of the driver's work during which the workers are timed.
MIDDLE = (0.15, 0.85)


def worker_seconds(command: list[str], manifest: Path, environment: dict[str, str]) -> float:
    """Of the threads that start once the run has its folder. The driver's own are there before."""
    manifest.unlink(missing_ok=True)
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    seconds: dict[str, float] = {}
    early: set[str] = set()
    readings: list[tuple[float, float]] = []
    while process.poll() is None:
        with contextlib.suppress(OSError, IndexError):
            for task in Path(f"/proc/{process.pid}/task").iterdir():
                seconds[task.name] = int((task / "schedstat").read_text().split()[0]) / 1e9
        if not manifest.exists():
            early |= seconds.keys()
        driver = sum(seconds[thread] for thread in early - {str(process.pid)})
        readings.append((driver, sum(seconds[thread] for thread in seconds.keys() - early)))
        time.sleep(0.001 if not manifest.exists() else 0.02)
    assert process.returncode == 0, command
    whole = readings[-1][0]
    first, last = (next(own for own in readings if own[0] >= share * whole) for share in MIDDLE)
    return (last[1] - first[1]) * whole / (last[0] - first[0])


def run(program: str, instances: int, leg: int, folder: Path, environment: dict[str, str]) -> float:
    config = folder / "host.toml"
    config.write_text(
        f"[excitation]\nfrequency = 3000\namplitude = 1e-7\n[solver]\ntime_step = {STEP}\n"
        f"[run]\nduration = {LEGS * leg * STEP}\naverage_over = {6 * leg * STEP + STEP}\n"
        f"[[axis]]\nparameter = 'initial.position'\nfrom = 0.5\nto = 0.8\ncount = {2 * instances}\n"
    )
    # A shard has no check, and few pictures.
    command = [program, "basin", str(config), "--backend", "gpu", "--shard", "0/2", "--force"]
    manifest = folder / "out/run.json"
    seconds = worker_seconds(
        [*command, "--checkpoint-every", "1000", "-o", str(manifest.parent)], manifest, environment
    )
    assert json.loads(manifest.read_text())["steps"] == instances * LEGS * leg
    return seconds


def microseconds(program: str, instances: int, folder: Path, environment: dict[str, str]) -> tuple[float, float]:
    """For each instance and leg: without the cost of submitting, and with it."""
    few = instances // FEWER
    whole, rest = run(program, instances, LEG, folder, environment), run(program, few, LEG * FEWER, folder, environment)
    return 1e6 * (whole - rest) / ((instances - few) * LEGS), 1e6 * whole / (instances * LEGS)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--instances", type=int, default=8_384, help="by default those of the paper's map")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("programs", nargs="+")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, library = ROOT / "tests/tools/faulty_vulkan.c", folder / "libvulkan.so.1"
        subprocess.run(["cc", "-shared", "-fPIC", source, "-ldl", "-o", library], check=True)
        loader = subprocess.check_output(["cc", "-print-file-name=libvulkan.so.1"], text=True).strip()
        environment = os.environ | {"LD_LIBRARY_PATH": name, "REAL_VULKAN": loader, "FAULT": "integrated"}
        rounds = [
            [microseconds(program, given.instances, folder, environment) for program in given.programs]
            for _ in range(given.rounds)
        ]
    print(f"Over {given.rounds} rounds: the median µs for each instance and leg, and the ratio to the first program")
    for part, title in enumerate(["without submitting", "with it"]):
        print(title)
        for place, program in enumerate(given.programs):
            time_taken = statistics.median(own[place][part] for own in rounds)
            ratios = sorted(own[place][part] / own[0][part] for own in rounds)
            print(
                f"{time_taken:7.3f}  {statistics.median(ratios):.3f} ({ratios[0]:.3f} to {ratios[-1]:.3f})  {program}"
            )


if __name__ == "__main__":
    main()
