"""One command at a time for each destination, and no working files left after any exit that can be caught."""

import errno
import hashlib
import os
import shutil
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from casefiles.errors import InputError

HIDDEN = ".courtsim-"
_ENDINGS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGBREAK") if hasattr(signal, name)
]


@contextmanager
def orderly_exit() -> Iterator[None]:
    """A signal that would end the process unwinds this block first. A program's own handlers are left alone."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second must not cut the tidying short
            raise SystemExit(128 + number)

    in_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in _ENDINGS if in_main and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in ours:
            signal.signal(number, unwind)
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _places(target: Path, purpose: str) -> list[Path]:
    """Where working files may be, nearest first. It depends on which folders existed when they were made."""
    target = target.resolve()
    digest = hashlib.sha256(os.fsencode(f"{os.path.normcase(target)} {purpose}")).hexdigest()
    return [folder / f"{HIDDEN}{digest[:16]}" for folder in (target, *target.parents) if folder.is_dir()]


def hidden_path(target: Path, purpose: str) -> Path:
    """A name for working files in or near `target`, the same for every run with this target and purpose."""
    places = _places(target, purpose)
    return next((place for place in places if place.exists()), places[0])


def make_private(folder: Path) -> None:
    """A folder that only its owner can enter. Not on Windows, where files that leave it would keep the restriction."""
    folder.mkdir(0o700 if os.name == "posix" else 0o777, exist_ok=True)


@contextmanager
def claimed(target: Path) -> Iterator[None]:
    """Keep other commands from writing `target`. The system frees the lock of a process that is killed."""
    with orderly_exit(), ExitStack() as held:
        try:
            nearest = _places(target, "lock")[0]
            held.enter_context(_locked(nearest, target))
        except OSError as error:
            raise InputError(str(target), f"cannot write here ({error.strerror})", "Choose another --out.") from None
        for other in _places(target, "lock"):
            if other != nearest and other.exists():
                with suppress(OSError), _locked(other, target):
                    pass
        for left in _places(target, "writing"):  # by a command that was killed
            shutil.rmtree(left, ignore_errors=True)
        yield


@contextmanager
def _locked(path: Path, target: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        remedy = "Wait for it to finish, or choose another --out."
        raise InputError(str(target), "another courtsim command is writing here", remedy) from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP):
            raise
        warnings.warn(f"The file system of {target} has no locks, so write there one command at a time.", stacklevel=1)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows cannot remove an open file; there the release does it
            path.unlink()
        lock.release()


@contextmanager
def scratch_folder(target: Path) -> Iterator[Path]:
    """A private, hidden folder on the target's file system, from which a rename is atomic."""
    scratch = hidden_path(target, "writing")
    try:
        make_private(scratch)
        yield scratch
    finally:
        try:
            shutil.rmtree(scratch, ignore_errors=True)
        finally:  # again, in case a signal arrived in the middle
            shutil.rmtree(scratch, ignore_errors=True)
