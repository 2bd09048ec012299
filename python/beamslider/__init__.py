"""Basin maps, power and design search for a shaken beam with a loose sliding mass.

After Krack et al. (2017), doi:10.1007/s00419-016-1218-5. Each function does what its command does, and
returns an `xarray.Dataset`:

    maps = beamslider.basin("quick", set={"run.duration": "20 s"})
    maps.position.sel(excitation_frequency=125).plot()
    print(maps.text)

A config is a path, the name of a preset, or a dict with the sections of a TOML config. `set` overrides its keys, as
in `{"beam.length": "80 mm", "axis.0.count": 40}`, and None removes one. Quantities of pint and astropy are converted.
With `output`, the program's folder is written there, and an interrupted call resumes from it. `pictures=False` leaves
out its pictures and its report, and `pdf=True` adds each picture as a PDF. Ctrl-C interrupts a call, and so does
setting its `stop` from any thread.
"""

import io
import threading
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from . import _native
from ._config import Config, Path, Reading, overrides, path_of
from ._dataset import to_xarray
from ._errors import BeamsliderWarning, Error, InputError, RunError, Stopped
from ._settings import Devices, Folders, Settings

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

__all__ = [
    "BeamsliderWarning", "Error", "InputError", "RunError", "Stopped", "analyze", "basin", "check", "estimate",
    "export", "fit", "flow", "merge", "modes", "open", "presets", "search", "simulate", "table",
]  # fmt: skip
__version__ = _native.__version__

_Backend: TypeAlias = Literal["auto", "gpu", "cpu", "reference"]
_Overrides: TypeAlias = Mapping[str, object] | None


def basin(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: Devices = None,
    simd: str | None = None,
    shard: tuple[int, int] | None = None,
    reuse: Folders = None,
    force: bool = False,
    pictures: bool = True,
    pdf: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
    stop: threading.Event | None = None,
) -> "xr.Dataset":
    """Compute the map over a config's axes, and check it.

    A dimension is named after its key, with `_` for the dot. `shard=(i, n)` computes part i of n, and `force` replaces
    other results in `output`. `reuse` names finished maps whose cells are taken over. Progress shows in a terminal or a
    notebook, unless `progress` says otherwise.
    """
    with Settings(
        backend=backend or "auto", threads=threads, device=device, simd=simd, shard=shard, output=output, force=force,
        reuse=reuse, pictures=pictures, pdf=pdf, checkpoint_every=checkpoint_every, progress=progress, stop=stop,
    ) as settings:  # fmt: skip
        return to_xarray(_native.basin(Reading(config, set), settings))


def simulate(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "reference",
    device: Devices = None,
    simd: str | None = None,
    csv: bool = False,
    animate: bool = False,
    force: bool = False,
    pictures: bool = True,
    pdf: bool = False,
    progress: bool | None = None,
    stop: threading.Event | None = None,
) -> "xr.Dataset":
    """Compute one trajectory, over `time`. It uses no axes. `csv` and `animate` add files to `output`."""
    with Settings(
        backend=backend or "reference", device=device, simd=simd, output=output, force=force, csv=csv, animate=animate,
        pictures=pictures, pdf=pdf, progress=progress, stop=stop,
    ) as settings:  # fmt: skip
        result = _native.simulate(Reading(config, set), settings)
    if (failure := result.failure()) is not None:
        raise RunError(failure if output is None else f"{failure}. Up to there, results are in {settings.output}")
    return to_xarray(result)


def modes(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    force: bool = False,
    pictures: bool = True,
    pdf: bool = False,
) -> "xr.Dataset":
    """Give the natural frequencies over `mode`, and the first frequency with the slider over `position`."""
    with Settings(output=output, force=force, pictures=pictures, pdf=pdf) as settings:
        return to_xarray(_native.modes(Reading(config, set), settings))


def search(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: Devices = None,
    simd: str | None = None,
    force: bool = False,
    pictures: bool = True,
    pdf: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
    stop: threading.Event | None = None,
) -> "xr.Dataset":
    """Search the config's `vary` ranges for the best design, and give all that were tried, over `design`.

    The winner's values are `summary["best"]["parameters"]`, which `set` of the other functions takes as they are.
    """
    with Settings(
        backend=backend or "auto", threads=threads, device=device, simd=simd, output=output, force=force,
        pictures=pictures, pdf=pdf, checkpoint_every=checkpoint_every, progress=progress, stop=stop,
    ) as settings:  # fmt: skip
        return to_xarray(_native.search(Reading(config, set), settings))


