"""Joins what a kind does for a command to what its report says of the outcome."""

from collections.abc import Callable
from importlib import import_module

from casefiles.errors import InputError
from courtsim.result import Result


def command_of(kind: str, command: str) -> Callable[..., Result]:
    name = kind.replace("-", "_")
    package = import_module(f"courtsim.kinds.{name}")
    commands = package.COMMANDS
    if command not in commands:
        remedy = f"It has: {', '.join(commands)}."
        raise InputError(f"courtsim {command}", f"a {kind} scenario has no such command", remedy)
    work = getattr(import_module(f"{package.__name__}.{command}"), command)
    say = getattr(import_module(f"courtsim.reports.{name}"), command)
    return lambda *arguments: say(work(*arguments))
