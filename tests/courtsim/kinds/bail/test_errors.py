"""The standard errors that a user reads, against the textbook's."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import courtsim

JUDGES, CASES = 200, 400


@pytest.fixture(scope="module")
def table():
    """Judges who lie on a line, but for binomial error."""
    rng, columns = np.random.default_rng(0), {}
    for group in ("white", "black"):
        rate = rng.uniform(0.55, 0.95, JUDGES)
        released = rng.binomial(CASES, rate)
        columns[f"release_{group}"] = released / CASES
        columns[f"misconduct_{group}"] = rng.binomial(released, 0.2 + 0.1 * rate) / released
    return pd.DataFrame(columns)


def run(table):
    scenario = {"kind": "bail", "data": {"judges": table}, "methods": ["linear"], "bootstrap": 300}
    result = courtsim.run(scenario, jobs=1)
    return result, result.results.set_index(["method", "metric", "group"]).sort_index()


def assert_error(row, expected):
    assert row["se"] == pytest.approx(expected, rel=0.15)
    assert row["ci_high"] - row["ci_low"] == pytest.approx(3.92 * expected, rel=0.15)


def intercept_error(table, weights):
    design = sm.add_constant(table["release_white"] - 1)
    return sm.WLS(table["misconduct_white"], design, weights).fit(cov_type="HC1").bse["const"]


def test_without_caseloads_errors_are_those_of_a_mean_and_a_regression_over_judges(table):
    _, rows = run(table)
    assert_error(rows.loc["observed", "observed_gap", "all"], (table["release_white"] - table["release_black"]).sem())
    assert_error(rows.loc["linear", "mean_risk", "white"], intercept_error(table, 1.0))


@pytest.mark.parametrize("stated", [False, True], ids=["caseloads", "standard errors"])
def test_with_caseloads_errors_are_binomial(table, stated):
    counts = {
        name: CASES * (1 if "release" in name else table[name.replace("misconduct", "release")]) for name in table
    }
    variance = table * (1 - table) / pd.DataFrame(counts)
    errors = np.sqrt(variance).rename(columns=lambda name: name.replace("_", "_se_"))
    result, rows = run(table.join(errors) if stated else table.assign(cases_white=CASES, cases_black=CASES))
    gap = variance["release_white"] + variance["release_black"]
    assert_error(rows.loc["observed", "observed_gap", "all"], np.sqrt(gap.sum()) / JUDGES)
    assert_error(rows.loc["linear", "mean_risk", "white"], intercept_error(table, table["release_white"]))
    # The groups' risks are equal, so a judge's disparate impact is her gap in release.
    judges = result.tables["judges"]
    assert (judges["disparate_impact_se"] / np.sqrt(gap)).mean() == pytest.approx(1, abs=0.05)
