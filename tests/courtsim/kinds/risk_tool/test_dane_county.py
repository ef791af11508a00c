"""The acceptance scenario, unchanged, against values computed independently in R."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import courtsim

KEYS = ["method", "outcome", "subgroup", "metric", "stratum", "decision", "rho"]


@pytest.fixture(scope="module")
def result(acceptance):
    return courtsim.run(acceptance / "risk-tool.yaml", jobs=1)


def test_the_run_matches_the_reference_and_the_paper(result, real_data):
    reference = pd.read_csv(real_data / "risk-tool" / "reference.csv")
    ours = result.results.astype({"stratum": float, "decision": float})
    both = reference.merge(ours, on=KEYS, how="left", suffixes=("_r", ""), validate="one_to_one")
    exact, bayes = both[both["method"] != "bayes"], both[both["method"] == "bayes"]
    assert_allclose(exact["estimate"], exact["estimate_r"], atol=2e-4, rtol=0)
    with_error = exact.dropna(subset="se_r")
    assert_allclose(with_error["se"], with_error["se_r"], atol=2e-4, rtol=0)
    assert ((bayes["estimate"] - bayes["estimate_r"]).abs() < bayes["se_r"] / 4).all()
    assert_allclose(bayes["se"], bayes["se_r"], rtol=0.1)

    assert round(ours.query("method == 'spillover' and metric == 'p_value'")["estimate"].item(), 2) == 0.71
    assert result.tables["power"].query("log_odds == 1")["estimate"].item() == pytest.approx(0.8, abs=0.05)
    nca = ours.query("method == 'bayes' and outcome == 'NCA'")
    shares = nca.query("metric == 'stratum_share' and subgroup == 'all'")["estimate"]
    assert_allclose(shares, [0.697, 0.052, 0.106, 0.145], atol=0.004)
    gaps = nca.query("subgroup == 'female vs male' and stratum == 0")["estimate"]
    assert_allclose(gaps, [0.064, 0.134, 0.070], atol=0.004)

    warnings = "\n".join(result.warnings)
    assert "separation" in warnings and "share is negative" in warnings and "converged" not in warnings
