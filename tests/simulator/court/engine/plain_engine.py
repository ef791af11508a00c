"""The court's rules, one defendant at a time and straight from the fitted model, to check the compiled engine."""

from dataclasses import dataclass
from itertools import accumulate
from math import exp, nan

import numpy as np
from scipy import stats
from scipy.special import expit

from simulator.court.engine.clock import NEVER


@dataclass
class Outcome:
    week: int = NEVER
    judge: int = -1
    trial: bool = False
    sentence_months: float = nan
    luck_months: float = nan
    shopping_gain_months: float = nan


class Defendants:
    """What each case expects and gets. Only the drawn cost of trial is taken from the engine's `rule`."""

    def __init__(self, year, model, fitted, rule):
        self.bargains, self.fit, self.hulls = (
            model == "bargaining",
            fitted.estimates.judge_effects,
            fitted.estimates.hulls,
        )
        records, self.dispersion = fitted.docket.records, fitted.estimates.trial_model.dispersion
        self.theta, self.tau = (
            fitted.cases.conviction_probability[year.record],
            fitted.cases.trial_sentence[year.record],
        )
        self.accepts = rule.cases[:, 1]
        self.custody = self.fit.custody.before_any_judge(records)[year.record]
        self.length = self.fit.length.before_any_judge(records)[year.record]
        self.wants_trial = year.luck("trial") < expit(self.fit.trial.linear(records))[year.record]
        self.custody_rank, self.length_rank = year.luck("custody"), year.luck("length")
        self.limits = records.loc[records["sentence_months"] > 0, "sentence_months"].agg(["min", "max"]).tolist()

    def chance_and_mean(self, case, judge):
        chance = 1 / (1 + exp(-self.custody[case] - self.fit.custody.judges.values[judge]))
        return chance, exp(self.length[case] + self.fit.length.judges.values[judge])

    def offer(self, case, judge):
        if self.bargains:
            return min(self.accepts[case], self.hulls[judge].plea_ceiling(self.theta[case] * self.tau[case]))
        chance, mean = self.chance_and_mean(case, judge)
        return 0 if self.wants_trial[case] else chance * mean

    def goes_to_trial(self, case, judge):
        if self.bargains:
            return self.accepts[case] < self.hulls[judge].plea_floor(self.theta[case] * self.tau[case]) - 1e-7
        return self.wants_trial[case]

    def sentence(self, case, judge, trial):
        if trial:
            chance, mean = self.theta[case], self.tau[case]
            variance = mean + self.dispersion * mean**2
            months = stats.gamma.ppf(self.length_rank[case], mean**2 / variance, scale=variance / mean)
        elif self.bargains:
            return self.offer(case, judge)
        else:
            chance, mean = self.chance_and_mean(case, judge)
            ratios = self.fit.ratios[sum(edge < self.length[case] for edge in self.fit.band_edges)]
            months = mean * ratios[int(self.length_rank[case] * len(ratios))]
        return min(max(round(months), self.limits[0]), self.limits[1]) if self.custody_rank[case] < chance else 0


def plain_outcomes(year, model, fitted, rule):
    court, policy, span = year.plan.court, year.plan.policy, year.span
    defendants, luck = Defendants(year, model, fitted, rule), year.luck("sitting")
    weeks, counties, judges, days = (column.tolist() for column in vars(year.sittings).values())
    names = [court.judges[year.stand_ins[judge]] for judge in judges]
    room = (year.sittings.days - year.reserved).tolist()
    outcomes = [Outcome() for _ in year.week]

    def pick(options, case):
        options = [s for s in options if weeks[s] == min(weeks[s] for s in options)]
        edges = list(accumulate(days[s] for s in options))
        return next(s for s, edge in zip(options, edges, strict=True) if luck[case] * edges[-1] < edge)

    def try_case(sitting, needed):
        own = sorted((s for s in range(len(room)) if judges[s] == judges[sitting]), key=lambda s: (weeks[s], s))
        for s in own[own.index(sitting) :]:
            taken = min(room[s], needed)
            room[s], needed = room[s] - taken, needed - taken
            if needed < 1e-9:
                return weeks[s]
        return NEVER

    def book(case, county, week, in_window):
        free = [s for s in in_window if room[s] >= court.plea_days[county] - 1e-9]
        if not free:
            return False
        delay = policy.delay_cost + (policy.pretrial.detention_cost if year.detained[case] else 0)
        costs = {s: defendants.offer(case, names[s]) + (weeks[s] - week) * delay for s in free}
        first = pick(free, case)
        chosen = pick([s for s in free if costs[s] <= min(costs.values()) + 1e-9], case) if policy.shopping else first
        trial, ends = bool(defendants.goes_to_trial(case, names[chosen])), weeks[chosen]
        if not trial:
            room[chosen] = max(room[chosen] - court.plea_days[county], 0)
        elif policy.trials == "queue":
            ends = try_case(chosen, court.trial_days[county])
        if ends < span.weeks:
            outcomes[case] = Outcome(ends, judges[chosen], trial, defendants.sentence(case, names[chosen], trial))
            if not trial:
                offer = defendants.offer(case, names[chosen])
                outcomes[case].luck_months = offer - np.mean([defendants.offer(case, judge) for judge in court.judges])
                outcomes[case].shopping_gain_months = defendants.offer(case, names[first]) - offer
        return True

    waiting = [[] for _ in court.counties]
    for week in range(-span.warmup, span.weeks):
        for county, backlog in enumerate(waiting):
            here = year.county == county
            last_of_warmup = np.flatnonzero(here & (year.week == -1)).tolist()
            ordinary = len(last_of_warmup) - (policy.starting_backlog[county] if policy.starting_backlog else 0)
            backlog += last_of_warmup[ordinary:] if week == 0 else []
            backlog += last_of_warmup[:ordinary] if week == -1 else np.flatnonzero(here & (year.week == week)).tolist()
            in_window = [
                s for s in range(len(room)) if counties[s] == county and 0 <= weeks[s] - week < policy.window_weeks
            ]
            waiting[county] = [case for case in backlog if not book(case, county, week, in_window)]
    return outcomes
