"""Strata, clusters, weights, scores and advice, as a scenario gives them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import courtsim
from casefiles.errors import InputError
from tests.courtsim.kinds.risk_tool.trials import CASES, QUICK, run, scenario, two_sites

SITES = two_sites(4000)


def effects(result):
    """On the harsher decision, over all cases and for the safe, by method."""
    rows = result.results.query("subgroup == 'all' and decision == 1 and metric in ['effect_on_decision', 'apce']")
    return rows[rows["stratum"].fillna(0) == 0].set_index("method")


def test_with_its_strata_named_no_method_finds_an_effect_that_is_not_there():
    keys = {"methods": ["difference", "frequentist", "random-effects", "binary", "bayes"], "subgroups": {}, **QUICK}
    assert (effects(run(SITES, **keys))["estimate"] > 0.11).all()
    result = run(SITES, {"columns": {"strata": "site"}}, **keys)
    assert len(effects(result)) == 5 and (effects(result)["estimate"].abs() < 0.045).all()
    assert "balance" not in " ".join(result.warnings) and "2 strata" in result.trust[1]


def test_strata_of_several_columns_are_joined_and_those_with_one_arm_are_left_out():
    cases = CASES.assign(county=CASES["day"] % 3, wave=CASES["day"] // 40)
    cases["joined"] = cases["county"] * 2 + cases["wave"]
    cases.loc[cases["joined"] == 0, "treated"] = 1
    result = run(cases, {"columns": {"strata": ["county", "wave"]}})
    assert f"{(cases['joined'] == 0).sum()} rows are in strata that have only one arm" in " ".join(result.warnings)
    expected = run(cases[cases["joined"] > 0], {"columns": {"strata": "joined"}})
    assert_frame_equal(result.results, expected.results, atol=1e-6)


def test_whole_weights_give_the_estimates_of_repeated_rows():
    cases, keys = CASES.assign(w=CASES.index % 4), {"methods": ["difference", "frequentist", "binary"]}
    result = run(cases, {"columns": {"weight": "w"}}, **keys)
    repeated = run(cases.loc[cases.index.repeat(cases["w"])].reset_index(drop=True), **keys)
    assert_allclose(result.results["estimate"], repeated.results["estimate"], atol=1e-4)
    assert "150 rows have a weight of 0" in " ".join(result.warnings)


def test_copies_of_a_case_in_one_cluster_add_no_precision():
    copies = CASES.assign(person=CASES.index).loc[CASES.index.repeat(4)].reset_index(drop=True)
    keys = {"methods": ["difference", "frequentist"], "bootstrap": 200, "subgroups": {}}
    found, expected = effects(run(copies, {"columns": {"cluster": "person"}}, **keys)), effects(run(**keys))
    assert found.loc["difference", "se"] == pytest.approx(expected.loc["difference", "se"])
    assert found.loc["frequentist", "se"] == pytest.approx(expected.loc["frequentist", "se"], rel=0.2)


@pytest.mark.parametrize(
    ("columns", "method", "message"),
    [
        ({"cluster": "day"}, "bayes", "bayes method cannot honour cluster.*difference, frequentist, random-effects"),
        ({"weight": "age"}, "bayes", "bayes method cannot honour weight"),
        ({"cluster": "day"}, "spillover", "spillover method cannot honour cluster"),
        ({"weight": "age"}, "spillover", "spillover method cannot honour weight"),
        ({"weight": "age"}, "random-effects", "random-effects method cannot honour weight"),
        ({"cluster": "age"}, "random-effects", "days lie in several clusters"),
        ({"strata": "day"}, "bayes", "cannot honour these 7. strata"),
        ({"strata": "arm"}, "difference", "name them in data.columns.cluster"),
        ({"strata": "decision"}, "difference", "'decision' is the decision"),
        ({"cluster": "arm"}, "difference", "only one cluster"),
        ({"weight": "debt"}, "difference", "at least 0"),
        ({"recommendation_by_outcome": {"new_arest": "male"}}, "bayes", "Did you mean 'new_arrest'"),
    ],
)
def test_a_design_that_cannot_be_honoured_is_refused(columns, method, message):
    with pytest.raises(InputError, match=message):
        run(CASES.assign(arm=CASES["treated"], debt=-1), {"columns": columns}, methods=[method])


def test_each_outcome_is_judged_by_its_own_advice():
    cases = CASES.assign(skips=1 * (CASES["prior_convictions"] > 1))
    keys = {"methods": ["bayes"], "outcomes": ["new_arrest", "failure_to_appear"], "subgroups": {}, **QUICK}
    own = {"columns": {"recommendation_by_outcome": {"failure_to_appear": "skips"}}}
    found = run(cases, own, **keys).tables["decisions"]
    for outcome, column in (("new_arrest", "recommendation"), ("failure_to_appear", "skips")):
        expected = run(cases, {"columns": {"recommendation": column}}, **keys | {"outcomes": outcome})
        rows = found[found["outcome"] == outcome].reset_index(drop=True)
        assert_frame_equal(rows, expected.tables["decisions"])
        # The law of total probability, over the two kinds of advice.
        optimal = rows.query("metric == 'optimal_share'")
        mild, harsh = (optimal.loc[optimal["recommendation"].fillna(-1) == advice, "estimate"] for advice in (0, 1))
        share, whole = cases[column].mean(), optimal.loc[optimal["recommendation"].isna(), "estimate"]
        assert_allclose((1 - share) * mild.to_numpy() + share * harsh.to_numpy(), whole, atol=1e-12)
    with pytest.raises(InputError, match="'new_arrest' has none"):
        run(cases.drop(columns="recommendation"), own, **keys)


def test_decisions_by_score_are_those_of_a_cross_tabulation():
    cases = CASES.assign(w=1 + CASES.index % 3)
    table = run(cases, {"columns": {"weight": "w"}}, methods=["difference"], scores="risk_score").tables["scores"]
    women = cases.query("male == 0 and treated == 1")
    expected = pd.crosstab(women["risk_score"], women["decision"], women["w"], aggfunc="sum", normalize="index")
    found = table.query("subgroup == 'women' and arm == 'treated'").dropna()
    assert_allclose(found["share"], expected.to_numpy().ravel())
    assert found["cases"].sum() == len(women)


def test_scores_are_put_in_order_and_a_blank_one_costs_no_case():
    cases = CASES.assign(fine=np.arange(600.0), level=["High", "low", "Medium", None] * 150)
    result = run(cases, methods=["difference"], scores=["fine", "level"])
    counts = result.tables["scores"].query("subgroup == 'all'").groupby(["score", "value"], sort=False)["cases"].sum()
    assert counts["fine"].to_dict() == {f"{low} to {low + 59}": 60 for low in range(0, 600, 60)}
    assert list(counts["level"].items()) == [("low", 150), ("Medium", 150), ("High", 150), ("(blank)", 150)]


def test_an_interrupted_run_resumes_to_the_same_results(tmp_path, monkeypatch):
    from estimation.risk_tool.bayes import fit

    chain, started = fit._chain, []

    def interrupted_once(*arguments):
        started.append(arguments[-1])
        if len(started) == 2:
            raise KeyboardInterrupt
        return chain(*arguments)

    source = scenario(methods=["frequentist", "bayes"], bootstrap=60, **QUICK)
    expected = courtsim.run(source, jobs=1)
    monkeypatch.setattr("courtsim.kinds.risk_tool.run._WORTH_WORKERS", 0)
    monkeypatch.setattr("courtsim.reports.risk_tool.figures.plots", lambda display: [])
    monkeypatch.setattr(fit, "_chain", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        courtsim.run(source, tmp_path / "out", jobs=1)
    resumed = courtsim.run(source, tmp_path / "out", jobs=1)
    assert started == [0, 1, 1] and "3 finished tasks were reused" in " ".join(resumed.notes)
    for name, table in expected.tables.items():
        assert_frame_equal(resumed.tables[name], table, check_exact=True)


def test_a_subgroup_inside_one_cluster_gets_no_interval():
    cases = CASES.assign(judge=CASES["male"] * (1 + CASES.index % 9))
    result = run(cases, {"columns": {"cluster": "judge"}}, methods=["difference", "binary"], bootstrap=20)
    known = result.results.groupby("subgroup")["se"].count()
    assert known["women"] == 0 < known["men"]
    assert "'women', one arm has a single cluster" in " ".join(result.warnings)


def test_rows_that_a_condition_leaves_out_are_noted():
    result = courtsim.check(scenario(data={"where": {"felony": 0}}, covariates=["age"]))
    assert f"{CASES['felony'].sum()} " in result.notes[0] and "data.where" in result.notes[0]
