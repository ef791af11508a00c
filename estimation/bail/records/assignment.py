"""Checks that judges are as good as randomly assigned, and that they matter (tables A1, A3 and A4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from estimation.arrays import Floats
from estimation.bail.records.regression import codes_of, dummies, positive_part, regress, two_way_parts, within

# A check of the design fails below this p-value.
LEVEL = 0.01


@dataclass(frozen=True)
class Check:
    """One test, or one coefficient of it. `group` is None for both groups together."""

    check: str
    group: int | None
    term: str
    estimate: float = np.nan
    se: float = np.nan
    statistic: float = np.nan
    freedom: float = np.nan
    p_value: float = np.nan


def leniency(cases: pd.DataFrame) -> Floats:
    """For each case, its judge's mean residual of release over every other person's cases.

    Cases whose `released` is NaN get a value, but count toward none.
    """
    released = cases["released"].to_numpy(float)
    decided = ~np.isnan(released)
    residuals = np.zeros(len(cases))
    residuals[decided] = within(released[decided], codes_of(cases["stratum"].to_numpy()[decided]))
    judge, own = codes_of(cases["judge"]), codes_of(cases["judge"], cases["person"])
    total, count = (np.bincount(judge, x)[judge] - np.bincount(own, x)[own] for x in (residuals, decided))
    return total / np.where(count > 0, count, np.nan)


def assignment_checks(cases: pd.DataFrame, characteristics: pd.DataFrame) -> list[Check]:
    """First stage, balance and attrition, within strata, for both groups and for each.

    `cases` includes those that left the sample, whose `released` is NaN.
    """
    cases = cases.assign(leniency=leniency(cases), left=cases["released"].isna().astype(float))
    cases = cases[cases["leniency"].notna()]
    checks = []
    for group in (None, 0, 1):
        everyone = cases if group is None else cases[cases["group"] == group]
        decided = everyone[everyone["left"] == 0]
        checks += _test("first_stage", group, decided, "released", decided[["leniency"]])
        traits = characteristics.loc[decided.index]
        if group is None:
            traits = pd.concat([decided["group"].rename("second group"), traits], axis=1)
        traits = traits.dropna()
        checks += _test("balance", group, decided.loc[traits.index], "leniency", traits)
        checks += _test(
            "attrition", group, everyone, "leniency", everyone[["left"]].set_axis(["left the sample"], axis=1)
        )
    return checks


def _test(name: str, group: int | None, cases: pd.DataFrame, outcome: str, terms: pd.DataFrame) -> list[Check]:
    terms = terms.loc[:, (terms.max() > terms.min()).to_numpy()]
    if terms.empty or cases["judge"].nunique() < 2:
        return []
    columns = terms.to_numpy(float)
    design = sparse.csr_array(np.column_stack([columns - columns.mean(axis=0), np.ones(len(cases))]))
    strata, rows = cases["stratum"].to_numpy(), np.arange(len(cases))
    fit = regress(design, cases[outcome].to_numpy(float), strata, rows, terms.shape[1])
    judges = codes_of(cases["judge"])
    freedom = int(judges.max())
    by_person, added = two_way_parts([fit], codes_of(cases["person"]), judges)
    known = fit.identified
    covariance = positive_part((by_person + added)[np.ix_(known, known)]) * (freedom + 1) / freedom
    estimates, errors = fit.coefficients[known], np.sqrt(np.diag(covariance))
    if not known.any() or errors.min() <= 0:
        return []
    t = estimates / errors
    p_values = 2 * special.stdtr(freedom, -np.abs(t))
    checks = [
        Check(name, group, term, estimates[i], errors[i], t[i], freedom, p_values[i])
        for i, term in enumerate(terms.columns[known])
    ]
    if name == "balance" and (count := len(t)) < freedom:
        # Hotelling's scaling: the plain F rejects far too often when the terms are many for the judges.
        wald = float(t @ np.linalg.pinv(covariance / np.outer(errors, errors)) @ t)
        statistic = wald * (freedom - count + 1) / (freedom * count)
        p_value = special.fdtrc(count, freedom - count + 1, statistic)
        checks.append(Check(name, group, "joint", statistic=statistic, freedom=count, p_value=p_value))
    return checks


def predicted_misconduct(cases: pd.DataFrame, characteristics: pd.DataFrame) -> tuple[Floats, Floats]:
    """The placebo outcome of figure A1, known for every case, and each group's mean of it within strata."""
    traits = characteristics.loc[cases.index].to_numpy(float)
    design = np.column_stack([np.ones(len(cases)), cases["group"], traits - traits.mean(axis=0)])
    seen = cases["outcome"].notna().to_numpy()
    misconduct = cases["outcome"].to_numpy()[seen] > 0
    predicted = np.clip(design @ np.linalg.lstsq(design[seen], misconduct.astype(float))[0], 0, 1)
    groups = dummies(cases["group"].to_numpy(), 2)
    return predicted, regress(groups, predicted, cases["stratum"].to_numpy(), np.arange(len(cases)), 2).coefficients


def balance_p_value(checks: list[Check]) -> float:
    """With too few judges for a joint test, the smallest p-value stands in, by Bonferroni's rule."""
    balance = {c.term: c.p_value for c in checks if c.check == "balance" and c.group is None}
    return balance.get("joint", len(balance) * min(balance.values())) if balance else np.nan
