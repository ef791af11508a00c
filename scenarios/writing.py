"""A scenario back to YAML, for commands that hand the user one to run next."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from scenarios.base import Scenario


def given_keys(scenario: Scenario) -> dict[str, Any]:
    """The keys that the user set, with absolute paths, so that the file runs from any folder."""
    keys = scenario.model_dump(mode="json", by_alias=True, exclude_unset=True)
    return {"format": scenario.format, "kind": scenario.kind, **keys}


def write_scenario(keys: dict[str, Any], comment: str, path: Path) -> None:
    yaml = YAML()
    yaml.width = 4096
    with path.open("w", encoding="utf-8") as file:
        file.write(f"# {comment}\n")
        if "<data frame" in str(keys):
            file.write("# Before you run it, save each data frame and put its path in place of the description.\n")
        yaml.dump(keys, file)
