"""From a row for each charge to a row for each case."""

from typing import Literal

import numpy as np
import pandas as pd

Charges = Literal["longest", "consecutive"]


def one_row_a_case(frame: pd.DataFrame, charges: Charges, name: str, notes: list[str]) -> pd.DataFrame:
    """Each case's charge with the longest sentence, whose term is the sum of all if they are consecutive.

    `frame` has `case`; sentences may be blank or absent. Counties number their own cases, so a case is a number
    within a county. A row with no number is a case of its own.
    """
    numbers = pd.Series(pd.factorize(frame["case"])[0], frame.index)
    numbered = numbers >= 0
    counties = pd.Series(pd.factorize(frame["county"])[0], frame.index).replace(-1, np.nan)
    counties = counties.fillna(counties.groupby(numbers).transform("max")).fillna(-1).astype(int)
    cases = pd.Series(pd.factorize(numbers * (counties.max() + 2) + counties + 1)[0], frame.index)
    cases = cases.where(numbered, -1 - np.arange(len(frame)))
    # Among equal sentences a trial comes first, and then the values decide, so that the file's order does not.
    leading = [column for column in ("sentence_months", "trial", "date", "seriousness") if column in frame]
    several = frame[cases.duplicated(keep=False)]
    ranked = several.sort_values([*leading, *frame.columns.drop([*leading, "case"])], ascending=False).index
    kept = frame.drop(index=ranked[cases[ranked].duplicated()])
    if charges == "consecutive" and "sentence_months" in frame:
        kept["sentence_months"] = frame["sentence_months"].groupby(cases).transform("sum", min_count=1)
    term = "the sum of its terms" if charges == "consecutive" else "its longest sentence"
    notes.append(
        f"{name}: {len(frame):,} charges make {len(kept):,} cases. Each takes {term}, and the longest's traits."
    )
    if shared := kept["case"].dropna().duplicated().sum():
        notes.append(
            f"{name}: {shared:,} cases have the number of a case in another county, and are kept apart from it."
        )
    if blank := (~numbered).sum():
        notes.append(f"{name}: {blank:,} rows have no case number, and each is taken for a case.")
    return kept
