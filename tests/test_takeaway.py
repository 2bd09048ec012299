"""What a reader sees of a report at once, and takes away from it: by address, file, clipboard and printer."""

import csv
import json
import re
import subprocess

import numpy as np
import pytest
from pages import axis, pixels, spot
from PIL import Image
from playwright.sync_api import expect

HARVESTER = "--set axis.0.count=37 --set run.duration=12 --set check.cells=16"
LIMIT = "--set limit.0.quantity=stress --set limit.0.at_most=100MPa"


def colours(path):
    with Image.open(path) as picture:
        return np.asarray(picture.convert("RGB")).reshape(-1, 3).astype(int)


def has_colour(found, colour):
    return (np.abs(found - colour).max(axis=1) <= 3).sum() > 20


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_text(button).click()
    return download.value.path()


@pytest.fixture
def small(shell, open_report):
    sizes = "--set axis.0.count=27 --set axis.1.count=16 --set run.duration=0.05 --set check.cells=0"
    shell(f"beamslider init; beamslider basin quick.toml --backend cpu {sizes}")
    return open_report("quick")


def test_a_harvesters_report_is_in_view_and_can_be_taken_away(shell, open_report, tmp_path):
    shell(f"beamslider init harvester-piezo -o h.toml; beamslider basin h.toml --backend cpu {HARVESTER} {LIMIT}")
    arrays = {path.stem: np.load(path) for path in (tmp_path / "h").glob("*.npy")}
    run, page = json.loads((tmp_path / "h/run.json").read_text()), open_report("h")
    page.mouse.move(*spot(page, 0.5, 0.5))
    for part in ["#answer", "#map", "#legend", "#readout"]:
        expect(page.locator(part)).to_be_in_viewport(ratio=0.999)
    assert page.locator("#map").bounding_box()["height"] > 350
    assert page.locator("#answer dd").all_inner_texts() == [line[10:] for line in run["text"][: run["text"].index("")]]
    [[[first, last], _]] = page.evaluate("shownBands()")
    assert arrays["axis_0"][[first, last]].tolist() == run["summary"]["regimes"]["operating_band_hz"]
    expect(page.locator("#legend")).to_contain_text("operating band")
    expect(page.locator("#figures img[alt=power]")).to_be_visible()
    links = {link.get_attribute("href")[2:] for link in page.locator("#files a").all()}
    assert links == set(run["files"]) - {"report.html"} | {"run.json"}

    page.get_by_label("stress", exact=True).click()
    assert page.locator("#legend .tick").count() >= 3
    expect(page.locator("#legend .limit")).to_have_text("limit 100 MPa")
    page.screenshot(path=tmp_path / "stress.png")

    # All runs settle at the same time, but for a step.
    page.get_by_label("settling time").click()
    shades = "[...codes.settle_time].filter(code => code <= TOP).map(code => code >> 8)"
    assert np.ptp(page.evaluate(shades)) <= 1

    page.get_by_label("power, pinned").click()
    stripes = page.evaluate("[...ownEndings.ends.keys()].map(cell => fillOf('pinned_power', cell).stripes !== null)")
    of_twins = (arrays["pinned_status"] == 2) | (arrays["pinned_within_limits"] == 0)
    assert (np.reshape(stripes, (37, 4)) == of_twins[:, None]).all()
    marked = pixels(page)
    page.locator("#check-ways").select_option(label="(hide the marks)")
    assert pixels(page) == marked

    page.get_by_label("Zoom in").click()
    with open(saved(page, "Save CSV")) as table:
        rows = list(csv.DictReader(table))
    assert 18 * 3 <= len(rows) <= 19 * 3
    for row in rows:
        keys = ["excitation.frequency", "initial.position"]
        cell = tuple(arrays[f"axis_{k}"].tolist().index(float(row[key])) for k, key in enumerate(keys))
        for name in ["position", "power", "stress"]:
            assert float(row[name]) == pytest.approx(arrays[name][cell], rel=1e-3)
        assert float(row["pinned_power"]) == pytest.approx(arrays["pinned_power"][cell[0]], rel=1e-3)
        assert float(row["power_error"]) == pytest.approx(arrays["power_error"][cell], rel=0.1, nan_ok=True)
        assert int(row["attractor"]) == arrays["attractor"][cell]
        assert int(row["beyond_limits"]) == 1 - arrays["within_limits"][cell]


def test_the_key_keeps_its_colours_in_a_saved_picture_and_in_print(small, tmp_path):
    small.get_by_label("energy").click()
    yellow, box = small.evaluate("run.gradient[250]"), small.locator("#map").bounding_box()
    with Image.open(saved(small, "Save picture")) as picture:
        assert picture.width == 3 * round(box["width"]) and picture.height > 3 * (box["height"] + 40)
        picture.save(tmp_path / "view.png")
        picture.crop((0, 3 * round(box["height"]), picture.width, picture.height)).save(tmp_path / "key.png")
    assert has_colour(colours(tmp_path / "key.png"), yellow)

    small.evaluate("canvas.style.visibility = 'hidden'")
    small.pdf(path=tmp_path / "printed.pdf", page_ranges="1")
    subprocess.run(["pdftoppm", "-r", "150", "-png", "-singlefile", "printed.pdf", "printed"], cwd=tmp_path, check=True)
    printed = colours(tmp_path / "printed.png")
    assert has_colour(printed, yellow) and has_colour(printed, small.evaluate("run.ends[4].kind.colour"))


