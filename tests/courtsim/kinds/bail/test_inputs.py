import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError


def impact(scenario):
    return courtsim.run(scenario).results.query("metric == 'disparate_impact' and method == 'linear'").iloc[0]


@pytest.fixture(scope="module")
def expected(records, scenario):
    return impact(scenario(records))["estimate"]


@pytest.mark.parametrize(
    ("values", "column", "groups"),
    [
        ((" WHITE", "Black "), "group", ["white", "black"]),
        (("no", "Yes"), "group", [0, 1]),
        ((0, 1), "group", [False, True]),
        ((0.0, 1.0), "black", ["white", "black"]),
        (("White", "Black"), "black", [0, 1]),
        (("W", "B"), "race", ["w", "b"]),
    ],
)
def test_groups_match_however_they_are_typed(records, scenario, expected, values, column, groups):
    cases = records.drop(columns="group").assign(**{column: np.where(records["group"] == "white", *values)})
    assert impact(scenario(cases, {"group": column}, groups=groups))["estimate"] == pytest.approx(expected)


def test_pooled_groups_detention_and_misconduct_of_the_detained(records, scenario, expected):
    group = records["group"].astype(str).mask((records["group"] == "black") & (records.index % 2 == 0), "hispanic")
    cases = records.assign(group=group, detained=1 - records["released"], misconduct=records["misconduct"].fillna(9))
    cases = pd.concat([cases, cases.head(7).assign(group="asian")]).drop(columns="released")
    given = scenario(cases, groups=["white", ["black", "hispanic"]])
    assert impact(given)["estimate"] == pytest.approx(expected)
    checked = courtsim.check(given)
    assert "7 rows are in neither group (asian)" in checked.warnings[0]
    assert any("ignored" in note for note in checked.notes)
    assert "30,000 cases can be used, with 24 judges" in checked.findings[0]


def test_swapping_the_groups_flips_the_sign(records, scenario, expected):
    assert impact(scenario(records, groups=["black", "white"]))["estimate"] == pytest.approx(-expected)


def test_every_row_and_judge_left_out_is_reported(records, scenario):
    cases = records[(records["judge"] != 3) | (records["group"] == "white")].astype({"released": float})
    cases = cases[(cases["judge"] != 4) | (cases.index < 300)].reset_index(drop=True)
    cases.loc[:4, "court"] = None
    cases.loc[10:12, "released"] = np.nan
    cases.loc[cases.index[cases["released"] == 1][-2:], "misconduct"] = np.nan
    text = " ".join(courtsim.run(scenario(cases)).warnings)
    for part in (
        "court: 5",
        "3 cases have no value",
        "blank for 2 of",
        "(3; ",
        "no case of Black",
        "(4; ",
        "fewer than 25",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda c: c.assign(judge=1), {}, "1 judge, and the method compares judges"),
        (lambda c: c.head(200), {}, "fewer than 25 cases"),
        (lambda c: c.assign(judge=c["judge"] * 2 + (c["group"] == "white")), {}, "heard no case of"),
        (lambda c: c.assign(court=c["judge"] % 2), {}, "share no stratum"),
        (lambda c: c.assign(released=1), {}, "no defendant was detained"),
        (lambda c: c.assign(released=1 - c["released"]), {}, "not swapped"),
        (lambda c: c.assign(misconduct=c["misconduct"] * 2), {}, "set outcome_levels"),
        (lambda c: pd.concat([c, c]).assign(judge=np.arange(2 * len(c))), {}, "the limit is 10,000"),
        (lambda c: pd.concat([c.head(500).assign(judge=j) for j in range(4)]), {}, "no spread in leniency"),
        (lambda c: c, {"groups": ["white", "blue"]}, "no row has 'blue'; the column holds black, white"),
        (lambda c: c, {"groups": ["white", "White"]}, "given twice"),
        (lambda c: c, {"counterfactuals": ["impact-rise"]}, "Did you mean 'impact-raise'"),
        (lambda c: c, {"split_sample": True}, "data.columns.date"),
        (lambda c: c, {"parameters": "nyc-full"}, "both given"),
        (lambda c: c, {"replications": 10**9}, "10000"),
    ],
)
@pytest.mark.parametrize("command", [courtsim.run, courtsim.check])
def test_bad_input_gets_a_clear_message(records, scenario, command, change, keys, message):
    with pytest.raises(InputError, match=message):
        command(scenario(change(records.head(6000)), **keys))


def test_a_slip_in_a_numeric_covariate_is_an_error(records, scenario):
    cases = records.astype({"prior_arrests": object})
    cases.loc[5, "prior_arrests"] = "1o"
    with pytest.raises(InputError, match="row 6, column 'prior_arrests'"):
        courtsim.check(scenario(cases, {"covariates": "prior_arrests"}))


