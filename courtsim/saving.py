"""A result to its output folder."""

import hashlib
import platform
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from casefiles.folders import file_hash, folder_hashes, staged_folder
from casefiles.writing import TableWriter, write_table
from courtsim.kinds import Job
from courtsim.result import Panels, Result
from courtsim.version import __version__
from scenarios.base import Scenario, sources

FORMAT = 1
_PACKAGES = ["numpy", "scipy", "pandas", "statsmodels", "scikit-learn", "simpy", "numba", "torch"]


def input_hashes(scenario: object, under: str = "") -> dict[str, str]:
    """SHA-256 of everything that the scenario reads, by key; or only of the keys `under` one."""
    hashes = {}
    for key, source in sources(scenario):
        if not key.startswith(under):
            continue
        if isinstance(source, pd.DataFrame):
            rows = pd.util.hash_pandas_object(source.astype(str)).to_numpy().tobytes()
            hashes[key] = hashlib.sha256(str(list(source.columns)).encode() + rows).hexdigest()
        elif source.is_dir():
            hashes |= {f"{key}/{name}": digest for name, digest in folder_hashes(source).items()}
        else:
            hashes[key] = file_hash(source)
    return hashes


def describe(command: str, scenarios: list[Scenario]) -> dict[str, Any]:
    """The part of the manifest that is known before the work starts."""
    first, several = scenarios[0], len(scenarios) > 1
    resolved = [scenario.model_dump(mode="json", by_alias=True) for scenario in scenarios]
    return {
        "format": FORMAT,
        "command": command,
        "kind": first.kind,
        "name": " against ".join(scenario.name for scenario in scenarios),
        "seed": first.seed,
        "versions": {"courtsim": __version__, "python": platform.python_version()}
        | {package: version(package) for package in _PACKAGES},
        "scenario": resolved[0],
        **({"compared_with": resolved[1:]} if several else {}),
        "inputs": input_hashes(scenarios if several else first),
    }


def save(result: Result, folder: Path, job: Job) -> None:
    from courtsim.report import write_report

    label = {"data": "synthetic"} if result.synthetic else {}
    with staged_folder(folder, result.manifest) as stage:
        for name, table in result.tables.items():
            write_table(table.assign(**label), stage / f"{name}.csv")
        for name, write in result.files.items():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            write(stage / name)
        if job.panel and result.panel_source:
            _write_panels(result.panel_source, stage / "panels", job.panel, label)
        write_report(result, stage, job.start)


def _write_panels(panels: Panels, folder: Path, suffix: str, label: dict[str, str]) -> None:
    folder.mkdir()
    writers: dict[str, TableWriter] = {}
    codebook = []
    with ExitStack() as unfinished:
        for chunk in panels.chunks():
            for name, rows in chunk.items():
                frame = rows.assign(**label)
                if name not in writers:
                    meanings = panels.codebook[name] | {"data": "Marks rows that come from synthetic data"}
                    writers[name] = unfinished.enter_context(TableWriter(folder / f"{name}.{suffix}", meanings))
                    codebook += [(name, column, _type_name(frame[column]), meanings[column]) for column in frame]
                writers[name].write(frame)
    write_table(pd.DataFrame(codebook, columns=["panel", "column", "type", "meaning"]), folder / "codebook.csv")


def _type_name(column: pd.Series) -> str:
    return {"i": "integer", "u": "integer", "b": "integer", "f": "number", "M": "date"}.get(column.dtype.kind, "text")
