"""What the best decision would be, how the judge and the tool compare, and when to show the score.

A decision is worth 1 if it is the mildest that prevents the outcome, 1 − c₁ if it is harsher than that, and
−c₀ if it fails to prevent it. c₀ is the `outcome_cost` and c₁ the `harshness_cost`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimation.arrays import Floats, Ints
from estimation.risk_tool.bayes.fit import BayesFit
from estimation.risk_tool.bayes.model import case_probabilities
from estimation.risk_tool.randomisation.layout import Layout
from estimation.risk_tool.tidy import Axes, rows, summarise
from estimation.risk_tool.trial import ARMS, EVERYONE, Trial, ratio
from estimation.streams import stream


@dataclass(frozen=True)
class Costs:
    """Every pair of one cost from each list is tried."""

    outcome: Sequence[float]
    harshness: Sequence[float]

    def pairs(self) -> Floats:
        return np.array(list(product(self.outcome, self.harshness)), float)


@dataclass(frozen=True)
class Choices:
    """Posterior draws, along the first axis.

    `optimal` (cost pair, decision, group) is the share of cases for which each decision is best; the groups
    are the subgroups, then the cases with each recommendation, if there is one. `advantage` (cost pair, arm,
    subgroup) is the judge's mean utility minus that of following the tool.
    """

    subgroups: tuple[str, ...]
    costs: Costs
    optimal: Floats
    advantage: Floats | None

    def tidy(self) -> pd.DataFrame:
        grid = {"outcome_cost": self.costs.outcome, "harshness_cost": self.costs.harshness}
        axes: Axes = {**grid, "decision": range(self.optimal.shape[2])}
        whole, advised = np.split(self.optimal, [len(self.subgroups)], axis=-1)
        parts = [rows("optimal_share", summarise(whole), {**axes, "subgroup": self.subgroups})]
        if self.advantage is not None:
            axes = {**axes, "subgroup": [EVERYONE], "recommendation": [0, 1]}
            parts.append(rows("optimal_share", summarise(advised), axes))
            axes = {**grid, "arm": ARMS, "subgroup": self.subgroups}
            parts.append(rows("judge_minus_tool", summarise(self.advantage), axes, "utility"))
        return pd.concat(parts, ignore_index=True)


@dataclass(frozen=True)
class Provision:
    """The rule for showing the score. A decision is right if it is the mildest that prevents the outcome.

    `right` (draw, rule, subgroup) is its chance if the score is never shown, always shown, or shown only
    where it helps; `shown` (draw, subgroup) is the share of cases where it does. By case, `gain` is the
    posterior mean of h₁(x) − h₀(x), and `helps` the probability that it is positive.
    """

    subgroups: tuple[str, ...]
    right: Floats
    shown: Floats
    gain: Floats
    helps: Floats

    def tidy(self) -> pd.DataFrame:
        never, always, best = self.right.swapaxes(0, 1)
        figures = {
            "right_decision_control": never,
            "right_decision_treated": always,
            "right_decision_effect": always - never,
            "right_decision_best_rule": best,
            "best_rule_share_shown": self.shown,
        }
        axes = {"subgroup": self.subgroups}
        parts = [rows(metric, summarise(draws), axes) for metric, draws in figures.items()]
        return pd.concat(parts, ignore_index=True)


def best_decisions(strata: Floats, costs: Floats) -> NDArray[np.int8]:
    """(cost pair, case), from P(R = r | x) by (stratum, case). A tie goes to the milder decision."""
    # One step up to decision d is needlessly harsh on stratum d − 1, and prevents stratum d's outcome.
    stakes = np.column_stack([-costs[:, 1], 1 + costs[:, 0]])
    # The utility of the decision reached, less that of the best so far.
    ahead = np.zeros((len(costs), strata.shape[1]))
    best = np.zeros(ahead.shape, np.int8)
    for decision in range(1, len(strata) - 1):
        ahead += stakes @ strata[decision - 1 : decision + 1]
        best = np.maximum(best, np.int8(decision) * (ahead > 0))
        np.minimum(ahead, 0, out=ahead)
    return best


def weigh_decisions(
    trial: Trial, outcome: str, fit: BayesFit, costs: Costs, seed: int = 1
) -> tuple[Choices, Provision]:
    pairs, advice = costs.pairs(), trial.advice(outcome)
    averaging = groups = trial.averaging()
    if advice is not None:
        advised = np.eye(2)[advice].T
        groups = np.vstack([averaging, ratio(advised, advised.sum(axis=1, keepdims=True))])
    weight = Layout(trial).weights()
    in_arm = np.array([trial.averaging(weight * (trial.treated == arm)) for arm in (0, 1)])
    random = stream(seed, "judge against tool")
    optimal, advantage, right, shown = [], [], [], []
    gain, helps = np.zeros((2, len(trial)))
    for parameters in fit.thinned():
        cases = case_probabilities(parameters, trial.covariates, fit.rho)
        best = best_decisions(cases[0].sum(axis=1), pairs)
        optimal.append(np.stack([(best == level) @ groups.T for level in range(trial.levels)], axis=1))
        if advice is not None:
            # The judges' decisions are a sample too: a Bayesian bootstrap carries that into the interval.
            weights = in_arm * random.exponential(size=len(trial))
            advantage.append(_advantage(trial, advice, cases, pairs, weights / weights.sum(-1, keepdims=True)))
        never, always = np.trace(cases, axis1=1, axis2=2)
        right.append(np.array([never, always, np.maximum(never, always)]) @ averaging.T)
        shown.append(averaging @ (always > never))
        gain += always - never
        helps += always > never
    names = tuple(trial.subgroups)
    return (
        Choices(names, costs, np.array(optimal), np.array(advantage) if advantage else None),
        Provision(names, np.array(right), np.array(shown), gain / len(shown), helps / len(shown)),
    )


def _advantage(trial: Trial, advice: Ints, cases: Floats, costs: Floats, in_arm: Floats) -> Floats:
    """The tool's advice has two levels, so any harsher decision is taken to prevent strata 1 to k."""
    # Where ρ is not 0, the judge's own decision says something about the stratum.
    strata = cases[trial.treated, :, trial.decision, np.arange(len(trial))]
    strata = strata / strata.sum(axis=1, keepdims=True)
    harsher = (trial.decision > 0) - advice
    prevented, needless = in_arm @ (harsher * strata[:, 1:-1].sum(axis=1)), in_arm @ (harsher * strata[:, 0])
    outcome_cost, harshness_cost = costs.T[:, :, None, None]
    return (1 + outcome_cost) * prevented - harshness_cost * needless
