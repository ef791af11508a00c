"""Clocks for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from statistics import median

Rows = list[tuple[str, str]]


def median_seconds(functions: list[Callable[[int], object]], repeats: int) -> list[float]:
    """The functions take turns, so that a busy moment on the machine touches them all alike."""
    times: list[list[float]] = [[] for _ in functions]
    for repeat in range(repeats + 1):
        for function, taken in zip(functions, times, strict=True):
            started = time.perf_counter()
            function(repeat)
            taken.append(time.perf_counter() - started)
    return [median(taken[1:]) for taken in times]


def command(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of the main process of one courtsim command. Unix only."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "courtsim", *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"courtsim {arguments} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def described(*arguments: object) -> str:
    """The same as text, for a command that saves its result, to a scratch folder unless it names one."""
    with tempfile.TemporaryDirectory() as scratch:
        seconds, megabytes = command(*arguments, *([] if "--out" in arguments else ["--out", scratch]))
    return f"{seconds:.1f} s, {megabytes:,.0f} MB"
