"""The judges' decisions at each value of a score, in each arm (the appendix's figures S1 to S3)."""

import numpy as np
import pandas as pd

from estimation.risk_tool.randomisation.layout import Layout
from estimation.risk_tool.trial import ARMS, Trial, ratio


def decisions_by_score(trial: Trial, scores: pd.DataFrame) -> pd.DataFrame:
    """`scores` has categorical columns. `cases` is a count, and `share`, of the arm's cases at a value, is weighted."""
    weight, parts = Layout(trial).weights(), []
    for subgroup, members in trial.subgroups.items():
        for name, score in scores.items():
            axes = {"value": score.cat.categories, "arm": ARMS, "decision": range(trial.levels)}
            index = pd.MultiIndex.from_product([[subgroup], [name], *axes.values()], names=["subgroup", "score", *axes])
            cell = ((2 * score.cat.codes.to_numpy(int) + trial.treated) * trial.levels + trial.decision)[members]
            totals = np.bincount(cell, weight[members], len(index)).reshape(-1, trial.levels)
            share = ratio(totals, totals.sum(axis=1, keepdims=True)).ravel()
            parts.append(pd.DataFrame({"cases": np.bincount(cell, minlength=len(index)), "share": share}, index))
    return pd.concat(parts).reset_index()
