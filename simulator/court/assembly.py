"""From a fitted model to the frozen court that simulations take."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from calendars.counties import distances_km
from casefiles.records import TRAITS
from estimation.arrays import Floats
from estimation.sentencing.bargaining.trial_costs import BELOW, EXACT
from estimation.sentencing.homes import assign_homes
from estimation.sentencing.model import CourtModel
from simulator.court.engine.booking import JUDGE_EFFECTS, SLACK, Rule, mean_offers
from simulator.court.engine.sentencing import Bargaining, JudgeEffects, SentencingModel, TrialOutcomes, mean_bargains
from simulator.court.pace import RateChoice, county_pace, service_rates
from simulator.court.parameters import Calendar, Court, Sittings


@dataclass(frozen=True)
class CourtSettings:
    """What a scenario adds to a fit. `homes` pairs judges with counties."""

    service_rates: RateChoice = "auto"
    peak_utilisation: float = 0.9
    homes: tuple[tuple[str, str], ...] = ()


def build_court(model: CourtModel, settings: CourtSettings) -> Court:
    docket, records = model.docket, model.docket.records
    counties, judges = list(docket.counties["county"]), list(model.estimates.hulls)
    held = docket.sittings()
    calendar = calendar_from(held, counties, judges, np.array(docket.open_days, float))
    county = pd.Index(counties).get_indexer(records["county"])
    rates = np.array([model.estimates.arrivals.rates[name] for name in counties])
    size = np.maximum(np.bincount(county, minlength=len(counties)), 1)

    outcomes = _trial_outcomes(model)
    bargaining, effects = _bargaining(model, outcomes), _judge_effects(model, outcomes, judges)
    models: dict[str, SentencingModel] = {"bargaining": bargaining, "judge-effects": effects}
    chances = [records["trial"].to_numpy(float), effects.terms[:, 2]]
    if model.estimates.from_trials:
        chances.append(_bargaining_trial_chance(model, calendar, county))
    # A county must be able to clear its cases under whichever model sends most of them to trial.
    trial_shares = np.array([np.bincount(county, chance, len(counties)) / size for chance in chances])
    trials = rates * trial_shares.max(axis=0)
    statewide = service_rates(model, settings.service_rates)
    plea_days, trial_days = county_pace(calendar, rates - trials, trials, statewide, settings.peak_utilisation)
    return Court(
        counties=tuple(counties),
        circuits=pd.factorize(docket.counties["circuit"])[0].astype(np.int64),
        distances_km=distances_km(docket.counties),
        judges=tuple(judges),
        homes=pd.Index(counties)
        .get_indexer(assign_homes(held, judges, counties, dict(settings.homes)))
        .astype(np.int64),
        calendar=calendar,
        start=docket.start,
        arrival_rates=rates,
        trial_rates=rates * trial_shares[0],
        plea_days=plea_days,
        trial_days=trial_days,
        workload=(rates - trials) * plea_days + trials * trial_days,
        cases=records[[name for name in TRAITS if name in records]],
        first_case=np.searchsorted(county, np.arange(len(counties) + 1)),
        models=models,
    )


def calendar_from(sittings: pd.DataFrame, counties: list[str], judges: list[str], open_days: Floats) -> Calendar:
    """From a table of week, county, judge and days. A week is as long as its busiest judge's, if that is longer."""
    busiest = sittings.groupby(["week", "judge"])["days"].sum().groupby("week").max()
    week_days = np.maximum(open_days, np.ceil(busiest.reindex(range(len(open_days)), fill_value=0).to_numpy() - SLACK))
    rows = Sittings(
        sittings["week"].to_numpy(np.int64),
        pd.Index(counties).get_indexer(sittings["county"]).astype(np.int64),
        pd.Index(judges).get_indexer(sittings["judge"]).astype(np.int64),
        sittings["days"].to_numpy(float),
    )
    return Calendar(rows.take(np.lexsort((rows.judge, rows.county, rows.week))), week_days)


def _trial_outcomes(model: CourtModel) -> TrialOutcomes:
    months = model.docket.records["sentence_months"]
    return TrialOutcomes(
        model.cases.conviction_probability,
        model.cases.trial_sentence,
        model.estimates.trial_model.dispersion,
        shortest=float(months[months > 0].min()),
        longest=float(months.max()),
        whole_months=bool((months % 1 == 0).all()),
    )


def _bargaining(model: CourtModel, outcomes: TrialOutcomes) -> Bargaining:
    hulls, expected, revealed = (
        list(model.estimates.hulls.values()),
        model.cases.expected_at_trial,
        model.cases.revealed,
    )
    corners = np.full(
        (len(hulls), 4, max(len(edge) for hull in hulls for edge in (hull.lower, hull.upper)) + 1), np.inf
    )
    limits = np.tile([0.0, np.inf], (len(expected), 1))
    for judge, hull in enumerate(hulls):
        for row, edge in ((0, hull.upper), (2, hull.lower)):
            corners[judge, row + 1] = edge[-1][1]
            corners[judge, row : row + 2, : len(edge)] = np.transpose(edge)
        limits[:, 0] = np.maximum(limits[:, 0], hull.plea_floor(expected))
        limits[:, 1] = np.minimum(limits[:, 1], hull.plea_ceiling(expected))
    sentences = model.docket.records["sentence_months"].to_numpy(float, copy=True)
    return Bargaining(
        trials=outcomes,
        revealed=revealed,
        sentences=sentences,
        costs=model.estimates.costs.get(model.estimates.cost_method),
        exact_costs=np.sort(revealed.bound[revealed.side == EXACT]),
        corners=corners,
        limits=limits,
        mean_offer=mean_bargains(expected, sentences, limits[:, 1], corners),
    )


def _bargaining_trial_chance(model: CourtModel, calendar: Calendar, county: np.ndarray) -> Floats:
    """Roughly how often each record goes to trial before its county's judges; recorded trials always do."""
    expected, months = model.cases.expected_at_trial, model.docket.records["sentence_months"].to_numpy()
    sittings, hulls = calendar.sittings, list(model.estimates.hulls.values())
    days = np.zeros((len(model.docket.counties), len(hulls)))
    np.add.at(days, (sittings.county, sittings.judge), sittings.days)
    shares = days / days.sum(axis=1, keepdims=True)
    chance = np.zeros(len(expected))
    for judge, hull in enumerate(hulls):
        chance += shares[county, judge] * (months < hull.plea_floor(expected) - SLACK)
    return np.where(model.cases.revealed.side == BELOW, 1.0, chance)


def _judge_effects(model: CourtModel, outcomes: TrialOutcomes, judges: list[str]) -> JudgeEffects:
    fit, records = model.estimates.judge_effects, model.docket.records
    length = fit.length.before_any_judge(records)
    terms = np.column_stack([np.exp(fit.custody.before_any_judge(records)), np.exp(length), np.zeros(len(records))])
    multipliers = np.exp([[[fit.custody.judges.values[judge], fit.length.judges.values[judge]]] for judge in judges])
    mean_offer = mean_offers(Rule(JUDGE_EFFECTS, terms, multipliers), len(judges))
    terms[:, 2] = expit(fit.trial.linear(records)) if records["trial"].any() else 0
    return JudgeEffects(
        outcomes, terms, multipliers, mean_offer, np.searchsorted(fit.band_edges, length), np.array(fit.ratios)
    )
