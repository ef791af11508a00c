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
        self.equation = self.fit.simulated_custody
        self.level = np.exp(year.plan.court.local.level)[year.county]
        self.custody = self.equation.before_any_judge(records)[year.record]
        self.length = self.fit.length.before_any_judge(records)[year.record]
        self.wants_trial = year.luck("trial") < expit(self.fit.trial.linear(records))[year.record]
        self.custody_rank, self.length_rank = year.luck("custody"), year.luck("length")
        self.limits = records.loc[records["sentence_months"] > 0, "sentence_months"].agg(["min", "max"]).tolist()

    def chance_and_mean(self, case, judge, local):
        chance = 1 / (1 + exp(-self.custody[case] - self.equation.judges.values[judge]) / local)
        return chance, exp(self.length[case] + self.fit.length.judges.values[judge])

    def offer(self, case, judge, local):
        if self.bargains:
            return min(self.accepts[case], self.hulls[judge].plea_ceiling(self.theta[case] * self.tau[case]))
        chance, mean = self.chance_and_mean(case, judge, local)
        return 0 if self.wants_trial[case] else chance * mean

    def goes_to_trial(self, case, judge):
        if self.bargains:
            return self.accepts[case] < self.hulls[judge].plea_floor(self.theta[case] * self.tau[case]) - 1e-7
        return self.wants_trial[case]

    def sentence(self, case, judge, local, trial):
        if trial:
            chance, mean = self.theta[case], self.tau[case]
            variance = mean + self.dispersion * mean**2
            months = stats.gamma.ppf(self.length_rank[case], mean**2 / variance, scale=variance / mean)
        elif self.bargains:
            return self.offer(case, judge, local)
        else:
            chance, mean = self.chance_and_mean(case, judge, local)
            ratios = self.fit.ratios[sum(edge < self.length[case] for edge in self.fit.band_edges)]
            months = mean * ratios[int(self.length_rank[case] * len(ratios))]
        return min(max(round(months), self.limits[0]), self.limits[1]) if self.custody_rank[case] < chance else 0


def plain_outcomes(year, model, fitted, rule):
    court, policy, span = year.plan.court, year.plan.policy, year.span
    defendants, luck = Defendants(year, model, fitted, rule), year.luck("sitting")
    second_luck = year.luck("shopping")
    weeks, counties, judges, days = (column.tolist() for column in vars(year.sittings).values())
    names = [court.judges[year.stand_ins[judge]] for judge in judges]
    room = (year.sittings.days - year.reserved).tolist()
    outcomes = [Outcome() for _ in year.week]

    def pick(options, case):
        options = [s for s in options if weeks[s] == min(weeks[s] for s in options)]
        edges = list(accumulate(days[s] for s in options))
        return next(s for s, edge in zip(options, edges, strict=True) if luck[case] * edges[-1] < edge)

    def offer_at(case, s):
        return defendants.offer(case, names[s], year.local[s])

    def draw(case, free, impatience):
        """Without shopping, and with it by the maximal coupling of the two distributions."""
        plain = np.array([days[s] * exp(-impatience * weeks[s]) for s in free])
        chances = np.array([defendants.chance_and_mean(case, names[s], year.local[s])[0] for s in free])
        shops = policy.shopping and (defendants.bargains or not defendants.wants_trial[case])
        tilted = plain * np.exp(shops * policy.shopping_strength * chances)
        plain, tilted = plain / plain.sum(), tilted / tilted.sum()
        first = np.searchsorted(plain.cumsum(), luck[case])
        stays, gains = tilted[first] / plain[first], np.maximum(tilted - plain, 0)
        if second_luck[case] < stays:
            return free[first], free[first]
        moved = np.searchsorted(gains.cumsum() / gains.sum(), (second_luck[case] - stays) / (1 - stays))
        return free[first], free[moved]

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
        detention = policy.pretrial.detention_cost if year.detained[case] else 0
        if policy.rule_under(model) == "best-offer":
            costs = {s: offer_at(case, s) + (weeks[s] - week) * (policy.delay_cost + detention) for s in free}
            first = pick(free, case)
            cheapest = [s for s in free if costs[s] <= min(costs.values()) + 1e-9]
            chosen = pick(cheapest, case) if policy.shopping else first
        else:
            first, chosen = draw(case, free, policy.impatience + detention)
        trial, ends = bool(defendants.goes_to_trial(case, names[chosen])), weeks[chosen]
        if not trial:
            room[chosen] = max(room[chosen] - court.plea_days[county], 0)
        elif policy.trials == "queue":
            ends = try_case(chosen, court.trial_days[county])
        if ends < span.weeks + span.follow_up:
            months = defendants.sentence(case, names[chosen], year.local[chosen], trial)
            outcomes[case] = Outcome(ends if ends < span.weeks else NEVER, judges[chosen], trial, months)
            if not trial:
                everyone = [defendants.offer(case, judge, defendants.level[case]) for judge in court.judges]
                outcomes[case].luck_months = offer_at(case, chosen) - np.mean(everyone)
                outcomes[case].shopping_gain_months = offer_at(case, first) - offer_at(case, chosen)
        return True

    waiting = [[] for _ in court.counties]
    for week in range(-span.warmup, span.weeks + span.follow_up):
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
