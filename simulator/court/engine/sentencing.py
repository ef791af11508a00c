"""The two sentencing models, behind one interface."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from estimation.arrays import Floats, Ints
from estimation.sentencing.bargaining.hulls import TOLERANCE
from estimation.sentencing.bargaining.trial_costs import EXACT, CostDistribution, Revealed, draw_exact_beyond
from simulator.court.engine.booking import BARGAINING, JUDGE_EFFECTS, Rule, mean_offers
from simulator.court.engine.draws import Luck


@dataclass(frozen=True)
class TrialOutcomes:
    """By record, θ and τ. Lengths are gamma with the negative binomial's variance."""

    conviction_probability: Floats
    trial_sentence: Floats
    dispersion: float
    shortest: float
    longest: float
    whole_months: bool

    def draw(self, records: Ints, luck: Luck) -> Floats:
        mean = self.trial_sentence[records]
        shape = 1 / (self.dispersion + 1 / mean)
        months = self.as_sentences(scipy.special.gammaincinv(shape, luck("length")) * mean / shape)
        return np.where(luck("custody") < self.conviction_probability[records], months, 0.0)

    def as_sentences(self, months: Floats) -> Floats:
        """Lengths as the records would have them."""
        return np.clip(np.rint(months) if self.whole_months else months, self.shortest, self.longest)


class SentencingModel(Protocol):
    """Cases are given by `records`, the rows of the court's records that they copy."""

    @property
    def trials(self) -> TrialOutcomes: ...

    def rule(self, records: Ints, luck: Luck, judges: Ints) -> tuple[Rule, Floats]:
        """What booking needs for these `judges`, and each case's expected plea averaged over the real ones."""

    def pleas(self, rule: Rule, records: Ints, luck: Luck, judge: Ints, chance: Floats, offer: Floats) -> Floats:
        """The months that each case gets by pleading before its `judge`."""

    def custody_chance(self, rule: Rule, judge: Ints, local: Floats, offer: Floats) -> Floats:
        """For a plea, where `local` is its sitting's judge-by-county multiplier."""

    def parameters(self, rule: Rule, records: Ints) -> dict[str, Floats]:
        """Columns for the panel of cases."""

    def extrapolated(self, rule: Rule, judge: Ints) -> Floats:
        """1 where the case lies beyond what its judge was ever seen to do; NaN if the model has no such notion."""


def mean_bargains(expected: Floats, accepts: Floats, lowest_ceiling: Floats, corners: Floats) -> Floats:
    """min(θτ + c_d, u) averaged over judges, from θτ and θτ + c_d. Judges are asked only where some ceiling binds."""
    means, capped = accepts.copy(), accepts > lowest_ceiling + TOLERANCE
    cases = np.column_stack([expected, accepts, np.zeros(len(accepts))])[capped]
    means[capped] = mean_offers(Rule(BARGAINING, cases, corners), len(corners))
    return means


