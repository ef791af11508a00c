"""`kind: natural-experiment`: bounds on discrimination from a lottery, a reform or a cut-off."""

from courtsim.kinds.natural_experiment.commands import check, run

__all__ = ["check", "run"]
