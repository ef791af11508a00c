"""How the arms were drawn: the strata, clusters and weights that a scenario names, and signs of any that it omits."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from casefiles.columns import Reading
from casefiles.errors import InputError
from casefiles.values import name_key
from courtsim.kinds.risk_tool.inputs.converters import indicators
from estimation.arrays import Ints
from estimation.risk_tool.randomisation.balance import arms_differ_by, balance
from estimation.risk_tool.randomisation.layout import Layout
from estimation.risk_tool.trial import ARMS, Trial, distinct, independent_columns, standardised
from scenarios.risk_tool import MAX_COVARIATES, RiskToolScenario

# Strata join the covariates only if there are cases enough to fit each its own terms.
_MOST_MODELLED, _FEWEST_CASES = 30, 20
_MOST_COMPARED = 20
# Other columns that a scenario does not name may follow from the arm, and then differ between the arms by right.
_GROUPING = re.compile(
    "(study|trial|hearing)?"
    "(site|county|court|courthouse|courtroom|judge|magistrate|district|jurisdiction|region|location|office|cent(er|re)"
    "|block|strat(a|um)|cluster|wave|cohort|day|date)"
    "(id|name|code|no|number)?"
)


@dataclass(frozen=True)
class Checks:
    """Of the randomisation. `uneven` names the groupings, too fine for `balance`, whose treated shares differ.

    `freedom` is the degrees of freedom of each subgroup's comparison, and is infinite in a simple trial.
    """

    balance: pd.DataFrame
    uneven: list[str]
    freedom: dict[str, float]


def leave_out_incomparable(reading: Reading) -> None:
    if "weight" in reading:
        reading.leave_out(reading["weight"] == 0, "have a weight of 0")
    if (block := _groups(reading, "strata")) is not None:
        one_arm = (distinct(reading["treated"].to_numpy(int), block) < 2)[block]
        if one_arm.all():
            remedy = "If whole groups were assigned to an arm, name them in data.columns.cluster instead."
            raise InputError(reading.name, "no group in data.columns.strata has cases in both arms", remedy)
        reading.leave_out(pd.Series(one_arm, reading.rows), "are in strata that have only one arm")


def with_design(trial: Trial, reading: Reading, scenario: RiskToolScenario) -> Trial:
    weight = reading["weight"].to_numpy(float) if "weight" in reading else None
    trial = replace(trial, block=_groups(reading, "strata"), cluster=_groups(reading, "cluster"), weight=weight)
    if trial.cluster is not None:
        if (counts := distinct(trial.cluster, trial.treated)).min() < 2:
            remedy = "An interval needs several. Name a finer grouping in data.columns.cluster."
            raise InputError(reading.name, f"the {ARMS[counts.argmin()]} arm has only one cluster", remedy)
        if "random-effects" in scenario.methods and distinct(trial.cluster, trial.hearing_days()).max() > 1:
            problem = "the random-effects method cannot honour cluster, as some hearing days lie in several clusters"
            raise InputError(reading.name, problem, "Use the frequentist method.")
    return trial


def with_strata_as_covariates(trial: Trial, reading: Reading, scenario: RiskToolScenario) -> Trial:
    """Judges know their site, and the Bayesian model, which has no weights, can allow for it in no other way."""
    if trial.block is None:
        return trial
    sizes, given = np.bincount(trial.block), trial.covariates.shape[1]
    if len(sizes) <= given + _MOST_MODELLED:
        terms = indicators(_joined(reading, "strata"))
        new = independent_columns(standardised(np.column_stack([trial.covariates, terms])))[given:]
        if not new.any():
            return trial
        if len(sizes) <= _MOST_MODELLED and sizes.min() >= _FEWEST_CASES and given + new.sum() <= MAX_COVARIATES:
            covariates = np.column_stack([trial.covariates, terms.loc[:, new]])
            return replace(trial, covariates=covariates, covariate_names=(*trial.covariate_names, *terms.columns[new]))
    if "bayes" in scenario.methods:
        problem = (
            f"the bayes method cannot honour these {len(sizes):,} strata, of which the smallest has {sizes.min():,} "
            f"cases: it takes up to {_MOST_MODELLED}, of at least {_FEWEST_CASES} cases, and {MAX_COVARIATES} "
            "covariate columns with them"
        )
        raise InputError(reading.name, problem, "Remove bayes from methods; frequentist takes any strata.")
    return trial


def check_arms(trial: Trial, reading: Reading) -> Checks:
    """Compare the arms in the covariates, subgroups and advice, and in any column headed like a site or a judge."""
    terms = [pd.DataFrame(trial.covariates, reading.rows, list(trial.covariate_names))]
    terms += [pd.Series(members, reading.rows, name=name).to_frame() for name, members in trial.subgroups.items()]
    if trial.recommendation is not None:
        terms.append(reading["recommendation"].to_frame())
    uneven = []
    for name, labels in _groupings(reading).items():
        if labels.nunique() <= _MOST_COMPARED:
            terms.append(indicators(labels.rename(name)))
        elif trial.cluster is None and trial.weight is None and arms_differ_by(trial, pd.factorize(labels)[0]):
            uneven.append(name)
    known = pd.concat(terms, axis=1).astype(float)
    known = known.loc[:, independent_columns(standardised(known.to_numpy()))]
    layout, nothing = Layout(trial), np.empty((len(trial), 0))
    freedom = {name: layout.contrast(nothing, members).freedom for name, members in trial.subgroups.items()}
    return Checks(balance(trial, known), uneven, freedom)


def _groupings(reading: Reading) -> dict[str, pd.Series]:
    named = {name_key(name) for key in ("strata", "cluster", "covariates") if key in reading for name in reading[key]}
    found = {}
    for name in reading.table.columns:
        if _GROUPING.fullmatch(name_key(name)) and name_key(name) not in named:
            with suppress(InputError):  # a fault in a column that nothing uses stops no run
                found[name] = reading.table.labels(name).loc[reading.rows]
    # A number among the covariates is compared as a quantity, which says little about its groups.
    for name, values in reading["covariates"].items():
        if _GROUPING.fullmatch(name_key(name)):
            found[name] = values.map(lambda value: value if isinstance(value, str) else f"{value:g}")
    if "day" in reading:
        found[reading.source("day")] = reading["day"]
    return {name: values.astype("str").fillna("blank") for name, values in found.items()}


def _joined(reading: Reading, name: str) -> pd.Series:
    first, *others = (labels for _, labels in reading[name].items())
    return first.str.cat(others, sep=" / ").rename(" / ".join(reading[name])) if others else first


def _groups(reading: Reading, name: str) -> Ints | None:
    if name not in reading or reading[name].empty:
        return None
    return reading[name].groupby(list(reading[name])).ngroup().to_numpy()
