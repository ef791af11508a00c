"""Which policy effects can be told from nothing."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.intervals import moments
from simulator.court.measures.metrics import MEASURES

# No way of choosing a sitting can move these.
_BEYOND_SHOPPING = ["arrivals", "judge_days", "counties_per_judge", "home_share", "travel_km", "detention_rate"]


def placebo_range(figures: Iterable[Floats], keys: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """For the sentence metrics among the keys, the placebos' mean, least and greatest; and how many there were."""
    sentence = _is_sentence(keys) & keys["difference"]
    means = [moments(runs[:, sentence])[0] for runs in figures]
    found = np.array(means).reshape(len(means), sentence.sum())
    table = pd.DataFrame(found, columns=keys.index[sentence])
    columns = {"placebo": table.mean(), "placebo_low": table.min(), "placebo_high": table.max()}
    return pd.DataFrame(columns).reindex(keys.index), len(found)


def verdicts(differences: pd.DataFrame, drawn: bool, unsupported: Iterable[str]) -> pd.Series:
    """`none`, `untested`, `clear` or `unclear` for each row of the comparisons.

    `drawn` says that the intervals carry estimation error. The `unsupported` policies change shopping in a court
    whose records show none.
    """
    estimate, sentence = differences["estimate"], _is_sentence(differences)
    apart = (differences["ci_low"] > 0) | (differences["ci_high"] < 0)
    beyond = np.where(estimate > 0, estimate > differences["placebo_high"], estimate < differences["placebo_low"])
    invented = differences["policy"].isin(list(unsupported)) & ~differences["metric"].isin(_BEYOND_SHOPPING)
    cases = {
        "none": (estimate == 0) & ~(differences["se"] > 0),
        "untested": np.full(len(estimate), not drawn) | (sentence & apart & ~invented & differences["placebo"].isna()),
        "clear": apart & (beyond | ~sentence) & ~invented,
    }
    return pd.Series(np.select(list(cases.values()), list(cases), "unclear"), differences.index, dtype="str")


def _is_sentence(table: pd.DataFrame) -> pd.Series:
    return table["metric"].isin([name for name, measure in MEASURES.items() if measure.sentence])


def disagreements(comparisons: pd.DataFrame) -> pd.DataFrame:
    """Statewide effects whose sign differs between the two models. `clear` if both verdicts are."""
    rows = comparisons[comparisons["group"] == "all"]
    rows = rows.assign(clear=rows["verdict"] == "clear")[["model", "policy", "metric", "estimate", "clear"]]
    both = rows[rows["model"] == "bargaining"].merge(rows[rows["model"] == "judge-effects"], on=["policy", "metric"])
    both = both[both["estimate_x"] * both["estimate_y"] < 0]
    both = both.assign(
        bargaining=both["estimate_x"], judge_effects=both["estimate_y"], clear=both["clear_x"] & both["clear_y"]
    )
    return both[["policy", "metric", "bargaining", "judge_effects", "clear"]].reset_index(drop=True)
