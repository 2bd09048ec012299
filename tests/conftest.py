"""The tests that need Python: the report in a browser, and the manual. scripts/test.sh runs them."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parent.parent
PROGRAM = Path(os.environ.get("BEAMSLIDER", ROOT / "target/release/beamslider"))
LAPTOP = {"width": 1366, "height": 657}
# How long the browser may take, ms. It shares the cores with the other tests.
PATIENCE = 180_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture
def shell(tmp_path):
    """Runs a script in a scratch folder, with the program on the PATH, and returns what it prints."""

    def run(script):
        path = f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-euc", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    return run


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    chromium = next(filter(None, map(shutil.which, names)), None)
    assert chromium, "Chromium is missing: scripts/test.sh installs it"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser, tmp_path):
    faults = []
    with browser.new_context(offline=True, viewport=LAPTOP) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request.url)
        )

        def open_alone(folder):
            """As it would arrive by mail, away from its folder."""
            page.goto(shutil.copy(tmp_path / folder / "report.html", tmp_path / "mailed.html").as_uri())
            return page

        yield open_alone
    assert faults == []