@dataclass(frozen=True)
class Bargaining:
    """The study's model: a plea of min(θτ + c_d, u), and a trial if θτ + c_d < l.

    A case keeps its own c_d where its plea revealed it, and otherwise draws one within its known interval, from
    `costs` or, without them, from the sorted `exact_costs`. `limits` (records, 2) is the range of θτ + c_d that
    every judge accepts. `mean_offer` is each record's plea, averaged over judges, if its sentence was θτ + c_d.
    """

    trials: TrialOutcomes
    revealed: Revealed
    sentences: Floats
    costs: CostDistribution | None
    exact_costs: Floats
    corners: Floats
    limits: Floats
    mean_offer: Floats

    def rule(self, records: Ints, luck: Luck, judges: Ints) -> tuple[Rule, Floats]:
        cases = np.empty((len(records), 3))
        cases[:, 0] = self.trials.conviction_probability[records] * self.trials.trial_sentence[records]
        # The recorded sentence is θτ + c_d exactly; adding the two would turn some zeros into custody.
        accepts = self.sentences[records]
        hidden = np.flatnonzero(self.revealed.side[records] != EXACT)
        bound, side, own = (self.revealed.bound[records[hidden]], self.revealed.side[records[hidden]], luck.of(hidden))
        if self.costs:
            drawn = self.costs.draw_beyond(bound, side, own("cost component"), own("cost"))
        else:
            drawn = draw_exact_beyond(self.exact_costs, bound, side, own("cost"))
        accepts[hidden] = cases[hidden, 0] + drawn
        cases[:, 1] = accepts
        floor, ceiling = self.limits.take(records, axis=0).T
        cases[:, 2] = (accepts >= floor - TOLERANCE) & (accepts <= ceiling + TOLERANCE)
        # Asking every judge about every case would grow with the square of the court's size.
        mean_offer = self.mean_offer[records]
        mean_offer[hidden] = mean_bargains(cases[hidden, 0], accepts[hidden], ceiling[hidden], self.corners)
        return Rule(BARGAINING, cases, self.corners[judges]), mean_offer

    def pleas(self, rule: Rule, records: Ints, luck: Luck, judge: Ints, chance: Floats, offer: Floats) -> Floats:
        return chance * offer

    def custody_chance(self, rule: Rule, judge: Ints, local: Floats, offer: Floats) -> Floats:
        return (offer > TOLERANCE).astype(float)

    def parameters(self, rule: Rule, records: Ints) -> dict[str, Floats]:
        return {"trial_cost_months": rule.cases[:, 1] - rule.cases[:, 0]}

    def extrapolated(self, rule: Rule, judge: Ints) -> Floats:
        across = rule.judges[:, 0]
        reach = np.where(np.isfinite(across), across, 0).max(axis=1)
        return (rule.cases[:, 0] > reach[judge] + TOLERANCE).astype(float)


@dataclass(frozen=True)
class JudgeEffects:
    """A hurdle model in which a defendant keeps the same two latent ranks before every judge.

    `terms` (records, 3) holds the odds of custody, the mean length and the chance of trial; `multipliers`
    (judges, 1, 2) scale the first two, and `errors` (judges, 2) are the posterior SDs of their logs. A length is its
    mean times `ratios[band, rank]`. By record, `local_level` is what judge-by-county terms do to its county's odds.
    """

    trials: TrialOutcomes
    terms: Floats
    multipliers: Floats
    errors: Floats
    local_level: Floats
    band: Ints
    ratios: Floats

    @cached_property
    def mean_offer(self) -> Floats:
        cases = np.column_stack([self.terms[:, 0] * self.local_level, self.terms[:, 1], np.zeros(len(self.terms))])
        return mean_offers(Rule(JUDGE_EFFECTS, cases, self.multipliers), len(self.multipliers))

    def rule(self, records: Ints, luck: Luck, judges: Ints) -> tuple[Rule, Floats]:
        cases = self.terms.take(records, axis=0)
        cases[:, 2] = luck("trial") < cases[:, 2]
        return Rule(JUDGE_EFFECTS, cases, self.multipliers[judges]), self.mean_offer[records]

    def pleas(self, rule: Rule, records: Ints, luck: Luck, judge: Ints, chance: Floats, offer: Floats) -> Floats:
        jailed = np.flatnonzero(luck("custody") < chance)
        rank = (luck.of(jailed)("length") * self.ratios.shape[1]).astype(np.int64)
        mean = rule.cases[jailed, 1] * rule.judges[judge[jailed], 0, 1]
        months = np.zeros(len(records))
        months[jailed] = self.trials.as_sentences(mean * self.ratios[self.band[records[jailed]], rank])
        return months

    def custody_chance(self, rule: Rule, judge: Ints, local: Floats, offer: Floats) -> Floats:
        odds = rule.cases[:, 0] * rule.judges[:, 0, 0][judge] * local
        return odds / (1 + odds)

    def redrawn(self, rng: np.random.Generator) -> "JudgeEffects":
        """With each judge's effects drawn from their posteriors."""
        return replace(self, multipliers=self.multipliers * np.exp(rng.normal(0, self.errors))[:, None, :])

    def parameters(self, rule: Rule, records: Ints) -> dict[str, Floats]:
        return {"trial_probability": self.terms[records, 2]}

    def extrapolated(self, rule: Rule, judge: Ints) -> Floats:
        return np.full(len(judge), np.nan)
