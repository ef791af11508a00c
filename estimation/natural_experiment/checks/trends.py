"""Linear trends before a reform, by subgroup: figures 9 and B23 to B27 of Rao and Reeves (2024)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimation.natural_experiment.checks.regressions import Coefficient, first_coefficient

TRENDS = ["trend_in_comparison", "trend_between_counties", "trend_between_subgroups"]
_FEWEST_CASES = 30


def trend_tests(
    rows: pd.DataFrame, response: pd.Series, subgroups: dict[str, pd.Series], is_treatment: bool
) -> Iterator[tuple[str, str, Coefficient | None]]:
    """(check, subgroup, change in one period). `subgroups` starts with everyone, and `rows` has `time` in periods.

    Treatment should have no trend in the comparison counties. Outcomes should have the same trend in both kinds of
    county, and in each subgroup as in the rest, because subgroups differ in their shares of compliers.
    """
    rows = rows.assign(response=response.to_numpy(float))
    rows = rows[(rows["arm"] == 0) & rows["response"].notna()]
    reforming = rows["comparison"].to_numpy() == 0
    contrasted: list[np.ndarray] = []
    for name, members in subgroups.items():
        flags = members.loc[rows.index].to_numpy(float)
        member, known = flags == 1, ~np.isnan(flags)
        if is_treatment:
            yield TRENDS[0], name, _slope(rows[member & ~reforming])
            continue
        yield TRENDS[1], name, _difference(rows[member], reforming[member])
        # The second of two subgroups would only repeat the first with its sign turned.
        if not any(np.array_equal(known & ~member, earlier) for earlier in contrasted):
            contrasted.append(member)
            for place, here in (("reforming", reforming & known), ("comparison", ~reforming & known)):
                yield TRENDS[2], f"{name}, {place} counties", _difference(rows[here], member[here])


def _has_trend(rows: pd.DataFrame) -> bool:
    return len(rows) >= _FEWEST_CASES and rows["time"].nunique() > 1


def _slope(rows: pd.DataFrame) -> Coefficient | None:
    return first_coefficient(rows, rows["response"].to_numpy(), rows[["time"]].to_numpy()) if _has_trend(rows) else None


def _difference(rows: pd.DataFrame, chosen: np.ndarray) -> Coefficient | None:
    """The trend among the chosen cases minus that among the rest."""
    if not (_has_trend(rows[chosen]) and _has_trend(rows[~chosen])):
        return None
    time = rows["time"].to_numpy()
    apart = rows.assign(unit=2 * rows["unit"] + chosen)
    return first_coefficient(apart, rows["response"].to_numpy(), np.column_stack([time * chosen, time]))