@pytest.fixture(scope="module")
def judges(records, scenario):
    return courtsim.run(scenario(records)).tables["judges"]


def by_judge(table, columns=None, **keys):
    data = {"judges": table, "columns": columns or {}}
    return {"kind": "bail", "data": data, "methods": ["linear"], "bootstrap": 0, **keys}


def test_the_judges_table_reads_back_in_any_order_and_under_other_names(judges, expected):
    assert impact(by_judge(judges))["estimate"] == pytest.approx(expected)
    renamed = judges[::-1].rename(columns={"release_white": "rw", "release_se_black": "Release Black SE"})
    assert impact(by_judge(renamed, {"rates": {"release_white": "rw"}}))["estimate"] == pytest.approx(expected)


def test_caseloads_stand_in_for_standard_errors(judges, expected):
    counted = judges.drop(columns=judges.filter(like="_se_").columns)
    assert impact(by_judge(counted))["estimate"] == pytest.approx(expected, abs=0.002)
    bare = courtsim.run(by_judge(counted.drop(columns=["cases_white", "cases_black"])))
    assert "no standard errors" in " ".join(bare.warnings) and "group_shares" in " ".join(bare.warnings)
    assert "disparate_impact_posterior" not in bare.tables["judges"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.head(1), "1 usable judge"),
        (lambda t: t.assign(release_white=t["release_white"] * 100), "from 0 to 1"),
        (lambda t: t.assign(release_white=0.7), "no spread in leniency"),
        (lambda t: t.assign(judge="A"), "two rows"),
        (lambda t: t.drop(columns="misconduct_se_black"), "no column 'misconduct_se_black'"),
    ],
)
def test_a_bad_table_of_judges_gets_a_clear_message(judges, change, message):
    with pytest.raises(InputError, match=message):
        courtsim.run(by_judge(change(judges)))


@pytest.fixture(scope="module")
def long(judges):
    stems = ["release", "misconduct", "release_se", "misconduct_se", "cases"]
    parts = [judges[[f"{stem}_{g}" for stem in stems]].set_axis(stems, axis=1) for g in ("white", "black")]
    parts = [part.assign(judge=judges["judge"], group=g) for part, g in zip(parts, ("White", "Black"), strict=True)]
    return pd.concat(parts).assign(tenure=lambda rows: rows["judge"].astype(int) // 3).sample(frac=1, random_state=0)


def test_rates_in_long_form_give_the_same_results(judges, long):
    traits = {"judge_traits": "tenure"}
    wide = courtsim.run(by_judge(judges.assign(tenure=judges["judge"].astype(int) // 3), traits))
    theirs = long.rename(columns={"group": "race", "release": "out", "misconduct": "fta", "cases": "n"})
    columns = {"group": "race", "released": "out", "misconduct": "fta", "rates": {"cases": "n"}}
    for result in (courtsim.run(by_judge(long, traits)), courtsim.run(by_judge(theirs, traits | columns))):
        for name in ("results", "judges", "judge_traits"):
            pd.testing.assert_frame_equal(result.tables[name], wide.tables[name])
        assert result.warnings == wide.warnings


def test_long_form_reports_what_it_loses_and_refuses_repeats(long):
    lone = long[(long["judge"] != "7") | (long["group"] == "White")]
    checked = courtsim.check(by_judge(pd.concat([lone, long.head(2).assign(group="Asian")])))
    assert "23 judges" in checked.answer[0]
    assert "neither group (Asian)" in checked.warnings[0] and "(7) had rates for one group" in checked.warnings[1]
    with pytest.raises(InputError, match="two rows for one group"):
        courtsim.check(by_judge(pd.concat([long, long.head(1)])))


@pytest.mark.parametrize("counted", [True, False])
def test_thousands_of_judges_with_few_cases_and_their_own_standard_errors(counted):
    rng = np.random.default_rng(0)
    released = rng.binomial(30, np.repeat(rng.uniform(0.5, 0.97, 4000), 2))
    rates = {"release": released / 30, "misconduct": rng.binomial(released, 0.15) / released}
    errors = {f"{k}_se": np.sqrt(p * (1 - p) / n) for (k, p), n in zip(rates.items(), (30, released), strict=True)}
    table = pd.DataFrame({"judge": np.arange(8000) // 2, "group": ["white", "black"] * 4000, **rates, **errors})
    result = courtsim.run(by_judge(table.assign(cases=30) if counted else table))
    risks = result.results.query("method == 'linear' and metric == 'mean_risk'")["estimate"]
    assert risks.mean() == pytest.approx(0.15, abs=0.006) and len(result.tables["judges"]) == 4000
    assert "standard errors are zero" in " ".join(result.warnings)
