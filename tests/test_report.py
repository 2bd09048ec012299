"""report.html in headless Chromium, by pointer and keyboard. Screenshots stay in each test's folder."""

import json
import shlex

import numpy as np
import pytest
from pages import axis, pixels, spot
from playwright.sync_api import expect

LAYERS = ["attractor", "position", "energy", "settling time", "arrival time", "kind", "status"]


def test_a_map_is_explored_by_pointer_and_keyboard(shell, open_report, tmp_path):
    sizes = "--set axis.0.count=27 --set axis.1.count=16 --set axis.1.to=0.91 --set beam.modes=5 --set check.cells=16"
    shell(f"beamslider init; beamslider basin quick.toml --backend cpu {sizes}")
    names = ["position", "attractor", "axis_1"]
    position, labels, starts = (np.load(tmp_path / f"quick/{name}.npy") for name in names)
    page = open_report("quick")
    readout, command = page.locator("#readout"), page.locator("#command")
    expect(page.locator("#summary")).to_contain_text("432 instances")
    expect(page.locator("#summary")).to_contain_text("cpu (")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]

    page.mouse.move(*spot(page, 11.5 / 27, 7.5 / 16))
    expect(readout).to_contain_text("excitation frequency (Hz): 125")
    expect(readout).to_contain_text(f"settled, attractor {labels[11, 7]}")
    expect(readout).to_contain_text(f"mean position x/ℓ: {position[11, 7]:.3g} ± ")
    shown = float(readout.inner_text().split("mean position x/ℓ: ")[1].split()[2])
    assert shown == pytest.approx(np.load(tmp_path / "quick/position_error.npy")[11, 7], rel=0.1)
    page.mouse.click(*spot(page, 11.5 / 27, 7.5 / 16))
    assert f"--set excitation.frequency=125 --set initial.position={float(starts[7])!r} " in command.input_value()
    shell(f"{command.input_value()} --no-pictures")
    again = json.loads((tmp_path / "cell-11-7/run.json").read_text())["summary"]["position"]
    assert again == pytest.approx(position[11, 7], abs=0.005)

    pictures = set()
    for layer in LAYERS:
        page.get_by_label(layer, exact=True).click()
        pictures.add(pixels(page))
        page.screenshot(path=tmp_path / f"{layer}.png")
    # No cell is stuck or on a cycle, so the kinds look as the statuses do.
    assert len(pictures) == len(LAYERS) - 1

    whole = pixels(page)
    page.mouse.move(*spot(page, 0.01, 0.01))
    for _ in range(6):
        page.mouse.wheel(0, -100)
    page.mouse.move(*spot(page, 0.99, 0.5))
    expect(readout).to_contain_text("(Hz): 105")
    page.mouse.down()
    page.mouse.move(*spot(page, 0.01, 0.5), steps=3)
    page.mouse.up()
    page.mouse.move(*spot(page, 0.99, 0.5))
    expect(readout).to_contain_text("(Hz): 140")
    page.get_by_text("Whole map").click()
    assert pixels(page) == whole

    page.goto(page.url.split("#")[0])
    page.locator("#save-table").focus()
    page.keyboard.press("Tab")
    expect(page.locator("#map")).to_be_focused()
    for key in ["Shift+ArrowRight", "ArrowRight", "ArrowUp", "+", "Enter"]:
        page.keyboard.press(key)
    assert command.input_value().endswith("-o cell-11-1")
    page.screenshot(path=tmp_path / "keyboard.png")


def test_the_checked_cells_are_marked_where_they_differ(shell, open_report, tmp_path):
    sizes = "--set axis.0.values=[120,190] --set axis.1.values=[0.65,0.7,0.75] --set beam.modes=5"
    shell(f"beamslider init; beamslider basin quick.toml --backend cpu {sizes}")
    page = open_report("quick")
    for across, verdict in [(0.25, "checked: the same in every way"), (0.75, "with more modes")]:
        page.mouse.move(*spot(page, across, 0.5))
        expect(page.locator("#readout")).to_contain_text(verdict)
    page.screenshot(path=tmp_path / "check.png")
    pictures = set()
    for way in ["by chance", "with more modes", "(hide the marks)"]:
        page.locator("#check-ways").select_option(label=way)
        pictures.add(pixels(page))
    assert len(pictures) == 3


