"""Scores other readings of the paper's doubtful table entries against its statements.

    python scripts/search_readings.py target/release/beamslider

Needs NumPy, and about five minutes on two cores. docs/validation.md has the outcome.
"""

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

KEYS = ["slider.mass_offset", "beam.contact_thickness", "slider.inertia"]
WIDE = [
    [0.402e-3, 1e-3, 2e-3, 3e-3, 4.02e-3, 5e-3, 6e-3, 8e-3],
    [0.1e-3, 0.2e-3, 0.3e-3, 0.4e-3, 0.6e-3, 0.8e-3],
    [1.728e-9, 4.32e-9, 8.64e-9, 1.3e-8, 1.728e-8, 2.6e-8, 3.456e-8, 6.9e-8],
]
CLOSE = [
    [3.5e-3, 4e-3, 4.5e-3, 5.25e-3, 5.5e-3, 6.5e-3, 7e-3],
    [0.2e-3, 0.25e-3, 0.3e-3, 0.35e-3, 0.4e-3, 0.5e-3],
    [1e-8, 1.1e-8, 1.2e-8, 1.3e-8, 1.4e-8, 1.5e-8, 1.6e-8, 1.728e-8],
]
# Each a bending thickness and the values of KEYS.
GRIDS = [(0.2e-3, CLOSE), (0.19e-3, WIDE), (0.2e-3, WIDE), (0.21e-3, WIDE)]
FREQUENCIES = [75.0, 90.0, 100.0, 110.0, 125.0, 140.0, 180.0, 195.0]


def statements(program: str, thickness: float, grid: list[list[float]]) -> dict[str, NDArray[np.bool_]]:
    """For each statement, whether it holds: offsets x contact thicknesses x inertias."""

    def run(array: str, settings: str, frequencies: list[float] | None = None) -> NDArray[np.float64]:
        axes = dict(zip(KEYS, grid, strict=True)) | ({"excitation.frequency": frequencies} if frequencies else {})
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder, "search.toml")
            config.write_text("".join(f"[[axis]]\nparameter = '{k}'\nvalues = {v}\n" for k, v in axes.items()))
            overrides = [f"--set={one}" for one in [f"beam.thickness={thickness}", "check.cells=0", *settings.split()]]
            subprocess.run(
                [program, "basin", config, "-o", f"{folder}/out", *overrides], check=True, capture_output=True
            )
            return np.asarray(np.load(f"{folder}/out/{array}.npy"), dtype=np.float64)

    def path(settings: str) -> NDArray[np.float64]:
        """The distance from mid-span at 400 times; NaN after an escape."""
        return np.abs(run("history", f"output.history=400 run.duration=40 {settings}") - 0.5)

    def resonates(position: float, hertz: float) -> NDArray[np.bool_]:
        settings = f"slider.pinned=true initial.position={position} run.duration=4"
        return np.asarray(run("energy", settings, [hertz - 5, hertz, hertz + 5]).argmax(-1) == 1)

    steady = np.stack(
        [run("position", f"initial.position={x} run.duration=30", FREQUENCIES) for x in (0.6, 0.68, 0.76)]
    )
    usual = np.median(np.nan_to_num(np.abs(steady - 0.5), nan=1.0), axis=0)
    up = path("excitation.frequency=70 excitation.sweep_to=150")
    down = path("excitation.frequency=150 excitation.sweep_to=70")
    moderate, strong = (path(f"excitation.frequency=135 excitation.modulation_depth={depth}") for depth in (0.5, 1))
    return {
        "0.75 at 125 Hz": np.abs(steady[0, ..., 4] - 0.75) <= 0.02,
        "resonances": resonates(0.5, 85) & resonates(0.8, 135),
        "centre below 105 Hz": (usual[..., :3] <= 0.05).all(-1),
        "operating 110-140 Hz": (usual[..., 3] > 0.1) & (np.diff(usual[..., 3:6]) > 0).all(-1) & (usual[..., 5] < 0.35),
        "centre above 175 Hz": (usual[..., 6:] <= 0.05).all(-1),
        "up-sweep stays": (up[..., 150:] <= 0.05).all(-1),
        "down-sweep": (down[..., 125] > 0.18) & (down[..., -1] <= 0.05),
        "modulation 0.5": np.abs(moderate.max(-1) - 0.3) <= 0.02,
        "modulation 1.0": strong.max(-1) >= 0.29,
    }


def main(program: str) -> None:
    rows = []
    for thickness, grid in GRIDS:
        holds = statements(program, thickness, grid)
        places = np.ndindex(*map(len, grid))
        for place, reading in zip(places, itertools.product(*grid), strict=True):
            rows.append(((thickness, *reading), [name for name, held in holds.items() if not held[place]]))
    rows.sort(key=lambda row: len(row[1]))
    print(f"{len(rows)} readings of beam.thickness, {', '.join(KEYS)}; {len(holds)} statements")
    nominal = [row for row in rows if row[0] == (0.2e-3, 4.02e-3, 0.4e-3, 1.728e-8)]
    for reading, failed in nominal + rows[:20]:
        print(f"{len(holds) - len(failed)} hold for {reading}; not: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1])
