"""The kinds of scenario, and the scenarios and starter files that ship with the package."""

from functools import reduce
from importlib import import_module
from operator import or_
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from casefiles.errors import InputError, suggestion
from scenarios.base import Scenario

_HERE = Path(__file__).parent
# Each kind's schema, imported on first use to keep start-up quick.
KINDS = {
    "court": ("scenarios.court", "CourtScenario"),
    "bail": ("scenarios.bail", "BailScenario"),
    "natural-experiment": ("scenarios.natural_experiment", "NaturalExperimentScenario"),
    "risk-tool": ("scenarios.risk_tool", "RiskToolScenario"),
}


def _known(kind: object, place: str) -> str:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(place, f"'{kind}' is not a kind of scenario", suggestion(kind, KINDS))
    return kind


def schema_of(kind: object, place: str = "--kind") -> type[Scenario]:
    module, name = KINDS[_known(kind, place)]
    return getattr(import_module(module), name)


def starter(kind: str) -> str:
    """A commented scenario that runs as it stands."""
    name = kind if kind == "backlog" else _known(kind, "--kind")  # a court of whole cases
    return (_HERE / "starters" / f"{name}.yaml").read_text(encoding="utf-8")


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_HERE / "bundled").glob("*.yaml"))}


def json_schema(kind: str | None) -> dict[str, Any]:
    schemas = [schema_of(name) for name in ([kind] if kind else KINDS)]
    either: Any = reduce(or_, schemas)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **TypeAdapter(either).json_schema()}