def test_further_axes_have_sliders_and_text_stays_text(shell, open_report, tmp_path):
    axes = [
        axis("excitation.frequency", [130, 90, 110]),
        axis("initial.position", [0.6, 0.7]),
        axis("contact.friction", [0.1, 0.3]),
        axis("beam.modes", [3, 4, 5]),
    ]
    (tmp_path / "four.toml").write_text("[run]\nduration = 0.3\n" + "".join(axes))
    folder = "</script><img src=x onerror=alert(1)> é '$HOME' <!--"
    shell(f"beamslider basin four.toml --backend reference -o ./{shlex.quote(folder)}")
    page = open_report(folder)
    expect(page.locator("#title")).to_have_text(f"beamslider: ./{folder}")
    assert page.locator("img[src=x]").count() == 0

    page.mouse.click(*spot(page, 0.9, 0.9))
    before = pixels(page)
    page.get_by_role("slider", name="friction").press("End")
    page.get_by_role("slider", name="modes").press("ArrowRight")
    assert pixels(page) != before
    page.screenshot(path=tmp_path / "sliders.png")
    shell(page.locator("#command").input_value() + " --no-pictures")
    again = json.loads((tmp_path / "cell-0-1-1-1/run.json").read_text())["summary"]["energy"]
    assert again == np.load(tmp_path / folder / "energy.npy")[0, 1, 1, 1]


def side_plots(page):
    return page.evaluate("[...document.images].map(image => image.src)")


def test_kinds_are_shown_and_the_side_plots_follow_the_sliders(shell, open_report, tmp_path):
    axes = [
        axis("excitation.frequency", [120, 125]),
        axis("initial.position", [0.6, 0.62]),
        axis("excitation.amplitude", [1e-4, 1e-8]),
        axis("contact.friction", [0.1, 0]),
    ]
    (tmp_path / "kinds.toml").write_text("[run]\nduration = 30\n[check]\ncells = 0\n" + "".join(axes))
    shell("beamslider basin kinds.toml --backend cpu")
    page = open_report("kinds")
    page.mouse.click(*spot(page, 0.75, 0.25))
    seen = []
    for amplitude, friction, words in [
        ("Home", "End", "settled, stuck at the start"),
        ("End", "End", "at a steady position"),
        ("End", "Home", "on a slow cycle"),
    ]:
        page.get_by_role("slider", name="amplitude").press(amplitude)
        page.get_by_role("slider", name="friction").press(friction)
        expect(page.locator("#readout")).to_contain_text(words)
        seen += side_plots(page)
        page.screenshot(path=tmp_path / f"{words}.png")
    assert len(set(seen)) == 6
    expect(page.locator("#readout")).to_contain_text("period of the cycle: 2")
    assert "contact.friction = 0" in page.locator("#pictures img").first.get_attribute("alt")
    group = page.evaluate("sideGroups()[1][0]")
    assert (group["label"], group["count"]) == (np.load(tmp_path / "kinds/attractor.npy")[1, 0, 0, 1], 2)


@pytest.mark.parametrize(
    "frequencies",
    [[1, 10, 100, 1000], [200, 71, 70.5, 70], [135.0000003, 135.0000002, 135.0000001, 135]],
    ids=["logarithmic", "uneven", "zoomed"],
)
def test_every_cell_of_any_axis_can_be_read(frequencies, shell, open_report, tmp_path):
    axes = axis("excitation.frequency", frequencies) + axis("initial.position", [0.70000002, 0.70000001, 0.7])
    (tmp_path / "odd.toml").write_text("[run]\nduration = 0.05\n" + axes)
    shell("beamslider basin odd.toml --backend cpu")
    page = open_report("odd")
    assert page.evaluate("canvas.width === canvas.clientWidth"), "the first drawing is not squeezed"
    for column, frequency in enumerate(sorted(frequencies)):
        for row, start in enumerate([0.7, 0.70000001, 0.70000002]):
            page.mouse.move(*spot(page, (column + 0.5) / 4, (row + 0.5) / 3))
            expect(page.locator("#readout")).to_contain_text(f"(Hz): {frequency} · start position x/ℓ: {start}\n")
    ticks = page.evaluate("plane[0].values.map((_, at) => axisValue(plane[0], at))")
    assert [float(tick) for tick in ticks] == sorted(frequencies)
    page.screenshot(path=tmp_path / "odd.png")


