import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simulator.court.studies.calibration import fitting
from simulator.court.studies.verdicts import verdicts

COLUMNS = ["policy", "metric", "estimate", "se", "placebo_low", "placebo_high"]
CASES = [
    ("clear", "a", "mean_plea_months", 1, 0.1, -2, 0.9),
    ("clear", "a", "mean_plea_months", -1, 0.1, -0.9, 2),
    ("unclear", "a", "mean_plea_months", 1, 0.1, 0, 1),
    ("unclear", "a", "mean_plea_months", -1, 0.1, -3, -2),
    ("unclear", "a", "mean_plea_months", 1, 0.6, 0, 0),
    ("untested", "a", "mean_plea_months", 1, 0.1, np.nan, np.nan),
    ("clear", "a", "mean_wait_weeks", 1, 0.1, np.nan, np.nan),
    ("none", "a", "mean_wait_weeks", 0, 0, np.nan, np.nan),
    ("unclear", "a", "mean_wait_weeks", 0, 0.1, np.nan, np.nan),
    ("unclear", "shops", "mean_plea_months", 1, 0.1, 0, 0),
    ("clear", "shops", "travel_km", 1, 0.1, np.nan, np.nan),
]


def test_each_verdict():
    table = pd.DataFrame([case[1:] for case in CASES], columns=COLUMNS)
    table = table.eval("ci_low = estimate - 2 * se\nci_high = estimate + 2 * se\nplacebo = placebo_low")
    assert verdicts(table, True, ["shops"]).tolist() == [case[0] for case in CASES]
    assert verdicts(table, False, []).value_counts().to_dict() == {"untested": len(CASES) - 1, "none": 1}


@pytest.mark.parametrize("parameters", [1, 2])
def test_the_calibration_set_holds_the_truth_95_times_in_100(parameters):
    truths = stats.chi2(parameters).ppf((np.arange(1000) + 0.5) / 1000)
    assert fitting(3 + np.append(truths, 0), parameters)[:-1].mean() == pytest.approx(0.95)
