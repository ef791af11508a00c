"""Our packages have everyday names, and Python prefers a user's file of the same name that sits beside their script."""

import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGES = ("courtsim", "scenarios", "simulator", "estimation", "calendars", "casefiles")


def check_names() -> None:
    """Say which file to rename, without running it."""
    if sys.argv[:1] == ["-m"] and "courtsim" in sys.orig_argv and sys.path[0] == str(Path.cwd()) != str(ROOT):
        sys.path.append(sys.path.pop(0))  # the command line needs nothing from the user's folder
    for name in PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).parent.resolve() != (ROOT / name).resolve():
            theirs = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
            raise ImportError(
                f"{theirs} hides courtsim's own package '{name}'. Rename it, for example to my_{theirs.name}, and "
                "start Python again."
            )
