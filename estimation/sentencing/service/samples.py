"""The study's three samples for the service rates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from calendars.imputation import RECORDED
from estimation.arrays import Ints

OtherDays = Literal["with-sentences", "weighted"]
CONFLICT = "not in the calendar"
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


def service_samples(
    records: pd.DataFrame, days: pd.DataFrame, busiest_day: int | None = None, other_days: OtherDays = "with-sentences"
) -> ServiceSamples:
    """From a docket's records and judge-days. Imputed dates say nothing about a day's pace, so only totals use them.

    More sentences in a day than `busiest_day` are not believed. A day of other work counts as criminal if it has a
    sentence, or else, when `weighted`, always and by its work type's pleas a day over those of plain criminal days.
    """
    most = np.inf if busiest_day is None else busiest_day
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
    clean = clean[(clean["counties"] == 1) & (clean["busiest"] <= most)]
    clean = clean[clean.groupby("judge")["events"].transform("size") >= FEWEST_CLEAN_DAYS]

    weight = placed["pure"] | placed["events"].notna()
    pleas = (placed["events"] - placed["trials"]).fillna(0)
    if other_days == "weighted" and (plain := pleas[pure].sum()):
        pace = pleas.groupby(placed["work_type"]).sum() / placed.groupby("work_type")["share"].sum()
        weight = (placed["work_type"].map(pace) * placed.loc[pure, "share"].sum() / plain).clip(upper=1).mask(pure, 1)
    worked = placed.assign(days=placed["share"] * weight)[weight > 0].groupby(_PAIR)["days"].sum()
    pairs = records.groupby(_PAIR).agg(**counts).join(worked, how="outer").fillna(0)
    pairs = pairs.assign(
        pleas=pairs["events"] - pairs["trials"],
        usable=busiest.reindex(pairs.index, fill_value=0) <= most,
    )
    return ServiceSamples((clean["events"] - clean["trials"]).to_numpy(int), pairs.drop(columns="events").reset_index())


def pleas_by_work_type(records: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """By work type: days, sentencing_days, pleas, and pleas per day of each kind (the study's figures 4 and 3).

    A posting to no county, such as to a circuit, takes the judge's sentences wherever they are. Those that fit no
    posting are under CONFLICT.
    """
    dated = records[records["date_source"] == RECORDED]
    daily = dated.assign(pleas=~dated["trial"]).groupby(_DAY, as_index=False)["pleas"].sum().reset_index(names="day")
    posted = days[[*_DAY, "work_type", "share"]].reset_index(drop=True).reset_index(names="posting")
    exact = daily.merge(posted.dropna(subset="county"), on=_DAY)
    anywhere = posted[posted["county"].isna()].drop(columns="county")
    loose = daily[~daily["day"].isin(exact["day"])].merge(anywhere, on=["judge", "date"])
    met = pd.concat([exact, loose], ignore_index=True)
    met["pleas"] = met["pleas"] * met["share"] / met.groupby("day")["share"].transform("sum")
    table = pd.DataFrame(
        {
            "days": posted.groupby("work_type")["share"].sum(),
            "sentencing_days": met.drop_duplicates("posting").groupby("work_type")["share"].sum(),
            "pleas": met.groupby("work_type")["pleas"].sum(),
        }
    ).fillna(0)
    table = table.sort_values("pleas", ascending=False, kind="stable")
    if len(rest := daily[~daily["day"].isin(met["day"])]):
        table.loc[CONFLICT] = [np.nan, len(rest), rest["pleas"].sum()]
    return table.assign(
        pleas_per_day=table["pleas"] / table["days"],
        pleas_per_sentencing_day=table["pleas"] / table["sentencing_days"].where(table["sentencing_days"] > 0),
    )
