"""The true effects in a synthetic trial."""

import numpy as np
import pandas as pd

from casefiles.values import name_key
from estimation.risk_tool.bayes.fit import by_subgroup
from estimation.risk_tool.bayes.model import case_probabilities
from estimation.risk_tool.strata import Comparisons, Strata, tidy_strata
from estimation.risk_tool.tidy import rows, summarise
from estimation.risk_tool.trial import Trial
from simulator.risk_tool.synthetic import COVARIATES, OUTCOMES, Design, true_parameters


def true_effects(design: Design, cases: pd.DataFrame, trial: Trial, fairness: Comparisons) -> pd.DataFrame:
    """The generating model's figures, for the covariates of the `cases` from which `trial` was read."""
    covariates, groups = cases[list(COVARIATES)].to_numpy(float), tuple(trial.subgroups)
    no_draws, parts = np.empty(0), []
    for outcome in trial.outcomes:
        parameters = true_parameters(design, next(name for name in OUTCOMES if name_key(name) == name_key(outcome)))
        joint = by_subgroup(case_probabilities(parameters, covariates, design.rho), trial.averaging())
        change = joint[:, 1] - joint[:, 0]
        unprevented = summarise(no_draws, np.tril(change, -1).sum(axis=(1, 2)))
        parts += [
            tidy_strata(Strata(groups, joint[None][:0]), fairness, Strata(groups, joint)).assign(outcome=outcome),
            rows("effect_on_outcome", unprevented, {"subgroup": groups, "outcome": [outcome]}),
        ]
    axes = {"subgroup": groups, "decision": tuple(range(trial.levels))}
    parts.append(rows("effect_on_decision", summarise(no_draws, change.sum(axis=1)), axes))
    return pd.concat(parts, ignore_index=True)
