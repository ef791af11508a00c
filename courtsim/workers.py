"""Where tasks run: in this process, or on local cores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from estimation.mapping import Answer, Task


@dataclass
class Workers:
    """A `Mapper` with a progress bar. Answers come back in task order wherever they ran."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __call__(
        self, function: Callable[[Task], Answer], tasks: Sequence[Task], label: str
    ) -> Iterator[Answer]:
        from joblib import Parallel, cpu_count, delayed

        jobs = min(self.jobs or cpu_count(), len(tasks))
        if jobs <= 1:
            return map(function, tasks)
        return Parallel(jobs, return_as="generator")(delayed(function)(task) for task in tasks)
