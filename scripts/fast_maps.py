"""What `run.fast` saves against the full, settled map, and what it gets wrong.

Usage: python3 scripts/fast_maps.py PROGRAM FOLDER [--seed N] [DEVICE...]

The devices are `nominal`, `friction`, `rig` and, drawn by the seed, `drawn-0` to `drawn-2`. Each full map takes
minutes, and is kept in FOLDER. A cell differs if its position is off by over 0.03, or if only one of the two escapes.
"""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

CONFIGS = Path(__file__).parent.parent / "configs"
NOMINAL = ["axis.0.count=27"]
DEVICES = {
    "nominal": ("paper-fine-map", NOMINAL),
    "friction": ("paper-fine-map", [*NOMINAL, "contact.friction=0.13"]),
    "rig": ("rig-basin-map", ["axis.0.values=[100,110,120,130]", "axis.1.count=1025"]),
}


def drawn(seed: int, number: int) -> tuple[str, list[str]]:
    random = np.random.default_rng([seed, number])
    ranges = {
        "contact.friction": (0.07, 0.25),
        "contact.normal_restitution": (0.3, 0.7),
        "slider.clearance_ratio": (1.1, 1.5),
        "slider.mass_offset": (3e-3, 5e-3),
        "excitation.amplitude": (7e-5, 1.5e-4),
        "beam.damping_ratio": (0.005, 0.02),
    }
    return "paper-fine-map", ["axis.0.count=14"] + [
        f"{key}={random.uniform(*ends):.3g}" for key, ends in ranges.items()
    ]


def run(program: str, device: tuple[str, list[str]], folder: Path, fast: bool) -> tuple[Any, NDArray[np.float64]]:
    if fast or not (folder / "position.npy").exists():
        settings = [*device[1], "check.cells=0", "run.adaptive=false", f"run.fast={str(fast).lower()}"]
        command = [program, "basin", str(CONFIGS / f"{device[0]}.toml"), "--backend=cpu", "--force", "-o", str(folder)]
        subprocess.run(command + [f"--set={setting}" for setting in settings], check=True, capture_output=True)
    return json.loads((folder / "run.json").read_text()), np.load(folder / "position.npy")


def differing(one: NDArray[np.float64], other: NDArray[np.float64]) -> float:
    return float(np.mean((np.isnan(one) != np.isnan(other)) | (np.abs(one - other) > 0.03)))


def fractions(positions: NDArray[np.float64]) -> NDArray[np.float64]:
    """At each frequency, the shares of the starts that end left, at the centre, right and nowhere."""
    ends = [positions < 0.45, np.abs(positions - 0.5) <= 0.05, positions > 0.55, np.isnan(positions)]
    return np.asarray(np.mean(ends, axis=2))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("program")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("devices", nargs="*")
    given = parser.parse_intermixed_args()
    devices = DEVICES | {f"drawn-{number}": drawn(given.seed, number) for number in range(3)}
    for name in given.devices or devices:
        full, truth = run(given.program, devices[name], given.folder / f"{name}-{given.seed}-full", fast=False)
        fast, found = run(given.program, devices[name], given.folder / f"{name}-fast", fast=True)
        steps, seconds = (full[key] / fast[key] for key in ("steps", "compute_seconds"))
        mixing = [differing(positions[:, 1:], positions[:, :-1]) for positions in (truth, found)]
        print(
            f"{name}: {steps:.1f} times fewer steps, {seconds:.1f} times less time;",
            f"{differing(found, truth):.2%} differ;",
            f"neighbours differ in {mixing[0]:.2%} of the full map and {mixing[1]:.2%} of the fast one;",
            f"fractions are off by {np.abs(fractions(found) - fractions(truth)).max():.1%} at most;",
            fast["summary"]["adaptive"],
            flush=True,
        )


if __name__ == "__main__":
    main()