def test_the_address_keeps_the_layer_the_zoom_and_the_cell(small):
    small.get_by_label("energy").click()
    small.mouse.click(*spot(small, 20.5 / 27, 3.5 / 16))
    small.keyboard.press("+")
    address, before, command = small.url, pixels(small), small.locator("#command").input_value()
    small.goto("about:blank")
    small.goto(address)
    expect(small.get_by_label("energy")).to_be_checked()
    assert pixels(small) == before and small.locator("#command").input_value() == command != ""
    small.goto(address.split("#")[0] + "#layer=constructor&zoom=9e9,-1,x,2&cell=27,0.5")
    expect(small.locator("#command")).to_have_value("")
    assert small.evaluate("view.window") == [{"first": 0, "count": 27}, {"first": 0, "count": 16}]


def test_the_cursor_stays_in_view_and_the_view_stays_where_it_is(small):
    small.locator("#map").focus()
    for key in ["+", "+"]:
        small.keyboard.press(key)
    zoomed = small.evaluate("view.window")
    for _ in range(3):
        small.keyboard.press("ArrowRight")
        view = small.evaluate("view")
        for index, window, before in zip(view["cursor"], view["window"], zoomed, strict=True):
            assert window["first"] <= index <= window["first"] + window["count"] - 1
            assert abs(window["first"] - before["first"]) < 1


def test_the_wheel_scrolls_the_page_where_it_cannot_zoom(small):
    small.mouse.move(*spot(small, 0.5, 0.5))
    small.mouse.wheel(0, -100)
    small.wait_for_function("() => view.window[0].count < 27")
    zoomed = small.evaluate("view.window")
    small.mouse.wheel(100, 0)
    small.mouse.wheel(-100, 0)
    assert small.evaluate("view.window") == zoomed
    small.evaluate("document.getElementById('zoom-reset').click()")
    small.mouse.wheel(0, 100)
    small.wait_for_function("() => window.scrollY > 0")


def test_the_readout_the_command_and_the_clipboard_are_of_one_cell(small):
    small.context.grant_permissions(["clipboard-read", "clipboard-write"])
    small.evaluate("navigator.clipboard.writeText('mine')")
    small.locator("#copy").click()
    assert small.evaluate("navigator.clipboard.readText()") == "mine"
    expect(small.locator("#copy")).to_have_text("Copy")

    def frequencies():
        told = [small.locator("#readout").inner_text(), small.locator("#command").input_value()]
        return [re.search(r"frequency(?: \(Hz\): |=)(\d+)", text).group(1) for text in told]

    small.mouse.click(*spot(small, 0.5 / 27, 0.5))
    small.mouse.move(*spot(small, 26.5 / 27, 0.5))
    assert frequencies() == ["200", "200"]
    small.locator("#copy").click()
    expect(small.locator("#copy")).to_have_text("Copied")
    assert frequencies() == ["70", "70"] and "frequency=70 " in small.evaluate("navigator.clipboard.readText()")


def test_a_power_of_zero_is_read_as_zero(shell, open_report, tmp_path):
    device = "run.duration = 0.05\npiezo = { to = 0.2, thickness = 5e-5 }\n"
    (tmp_path / "short.toml").write_text(device + axis("circuit.load", [0, 1e5]))
    shell("beamslider basin short.toml --backend cpu")
    page = open_report("short")
    page.mouse.move(*spot(page, 0.25, 0.5))
    expect(page.locator("#readout")).to_contain_text("mean power: 0 W")


def test_a_search_has_large_figures_one_score_and_its_breaches_marked(shell, open_report, tmp_path):
    small = "--set search.designs=12 --set search.population=6 --set run.duration=0.05 --set axis.0.count=2"
    said = shell(
        f"beamslider init search-buildable -o s.toml; beamslider search s.toml {small} --set limit.0.at_most=1MPa"
    )
    page = open_report("s-search")
    score = re.search(r"best design scores (.*?), the", said).group(1)
    expect(page.locator("tr", has_text="chosen").locator("td").nth(-3)).to_have_text(score)
    assert page.locator("td.beyond").count() >= page.locator("tr").count() - 1
    for figure in page.locator("figure").all():
        assert (
            figure.locator("img").bounding_box()["width"] > 600 and len(figure.locator("figcaption").inner_text()) > 40
        )
    page.screenshot(path=tmp_path / "search.png", full_page=True)
    page.locator("figure button").first.click()
    assert page.locator("#enlarged img").bounding_box()["width"] > 1200
    page.keyboard.press("Escape")
    expect(page.locator("#enlarged")).to_be_hidden()


def test_the_residuals_show_every_measured_value(shell, open_report, tmp_path):
    steps = " ".join(f"--set measured.{table}.step=5" for table in range(3))
    shell("beamslider init fit-sweep")
    shell(f"beamslider fit fit-sweep.toml --set run.duration=0.05 --set search.designs=8 {steps}")
    page = open_report("fit-sweep-fit")
    expect(page.locator("img[alt=residuals]")).to_be_visible()
    values = len((tmp_path / "fit-sweep-fit/comparison.csv").read_text().splitlines()) - 1
    svg = (tmp_path / "fit-sweep-fit/residuals.svg").read_text()
    assert values == 6 == svg.count("<circle") - svg.count(">outlier,")
    page.screenshot(path=tmp_path / "fit.png", full_page=True)
