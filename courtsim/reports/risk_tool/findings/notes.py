"""What was read, and how it was analysed."""

import numpy as np

from casefiles.errors import listing
from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.reports.risk_tool.labels import Display, impossible_shares
from estimation.risk_tool.confounding import MOST_IMPOSSIBLE
from estimation.risk_tool.trial import EVERYONE
from scenarios.risk_tool import MAX_COVARIATES


def interval_sentence(inputs: Inputs) -> str:
    scenario, kinds = inputs.scenario, []
    if "difference" in scenario.methods:
        kinds.append(
            f"{'normal' if np.isinf(inputs.checks.freedom[EVERYONE]) else 't'} intervals for differences in means"
        )
    if {"frequentist", "random-effects", "binary"} & set(scenario.methods) and scenario.bootstrap:
        kinds.append(f"percentiles of {scenario.bootstrap:,} bootstrap resamples for the Hájek estimator")
    if "bayes" in scenario.methods:
        kinds.append("central credible intervals for the Bayesian model")
    return f"Brackets and bars are 95% intervals: {'; '.join(kinds)}." if kinds else ""


def input_notes(inputs: Inputs) -> list[str]:
    trial, decisions = inputs.trial, inputs.decisions
    notes = [
        *inputs.notes,
        f"Decisions, from mildest to harshest: {listing(decisions)}. The tables number them from 0.",
        f"Covariates: {listing(trial.covariate_names, MAX_COVARIATES) or 'none'}.",
    ]
    if trial.day is not None:
        notes.append(f"The cases fall on {trial.day.max() + 1:,} hearing days.")
    if trial.recommendation is not None:
        notes.append(f"The tool advises more than the mildest decision in {trial.recommendation.sum():,} cases.")
    if trial.block is not None:
        notes.append(
            "Cases are weighted so that both arms have the whole trial's mix of strata. Effects within principal "
            "strata allow for a link between these groups and risk only through the covariates listed here."
        )
    return notes


def method_notes(display: Display) -> list[str]:
    notes = []
    if display.method:
        strata = listing((f"{index} {name}" for index, name in enumerate(display.stratum_names())), 10)
        notes.append(
            f"A case's stratum is the mildest decision that would prevent its outcome: {strata}. Effects "
            "within strata assume that the score acts only through the decision, that a harsher decision "
            "never causes the outcome and, unless ρ or ξ says otherwise, that the covariates hold all the "
            "judge knew of the risk."
        )
    if display.method and display.scenario.fairness:
        notes.append(
            "A fairness gap is a largest absolute difference, so noise alone makes it positive. Judge the "
            "score by the change in the gap and its interval."
        )
    for (outcome, xi), impossible in display.analysis.fits.impossible.items():
        if len(capped := np.flatnonzero((impossible <= MOST_IMPOSSIBLE) & (impossible >= 0.0005))):
            notes.append(f"{impossible_shares(outcome, xi, impossible, capped)}; they were capped.")
    if display.method == "bayes":
        notes.append(
            "Every coefficient of the Bayesian model has a normal prior with variance 100. The paper's appendix "
            "prints 0.01 for that variance, which is read here as a precision."
        )
        notes.append(
            "The best rule for showing the score is chosen and scored on the same cases, so its gain is an "
            "upper limit. provision.csv gives the rule for each case, by row number."
        )
        if not display.trial.advised:
            notes.append("To compare the judge with the tool's advice, set data.columns.recommendation.")
    return [*notes, "Methods: Imai, Jiang, Greiner, Halen and Shin (2023), doi:10.1093/jrsssa/qnad010."]
