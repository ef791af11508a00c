"""Finished tasks kept on disk, so that an interrupted command resumes with nothing lost or repeated."""

import hashlib
import json
import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from casefiles.claims import hidden_path, make_private
from casefiles.folders import file_hash
from courtsim.installation import PACKAGES, ROOT
from courtsim.saving import input_hashes
from estimation.mapping import Answer, Mapper, Task
from scenarios.base import Scenario, sources


def progress_folder(target: Path, manifest: Mapping[str, Any], scenarios: Sequence[Scenario]) -> Path:
    """Named for all that answers depend on: the scenario, versions, inputs (a sweep's too), and the code itself."""
    distinct = {source if isinstance(source, Path) else id(source): source for _, source in sources(list(scenarios))}
    types = [list(map(repr, source.dtypes)) for source in distinct.values() if isinstance(source, pd.DataFrame)]
    swept = input_hashes(list(distinct.values())) if manifest["command"] == "sweep" else None
    return hidden_path(target, json.dumps([manifest, swept, types, _code_hashes()]))


@cache
def _code_hashes() -> list[str]:
    """A version number does not change with every edit or commit."""
    files = (path for package in PACKAGES for path in sorted((ROOT / package).rglob("*")))
    return [file_hash(path) for path in files if path.suffix in (".py", ".csv", ".json", ".geojson")]


class Journal:
    """A `Mapper` for answers that are dictionaries of arrays.

    A command hands out the same tasks in the same order every time, so a task is known by its batch and position.
    `folder` must be named for everything that the answers depend on.
    """

    def __init__(self, mapper: Mapper, folder: Path) -> None:
        self._mapper, self._folder = mapper, folder
        self._calls = 0
        self.reused = 0

    def __call__(self, function: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> Iterator[Answer]:
        self._calls += 1
        batch = f"{self._calls}-{hashlib.sha256(f'{label} {len(tasks)}'.encode()).hexdigest()[:8]}"
        paths = [self._folder / f"{batch}-{index}.npz" for index in range(len(tasks))]
        return self._answers(function, tasks, label, paths)

    @property
    def holds_progress(self) -> bool:
        return self._folder.is_dir()

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _answers(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], label: str, paths: list[Path]
    ) -> Iterator[Any]:
        kept = [_is_whole(path) for path in paths]
        fresh = self._mapper(function, [task for task, done in zip(tasks, kept, strict=True) if not done], label)
        for path, done in zip(paths, kept, strict=True):
            if done:
                self.reused += 1
                with np.load(path, allow_pickle=False) as arrays:
                    answer = dict(arrays)
            else:
                answer = next(fresh)
                self._keep(answer, path)
            yield answer
        next(fresh, None)  # lets the mapper finish its progress bar

    def _keep(self, answer: Mapping[str, Any], path: Path) -> None:
        if any(np.asarray(array).dtype.hasobject for array in answer.values()):
            raise TypeError("a resumable answer must hold plain arrays, since objects could not be read back")
        make_private(self._folder)
        unfinished = path.with_suffix(".part.npz")
        np.savez(unfinished, **answer)
        unfinished.replace(path)


def _is_whole(path: Path) -> bool:
    """A power cut can leave a file with its name and not its contents."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, EOFError, zipfile.BadZipFile):
        return False
