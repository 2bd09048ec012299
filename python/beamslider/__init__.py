"""Basin maps, power and design search for a shaken beam with a loose sliding mass.

After Krack et al. (2017), doi:10.1007/s00419-016-1218-5. Each function runs the command of its name, and
returns an `xarray.Dataset`:

    maps = beamslider.basin("quick", set={"run.duration": "20 s"})
    maps.position.sel(excitation_frequency=125).plot()
    print(maps.text)

A config is a path, the name of a preset, or a dict with the sections of a TOML config. `set` overrides its keys, as
in `{"beam.length": "80 mm", "axis.0.count": 40}`, and None removes one. With `output`, the program's folder is
kept there, with its pictures, and an interrupted call resumes from it.
"""

import io
import os
import tempfile
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from . import _native
from ._config import Config, Path, overrides, source
from ._dataset import load
from ._errors import BeamsliderWarning, Error, InputError, RunError
from ._run import run

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

__all__ = [
    "BeamsliderWarning", "Error", "InputError", "RunError", "analyze", "basin", "check", "estimate", "export",
    "merge", "modes", "open", "presets", "search", "simulate", "table",
]  # fmt: skip
__version__ = _native.__version__

_Backend: TypeAlias = Literal["auto", "gpu", "cpu", "reference"]
_Overrides: TypeAlias = Mapping[str, object] | None
_Devices: TypeAlias = str | int | Sequence[str | int] | None


def _compute(command: str, config: Config, set: _Overrides, output: Path | None, **flags: object) -> "xr.Dataset":
    name, text = source(config)
    if output is not None:
        run(command, [name], flags | {"output": output}, overrides(set), text)
        return load(output)
    with tempfile.TemporaryDirectory(prefix="beamslider-") as scratch:
        run(command, [name], flags | {"output": scratch}, overrides(set), text, is_scratch=True)
        return load(scratch)


def basin(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: _Devices = None,
    simd: str | None = None,
    shard: tuple[int, int] | None = None,
    force: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
) -> "xr.Dataset":
    """Compute the map over a config's axes, and check it.

    A dimension is named after its key, with `_` for the dot. `shard=(i, n)` computes part i of n, and `force` replaces
    other results in `output`. Progress shows in a terminal or a notebook, unless `progress` says otherwise.
    """
    return _compute(
        "basin", config, set, output, backend=backend, threads=threads, device=device, simd=simd, shard=shard,
        force=force, checkpoint_every=checkpoint_every, progress=progress,
    )  # fmt: skip


def simulate(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "reference",
    device: _Devices = None,
    simd: str | None = None,
    csv: bool = False,
    animate: bool = False,
    force: bool = False,
    progress: bool | None = None,
) -> "xr.Dataset":
    """Compute one trajectory, over `time`. It uses no axes. `csv` and `animate` add files to `output`."""
    return _compute(
        "simulate", config, set, output, backend=backend, device=device, simd=simd, csv=csv, animate=animate,
        force=force, progress=progress,
    )  # fmt: skip


def modes(config: Config, *, set: _Overrides = None, output: Path | None = None, force: bool = False) -> "xr.Dataset":
    """Give the natural frequencies over `mode`, and the first frequency with the slider over `position`."""
    return _compute("modes", config, set, output, force=force)


def search(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: _Devices = None,
    simd: str | None = None,
    force: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
) -> "xr.Dataset":
    """Search the config's `vary` ranges for the best design, and give all that were tried, over `design`.

    The winner's values are `summary["best"]["parameters"]`, which `set` of the other functions takes as they are.
    """
    return _compute(
        "search", config, set, output, backend=backend, threads=threads, device=device, simd=simd, force=force,
        checkpoint_every=checkpoint_every, progress=progress,
    )  # fmt: skip


def open(folder: Path) -> "xr.Dataset":
    """Read a finished folder of any command and any release. An unfinished or damaged one raises `InputError`."""
    return load(folder)


def estimate(
    config: Config,
    *,
    command: Literal["basin", "search"] = "basin",
    set: _Overrides = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: _Devices = None,
) -> str:
    """Say what a map or a search would cost, as `--dry-run` does."""
    name, text = source(config)
    flags = {"dry_run": True, "backend": backend, "threads": threads, "device": device}
    return run(command, [name], flags, overrides(set), text)


def check(
    folder: Path, *, cells: int | None = None, backend: _Backend = "auto", progress: bool | None = None
) -> "xr.Dataset":
    """Run a sample of a finished map's cells again, with a finer step, more modes and more time."""
    settings = overrides(None if cells is None else {"check.cells": cells})
    run("check", [os.fspath(folder)], {"backend": backend, "progress": progress}, settings)
    return load(folder)


def analyze(folder: Path, *, set: _Overrides = None) -> "xr.Dataset":
    """Label and draw a finished map again, with other `analysis` keys."""
    run("analyze", [os.fspath(folder)], {}, overrides(set))
    return load(folder)


def merge(
    shards: Sequence[Path],
    output: Path,
    *,
    set: _Overrides = None,
    backend: _Backend = "auto",
    force: bool = False,
    progress: bool | None = None,
) -> "xr.Dataset":
    """Join the folders of all shards of a map into `output`, and check the whole."""
    flags = {"output": output, "backend": backend, "force": force, "progress": progress}
    run("merge", [os.fspath(own) for own in shards], flags, overrides(set))
    return load(output)


def export(folder: Path, output: Path, *, force: bool = False) -> None:
    """Write a finished folder as one MAT-file."""
    run("export", [os.fspath(folder)], {"output": output, "force": force})


def presets() -> dict[str, str]:
    """Give the TOML text of each preset, by its name."""
    return dict(_native.presets())


def table(result: "xr.Dataset", name: str) -> "pd.DataFrame":
    """Give one of a result's tables, such as `branches`, `fractions`, `check` or `designs`."""
    import pandas as pd

    tables = result.attrs["tables"]
    if name not in tables:
        raise InputError(f"this result has no table {name}; it has {', '.join(tables) or 'none'}")
    return pd.read_csv(io.StringIO(tables[name]))
