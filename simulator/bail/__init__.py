"""What bail judges would do under other thresholds, signals and quotas."""

from estimation.bail.hierarchy.model import BailModel
from simulator.bail.bench import Bench, draw_bench
from simulator.bail.new_york import NEW_YORK
from simulator.bail.policies import POLICY_NAMES

__all__ = ["NEW_YORK", "POLICY_NAMES", "BailModel", "Bench", "draw_bench"]
