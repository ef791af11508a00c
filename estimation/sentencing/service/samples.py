"""The study's three samples for the service rates."""

from dataclasses import dataclass

import pandas as pd

from calendars.imputation import RECORDED
from estimation.arrays import Ints

MOST_EVENTS_IN_A_DAY = 35
FEWEST_CLEAN_DAYS = 10
FEWEST_TRIALS = 2
_DAY = ["judge", "date", "county"]
_PAIR = ["judge", "county"]


@dataclass(frozen=True)
class ServiceSamples:
    """`clean_pleas`: pleas on each clean day. `pairs`: days, pleas, trials and `usable` by judge and county."""

    clean_pleas: Ints
    pairs: pd.DataFrame

    @property
    def totals(self) -> tuple[float, float, float]:
        """The plea arrival sample: every criminal day, plea and trial."""
        return _totals(self.pairs)

    @property
    def trial_totals(self) -> tuple[float, float, float]:
        """The trial rate sample: pairs with at least two trials and no implausibly busy day."""
        return _totals(self.pairs[self.pairs["usable"] & (self.pairs["trials"] >= FEWEST_TRIALS)])


def _totals(pairs: pd.DataFrame) -> tuple[float, float, float]:
    return float(pairs["days"].sum()), float(pairs["pleas"].sum()), float(pairs["trials"].sum())


def service_samples(records: pd.DataFrame, days: pd.DataFrame) -> ServiceSamples:
    """From a docket's records and judge-days. Imputed dates say nothing about a day's pace, so only totals use them."""
    counts = {"events": ("trial", "size"), "trials": ("trial", "sum")}
    daily = records[records["date_source"] == RECORDED].groupby(_DAY).agg(**counts)
    busiest = daily.groupby(_PAIR)["events"].max()

    placed = days.dropna(subset="county")
    # Where plain criminal days are the rule, mixed ones (GS CP, grand jury) are not whole days of criminal work.
    usual = placed.loc[placed["criminal"], "work_type"].value_counts()
    pure = placed["work_type"].isin(usual.index[usual >= usual.max() / 10])
    placed = placed.assign(pure=pure).join(daily, on=_DAY)

    clean = placed[placed["pure"] & (placed["share"] > 1 - 1e-9) & placed["events"].notna()]
    one_county = daily.groupby(["judge", "date"]).size().rename("counties")
    clean = clean.join(one_county, on=["judge", "date"]).join(busiest.rename("busiest"), on=_PAIR)
    clean = clean[(clean["counties"] == 1) & (clean["busiest"] <= MOST_EVENTS_IN_A_DAY)]
    clean = clean[clean.groupby("judge")["events"].transform("size") >= FEWEST_CLEAN_DAYS]

    worked = placed[placed["pure"] | placed["events"].notna()].groupby(_PAIR)["share"].sum().rename("days")
    pairs = records.groupby(_PAIR).agg(**counts).join(worked, how="outer").fillna(0)
    pairs = pairs.assign(
        pleas=pairs["events"] - pairs["trials"],
        usable=busiest.reindex(pairs.index, fill_value=0) <= MOST_EVENTS_IN_A_DAY,
    )
    return ServiceSamples((clean["events"] - clean["trials"]).to_numpy(int), pairs.drop(columns="events").reset_index())
