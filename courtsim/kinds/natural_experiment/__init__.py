"""`kind: natural-experiment`: bounds on discrimination from a lottery, a reform or a cut-off."""

COMMANDS = ("check", "run")
