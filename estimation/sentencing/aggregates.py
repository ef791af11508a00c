"""The aggregate figures of a fitted court that drive the synthetic state. They describe no case and no judge."""

from dataclasses import dataclass

import numpy as np

from calendars.imputation import RECORDED
from estimation.sentencing.design import Regression
from estimation.sentencing.model import CourtModel

# Rarer kinds of case are left out, so that no share points to a few people.
_FEWEST_IN_CELL = 10


@dataclass(frozen=True)
class CountyFigures:
    cases: int
    days: float
    black_share: float


@dataclass(frozen=True)
class StateFigures:
    """`offenses` is keyed "type|seriousness". Pairs of SDs are for the custody logit and the log length."""

    start: str
    judges: int
    weekly_days: list[float]
    counties: dict[str, CountyFigures]
    offenses: dict[str, float]
    criminal_history: dict[str, float]
    male_share: float
    log_age: tuple[float, float]
    undated_share: float
    custody: Regression
    length: Regression
    length_dispersion: float
    judge_sds: tuple[float, float]
    county_sds: tuple[float, float]
    trial: Regression
    conviction: Regression
    trial_length: Regression
    trial_dispersion: float
    longest_months: float
    elasticity: float


def state_figures(model: CourtModel, elasticity: float) -> StateFigures:
    docket, records, sittings = model.docket, model.docket.records, model.docket.sittings()
    effects, trials = model.estimates.judge_effects, model.estimates.trials["separate"]
    days = sittings.groupby("county")["days"].sum()
    offenses = (records["offense_type"] + "|" + records["seriousness"]).value_counts().sort_index()
    return StateFigures(
        start=docket.start.isoformat(),
        judges=len(docket.judges),
        weekly_days=np.bincount(sittings["week"], sittings["days"], docket.weeks).round().tolist(),
        counties={
            county: CountyFigures(len(cases), float(days[county]), float(cases["black"].mean()))
            for county, cases in records.groupby("county")
        },
        offenses=(offenses[offenses >= _FEWEST_IN_CELL] / len(records)).to_dict(),
        criminal_history=records["criminal_history"].value_counts(normalize=True).sort_index().to_dict(),
        male_share=float(records["male"].mean()),
        log_age=(float(np.log(records["age"]).mean()), float(np.log(records["age"]).std())),
        undated_share=float((records["date_source"] != RECORDED).mean()),
        custody=effects.custody.traits,
        length=effects.length.traits,
        length_dispersion=float(np.var(effects.ratios)),
        judge_sds=(effects.custody.judges.sd, effects.length.judges.sd),
        county_sds=(effects.custody.counties.sd, effects.length.counties.sd),
        trial=effects.trial,
        conviction=trials.conviction,
        trial_length=trials.length,
        trial_dispersion=trials.dispersion,
        longest_months=float(records["sentence_months"].max()),
        elasticity=elasticity,
    )