def fit(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: Devices = None,
    simd: str | None = None,
    force: bool = False,
    pictures: bool = True,
    pdf: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
    stop: threading.Event | None = None,
) -> "xr.Dataset":
    """Fit the config's `vary` parameters to its `measured` files, and give the plausible devices, over `device`.

    A `file` may be a DataFrame. `summary["fit"]["parameters"]` has each value with its interval.
    """
    with Settings(
        backend=backend or "auto", threads=threads, device=device, simd=simd, output=output, force=force,
        pictures=pictures, pdf=pdf, checkpoint_every=checkpoint_every, progress=progress, stop=stop,
    ) as settings:  # fmt: skip
        return to_xarray(_native.fit(Reading(config, set), settings))


def flow(
    config: Config,
    *,
    set: _Overrides = None,
    output: Path | None = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: Devices = None,
    simd: str | None = None,
    force: bool = False,
    pictures: bool = True,
    pdf: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
    stop: threading.Event | None = None,
) -> "xr.Dataset":
    """Find the slider's mean drift over the range of the axis `initial.position`, at each value of the other axes.

    `table(result, "equilibria")` has the states in which it vanishes, with their lifetimes.
    """
    with Settings(
        backend=backend or "auto", threads=threads, device=device, simd=simd, output=output, force=force,
        pictures=pictures, pdf=pdf, checkpoint_every=checkpoint_every, progress=progress, stop=stop,
    ) as settings:  # fmt: skip
        return to_xarray(_native.flow(Reading(config, set), settings))


def open(folder: Path) -> "xr.Dataset":
    """Read a finished folder of any command and any release. An unfinished or damaged one raises `InputError`."""
    return to_xarray(_native.open(path_of("folder", folder)))


def estimate(
    config: Config,
    *,
    command: Literal["basin", "search", "fit", "flow"] = "basin",
    set: _Overrides = None,
    backend: _Backend = "auto",
    threads: int | None = None,
    device: Devices = None,
    reuse: Folders = None,
) -> str:
    """Say what a map, a search, a fit or a flow would cost, as `--dry-run` does."""
    tasks = {
        "basin": _native.estimate,
        "search": _native.estimate_search,
        "fit": _native.estimate_fit,
        "flow": _native.estimate_flow,
    }
    if command not in tasks:
        raise InputError(f'command: write "basin", "search", "fit" or "flow", not {command!r}')
    with Settings(backend=backend or "auto", threads=threads, device=device, reuse=reuse) as settings:
        return tasks[command](Reading(config, set), settings)


def check(
    folder: Path,
    *,
    cells: int | None = None,
    backend: _Backend = "auto",
    pictures: bool = True,
    pdf: bool = False,
    progress: bool | None = None,
    stop: threading.Event | None = None,
) -> "xr.Dataset":
    """Run a sample of a finished map's cells again, with a finer step, more modes and more time."""
    changes = overrides(None if cells is None else {"check.cells": cells})
    with Settings(backend=backend or "auto", pictures=pictures, pdf=pdf, progress=progress, stop=stop) as settings:
        return to_xarray(_native.check(path_of("folder", folder), changes, settings))


def analyze(folder: Path, *, set: _Overrides = None, pictures: bool = True, pdf: bool = False) -> "xr.Dataset":
    """Label and draw a finished map again, with other `analysis` or `figure` keys."""
    with Settings(pictures=pictures, pdf=pdf) as settings:
        return to_xarray(_native.analyze(path_of("folder", folder), overrides(set), settings))


def merge(
    shards: Sequence[Path],
    output: Path,
    *,
    set: _Overrides = None,
    backend: _Backend = "auto",
    force: bool = False,
    pictures: bool = True,
    pdf: bool = False,
    progress: bool | None = None,
    stop: threading.Event | None = None,
) -> "xr.Dataset":
    """Join the folders of all shards of a map into `output`, and check the whole."""
    folders = [path_of("shards", shard) for shard in shards]
    with Settings(
        backend=backend or "auto", output=output, force=force, pictures=pictures, pdf=pdf, progress=progress,
        stop=stop,
    ) as settings:  # fmt: skip
        return to_xarray(_native.merge(folders, overrides(set), settings))


def export(folder: Path, output: Path, *, force: bool = False) -> None:
    """Write a finished folder as one MAT-file."""
    _native.export(path_of("folder", folder), path_of("output", output), bool(force))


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
