"""The installed wheel. scripts/test-python.sh runs these in a fresh environment."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from importlib import metadata
from pathlib import Path

import beamslider
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
PROGRAM = os.environ.get("BEAMSLIDER", ROOT / "target/release/beamslider")
COMMAND = Path(sys.executable).with_name("beamslider")
SMALL = {"axis.0.count": 4, "axis.1.count": 3, "run.duration": "2 s", "check.cells": 0}
LONG = {"axis.0.count": 100, "run.duration": 600, "run.until_settled": False}
THERE_AND_BACK = {"axis.0.carry": True, "axis.0.and_back": True}

pytestmark = pytest.mark.filterwarnings("error::beamslider.BeamsliderWarning")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def program(*words, settings=None, check=True, path=PROGRAM):
    flags = [f"--set={key}={json.dumps(value)}" for key, value in (settings or {}).items()]
    return subprocess.run([path, *map(str, words), *flags], capture_output=True, text=True, check=check)


def assert_has_the_files(result, folder):
    files = list(Path(folder).glob("*.npy"))
    assert len(files) >= 3
    names = {f"axis_{k}": name for k, name in enumerate(result.status.dims)} if result.command == "basin" else {}
    for file in files:
        stored, own = np.load(file), result[(names | {"history_time": "time"}).get(file.stem, file.stem)]
        assert (own.dtype, own.shape, own.values.tobytes()) == (stored.dtype, stored.shape, stored.tobytes()), file
        assert own.attrs["description"], file


def test_it_is_one_abi3_wheel_with_types_and_the_command():
    assert ROOT not in Path(beamslider.__file__).parents
    assert "-abi3-" in metadata.distribution("beamslider").read_text("WHEEL")
    assert Path(beamslider.__file__).with_name("py.typed").exists()
    assert all(getattr(beamslider, name).__doc__ for name in beamslider.__all__)
    assert program("--version", path=COMMAND).stdout == f"beamslider {beamslider.__version__}\n"
    program("init", path=COMMAND)
    assert program("modes", "quick.toml", path=COMMAND).stdout == program("modes", "quick.toml").stdout
    assert program("basin", "absent.toml", check=False, path=COMMAND).returncode == 2


@pytest.mark.parametrize(
    ("command", "preset", "settings"),
    [
        ("basin", "quick", SMALL | {"check.cells": 4, "output.history": 3, "ensemble.repeats": 2}),
        ("basin", "basin-stability", {"axis.0.count": 2, "ensemble.samples": 3, "run.duration": 0.2, "check.cells": 0}),
        ("basin", "paper-fine-map", SMALL | {"axis.1.count": 70}),
        ("basin", "harvester-piezo", THERE_AND_BACK | {"axis.0.step": 45, "run.duration": 0.1, "check.cells": 0}),
        ("simulate", "harvester-coil", {"run.duration": 0.1}),
        ("modes", "harvester-bimorph", {}),
        ("search", "search-slider", {"search.designs": 8, "run.duration": 0.05}),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore::beamslider.BeamsliderWarning")
def test_the_arrays_have_the_programs_bits(command, preset, settings):
    said = program(command, ROOT / f"configs/{preset}.toml", "-o", "folder", settings=settings).stdout
    result, stored = getattr(beamslider, command)(preset, set=settings), beamslider.open("folder")
    assert_has_the_files(result, "folder")
    assert result.equals(stored) and result.tables == stored.tables and said.startswith(stored.text + "\nresults are")
    assert stored.summary == json.loads(Path("folder/run.json").read_text())["summary"]
    assert os.listdir() == ["folder"]


def test_a_map_has_coordinates_and_units():
    maps = beamslider.basin("quick", set={"axis.0.values": [85, 125], "axis.1.values": [0.7], "check.cells": 0})
    assert maps.position.dims == ("excitation_frequency", "initial_position")
    assert maps.position.sel(excitation_frequency=125).item() == pytest.approx(0.74, abs=0.005)
    assert (maps.excitation_frequency.units, maps.energy.units) == ("Hz", "J")
    assert list(beamslider.table(maps, "branches").starts) == [1, 1]
    one = beamslider.simulate({"run.duration": 0.01})
    assert one.q.sel(coordinate="x")[0] == 0.036 and one.time.units == "s"
    assert beamslider.modes({}).frequency.sel(mode=1) == pytest.approx(226.4236)


def test_a_dict_with_numpy_values_is_its_file():
    Path("a.toml").write_text(
        "[run]\nduration = '0.5 s'\nuntil_settled = true\n[beam]\nmodes = 4\n[check]\ncells = 0\n"
        "[[axis]]\nparameter = 'excitation.frequency'\nvalues = [100, 112.5, 125]"
    )
    config = {
        "run": {"duration": np.float32(0.5), "until_settled": np.True_, "average_over": None},
        "beam.modes": np.int64(4),
        "check": {"cells": 0},
        "axis": [{"parameter": np.str_("excitation.frequency"), "values": np.linspace(100, 125, 3)}],
    }
    expected = beamslider.basin(Path("a.toml"))
    assert beamslider.basin(config).equals(expected)
    again = beamslider.basin("a.toml", set={"axis.0.values": expected.excitation_frequency, "beam": {"length": "6 cm"}})
    assert again.equals(expected)


@pytest.mark.parametrize("name", ["format-1/finished", "format-1/shard-0", "format-2/finished"])
def test_folders_of_earlier_formats_open(name):
    assert_has_the_files(beamslider.open(ROOT / "tests/data" / name), ROOT / "tests/data" / name)


def test_bad_input_raises_the_programs_message():
    program("init")
    said = program("basin", "quick.toml", settings={"beam.lenght": 1}, check=False).stderr
    with pytest.raises(ValueError, match="did you mean beam.length") as caught:
        beamslider.basin("quick.toml", set={"beam.lenght": 1})
    assert said == f"error: {caught.value}\n"
    beamslider.basin("quick", set=SMALL, output="map")
    Path("map/energy.npy").write_bytes(Path("map/position.npy").read_bytes())
    for call, words in [
        (lambda: beamslider.open(ROOT / "tests/data/format-1/unfinished"), "unfinished is unfinished"),
        (lambda: beamslider.open("nowhere"), "nowhere"),
        (lambda: beamslider.open("map"), "energy.npy is damaged"),
        (lambda: beamslider.basin("quik"), "quik: cannot read"),
        (lambda: beamslider.basin("quick", backend="cuda"), "cuda"),
        (lambda: beamslider.basin("quick", output="map"), "holds other results"),
        (lambda: beamslider.modes({"beam": {"length": float("nan")}}), "^beam.length: .*finite"),
        (lambda: beamslider.modes({"beam": {"length": 1j}}), "beam.length.*complex"),
        (lambda: beamslider.modes({"beam": {"modes": 3}, "beam.modes": 4}), "given twice"),
        (lambda: beamslider.modes(7), "a config is"),
    ]:
        with pytest.raises(beamslider.InputError, match=words):
            call()


def test_warnings_are_pythons_and_point_at_the_call():
    with pytest.warns(beamslider.BeamsliderWarning, match="beam.mass") as caught:
        result = beamslider.modes({"beam.length": "0.2 m"})
    assert caught[0].filename == __file__ and len(result.warnings) == len(caught)


def test_shards_merge_and_folders_are_checked_and_exported():
    for index in range(2):
        beamslider.basin("quick", set=SMALL, shard=(index, 2), output=f"part-{index}")
    assert beamslider.merge(["part-0", "part-1"], "whole").equals(beamslider.basin("quick", set=SMALL))
    assert beamslider.check("whole", cells=3).summary["check"]["cells"] == 3
    assert "position_gap = 0.02" in beamslider.analyze("whole", set={"analysis.position_gap": 0.02}).config
    beamslider.export("whole", "whole.mat")
    assert Path("whole.mat").exists() and Path("whole/report.html").exists()
    assert "instances: 12" in beamslider.estimate("quick", set=SMALL)


def test_a_long_run_shows_progress_lets_threads_run_and_stops_resumably(capfd):
    # This thread could not get that far if the run held the GIL.
    def interrupt():
        while not Path("map/checkpoint/running.bin").exists():
            time.sleep(0.01)
        sent.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    sent = []
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        beamslider.basin("quick", set=LONG, output="map", checkpoint_every=0.3, progress=True)
    assert sent and "map:   0%" in capfd.readouterr().err
    with pytest.raises(beamslider.InputError, match="map is unfinished"):
        beamslider.open("map")

    program("init")
    flags = [f"--set={key}={json.dumps(value)}" for key, value in LONG.items()]
    with subprocess.Popen(
        [COMMAND, "basin", "quick.toml", "-o", "map", *flags], stderr=subprocess.PIPE, text=True
    ) as again:
        assert any("resuming map" in line for line in again.stderr)
        again.send_signal(signal.SIGINT)
        assert "same command resumes" in again.stderr.read() and again.wait() == 1


def test_the_example_notebook_runs():
    import nbformat
    from nbclient import NotebookClient

    notebook = NotebookClient(nbformat.read(ROOT / "examples/measured-device.ipynb", 4), timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 3
    assert any("peak power" in output.get("text", "") for output in outputs)


def test_the_manuals_python_runs():
    page = (ROOT / "docs/python.md").read_text()
    exec(
        "".join(block.split("```")[0] for block in page.split("```python\n")[1:]).replace(
            "import beamslider", "import beamslider, warnings; warnings.simplefilter('ignore')"
        ),
        {},
    )
    assert beamslider.open("mine").summary["check"]
