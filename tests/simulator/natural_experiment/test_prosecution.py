import numpy as np
import pytest

from simulator.natural_experiment.prosecution import CUTOFF, GROUPS, Office, prosecutions, truth


@pytest.mark.parametrize("design", ["iv", "did", "rd"])
def test_the_stated_truth_is_what_the_potential_outcomes_show(design):
    office = Office(design, 1_000_000, "raises", trend=0.2)
    cases = prosecutions(office, 1).astype({"group": "category"})
    if design == "did":
        cases = cases[cases.groupby("county")["instrument"].transform("max") == 1]
    if design == "rd":
        cases = cases[(cases["running"] - CUTOFF).abs() < 5].eval("instrument = running >= @CUTOFF")
    held = {
        "treated-outcome": cases["outcome_if_treated"],
        "untreated-outcome": cases["outcome_if_untreated"],
    }
    held["treatment-effect"] = held["treated-outcome"] - held["untreated-outcome"]
    assert held["treatment-effect"].min() == 0
    for condition, values in held.items():
        stated = truth(office, condition).set_index(["metric", "group", "period"])["truth"]
        for period, some in cases.assign(held=values).groupby(cases["instrument"].astype(int)):
            rates = some.groupby(["held", "group"])["treated"].mean().unstack()[list(GROUPS)]
            gap = some["held"].value_counts(normalize=True) @ (rates @ np.array([1, -1]))
            # About three standard errors; near the cut-off there are fewer cases and the score has a slope.
            slack = 0.012 if design == "rd" else 0.005
            assert gap == pytest.approx(stated["discrimination", "all", str(period)], abs=slack)
            for group, mean in some.groupby("group")["held"].mean().items():
                when = str(period) if design == "did" else "all"
                assert mean == pytest.approx(stated["mean_outcome", group, when], abs=slack)
