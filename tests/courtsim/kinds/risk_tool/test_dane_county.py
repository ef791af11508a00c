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
    assert "balance" not in warnings and "Bayes" not in warnings
    assert len(result.warnings) <= 2 and "(separation) in female" in " ".join(result.notes)


def test_decisions_by_score_add_up_to_the_appendixs_table_2(real_data):
    published = {
        (0, 22): [135, 24, 22, 136, 24, 16],
        (23, 28): [158, 25, 23, 148, 29, 28],
        (29, 35): [157, 40, 14, 151, 33, 28],
        (36, 45): [142, 22, 26, 133, 30, 22],
        (46, 120): [113, 21, 21, 137, 14, 19],
    }
    scenario = {
        "kind": "risk-tool",
        "data": {"cases": real_data / "risk-tool" / "dane_county.csv", "columns": {"treated": "Z", "decision": "D"}},
        "outcomes": ["FTA"],
        "scores": ["FTAScore"],
        "subgroups": {f"from {low}": {"Age": {"min": low, "max": high}} for low, high in published},
        "methods": ["difference"],
    }
    table = courtsim.run(scenario, jobs=1).tables["scores"].query("subgroup != 'all'")
    counts = table.groupby(["subgroup", "arm", "decision"], sort=False)["cases"].sum()
    assert counts.to_numpy().reshape(5, 6).tolist() == list(published.values())
