"""From a fitted model to the frozen court that simulations take."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from calendars.counties import distances_km
from calendars.docket import Docket
from calendars.hearings import recent_weeks
from casefiles.records import TRAITS
from estimation.arrays import Floats, Ints
from estimation.caseflow.model import CaseFlow
from estimation.sentencing.bargaining.trial_costs import BELOW, EXACT
from estimation.sentencing.design import positions
from estimation.sentencing.homes import assign_homes
from estimation.sentencing.model import CourtModel
from simulator.court.caseflow.bench import closing_rates, whole_cases
from simulator.court.engine.booking import SLACK
from simulator.court.engine.local_terms import LocalTerms
from simulator.court.engine.sentencing import Bargaining, JudgeEffects, TrialOutcomes, mean_bargains
from simulator.court.pace import PEAK_UTILISATION, RateChoice, ServiceRates, county_pace, service_rates
from simulator.court.parameters import NO_SENTENCES, Calendar, Court, Sittings


@dataclass(frozen=True)
class CourtSettings:
    """What a scenario adds to a fit. `homes` pairs judges with counties. β is estimated on blocks of `window_weeks`."""

    service_rates: RateChoice = "auto"
    peak_utilisation: float | None = None
    homes: tuple[tuple[str, str], ...] = ()
    window_weeks: int = 4

    @property
    def peak(self) -> float | None:
        """Rates that the user gave are not sped up unasked."""
        return self.peak_utilisation or (None if isinstance(self.service_rates, tuple) else PEAK_UTILISATION)


def build_court(model: CourtModel, settings: CourtSettings) -> Court:
    docket = model.docket
    counties, judges, held = list(docket.counties["county"]), list(model.estimates.hulls), docket.sittings()
    calendar = calendar_from(held, counties, judges, np.array(docket.open_days, float))
    homes = assign_homes(held, judges, counties, dict(settings.homes))
    seen = model.days_per_seen_day
    return Court(
        counties=tuple(counties),
        circuits=pd.factorize(docket.counties["circuit"])[0].astype(np.int64),
        distances_km=distances_km(docket.counties),
        judges=tuple(judges),
        homes=pd.Index(counties).get_indexer(homes).astype(np.int64),
        calendar=calendar,
        start=docket.start,
        shopping_strength=model.shopping(settings.window_weeks).strength,
        days_per_seen_day=np.array([seen.get(judge, 1.0) for judge in judges]) if seen else None,
        **_fitted(model, settings, calendar),
    )


def on_whole_cases(sentencing: Court | None, docket: Docket, flow: CaseFlow, settings: CourtSettings) -> Court:
    """The court from the day after its records end, with the sentences of another, or with none."""
    counties, judges, records = list(flow.counties), docket.judges, docket.records
    weeks, held = recent_weeks(docket), docket.sittings()
    homes = assign_homes(held, judges, counties, dict(settings.homes))
    held = held[held["week"].isin(weeks)].assign(week=held["week"] - weeks.start)
    calendar = calendar_from(held, counties, judges, np.array(docket.open_days[weeks.start : weeks.stop], float))
    pleas, trials = closing_rates(docket, flow)
    assert isinstance(settings.service_rates, tuple)
    plea_days, trial_days = _pace(calendar, pleas, trials, ServiceRates(*settings.service_rates, "auto"), settings)
    nothing = _no_sentences(len(records), len(judges))
    return Court(
        counties=tuple(counties),
        circuits=pd.factorize(docket.counties["circuit"])[0].astype(np.int64),
        distances_km=distances_km(docket.counties),
        judges=tuple(judges),
        homes=pd.Index(counties).get_indexer(homes).astype(np.int64),
        calendar=calendar,
        start=flow.date_of(0),
        arrival_rates=pleas + trials,
        trial_rates=trials,
        plea_days=plea_days,
        trial_days=trial_days,
        workload=pleas * plea_days + trials * trial_days,
        models=sentencing.models if sentencing else dict.fromkeys([NO_SENTENCES, "judge-effects"], nothing),
        local=sentencing.local if sentencing else None,
        shopping_strength=sentencing.shopping_strength if sentencing else 0.0,
        whole=whole_cases(docket, flow, judges),
        **_records(records, counties),
    )


def refitted(court: Court, model: CourtModel, settings: CourtSettings, shopping_strength: float) -> Court:
    """The same counties, judges and calendar, under another fit."""
    fitted = _fitted(model, settings, court.calendar)
    if court.whole:  # whose arrivals and pace do not come from the sentences
        fitted = {name: fitted[name] for name in ("cases", "first_case", "tried", "models", "local")}
    return replace(court, shopping_strength=shopping_strength, **fitted)


def _fitted(model: CourtModel, settings: CourtSettings, calendar: Calendar) -> dict[str, Any]:
    records, estimates = model.docket.records, model.estimates
    counties, judges = list(estimates.arrivals.rates), list(estimates.hulls)
    county, rates = positions(records["county"], counties), np.array(list(estimates.arrivals.rates.values()))
    cases = _records(records, counties)
    first_case = cases["first_case"]
    sat = calendar.sittings.take(calendar.sittings.week < estimates.arrivals.weeks)
    days = np.zeros((len(judges), len(counties)))
    np.add.at(days, (sat.judge, sat.county), sat.days)

    outcomes, fit, local = _trial_outcomes(model), estimates.judge_effects, None
    odds = np.exp(fit.simulated_custody.before_any_judge(records))
    if fit.local:
        local = LocalTerms.of(fit.local.table(judges, counties), days, odds, first_case)
    effects = _judge_effects(model, outcomes, odds, np.exp(local.level)[county] if local else np.ones(len(county)))
    bargaining, refused = _bargaining(model, outcomes, county, days)
    chances = [records["trial"].to_numpy(float), effects.terms[:, 2], *([refused] if estimates.from_trials else [])]
    # A county must be able to clear its cases under whichever model sends most of them to trial.
    trial_shares = np.array([np.bincount(county, chance, len(counties)) for chance in chances])
    trial_shares = trial_shares / np.maximum(np.diff(first_case), 1)
    trials = rates * trial_shares.max(axis=0)
    statewide = service_rates(model, settings.service_rates)
    plea_days, trial_days = _pace(calendar, rates - trials, trials, statewide, settings)
    return {
        "arrival_rates": rates,
        "trial_rates": rates * trial_shares[0],
        "plea_days": plea_days,
        "trial_days": trial_days,
        "workload": (rates - trials) * plea_days + trials * trial_days,
        "models": {"bargaining": bargaining, "judge-effects": effects},
        "local": local,
        **cases,
    }


def _records(records: pd.DataFrame, counties: list[str]) -> dict[str, Any]:
    return {
        "cases": records[[name for name in TRAITS if name in records]],
        "first_case": np.searchsorted(positions(records["county"], counties), np.arange(len(counties) + 1)),
        "tried": records["trial"].to_numpy(bool),
    }


def _pace(
    calendar: Calendar, pleas: Floats, trials: Floats, statewide: ServiceRates, settings: CourtSettings
) -> tuple[Floats, Floats]:
    if settings.peak:
        return county_pace(calendar, pleas, trials, statewide, settings.peak)
    return np.full(len(pleas), float(statewide.plea_days)), np.full(len(pleas), float(statewide.trial_days))


def _no_sentences(records: int, judges: int) -> JudgeEffects:
    """Every judge is alike, and no sentence is known."""
    unknown, ones = np.full(records, np.nan), np.ones(records)
    trials = TrialOutcomes(unknown, unknown, 0.0, 0.0, 0.0, False)
    terms = np.column_stack([ones, ones, unknown])
    alike = (np.ones((judges, 1, 2)), np.zeros((judges, 2)))
    return JudgeEffects(trials, terms, *alike, ones, np.zeros(records, np.int64), np.ones((1, 1)))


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


def _bargaining(model: CourtModel, outcomes: TrialOutcomes, county: Ints, days: Floats) -> tuple[Bargaining, Floats]:
    """With roughly how often each record goes to trial before its county's judges; recorded trials always do."""
    hulls, revealed = list(model.estimates.hulls.values()), model.cases.revealed
    expected = model.cases.expected_at_trial
    sentences = model.docket.records["sentence_months"].to_numpy(float, copy=True)
    width = max(len(edge) for hull in hulls for edge in (hull.lower, hull.upper)) + 1
    corners = np.full((len(hulls), 4, width), np.inf)
    for judge, hull in enumerate(hulls):
        for row, edge in ((0, hull.upper), (2, hull.lower)):
            corners[judge, row + 1] = edge[-1][1]
            corners[judge, row : row + 2, : len(edge)] = np.transpose(edge)
    distinct, place = np.unique(expected, return_inverse=True)
    floor, ceiling = np.zeros(len(distinct)), np.full(len(distinct), np.inf)
    for hull in hulls:
        floor, ceiling = np.maximum(floor, hull.plea_floor(distinct)), np.minimum(ceiling, hull.plea_ceiling(distinct))
    limits = np.column_stack([floor, ceiling])[place]

    refused, low = np.zeros(len(expected)), np.flatnonzero(sentences < limits[:, 0] - SLACK)
    for hull, shares in zip(hulls, days / np.maximum(days.sum(axis=0), SLACK), strict=True):
        refused[low] += shares[county[low]] * (sentences[low] < hull.plea_floor(expected[low]) - SLACK)
    bargaining = Bargaining(
        trials=outcomes,
        revealed=revealed,
        sentences=sentences,
        costs=model.estimates.costs.get(model.estimates.cost_method),
        exact_costs=np.sort(revealed.bound[revealed.side == EXACT]),
        corners=corners,
        limits=limits,
        mean_offer=mean_bargains(expected, sentences, limits[:, 1], corners),
    )
    return bargaining, np.where(revealed.side == BELOW, 1.0, refused)


def _judge_effects(model: CourtModel, outcomes: TrialOutcomes, odds: Floats, local_level: Floats) -> JudgeEffects:
    fit, records = model.estimates.judge_effects, model.docket.records
    length, judges = fit.length.before_any_judge(records), (fit.simulated_custody.judges, fit.length.judges)
    trial = scipy.special.expit(fit.trial.linear(records)) * records["trial"].any()
    return JudgeEffects(
        trials=outcomes,
        terms=np.column_stack([odds, np.exp(length), trial]),
        multipliers=np.exp(np.column_stack([list(effects.values.values()) for effects in judges]))[:, None, :],
        errors=np.column_stack([effects.se for effects in judges]),
        local_level=local_level,
        band=np.searchsorted(fit.band_edges, length),
        ratios=np.array(fit.ratios),
    )
