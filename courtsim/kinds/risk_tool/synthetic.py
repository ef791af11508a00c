"""The synthetic trial as an input, and its true effects as results."""

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.values import name_key
from courtsim.result import Panels
from estimation.risk_tool.bayes import by_subgroup
from estimation.risk_tool.model import case_probabilities
from estimation.risk_tool.strata import Strata, tidy_strata
from estimation.risk_tool.tidy import rows, summarise
from estimation.risk_tool.trial import Trial
from scenarios.risk_tool import RiskToolScenario, Synthetic
from simulator.risk_tool.synthetic import COVARIATES, OUTCOMES, Design, synthetic_cases, true_parameters

_OUTCOMES = {name_key(name): name for name in OUTCOMES}
_CODEBOOK = {
    "day": "The hearing day, counted from 1",
    "treated": "1 if the judge saw the score",
    "male": "1 for a man",
    "white": "1 for a white defendant",
    "age": "Age in years",
    "prior_convictions": "Earlier convictions, up to 6",
    "felony": "1 if the charge is a felony",
    "recommendation": "1 if the tool advises more than the mildest decision",
    "decision": "The judge's decision; 0 is the mildest",
    **dict.fromkeys(OUTCOMES, "1 if this outcome followed"),
    "decision_control": "The decision without the score, which a real trial sees in one arm only",
    "decision_treated": "The decision with the score, which a real trial sees in one arm only",
    **{
        f"{name}_stratum": "The mildest decision that prevents this outcome; the harshest plus 1 if none"
        for name in OUTCOMES
    },
}


def _design(scenario: RiskToolScenario) -> Design:
    block = scenario.synthetic or Synthetic()
    return Design(block.cases, block.decision_levels, block.rho, block.effect)


def synthetic_records(scenario: RiskToolScenario) -> pd.DataFrame:
    named = [*scenario.covariates, *(column for group in scenario.subgroups.values() for column in group)]
    for role, given, known in (
        ("outcome", scenario.outcomes, OUTCOMES),
        ("covariate", named, (*COVARIATES, "recommendation", "day")),
    ):
        for name in given:
            if name_key(name) not in map(name_key, known):
                problem = f"without data it runs on the synthetic trial, which has no {role} '{name}'"
                remedy = f"Name your file in data.cases, or choose from: {listing(known)}."
                raise InputError("the scenario", problem, remedy)
    return synthetic_cases(_design(scenario), scenario.seed)


def panels(scenario: RiskToolScenario) -> Panels:
    return Panels(lambda: [{"cases": synthetic_records(scenario)}], {"cases": _CODEBOOK})


def true_effects(scenario: RiskToolScenario, trial: Trial) -> pd.DataFrame:
    """The generating model's figures, for cases with the trial's own covariates."""
    design, groups = _design(scenario), tuple(trial.subgroups)
    covariates = synthetic_records(scenario)[list(COVARIATES)].to_numpy(float)
    no_draws, parts = np.empty(0), []
    for outcome in trial.outcomes:
        parameters = true_parameters(design, _OUTCOMES[name_key(outcome)])
        joint = by_subgroup(case_probabilities(parameters, covariates, design.rho), trial.averaging())
        change = joint[:, 1] - joint[:, 0]
        unprevented = summarise(no_draws, np.tril(change, -1).sum(axis=(1, 2)))
        table = tidy_strata(Strata(groups, joint[None][:0]), scenario.fairness, Strata(groups, joint))
        parts += [
            table.assign(outcome=outcome),
            rows("effect_on_outcome", unprevented, {"subgroup": groups, "outcome": [outcome]}),
        ]
    axes = {"subgroup": groups, "decision": tuple(range(trial.levels))}
    parts.append(rows("effect_on_decision", summarise(no_draws, change.sum(axis=1)), axes))
    return pd.concat(parts, ignore_index=True).assign(method="truth")
