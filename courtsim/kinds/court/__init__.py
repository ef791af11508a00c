"""The commands of `kind: court`."""

from courtsim.kinds.court.calibrating import calibrate
from courtsim.kinds.court.fitting import check, fit
from courtsim.kinds.court.optimizing import optimize
from courtsim.kinds.court.running import compare, run
from courtsim.kinds.court.validating import validate

__all__ = ["calibrate", "check", "compare", "fit", "optimize", "run", "validate"]
