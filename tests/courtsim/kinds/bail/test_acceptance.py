import numpy as np
import pytest

import courtsim
from benchmarks.bail import TABLE_5, TABLE_6, policy_figures


def test_policies_match_tables_5_and_6(acceptance):
    result = courtsim.run(acceptance / "bail-policies.yaml", jobs=1)
    for table, tolerance in ((TABLE_5, 0.002), (TABLE_6, 0.005)):
        for policy, published in table.items():
            ours = policy_figures(result.results, policy, len(published))
            assert ours == pytest.approx(published, abs=tolerance), policy
    assert not result.warnings
    assert any("β = 0" in text for text in result.findings)


def test_published_judges(acceptance):
    result = courtsim.run(acceptance / "bail-judges.yaml", jobs=1)
    risk = result.results.query("metric == 'mean_risk'").set_index(["method", "group"])
    np.testing.assert_allclose(risk.loc["linear", "estimate"], [0.3240, 0.3972], atol=1e-4)
    np.testing.assert_allclose(risk.loc["quadratic", "estimate"], [0.3663, 0.3928], atol=1e-4)
    assert (risk.loc["bounds", "lower"] < risk.loc["local-linear", "estimate"]).all()
    assert (risk.loc["bounds", "upper"] > risk.loc["local-linear", "estimate"]).all()


def test_philadelphia_fails_to_extrapolate_and_gives_bounds(acceptance):
    result = courtsim.run(acceptance / "bail-cases.yaml", jobs=1)
    assert "Extrapolation fails" in result.findings[0] and "share few strata" in " ".join(result.warnings)
    results = result.results.set_index(["method", "metric"]).sort_index()
    assert results.loc[("linear", "mean_risk"), "estimate"].isna().all()
    assert (results.loc[("linear", "rejected_mean_risk"), "estimate"] > 1).all()
    bounds = results.loc[("bounds", "mean_risk")]
    assert ((bounds["lower"] > 0) & (bounds["lower"] < bounds["upper"]) & (bounds["upper"] < 1)).all()
    assert "is ignored there" in " ".join(result.notes)
