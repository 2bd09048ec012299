"""A program written against the package of the release that brought format 2.

It passes there too, so it is never adapted to a later one.
"""

import pathlib
import warnings

import beamslider
import numpy as np

warnings.simplefilter("ignore", beamslider.BeamsliderWarning)
SMALL = {"axis.0.count": 3, "axis.1.values": np.array([0.6, 0.7]), "run.duration": "1 s", "check.cells": 0}
ATTRIBUTES = {"command", "backend", "summary", "text", "warnings", "config", "tables"}


def raises(kind, call):
    try:
        call()
    except kind as error:
        return isinstance(error, beamslider.Error)
    return False


maps = beamslider.basin(
    "quick", set=SMALL, output=pathlib.Path("map"), backend="cpu", threads=np.int64(1), simd="baseline", force=True,
    checkpoint_every=5, progress=False,
)  # fmt: skip
assert ATTRIBUTES <= maps.attrs.keys() and (maps.command, maps.backend) == ("basin", "cpu")
assert maps.position.dims == ("excitation_frequency", "initial_position") and maps.status.dtype == np.uint8
assert maps.energy.units == "J" and maps.energy.long_name == "energy" and maps.energy.description
assert maps.summary["shape"] == [3, 2] and "6 instances" in maps.text and maps.warnings == []
assert list(beamslider.table(maps, "fractions").columns)[:2] == ["excitation.frequency", "attractor"]
assert beamslider.open("map").identical(maps)
maps.position.values[0, 0] = 0
maps.drop_attrs(deep=False)

for part in range(2):
    beamslider.basin("quick", set=SMALL, shard=(part, 2), output=f"part-{part}", backend="gpu", device=[0])
merged = beamslider.merge(["part-0", pathlib.Path("part-1")], "whole", set={"check.cells": 2}, backend="cpu")
assert merged.backend == "gpu" and merged.summary["check"]["cells"] == 2
assert beamslider.check("whole", cells=3, backend="cpu").summary["check"]["cells"] == 3
assert "position_gap = 0.02" in beamslider.analyze("whole", set={"analysis": {"position_gap": 0.02}}).config
assert beamslider.export("whole", "whole.mat") is None and beamslider.export("whole", "whole.mat", force=True) is None
assert beamslider.estimate("quick", set=SMALL, backend="cpu", threads=1).startswith("instances: 6")
assert beamslider.estimate("search-slider", command="search").startswith("designs:")

# One trajectory is not refused for an axis that would start the slider off the beam.
device = {"run.duration": 0.02, "output.compare_pinned": True, "axis": {"parameter": "initial.position", "values": [2]}}
one = beamslider.simulate(device, csv=True)
assert one.backend == "reference" and one.q.dims == ("time", "coordinate")
assert one.pinned_q.dims == ("pinned_time", "coordinate") and one.contact_pattern.dims == ("corner", "contact", "phase")
assert set(one.tables) == {"contact_pattern", "poincare"} and len(one.summary["final_state"]["q"]) == 8
beamslider.simulate(device, output="film", animate=True, backend="cpu")
assert pathlib.Path("film/animation.gif").exists()
modes = beamslider.modes(device)
assert abs(modes.frequency.sel(mode=1) - 226.42) < 0.01 and modes.rayleigh.dims == ("position",)
assert modes.summary["stable_step"] > 0 and modes.backend == "reference"

found = beamslider.search("search-slider", set={"search.designs": 8, "run.duration": 0.05}, backend="cpu")
assert found.score.dims == ("design",) and len(beamslider.table(found, "designs")) == 9 and found.best_config
beamslider.modes("search-slider", set=found.summary["best"]["parameters"])

assert "[[axis]]" in beamslider.presets()["quick"] and beamslider.__version__
assert raises(ValueError, lambda: beamslider.basin(device))
assert raises(beamslider.InputError, lambda: beamslider.basin("quick", threads=0))
assert raises(RuntimeError, lambda: beamslider.simulate({"run.duration": 0.1, "initial.u_q1": 1e4}))
