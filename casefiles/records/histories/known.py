"""Whole cases, from filing to close, with their hearings: what a clerk could have exported on one day."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

Assignment = Literal["master", "individual"]
OUTCOMES = ("plea", "trial", "acquittal", "dismissal", "other")
SENTENCED = OUTCOMES[:2]
# All that is known of a case from the day of its filing. The rest may have been filled in at the close.
_KNOWN_WHILE_OPEN = ("case", "county", "circuit", "filed", "black", "male", "age")
# Under a master calendar a case meets its closing judge no more often than chance has it, which scores 0 of 1.
_KEPT_BEYOND_CHANCE = 0.25


@dataclass(frozen=True)
class Histories:
    """Cases as they stood at the end of the day `as_of`, in an order that ignores the file's.

    `cases`: county, filed, closed, outcome, and whichever of case, judge, sentence_months and the traits are known.
    `hearings`: row (of `cases`), date, and perhaps judge and type; at most one a day for a case, in order.
    Without `outcomes_known`, every closed case is down as a plea. `doubts` are warnings that bear on sentences alone.
    """

    cases: pd.DataFrame
    hearings: pd.DataFrame
    as_of: date
    outcomes_known: bool = True
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @cached_property
    def counties(self) -> list[str]:
        return list(self.cases["county"].unique())

    @cached_property
    def last_judges(self) -> pd.Series:
        """By case, the judge of its last hearing."""
        if "judge" not in self.hearings:
            return pd.Series(index=self.cases.index, dtype="str")
        return self.hearings.groupby("row")["judge"].last().reindex(self.cases.index)

    @cached_property
    def closing_judges(self) -> pd.Series:
        """By closed case, its judge, or else that of its last hearing."""
        judges = self.cases["judge"].fillna(self.last_judges) if "judge" in self.cases else self.last_judges
        return judges.where(self.cases["closed"].notna())

    @property
    def names_judges(self) -> bool:
        return bool(self.closing_judges.notna().any())

    @cached_property
    def assignment(self) -> tuple[Assignment, float]:
        """Whether cases keep their judge, and the share of their later hearings that were before the closing judge."""
        if not self.names_judges or "judge" not in self.hearings:
            return "master" if self.names_judges else "individual", np.nan
        own = self.cases[["county", "closed"]].assign(closer=self.closing_judges).iloc[self.hearings["row"]]
        heard = self.hearings.assign(**own.reset_index(drop=True), week=self.days(self.hearings["date"]) // 7)
        heard = heard.dropna(subset="judge")
        # A first appearance is often before a duty judge.
        later = heard[heard["row"].duplicated() & (heard["date"] < heard["closed"])]
        if later.empty:
            return "master", np.nan
        kept = float((later["judge"] == later["closer"]).mean())
        shares = heard.groupby(["county", "week"])["judge"].value_counts(normalize=True)
        chance = shares.reindex(pd.MultiIndex.from_frame(later[["county", "week", "closer"]]), fill_value=0).mean()
        return "individual" if kept - chance > _KEPT_BEYOND_CHANCE * (1 - chance) + 1e-9 else "master", kept

    def days(self, dates: pd.Series) -> np.ndarray:
        """Dates as numbers, with 0 for the day after `as_of`. A blank is NaN."""
        return (dates - pd.Timestamp(self.as_of)).dt.days.to_numpy(float) - 1

    def known_on(self, day: date) -> "Histories":
        """Nothing that happened after `day` is left, nor can it be told from the order of the rows."""
        end = pd.Timestamp(day)
        cases = self.cases[self.cases["filed"] <= end].copy()
        for name in cases.columns.difference(_KNOWN_WHILE_OPEN):
            cases[name] = cases[name].where(self.cases["closed"] <= end)
        order = [name for name in ("county", "filed", "case", "closed", "outcome", "sentence_months") if name in cases]
        cases = cases.sort_values(order, kind="stable")
        hearings = self.hearings[self.hearings["date"] <= end]
        hearings = hearings.assign(row=cases.index.get_indexer(hearings["row"]))
        hearings = hearings[hearings["row"] >= 0].sort_values(["row", "date"], ignore_index=True)
        return replace(self, cases=cases.reset_index(drop=True), hearings=hearings, as_of=day)


def no_hearings() -> pd.DataFrame:
    return pd.DataFrame({"row": pd.Series(dtype="int64"), "date": pd.Series(dtype="datetime64[s]")})
