"""Each judge's home county, which the records do not give."""

from collections.abc import Mapping

import pandas as pd
import scipy


def assign_homes(sittings: pd.DataFrame, judges: list[str], counties: list[str], given: Mapping[str, str]) -> list[str]:
    """Homes in the order of `judges`, by maximum-weight matching on days sat, around those that are `given`.

    Taking each judge's most-visited county would crowd most judges into a few cities. Judges left over by the
    matching do get their most-visited county; one who never sat gets the county with most court.
    """
    days = sittings.pivot_table("days", "judge", "county", "sum").astype(float).fillna(0)
    days = days.reindex(index=judges, columns=counties, fill_value=0.0)
    free = days.drop(index=list(given), columns=list(set(given.values())))
    pairs = zip(*scipy.optimize.linear_sum_assignment(free.to_numpy(), maximize=True), strict=True)
    matched = {free.index[row]: free.columns[column] for row, column in pairs if free.iloc[row, column] > 0}
    usual = days.idxmax(axis=1).where(days.sum(axis=1) > 0, days.sum().idxmax())
    return [given.get(judge) or matched.get(judge) or usual[judge] for judge in judges]
