"""`kind: risk-tool`: evaluate a pretrial risk score from a randomised trial."""

COMMANDS = ("check", "run")
