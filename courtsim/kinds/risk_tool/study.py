"""What the commands share: the synthetic trial, and the size and reach of a run."""

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.values import name_key
from estimation.risk_tool.trial import Trial, independent_columns, standardised
from scenarios.risk_tool import RiskToolScenario, Synthetic
from simulator.risk_tool.synthetic import COVARIATES, OUTCOMES, Design, synthetic_cases

# Stored probabilities of one Bayesian fit or bootstrap, and cases times iterations in a whole run.
_MAX_STORED = 50_000_000
_MAX_WORK = 20_000_000_000


def synthetic_design(scenario: RiskToolScenario) -> Design:
    block = scenario.synthetic or Synthetic()
    return Design(block.cases, block.decision_levels, block.rho, block.effect)


def synthetic_records(scenario: RiskToolScenario) -> pd.DataFrame:
    named = [
        *scenario.covariates,
        *scenario.scores,
        *(column for group in scenario.subgroups.values() for column in group),
    ]
    for role, given, known in (
        ("outcome", scenario.outcomes, OUTCOMES),
        ("column", named, (*COVARIATES, "risk_score", "recommendation", "day")),
    ):
        for name in given:
            if name_key(str(name)) not in map(name_key, known):
                problem = f"without data it runs on the synthetic trial, which has no {role} '{name}'"
                remedy = f"Name your file in data.cases, or choose from: {listing(known)}."
                raise InputError("the scenario", problem, remedy)
    return synthetic_cases(synthetic_design(scenario), scenario.seed)


def case_iterations(scenario: RiskToolScenario, trial: Trial) -> int:
    """A rough size of the run. Two million take about a second."""
    sampler, members = scenario.sampler, sum(int(group.sum()) for group in trial.subgroups.values())
    costs = {
        "bayes": len(trial) * len(scenario.rho) * sampler.chains * (sampler.warmup + sampler.draws),
        "frequentist": 2 * members * scenario.bootstrap,
        "binary": 4 * members * scenario.bootstrap,
        "random-effects": 16 * members * scenario.bootstrap,
    }
    return len(trial.outcomes) * sum(costs.get(method, 0) for method in scenario.methods)


def refuse_oversized(scenario: RiskToolScenario, trial: Trial) -> None:
    draws = scenario.sampler.chains * scenario.sampler.draws if "bayes" in scenario.methods else 0
    stored = max(draws, scenario.bootstrap) * len(trial.subgroups) * 2 * trial.levels * (trial.levels + 1)
    if stored > _MAX_STORED:
        problem = f"it would hold {stored:,} probabilities at once, and the limit is {_MAX_STORED:,}"
        raise InputError("the scenario", problem, "Use fewer sampler.draws, resamples or subgroups.")
    if (work := case_iterations(scenario, trial)) > _MAX_WORK:
        problem = f"its cases times its iterations come to {work:,}, and the limit is {_MAX_WORK:,}"
        raise InputError("the scenario", problem, "Use fewer outcomes, values of rho, draws or resamples.")


def unmodelled_subgroups(scenario: RiskToolScenario, trial: Trial) -> list[str]:
    """Those defined by columns that the Bayesian model is not given."""
    covariates = {name_key(entry) for entry in scenario.covariates if isinstance(entry, str)}
    return [
        name
        for name, conditions in scenario.subgroups.items()
        if not covariates >= set(map(name_key, conditions))
        and independent_columns(standardised(np.column_stack([trial.covariates, trial.subgroups[name]])))[-1]
    ]