def test_one_axis_is_a_strip(shell, open_report, tmp_path):
    shell("beamslider init paper-influence-of-friction -o one.toml; beamslider basin one.toml --set run.duration=1")
    page = open_report("one")
    page.mouse.click(*spot(page, 0.5, 0.3))
    assert page.locator("#command").input_value().endswith("--set contact.friction=0.1 -o cell-2")
    page.screenshot(path=tmp_path / "strip.png")


def test_every_cell_of_a_million_is_there(shell, open_report, tmp_path):
    sizes = "--set axis.0.count=1000 --set axis.1.count=1000 --set run.duration=0.001"
    shell(f"beamslider init; beamslider basin quick.toml --backend cpu {sizes}")
    assert (tmp_path / "quick/report.html").stat().st_size < 15e6
    page = open_report("quick")
    page.mouse.click(*spot(page, 0.998, 0.998))
    for key in ["+", "+", "Shift+ArrowRight", "Shift+ArrowUp", "ArrowDown", "Enter"]:
        page.keyboard.press(key)
    assert page.locator("#command").input_value().endswith("-o cell-999-998")
    page.screenshot(path=tmp_path / "million.png")


def test_inferred_cells_are_marked(shell, open_report, tmp_path):
    sizes = "--set axis.0.values=[115,120] --set axis.1.count=100 --set run.duration=25 --set check.cells=0"
    shell(f"beamslider init paper-fine-map -o few.toml; beamslider basin few.toml --backend cpu {sizes}")
    page, source = open_report("few"), np.load(tmp_path / "few/source.npy")
    before = pixels(page)
    page.get_by_label("run or inferred").click()
    assert pixels(page) != before
    for code, remark in [(0, "inferred, not run"), (1, ""), (2, "stopped at a known attractor")]:
        row = source[0].tolist().index(code)
        page.mouse.move(*spot(page, 0.25, (row + 0.5) / 100))
        assert page.locator("#readout").inner_text().splitlines()[1].partition(" · ")[2] == remark
    page.screenshot(path=tmp_path / "inferred.png")


def test_a_way_back_is_a_further_axis(shell, open_report, tmp_path):
    shell("beamslider init rig-stepped-sine -o sine.toml; beamslider basin sine.toml --set check.cells=0")
    page = open_report("sine")
    for up, name in [(0.25, "energy"), (0.75, "energy_back")]:
        page.mouse.click(*spot(page, 17.5 / 41, up))
        digits, unit = page.locator("#readout").inner_text().split("mean energy: ")[1].split()[:2]
        shown = float(digits) * {"mJ": 1e-3, "µJ": 1e-6}[unit]
        assert shown == pytest.approx(np.load(tmp_path / f"sine/{name}.npy")[17], rel=0.01)
    assert page.locator("#command").input_value().startswith("#")
    page.screenshot(path=tmp_path / "back.png")


def test_the_report_of_a_flow_steps_through_its_frequencies(shell, open_report, tmp_path):
    small = "--set axis.0.values=[110,115,120] --set beam.modes=3 --set run.duration=1"
    shell(f"beamslider init flow-paper && beamslider flow flow-paper.toml -o why {small}")
    page = open_report("why")
    shown = page.locator("#steps img:visible")
    page.get_by_label("110 Hz").check()
    for hertz in (110, 115, 120):
        expect(shown).to_have_attribute("alt", f"frequency = {hertz} Hz")
        page.keyboard.press("ArrowRight")
    page.screenshot(path=tmp_path / "flow.png", full_page=True)
