"""The installed wheel. scripts/test-python.sh runs these in a fresh environment."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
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
        stored, loaded = np.load(file), result[(names | {"history_time": "time"}).get(file.stem, file.stem)]
        assert (loaded.dtype, loaded.shape, loaded.values.tobytes()) == (
            stored.dtype,
            stored.shape,
            stored.tobytes(),
        ), file
        assert loaded.attrs["description"], file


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
def test_the_arrays_have_the_programs_bits(command, preset, settings):
    warnings.simplefilter("ignore", beamslider.BeamsliderWarning)
    said = program(command, ROOT / f"configs/{preset}.toml", "-o", "folder", "--no-pictures", settings=settings).stdout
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
        (lambda: beamslider.basin("quick", threads=-1), "threads"),
        (lambda: beamslider.basin("quick", shard=(2, 2)), "shard 2/2"),
        (lambda: beamslider.basin("quick", checkpoint_every=-1), "checkpoint_every"),
        (lambda: beamslider.basin("quick", stop=True), "threading.Event"),
        (lambda: beamslider.estimate("quick", command="modes"), "command"),
    ]:
        with pytest.raises(beamslider.InputError, match=words):
            call()


def test_warnings_are_pythons_and_point_at_the_call():
    with pytest.warns(beamslider.BeamsliderWarning, match="beam.mass") as caught:
        result = beamslider.modes({"beam.length": "0.2 m"})
    assert caught[0].filename == __file__ and len(result.warnings) == len(caught)


def test_shards_merge_and_folders_are_checked_and_exported():
    for index in range(2):
        beamslider.basin("quick", set=SMALL, shard=(index, 2), output=f"part-{index}", pictures=False)
    assert beamslider.merge(["part-0", "part-1"], "whole").equals(beamslider.basin("quick", set=SMALL))
    assert beamslider.check("whole", cells=3, pictures=False).summary["check"]["cells"] == 3
    assert not Path("whole/report.html").exists() and not Path("part-0/basin.png").exists()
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
    assert sent and "left (map)" in capfd.readouterr().err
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


def test_a_run_in_a_thread_stops_when_it_is_told_to():
    stop, raised = threading.Event(), []

    def run():
        with pytest.raises(beamslider.Stopped, match="same command resumes") as caught:
            beamslider.basin("quick", set=LONG, output="map", checkpoint_every=0.1, stop=stop)
        raised.append(caught)

    thread = threading.Thread(target=run)
    thread.start()
    while thread.is_alive() and not Path("map/checkpoint/running.bin").exists():
        time.sleep(0.01)
    stop.set()
    thread.join()
    assert raised and Path("map/checkpoint/running.bin").exists()
    for task, preset in [("basin", "quick"), ("simulate", "quick"), ("search", "search-slider")]:
        with pytest.raises(beamslider.Stopped, match="^interrupted$"):
            getattr(beamslider, task)(preset, stop=stop)


def test_an_error_names_a_folder_only_if_there_is_one():
    blowing_up = {"run.duration": 0.1, "excitation.amplitude": 0, "initial.u_q1": 1e4}
    with pytest.raises(beamslider.RunError, match="numerical failure .* weaker excitation$"):
        beamslider.simulate(blowing_up)
    with pytest.raises(beamslider.RunError, match="results are in kept$"):
        beamslider.simulate(blowing_up, output="kept")
    assert os.listdir() == ["kept"]


def test_mesa_prints_nothing_on_a_node_without_a_runtime_folder():
    script = (
        "import beamslider, os; beamslider.simulate({'run.duration': 0.01}, backend='gpu'); "
        "assert 'XDG_RUNTIME_DIR' not in os.environ"
    )
    environment = {name: value for name, value in os.environ.items() if name != "XDG_RUNTIME_DIR"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_driver_that_crashes_while_it_compiles_leaves_python_running():
    subprocess.run(
        ["cc", "-shared", "-fPIC", ROOT / "tests/tools/faulty_vulkan.c", "-ldl", "-o", "libvulkan.so.1"], check=True
    )
    loader = subprocess.check_output(["cc", "-print-file-name=libvulkan.so.1"], text=True).strip()
    environment = os.environ | {"LD_LIBRARY_PATH": os.getcwd(), "REAL_VULKAN": loader, "FAULT": "crash"}
    script = (
        f"import beamslider; print(beamslider.basin('quick', set={SMALL}, device=0).backend); "
        f"beamslider.basin('quick', set={SMALL}, backend='gpu')"
    )
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "cpu\n")
    assert "BeamsliderWarning: llvmpipe" in done.stderr and "RunError: llvmpipe" in done.stderr
    line = [COMMAND, "simulate", ROOT / "configs/quick.toml", "--backend=gpu"]
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "crashes when it compiles" in done.stderr


def quantities(package):
    if package == "pint":
        import pint

        return pint.UnitRegistry().Quantity
    from astropy import units

    return lambda value, unit: value * units.Unit(unit.replace("ohm", "Ohm"))


@pytest.mark.parametrize("package", ["pint", "astropy"])
def test_a_quantity_is_converted_or_refused(package):
    of = quantities(package)
    plain = {"circuit.load": 1e5, "piezo.to": 0.012, "slider.tilt": np.pi / 180, "beam.damping_ratio": 0.02}
    given = {
        "circuit.load": of(100, "kohm"),
        "piezo.to": of(0.72, "mm"),
        "slider.tilt": of(1, "deg"),
        "beam.damping_ratio": of(2, "percent"),
    }
    common = {"piezo.thickness": 1e-5, "piezo.from": 0, "run.duration": 0.05, "check.cells": 0}
    axis = {"parameter": "excitation.frequency"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", beamslider.BeamsliderWarning)
        expected = beamslider.basin(common | plain | {"axis": axis | {"values": [100, 120]}})
        found = beamslider.basin(common | {"axis": axis | {"values": of(np.array([0.1, 0.12]), "kHz")}}, set=given)
    assert "load = 100000.0" in found.config and list(found.excitation_frequency) == [100, 120]
    np.testing.assert_allclose(found.power, expected.power, rtol=1e-4)
    assert "frequency = 111.408" in beamslider.modes({"excitation.frequency": of(700, "rad/s")}).config
    for key, value, words in [
        ("beam.length", of(6, "kg"), "is a mass"),
        ("excitation.frequency", of(700, "m/s"), "is a velocity"),
        ("beam.length", of(300, "K"), "no key takes"),
    ]:
        with pytest.raises(beamslider.InputError, match=f"{key}: .*{words}"):
            beamslider.modes({key: value})


def test_other_carriers_of_a_unit_keep_it():
    import datetime

    import xarray as xr

    for duration in [
        datetime.timedelta(milliseconds=20),
        np.timedelta64(20_000_000, "ns"),
        xr.DataArray(20, attrs={"units": "ms"}),
        xr.DataArray(quantities("pint")(np.array(20.0), "ms")),
    ]:
        assert "duration = 0.02\n" in beamslider.modes({"run.duration": duration}).config
    with pytest.raises(beamslider.InputError, match="unknown unit"):
        beamslider.modes({"run.duration": xr.DataArray(1, attrs={"units": "fortnight"})})


@pytest.mark.parametrize("release", ["second", "third"])
def test_a_program_written_for_an_earlier_release_still_works(release):
    subprocess.run([sys.executable, Path(__file__).with_name(f"{release}_release.py")], check=True)


def test_the_example_notebook_runs():
    import nbformat
    from nbclient import NotebookClient

    cells, place = nbformat.read(ROOT / "examples/measured-device.ipynb", 4), {"path": ROOT / "examples"}
    notebook = NotebookClient(cells, timeout=900, resources={"metadata": place}).execute()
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


def test_a_record_is_an_array_a_quantity_a_table_or_a_path():
    import pandas as pd
    import pint

    time = np.arange(1000) / 2000
    in_g = 2 * np.cos(2 * np.pi * 120 * time) - 1
    table = pd.DataFrame({"z (g)": in_g}, index=pd.Index(time, name="t (s)"))
    table.to_csv("pump.csv")
    device = {"slider.present": False, "run.duration": 4, "run.average_over": 0.5}
    tone = beamslider.simulate(device, set={"excitation": {"frequency": 120, "acceleration": "2 g"}}, backend="cpu")
    for record in [
        {"file": in_g, "unit": "g", "rate": 2000},
        {"file": in_g * pint.UnitRegistry().standard_gravity, "rate": "2 kHz"},
        {"file": table},
        {"file": Path("pump.csv")},
    ]:
        played = beamslider.simulate(device | {"record": record}, backend="cpu")
        assert played.summary["amplitude"] == pytest.approx(tone.summary["amplitude"], rel=1e-3)
    with pytest.raises(beamslider.InputError, match="record.rate"):
        beamslider.modes(device, set={"record.file": in_g, "record.unit": "g"})
    with pytest.raises(beamslider.InputError, match="acceleration"):
        beamslider.modes(device, set={"record.file": in_g * pint.UnitRegistry().volt, "record.rate": 2000})


def test_a_table_keeps_its_times_and_its_units():
    import astropy.table
    import astropy.units as u
    import pandas as pd
    import pint_pandas
    import xarray as xr

    time = np.arange(1000) / 2000
    in_g = 0.5 * np.cos(2 * np.pi * 120 * time)
    stamps = pd.Timestamp("2026-03-04 10:00") + pd.to_timedelta(time, unit="s")
    for record in [
        {"file": pd.DataFrame(np.stack([time, in_g], 1)), "unit": "g"},
        {"file": pd.Series(in_g, index=time), "unit": "g"},
        {"file": pd.Series(in_g, index=stamps, name="z (g)")},
        {"file": pd.Series(in_g, index=pd.to_timedelta(time, unit="s")), "unit": "g"},
        {"file": astropy.table.QTable({"t": 1e3 * time * u.ms, "z": 980.665 * in_g * u.cm / u.s**2})},
        {"file": pd.DataFrame({"t (s)": time, "z": pint_pandas.PintArray(in_g, "pint[gravity]")})},
        {"file": xr.DataArray(in_g, {"t": ("t", 1e3 * time, {"units": "ms"})}, "t", attrs={"units": "g"})},
    ]:
        read = beamslider.modes({"record": record}).summary["record"]
        assert [read["length"], read["rate"], read["rms"]] == pytest.approx([0.5, 2000, 4.903325 / 2**0.5], rel=1e-5)


def test_a_flow_and_a_prelude_come_with_their_names():
    found = beamslider.flow("flow-paper", set={"axis.0.values": [125], "run.duration": 15}, backend="cpu")
    assert found.drift.dims == ("excitation_frequency", "level", "position")
    assert float(found.drift.isel(level=0).sel(position=0.7, method="nearest").squeeze()) > 0.03
    states = beamslider.table(found, "equilibria")
    assert (abs(states[states.stable].position - 0.739) < 0.006).any()
    assert "bursts:" in beamslider.estimate("flow-paper", command="flow", backend="cpu")

    changes = {"prelude.set": {"excitation.frequency": "120 Hz"}, "axis.0.values": [-0.55, 0.2], "check.cells": 0}
    assert beamslider.basin("knocks", set=changes, backend="cpu").kept.values.tolist() == [0, 1]


def test_a_fit_takes_a_dataframe_and_its_best_config_runs_over_the_plausible_devices():
    import pandas as pd

    hertz = np.arange(200.0, 255.0, 5)
    ratio = hertz / 226.42
    amplitude = 0.1 * 1.58815 * 0.83086 * ratio**2 / np.hypot(1 - ratio**2, 0.06 * ratio)
    table = pd.DataFrame({"Laser (mm)": amplitude}, index=pd.Index(hertz, name="excitation_frequency"))
    config = {
        "slider.present": False,
        "beam.modes": 1,
        "solver.steps_per_period": 100,
        "run": {"duration": 0.6, "average_over": 0.2},
        "measured": {"file": table, "columns": {"Laser": "amplitude"}, "error": {"amplitude": "2 %"}},
        "vary": {"parameter": "beam.damping_ratio", "from": 0.01, "to": 0.08},
    }
    assert "11 steady rows" in beamslider.estimate(config, command="fit", backend="cpu")
    found = beamslider.fit(config, backend="cpu")
    about = found.summary["fit"]["parameters"]["beam.damping_ratio"]
    assert about["identified"] and 0.027 < about["low"] < 0.03 < about["high"] < 0.033
    assert found.beam_damping_ratio.dims == ("device",)
    assert beamslider.table(found, "comparison").measured.values == pytest.approx(amplitude / 1e3)

    Path("best.toml").write_text(found.best_config)
    changes = {"ensemble.devices": 5, "measured.0.file": table * 2, "measured.0.columns.Laser": "amplitude"}
    maps = beamslider.basin("best.toml", set=changes, backend="cpu")
    assert maps.amplitude.dims == ("excitation_frequency", "ensemble_device")
    assert maps.summary["measured"]["verdict"] == "poor"


def test_a_map_is_refined_from_a_folder_and_printed_for_a_column():
    config, column = ROOT / "configs/quick.toml", {"figure.width": "85 mm"}
    beamslider.basin(config, set=SMALL, backend="cpu", output="rough", pictures=False)
    finer = SMALL | {"axis.0.count": 7}
    refined = beamslider.basin(config, set=finer | column, backend="cpu", output="finer", reuse="rough", pdf=True)
    at_once = beamslider.basin(config, set=finer, backend="cpu")
    assert refined.position.values.tobytes() == at_once.position.values.tobytes()
    assert json.loads(Path("finer/run.json").read_text())["reused_instances"] == 12
    assert Path("finer/basin.pdf").read_bytes().startswith(b"%PDF")
    assert 'width="85mm"' in Path("finer/basin.svg").read_text()
