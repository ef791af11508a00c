"""The checks on the design: their table, and a warning for each that fails."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from courtsim.kinds.bail.case_file import CaseFile
from courtsim.kinds.bail.study import MAIN, Study, regions_of
from courtsim.result import Exhibit, Result
from courtsim.style import number
from estimation.bail.judges.checks import leniency_spread, monotonicity
from estimation.bail.rates import JudgeRates, binomial_variance
from estimation.bail.records.assignment import Check, assignment_checks

_LEVEL = 0.01
_FEW_JUDGES = 20
_STRONG_F = 10
_RELIABLE = 0.7
_WEAK_LINKS = 4


def report(result: Result, study: Study) -> None:
    source, rows = study.source, []
    regions = regions_of(source.cases) if isinstance(source, CaseFile) else {}
    for name, part in study.parts.items():
        rates = part.statistics.rates
        checks = [test for g in (0, 1) for test in (leniency_spread(rates, g), *monotonicity(rates, g)) if test]
        if isinstance(source, CaseFile):
            cases = regions[name]
            checks = assignment_checks(cases[cases["judge"].isin(rates.judges)], source.characteristics) + checks
        doubts = _doubts(study, checks)
        if len(rates.judges) < _FEW_JUDGES:
            doubts.append(f"With only {len(rates.judges)} judges, intervals may be too short and tests unreliable.")
        if isinstance(source, CaseFile) and (inflation := _inflation(rates)) > _WEAK_LINKS:
            doubts.append(
                f"The typical judge's rates are {np.sqrt(inflation):.1f} times as uncertain as her caseload "
                "suggests. Some judges probably share few strata with the rest, so the comparison rests on "
                "few cases. Consider wider strata, or data.columns.region."
            )
        study.warn(name, doubts)
        rows += [{"variant": name} | asdict(check) | {"group": _group(check, study.labels)} for check in checks]
        if name == MAIN and checks:
            result.exhibits.append(_exhibit(checks, source.names))
            result.notes += _monotonicity_note(checks, source.names)
    if rows:
        result.tables["checks"] = pd.DataFrame(rows)
    if isinstance(source, CaseFile):
        result.notes.append(_adjustment_note(study))


def _inflation(rates: JudgeRates) -> float:
    """The median ratio of a release rate's variance to what its number of cases alone would give."""
    return float(np.median(rates.variance[0] / binomial_variance(rates.release, rates.misconduct, rates.cases)[0]))


def _group(check: Check, names: tuple[str, str]) -> str:
    return "all" if check.group is None else names[check.group]


def _doubts(study: Study, checks: list[Check]) -> list[str]:
    doubts, names = [], study.source.names
    pooled = [check for check in checks if check.group is None]
    balance = [check for check in pooled if check.check == "balance"]
    joint = [check.p_value for check in balance if check.term == "joint"]
    # With too few judges for a joint test, the smallest p-value stands in, by Bonferroni's rule.
    if balance and (p_value := joint[0] if joint else len(balance) * min(c.p_value for c in balance)) < _LEVEL:
        doubts.append(
            f"Defendants' traits predict their judge's leniency ({_p(p_value, 'p')}), so assignment does "
            "not look random within these strata and every estimate is in doubt. Check data.columns.strata."
        )
    for check in pooled:
        if check.check == "attrition" and check.p_value < _LEVEL:
            doubts.append(
                "Cases leave the sample at different rates under lenient and strict judges "
                f"({_p(check.p_value, 'p')}), so the cases that remain may not be comparable."
            )
        if check.check == "first_stage" and check.statistic < np.sqrt(_STRONG_F):
            doubts.append(f"A judge's leniency in other cases barely predicts release (t = {check.statistic:.1f}).")
    noisy = [c for c in checks if c.check == "leniency_spread" and c.estimate < _RELIABLE]
    if noisy and study.headline not in (None, "model") and not study.scenario.shrink_leniency:
        worst = min(noisy, key=lambda check: check.estimate)
        doubts.append(
            f"Sampling error makes up {1 - worst.estimate:.0%} of the spread in release rates for "
            f"{_group(worst, names)} defendants, which flattens the curves. Compare with `shrink_leniency: "
            "true` and with the model."
        )
    return doubts


def _monotonicity_note(checks: list[Check], names: tuple[str, str]) -> list[str]:
    rejected = dict.fromkeys(_group(c, names) for c in checks if c.check == "monotonicity" and c.p_value < 0.05)
    if not rejected:
        return []
    return [
        f"The test rejects monotonicity for {' and '.join(rejected)} defendants: judges differ in skill as "
        "well as in leniency. Extrapolation allows that, but the monotone specification of the model does "
        "not."
    ]


def _adjustment_note(study: Study) -> str:
    assert study.scenario.data is not None and isinstance(study.source, CaseFile)
    strata, covariates = study.source.decided["stratum"].nunique(), study.scenario.data.columns.covariates
    note = (
        f"Rates are adjusted for {strata:,} strata."
        if strata > 1
        else "There are no strata, so judges are taken to be randomly assigned across all the cases."
    )
    if covariates:
        note += (
            f" They also hold {', '.join(covariates)} fixed, so any disparate impact that works through "
            "those traits is left out."
        )
    return note


def _p(value: float, symbol: str = "") -> str:
    text = "< 0.001" if value < 0.001 else f"{'= ' if symbol else ''}{number(value)}"
    return f"{symbol} {text}".strip()


def _exhibit(checks: list[Check], names: tuple[str, str]) -> Exhibit:
    rows = [
        (
            check.check.replace("_", " "),
            _group(check, names),
            check.term,
            number(check.estimate, 4),
            number(check.se, 4),
            number(check.statistic, 1),
            _p(check.p_value),
        )
        for check in checks
        if check.check != "balance" or check.group is None or check.term == "joint"
    ]
    table = pd.DataFrame(rows, columns=["Check", "Group", "Term", "Estimate", "Standard error", "Statistic", "p"])
    caption = (
        "The first stage regresses release on leave-one-out leniency; balance and attrition regress that "
        "leniency on the term. Statistics are t, F for joint tests, and chi-squared for spread and "
        "monotonicity."
    )
    return Exhibit("checks", "Checks on the design", table, caption, terminal=False)
