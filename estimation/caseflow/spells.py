"""Case histories cut into spells: from a filing or a hearing to the next hearing, the close, or the records' end."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from casefiles.records.histories import OUTCOMES, Histories
from estimation.arrays import Bools, Ints

# What can end a spell. These compete: the first to come is the only one seen.
ENDS = ("hearing", *OUTCOMES)
HEARING, PLEA, TRIAL, ACQUITTAL, DISMISSAL, OTHER = range(len(ENDS))
OPEN = -1
FILED = "filed"
_MOST_TYPES, _FEWEST_OF_A_TYPE, _MOST_COUNTED = 15, 30, 10


@dataclass(frozen=True)
class Spells:
    """A spell starts on the day `begun`, when its case is `age` days old and at `stage`, and lasts `days`.

    `end` indexes ENDS, or is OPEN if the spell outlasts the records. `next_stage` follows a HEARING.
    """

    case: Ints
    county: Ints
    stage: Ints
    age: Ints
    begun: Ints
    days: Ints
    end: Ints
    next_stage: Ints

    def take(self, rows: Bools) -> "Spells":
        return Spells(*(values[rows] for values in vars(self).values()))


def cut_spells(histories: Histories) -> tuple[Spells, tuple[str, ...]]:
    """The spells, by case and in order, and the names of the stages."""
    cases, hearings = histories.cases, histories.hearings
    filed, closed = histories.days(cases["filed"]), histories.days(cases["closed"])
    row, heard = hearings["row"].to_numpy(), histories.days(hearings["date"])
    # The hearing at which a case closes is its close, and starts no spell.
    adjourned = heard != closed[row]
    stage, names = _stages(hearings[adjourned])

    case = np.append(np.arange(len(cases)), row[adjourned])
    order = np.argsort(case, kind="stable")
    case, begun = case[order], np.append(filed, heard[adjourned])[order]
    stage = np.append(np.zeros(len(cases), np.int64), stage)[order]
    last = np.append(case[1:] != case[:-1], True)
    outcome = pd.Index(ENDS).get_indexer(cases["outcome"])
    ended = np.where(last, np.nan_to_num(closed, nan=-1)[case], np.roll(begun, -1))
    county = pd.Index(histories.counties).get_indexer(cases["county"])
    columns = (case, county[case], stage, begun - filed[case], begun, ended - begun)
    ends = (np.where(last, outcome[case], HEARING), np.where(last, 0, np.roll(stage, -1)))
    return Spells(*(np.asarray(values, np.int64) for values in (*columns, *ends))), names


def _stages(hearings: pd.DataFrame) -> tuple[Ints, tuple[str, ...]]:
    """A case's stage is the type of its last hearing or, where types tell nothing, how many it has had."""
    counts = hearings["type"].value_counts().sort_index() if "type" in hearings else pd.Series(dtype="int64")
    common = sorted(counts[counts >= _FEWEST_OF_A_TYPE].nlargest(_MOST_TYPES).index)
    if len(common) > 1:
        stage = pd.Index(common).get_indexer(hearings["type"])
        rest = ["rarer hearings"] if (stage < 0).any() else []
        return 1 + np.where(stage < 0, len(common), stage), (FILED, *common, *rest)
    number = hearings.groupby("row").cumcount().to_numpy(np.int64) + 1
    # The last stage holds every later hearing, and enough of them to show what follows.
    most = int(np.clip((np.bincount(number) >= _FEWEST_OF_A_TYPE).sum() - 1, min(len(number), 1), _MOST_COUNTED))
    return np.minimum(number, most), (FILED, *(f"hearing {n}{'+' * (n == most)}" for n in range(1, most + 1)))
