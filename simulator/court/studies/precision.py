"""How many more replications a stated precision needs."""

from dataclasses import dataclass

import numpy as np

from simulator.court.studies.replications import Summary

# Fewer would let a lucky early variance stop the run.
FEWEST = 10


@dataclass(frozen=True)
class Precision:
    """Widest allowed half-width by statewide metric: of the differences if there are any, or else of the levels."""

    half_widths: dict[str, float]
    budget: int

    def shortfall(self, summary: Summary) -> dict[str, float]:
        """The widest half-width of each metric that is not yet precise enough."""
        keys, interval = summary.keys, summary.interval()
        rows = (keys["group"] == "all") & (keys["difference"] == keys["difference"].any())
        widest = keys.assign(half=interval.ci_high - interval.estimate)[rows].groupby("metric")["half"].max()
        return {name: float(widest[name]) for name, goal in self.half_widths.items() if widest.get(name, 0) > goal}

    def more(self, summary: Summary) -> int:
        done = summary.replications
        ratio = max((half / self.half_widths[name] for name, half in self.shortfall(summary).items()), default=0)
        # Half-widths fall with the square root. Growth is capped because early variances are rough.
        wanted = max(FEWEST, int(np.ceil(done * min(max(ratio**2, 1.1), 3))) if ratio else done)
        return max(0, min(wanted, self.budget) - done)
