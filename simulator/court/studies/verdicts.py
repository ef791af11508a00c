"""Which policy effects can be told from nothing."""

import pandas as pd


def is_clear(rows: pd.DataFrame) -> pd.Series:
    return (rows["ci_low"] > 0) | (rows["ci_high"] < 0)


def disagreements(comparisons: pd.DataFrame) -> pd.DataFrame:
    """Statewide effects whose sign differs between the two models. `clear` if neither interval holds zero."""
    rows = comparisons[comparisons["group"] == "all"]
    rows = rows.assign(clear=is_clear(rows))[["model", "policy", "metric", "estimate", "clear"]]
    both = rows[rows["model"] == "bargaining"].merge(rows[rows["model"] == "judge-effects"], on=["policy", "metric"])
    both = both[both["estimate_x"] * both["estimate_y"] < 0]
    both = both.assign(
        bargaining=both["estimate_x"], judge_effects=both["estimate_y"], clear=both["clear_x"] & both["clear_y"]
    )
    return both[["policy", "metric", "bargaining", "judge_effects", "clear"]].reset_index(drop=True)
