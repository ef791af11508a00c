import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from simulator.court.seating.rotation import RULES

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "courtsim",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("courtsim")


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Tests already run in one process per core."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def own_rotation_policies():
    """A policy that one test registers must not reach the next."""
    with patch.dict(RULES):
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data. Without it a test skips, except in CI, where it fails."""
    folder = os.environ.get("COURTSIM_DATA")
    if not folder:
        reason = "needs the real data: set COURTSIM_DATA to its folder"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def acceptance(real_data):
    """The folder of scenario files that must run unchanged, beside the real data."""
    if not (folder := real_data.parent / "acceptance").is_dir() and not os.environ.get("CI"):
        pytest.skip("needs the acceptance scenarios, in a folder beside COURTSIM_DATA")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Runs the command line as a user would, and returns the finished process."""

    def run(*arguments, cwd=None):
        command = [sys.executable, str(ROOT / "run_sim.py"), *map(str, arguments)]
        return subprocess.run(command, cwd=cwd, capture_output=True, text=True, encoding="utf-8", check=False)

    return run


@pytest.fixture
def main(monkeypatch, capsys):
    """Runs the command line in this process, which is quicker. Returns the exit status, output and errors."""
    from courtsim import cli

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["courtsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as finished:
            cli.main()
        return finished.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        reason = "needs Chromium on PATH"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def visit(browser):
    """Opens a page from its file. The test fails if the page asks for anything else, or reports an error."""
    pages, faults = [], []

    def open_page(path, width=1100, scripts=True):
        address, page = Path(path).as_uri(), browser.new_page(java_script_enabled=scripts)
        page.set_viewport_size({"width": width, "height": 800})
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.on("console", lambda message: message.type != "error" or faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(address)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="session")
def real_model(real_data):
    from benchmarks.real_data import real_model

    return real_model()


@pytest.fixture(scope="session")
def toy_fit(tmp_path_factory):
    """The folder of a small fitted court."""
    import courtsim
    from tests.support import toy_scenario

    folder = tmp_path_factory.mktemp("toy") / "fit"
    courtsim.fit(toy_scenario(), folder)
    return folder


@pytest.fixture
def toy(toy_fit):
    """A quick scenario on that court."""
    return {"model": str(toy_fit), "replications": 3, "warmup_weeks": 8, "weeks": 26, "parameter_draws": 0}
