"""The commands of `kind: court`."""

COMMANDS = ("calibrate", "check", "compare", "fit", "optimize", "run", "validate")
