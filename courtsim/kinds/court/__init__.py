"""The commands of `kind: court`."""

COMMANDS = ("calibrate", "check", "compare", "fit", "forecast", "optimize", "run", "validate")
