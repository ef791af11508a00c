"""The report page of every kind, as a browser shows it."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

import courtsim
from scenarios.catalogue import KINDS
from tests.support import toy_scenario

STORED = Path(__file__).parent.parent / "stored" / "format-1"
MARKUP = "<b>x</b><script>document.title='run'</script> $_^{"


@pytest.fixture
def browser(tmp_path):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        reason = "needs Chromium on PATH"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1100,2400"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []

    def load(page, action):
        done = subprocess.run(
            [program, *flags, action, page.as_uri()], capture_output=True, encoding="utf-8", timeout=120, check=True
        )
        return done.stdout

    return load


@pytest.mark.parametrize("kind", KINDS)
def test_the_page_stands_alone_opens_with_findings_and_keeps_text_as_text(kind, browser, tmp_path):
    result = courtsim.run(STORED / kind / "scenario.yaml", tmp_path / "out", overrides={"name": MARKUP}, jobs=1)
    page = Path(shutil.copy(tmp_path / "out" / "report.html", tmp_path))
    dom = browser(page, "--dump-dom")
    assert "<b>" not in dom and "<script" not in dom and "<h1>&lt;b&gt;x" in dom
    assert re.findall("<h2>(.*?)</h2>", dom)[0] == "Findings" and result.findings
    assert re.findall(r'(?:src|href)="(.{10})', dom) == ["data:image"] * len(result.plots) != []
    assert len(list((tmp_path / "out" / "figures").iterdir())) == 2 * len(result.plots)
    assert len(list((tmp_path / "out" / "tables").glob("*.tex"))) == len(result.exhibits) > 0


def test_odd_names_survive_the_figures_the_screen_the_printer_and_latex(browser, tmp_path):
    scenario = toy_scenario() | {"policies": {"=1+1": {}, MARKUP: {"rotation": {"policy": "home"}}}}
    for name in ("sentencing", "calendars", "counties"):
        scenario["data"][name] = scenario["data"][name].replace({"county": {"Alder": MARKUP}, "judge": {"1": "=1+1"}})
    courtsim.run(scenario, tmp_path / "out", jobs=1)
    page = tmp_path / "out" / "report.html"
    assert "<b>" not in browser(page, "--dump-dom")
    browser(page, f"--screenshot={tmp_path / 'page.png'}")
    pixels = Image.open(tmp_path / "page.png").convert("RGB").getcolors(1 << 24)
    assert (0x00, 0x72, 0xB2) in [colour for _, colour in pixels]  # a figure was decoded and drawn
    browser(page, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "page.pdf").read_bytes())) <= 12
    assert r"\textless{}b\textgreater{}x" in (tmp_path / "out" / "tables" / "levels_bargaining.tex").read_text("utf-8")
    assert '"\'=1+1"' in (tmp_path / "out" / "results.csv").read_text("utf-8")
