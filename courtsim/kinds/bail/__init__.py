"""Bail: disparate impact from a court's records, a model of its judges, and what quotas would change."""

COMMANDS = ("check", "fit", "run")
