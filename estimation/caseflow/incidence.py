"""How long cases stay open and how they end, with no model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from casefiles.records.histories import Histories
from estimation.arrays import Floats
from estimation.caseflow.spells import ENDS


@dataclass(frozen=True)
class Incidence:
    """By age in days: the share of cases still `open`, and `closed` (outcomes, ages) in each way, at the day's end."""

    open: Floats
    closed: Floats

    def days_to_close(self, share: float) -> float:
        """The age by which this share has closed; NaN if the records are too young to show it."""
        reached = np.flatnonzero(self.open <= 1 - share)
        return float(reached[0]) if len(reached) else float("nan")


def incidence(histories: Histories, since: int) -> Incidence:
    """Aalen and Johansen's estimate, from the time that cases spent open from the day `since`."""
    cases = histories.cases[~(histories.days(histories.cases["closed"]) < since)]
    filed = histories.days(cases["filed"]).astype(np.int64)
    age = np.nan_to_num(histories.days(cases["closed"]), nan=-1).astype(np.int64) - filed
    ages, end = age.max() + 1, pd.Index(ENDS[1:]).get_indexer(cases["outcome"])
    left = np.bincount(age, minlength=ages)
    watched = np.bincount(np.clip(since - filed, 0, age), minlength=ages).cumsum() - left.cumsum() + left
    events = np.array([np.bincount(age[end == each], minlength=ages) for each in range(len(ENDS) - 1)])
    hazards = events / np.maximum(watched, 1)
    still = np.cumprod(1 - hazards.sum(axis=0))
    return Incidence(still, (hazards * np.append(1, still[:-1])).cumsum(axis=1))
