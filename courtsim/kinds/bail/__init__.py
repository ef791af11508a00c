"""Bail: disparate impact from a court's records, a model of its judges, and what quotas would change."""

from courtsim.kinds.bail.commands import check, fit, run

__all__ = ["check", "fit", "run"]
