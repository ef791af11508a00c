"""Records number their judges and calendars name them. Link the two by where each judge was, week by week."""

import numpy as np
import pandas as pd
import scipy

from calendars.names import judge_key

COLUMNS = ["judge", "calendar_judge", "linked_by", "county_weeks", "overlap", "margin"]


def link_judges(records: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """One row for each judge in either table, linked one to one. Both tables need judge, date and county.

    `overlap` counts the judge's `county_weeks` with a sentence in which the calendar judge was in that county.
    `margin` is the lead over the best other calendar judge. A judge who overlaps with nobody has no link.
    """
    judges, names = list(records["judge"].unique()), list(days["judge"].unique())
    seen, scheduled = _county_weeks(records), _county_weeks(days)
    pairs = seen.merge(scheduled, on=["county", "week"])
    counts = pairs.groupby(["judge_x", "judge_y"]).size().unstack(fill_value=0)
    overlap = counts.reindex(index=judges, columns=names, fill_value=0).to_numpy(float)

    same = _same_labels(judges, names)
    unaided = _match(overlap, {})
    links = _match(overlap, same)
    # Two files can number their judges differently, so equal labels are trusted only if the weeks agree.
    if sum(overlap[pair] for pair in links.items()) < 0.7 * sum(overlap[pair] for pair in unaided.items()):
        same, links = {}, unaided

    weeks = seen.groupby("judge").size()
    rows: list[tuple[object, ...]] = []
    for row, judge in enumerate(judges):
        if row not in links:
            rows.append((judge, None, None, weeks.get(judge, 0), 0, 0))
            continue
        own = overlap[row, links[row]]
        margin = own - np.delete(overlap[row], links[row]).max(initial=0)
        how = "label" if row in same else "overlap"
        rows.append((judge, names[links[row]], how, weeks.get(judge, 0), int(own), int(margin)))
    rows += [(None, name, None, 0, 0, 0) for column, name in enumerate(names) if column not in links.values()]
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[:3], "str"))


def _county_weeks(frame: pd.DataFrame) -> pd.DataFrame:
    placed = frame.dropna(subset=["date", "county"])
    return placed[["judge", "county"]].assign(week=placed["date"].dt.to_period("W").astype("int64")).drop_duplicates()


def _same_labels(judges: list[str], names: list[str]) -> dict[int, int]:
    columns = {judge_key(name): column for column, name in enumerate(names)}
    keys = map(judge_key, judges)
    return {row: columns.pop(key) for row, key in enumerate(keys) if key in columns}


def _match(overlap: np.ndarray, fixed: dict[int, int]) -> dict[int, int]:
    free = overlap.copy()
    free[list(fixed), :] = 0
    free[:, list(fixed.values())] = 0
    best = (free == free.max(axis=1, keepdims=True, initial=0)) & (free > 0)
    if all(best.sum(axis=axis).max(initial=0) <= 1 for axis in (0, 1)):  # no rivals, so the solver need not load
        rows, columns = np.nonzero(best)
    else:
        rows, columns = scipy.optimize.linear_sum_assignment(free, maximize=True)
    return fixed | {int(row): int(column) for row, column in zip(rows, columns, strict=True) if free[row, column] > 0}
