"""Finished tasks kept on disk, so that an interrupted command resumes with nothing lost or repeated."""

import shutil
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from estimation.mapping import Answer, Mapper, Task


class Journal:
    """A `Mapper` for answers that are dictionaries of arrays.

    A command hands out the same tasks in the same order every time, so a task is known by its position.
    `folder` must be named for everything that the answers depend on.
    """

    def __init__(self, mapper: Mapper, folder: Path) -> None:
        self._mapper, self._folder = mapper, folder
        self._calls = 0
        self.reused = 0

    def __call__(self, function: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> Iterator[Answer]:
        self._calls += 1
        paths = [self._folder / f"{self._calls}-{index}.npz" for index in range(len(tasks))]
        return self._answers(function, tasks, label, paths)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _answers(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], label: str, paths: list[Path]
    ) -> Iterator[Any]:
        kept = [zipfile.is_zipfile(path) for path in paths]
        fresh = self._mapper(function, [task for task, done in zip(tasks, kept, strict=True) if not done], label)
        for path, done in zip(paths, kept, strict=True):
            if done:
                self.reused += 1
                with np.load(path, allow_pickle=False) as arrays:
                    answer = dict(arrays)
            else:
                answer = next(fresh)
                self._folder.mkdir(exist_ok=True)
                unfinished = path.with_suffix(".part.npz")
                np.savez(unfinished, **answer)
                unfinished.replace(path)
            yield answer
        next(fresh, None)  # lets the mapper finish its progress bar
