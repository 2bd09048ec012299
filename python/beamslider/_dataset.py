"""A result folder as an xarray Dataset."""

import json
import pathlib
import re
from typing import TYPE_CHECKING, Any

from . import _native
from ._config import Path

if TYPE_CHECKING:
    import xarray as xr


def labels(dimension: str, size: int) -> list[str] | range | None:
    """Of a dimension that has no array of its own."""
    count = size // 2 if dimension == "state" else size
    names = (
        [f"q{mode}" for mode in range(1, count - 2)] + ["x", "z", "phi"] if dimension in ("coordinate", "state") else []
    )
    known: dict[str, list[str] | range] = {
        "coordinate": names,
        "state": names + [f"u_{name}" for name in names],
        "corner": ["P1", "P2", "P3", "P4"],
        "contact": ["open", "sticking", "sliding left", "sliding right"],
        "mode": range(1, size + 1),
        "repeat": range(size),
        "design": range(size),
    }
    return known.get(dimension)


def load(folder: Path) -> "xr.Dataset":
    # They take a second to import, which the command should not wait for.
    import numpy as np
    import xarray as xr

    run: dict[str, Any] = json.loads(_native.contents(folder))
    place, variables, coordinates = pathlib.Path(folder), {}, {}
    for name, about in run["arrays"].items():
        dimensions = [own.replace(".", "_") for own in about["dimensions"]]
        is_axis = re.fullmatch(r"axis_\d|history_time", name) is not None
        attributes = {"units": about["unit"]} if about["unit"] else {}
        words = (dimensions[0] if is_axis else name).replace("_", " ")
        variable = xr.Variable(
            dimensions,
            np.load(place / f"{name}.npy"),
            attributes | {"long_name": words, "description": about["meaning"]},
        )
        if is_axis or dimensions == [name]:
            coordinates[dimensions[0]] = variable
        else:
            variables[name] = variable
        for dimension, size in variable.sizes.items():
            if (own := labels(str(dimension), size)) is not None:
                coordinates[dimension] = xr.Variable(dimension, list(own))

    notes = {name: run[name] for name in ("command", "backend", "summary", "text", "warnings", "config")}
    tables = [name for name in run["files"] if re.fullmatch(r"\w+\.csv", name) and "trajectory" not in name]
    # A folder that has been cut down to its arrays still opens.
    notes["tables"] = {own.stem: own.read_text("utf-8") for name in tables if (own := place / name).exists()}
    if "best.toml" in run["files"] and (place / "best.toml").exists():
        notes["best_config"] = (place / "best.toml").read_text("utf-8")
    return xr.Dataset(variables, coordinates, notes)
