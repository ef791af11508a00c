"""Clocks for the benchmarks."""

import gc
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from statistics import median

Rows = list[tuple[str, str]]

# A child starts with its parent's peak memory, so a small process stands between the benchmark and the command.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status)
"""


def median_seconds(functions: list[Callable[[int], object]], repeats: int) -> list[float]:
    """The functions take turns, so that a busy moment on the machine touches them all alike."""
    # Otherwise a function that makes many objects would pay for sweeping all that was loaded before it.
    gc.collect()
    gc.freeze()
    times: list[list[float]] = [[] for _ in functions]
    for repeat in range(repeats + 1):
        for function, taken in zip(functions, times, strict=True):
            started = time.perf_counter()
            function(repeat)
            taken.append(time.perf_counter() - started)
    return [median(taken[1:]) for taken in times]


def command(*arguments: object, status: int = 0, cpu: bool = False) -> tuple[float, float]:
    """Seconds of a courtsim command, on the clock or of `cpu`, and peak megabytes of its largest process. Unix only."""
    line = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "courtsim", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True)
    if done.returncode != status:
        raise RuntimeError(f"courtsim {arguments} failed:\n{done.stderr}")
    seconds, cpu_seconds, peak = map(float, done.stdout.split())
    return cpu_seconds if cpu else seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def described(*arguments: object) -> str:
    """The same as text, for a command that saves its result, to a scratch folder unless it names one."""
    with tempfile.TemporaryDirectory() as scratch:
        seconds, megabytes = command(*arguments, *([] if "--out" in arguments else ["--out", scratch]))
    return f"{seconds:.1f} s, {megabytes:,.0f} MB"
