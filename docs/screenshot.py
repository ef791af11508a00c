"""Redraw the README's picture of the demo's first screen: `make picture`. It needs Chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import courtsim

PICTURE = Path(__file__).parent / "first-screen.png"
_MARGIN = 16

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        courtsim.run(courtsim.data_synth(Path(scratch) / "data"), Path(scratch) / "out")
        browser = driver.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("chromium-browser"))
        page = browser.new_page(viewport={"width": 1000, "height": 1400})
        page.goto((Path(scratch) / "out" / "report.html").as_uri())
        box = page.locator("#first-screen").bounding_box()
        clip = {key: value + _MARGIN * (-1 if key in "xy" else 2) for key, value in box.items()}
        page.screenshot(path=PICTURE, clip=clip)
