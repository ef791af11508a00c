"""One worker process, and how its pool talks to it: a request down one pipe, then a reply up another."""

import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from subprocess import Popen
from typing import IO, Any

_READY = b"courtsim worker ready\n"
_LENGTH_BYTES = 8


class Silence(Exception):
    """The other end of the pipe has gone."""


@contextmanager
def importing() -> Iterator[None]:
    """Imports leave almost no garbage, and searching for it takes a sixth of their time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def pack(content: Any) -> bytes:
    import cloudpickle  # it carries functions that a script or a notebook defined

    return cloudpickle.dumps(content)


def is_ready(process: Popen[bytes]) -> bool:
    """Wait for a new worker, passing over anything that the interpreter prints as it starts."""
    return any(line.endswith(_READY) for line in process.stdout or ())


def ask(process: Popen[bytes], message: bytes) -> Any:
    """The worker's answer. What it raised is raised here."""
    assert process.stdin and process.stdout
    _send(process.stdin, message)
    answer, error = pickle.loads(_receive(process.stdout))
    if error is not None:
        raise error
    return answer


def serve() -> None:
    """Answer requests until the pool closes or its process ends."""
    # The pipes leave the standard streams, so that a task may print.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2 if sys.stderr else nowhere, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    try:
        with importing():
            import_module("pandas")  # every task needs it, and until then the pool's own process is quicker
        _write(replies, _READY)
        kept: list[Any] = []
        while True:
            _send(replies, _reply(inbox.get(), kept))
    except Silence:
        os._exit(0)


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[bytes]) -> None:
    """Always reading, so that a worker whose parent was killed ends in mid-task."""
    try:
        while True:
            inbox.put(_receive(requests))
    finally:
        os._exit(0)


def _reply(message: bytes, kept: list[Any]) -> bytes:
    try:
        with importing():
            verb, content = pickle.loads(message)
            if verb == "import":
                import_module(content)
        answer = None
        if verb == "keep":
            kept[:] = [content]
        elif verb != "import":
            answer = kept[0](content) if verb == "apply" else content()
        return pack((answer, None))
    except Exception as error:
        where = f"In a worker process:\n{traceback.format_exc()}"
        error.add_note(where)
        try:
            return pack((None, pickle.loads(pack(error))))
        except Exception:  # not every error survives pickling
            return pack((None, RuntimeError(where)))


def _send(pipe: IO[bytes], message: bytes) -> None:
    _write(pipe, len(message).to_bytes(_LENGTH_BYTES), message)


def _write(pipe: IO[bytes], *parts: bytes) -> None:
    try:
        pipe.writelines(parts)
        pipe.flush()
    except OSError:
        raise Silence from None


def _receive(pipe: IO[bytes]) -> bytes:
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    message = pipe.read(length)
    if not message or len(message) < length:
        raise Silence
    return message
