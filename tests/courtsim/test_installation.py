"""It works where people install it."""

import io
import os
import re
import subprocess
import sys
import tomllib
from datetime import date
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from calendars import days_off
from courtsim.console import spell_out_missing_characters
from courtsim.installation import PACKAGES, ROOT


def python(*arguments, cwd, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run([sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", [*(f"{package}.py" for package in PACKAGES[1:]), "simulator/__init__.py"])
def test_a_users_file_with_one_of_our_names_is_named_and_never_run(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("print('my analysis')")
    (tmp_path / "analysis.py").write_text("import courtsim")
    done = python("analysis.py", cwd=tmp_path)
    assert f"{tmp_path / name.split('/')[0]} hides" in done.stderr and "Rename it" in done.stderr and not done.stdout


def test_data_folders_with_our_names_and_the_command_line_need_no_renaming(tmp_path):
    (tmp_path / "calendars").mkdir()
    assert python("-c", "import courtsim", cwd=tmp_path).returncode == 0
    (tmp_path / "casefiles.py").touch()
    assert python("-m", "courtsim", "--version", cwd=tmp_path).stdout.startswith("courtsim")


def test_loops_compile_with_nowhere_to_cache_them(tmp_path):
    """Each place for the cache is blocked by a file, since permissions do not stop root."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "loop.py").write_text(
        "from estimation.compiled import compiled\n@compiled(inline='always')\ndef f(x): return x + 1\nprint(f(1))"
    )
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "__pycache__" / "x"))
    done = python("loop.py", cwd=tmp_path, **nowhere)
    assert done.stdout.strip() == "2", done.stderr


def test_only_the_shared_decorator_asks_numba_for_a_cache():
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    assert [path.name for path in files if "cache=True" in path.read_text("utf-8")] == ["compiled.py"]


def test_holidays_ignore_the_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "th")
    closed = days_off._of_region.__wrapped__(None)
    assert date(2000, 10, 9) not in closed and date(2000, 7, 4) in closed  # Columbus Day is a working day


def test_a_windows_console_gets_greek_spelled_out(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    spell_out_missing_characters()
    print("θ, Δ and λ₀ ≥ −1 ± 2 in Doña Ana, Erdős, 東", end="", flush=True)
    assert (
        console.buffer.getvalue().decode("cp1252") == r"theta, Delta and lambda0 >= -1 ± 2 in Doña Ana, Erdos, \u6771"
    )


def test_every_library_that_the_product_imports_is_declared():
    """The tests' own libraries would hide one that is not."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = {canonicalize_name(Requirement(text).name) for text in project["dependencies"]} | {"distributed"}
    texts = (path.read_text("utf-8") for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    found = {
        name for text in texts for name in re.findall(r"(?m)^ *(?:from|import) (\w+)[\w.]*(?: import | as |$)", text)
    }
    providers = packages_distributions() | {"pydantic_core": ["pydantic"], "mpl_toolkits": ["matplotlib"]}
    providers |= {"markupsafe": ["jinja2"], "typing_extensions": ["pydantic"]}  # which cannot work without them
    libraries = found - set(PACKAGES) - sys.stdlib_module_names
    assert "pandas" in libraries
    assert [name for name in libraries if not declared & set(map(canonicalize_name, providers[name]))] == []


def test_a_path_that_starts_like_excels_lock_file(main, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~$book.xlsx").write_bytes(b"\x05Owner" + bytes(160))
    for name in ("~$book.xlsx", "~$gone.xlsx", "~nobody-here/a.csv"):
        for arguments in (
            ["check", name],
            ["check", "demo", "--set", f"data.sentencing={name}"],
            ["calendar", name, "--out", "days.csv"],
        ):
            status, _, errors = main(*arguments)
            assert status == 2 and errors.startswith("Error: ")
