import pytest

from casefiles.errors import InputError
from scenarios.loading import load

RATE = "moments.low SES.treatment_rate"


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("prosecution-reform", {"synthetic": None}, "nothing to analyse"),
        ("prosecution-reform", {"groups": ["a", "b", "c"]}, "two different groups"),
        ("prosecution-reform", {"groups": ["a", "b"]}, r"Write \[white, minority\]"),
        ("prosecution-reform", {"assumptions": ["monotonic"]}, "Did you mean 'monotone'"),
        ("prosecution-reform", {"assumptions": ["sign", "sign"]}, "listed twice"),
        ("prosecution-reform", {"cutoff": 3}, "only to design: rd"),
        ("prosecution-reform", {"effect": "lowers"}, "only to condition_on: treatment-effect"),
        ("prosecution-reform", {"bootstrap": 10**9}, "20000"),
        ("prosecution-reform", {"synthetic.cases": 10**9}, "2000000"),
        (
            "prosecution-reform",
            {"synthetic": None, "data.cases": __file__, "design": "rd"},
            "needs a cut-off",
        ),
        ("michigan-promotion", {"synthetic": {}}, "both `moments` and `synthetic`"),
        ("michigan-promotion", {"groups": ["rich", "poor"]}, "not the groups in `moments`"),
        ("michigan-promotion", {"condition_on": "untreated-outcome"}, "untreated_outcome.*needs it"),
        ("michigan-promotion", {"design": "did"}, "both groups or neither, under design: rd"),
        ("michigan-promotion", {"moments.low SES.treated_outcome.trend": 0.1}, "a trend belongs with each outcome"),
        ("michigan-promotion", {f"{RATE}.slope": None}, "a slope belongs with each moment"),
        ("michigan-promotion", {f"{RATE}.slope": 0.5}, "below the cut-off at -1.567"),
        ("michigan-promotion", {f"{RATE}.slope_se": None}, "every standard error or none"),
        ("michigan-promotion", {"curvature": False}, "only to design: rd with cases"),
        ("prosecution-reform", {"design": "iv", "counties": "pooled"}, "only to design: did"),
        ("michigan-promotion", {f"{RATE}.jump": 0.97}, "add up to 1.903"),
        ("michigan-promotion", {f"{RATE}.jump_se": None}, "every standard error or none"),
    ],
)
def test_bad_keys_are_refused_with_a_remedy(scenario, overrides, message):
    with pytest.raises(InputError, match=message):
        load(scenario, overrides)


def test_one_assumption_needs_no_brackets():
    assert load("prosecution-reform", {"assumptions": "linear"}).assumptions == ["linear"]
