"""Case records, and which judges in them have rates that can be compared.

A table of cases has the columns `judge` (text), `group` (0 or 1), `released` (0 or 1), `outcome` (0 for no
misconduct, 1 and up for its levels, NaN where unseen), and the integer codes `stratum` and `person`.
Time effects and split samples also need `date`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from casefiles.errors import InputError, listing
from casefiles.values import natural_order
from estimation.bail.records.regression import codes_of

MIN_JUDGES = 3
MIN_RELEASED = 5
# Below this share of cases, the largest linked set of judges no longer stands for the court.
_LINKED_SHARE = 0.8


@dataclass(frozen=True)
class Comparable:
    """The cases to use, their judges in order, and a sentence on each kind of judge left out."""

    cases: pd.DataFrame
    judges: tuple[str, ...]
    warnings: list[str]

    @property
    def release(self) -> np.ndarray:
        """(group, judge) release rates, adjusted for nothing."""
        return self.cases.groupby(["group", "judge"])["released"].mean().unstack().to_numpy()


def comparable(cases: pd.DataFrame, groups: tuple[str, str], min_cases: int) -> Comparable:
    """Keep the judges who saw enough of both groups and who share strata with the others."""
    judges = cases["judge"].nunique()
    if judges < MIN_JUDGES:
        problem = f"they hold {judges} judge{'' if judges == 1 else 's'}, and the method compares judges"
        raise InputError("the cases", problem, f"It needs {MIN_JUDGES} or more; check data.columns.judge.")
    counts = cases.groupby(["judge", "group"])["outcome"].agg(["size", "count"]).unstack(fill_value=0)
    heard, seen = (counts[name].reindex(columns=[0, 1], fill_value=0) for name in ("size", "count"))
    reasons = {f"heard no case of {name}": heard[g] == 0 for g, name in enumerate(groups)}
    reasons[f"heard fewer than {min_cases:,} cases of a group"] = heard.min(axis=1) < min_cases
    reasons[f"released fewer than {MIN_RELEASED} of a group with a known outcome"] = seen.min(axis=1) < MIN_RELEASED
    lost, told = pd.Series(False, index=heard.index), []
    for reason, failing in reasons.items():
        if (new := failing & ~lost).any():
            told.append(describe_judges(list(new.index[new]), reason, int(heard[new].sum().sum())))
        lost |= failing
    if (~lost).sum() < MIN_JUDGES:
        problem = f"only {(~lost).sum()} of {judges:,} judges can be used: {'; '.join(told)}"
        remedy = f"The method needs {MIN_JUDGES}. Add cases, check `groups`, or lower min_cases."
        raise InputError("the cases", problem, remedy)
    cases = cases[~cases["judge"].isin(lost.index[lost])]

    total = len(cases)
    while (apart := cases["judge"].isin(_unlinked(cases))).any():
        names = list(cases.loc[apart, "judge"].unique())
        told.append(describe_judges(names, "shared no stratum with the other judges", int(apart.sum())))
        cases = cases[~apart]
        if len(cases) < _LINKED_SHARE * total or cases["judge"].nunique() < MIN_JUDGES:
            raise InputError(
                "the cases",
                "the judges fall into sets that share no stratum, so their rates cannot be compared",
                "Use wider strata, or name the courts in data.columns.region to estimate each on its own.",
            )
    ordered = tuple(sorted(cases["judge"].unique(), key=natural_order))
    return Comparable(cases, ordered, [f"Left out: {text}." for text in told])


def describe_judges(judges: list[str], reason: str, cases: int | None = None) -> str:
    names = listing(sorted(judges, key=natural_order), 5) + ("" if cases is None else f"; {cases:,} cases")
    return f"{len(judges):,} judge{'' if len(judges) == 1 else 's'} ({names}) {reason}"


def _unlinked(cases: pd.DataFrame) -> list[str]:
    """Judges outside the largest set that strata join, among the cases whose outcome is seen."""
    seen = cases[cases["outcome"].notna()]
    cells, strata = codes_of(seen["judge"], seen["group"]), codes_of(seen["stratum"])
    size = cells.max() + strata.max() + 2
    graph = sparse.coo_array((np.ones(len(seen)), (cells, cells.max() + 1 + strata)), shape=(size, size))
    part = connected_components(graph, directed=False)[1][cells]
    return list(seen.loc[part != np.bincount(part).argmax(), "judge"].unique())


def later_half(cases: pd.DataFrame) -> pd.Series:
    """Whether each case comes after its judge's median date."""
    return cases["date"] > cases.groupby("judge")["date"].transform("median")
