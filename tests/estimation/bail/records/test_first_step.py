import numpy as np
import pandas as pd
import pytest

from casefiles.errors import InputError
from estimation.bail.records import first_step as first_step_module
from estimation.bail.records import regression
from estimation.bail.records.assignment import assignment_checks, leniency
from estimation.bail.records.cases import comparable
from estimation.bail.records.first_step import Adjustment, first_step, level_indicators, regressions
from estimation.bail.records.regression import codes_of, two_way_parts

GROUPS = ("white", "black")


def rates_of(cases, adjustment=None):
    sample = comparable(cases, GROUPS, 25)
    return first_step(sample, level_indicators(sample.cases), adjustment or Adjustment())


@pytest.mark.parametrize("dense_cells", [0, 5_000_000])
def test_rates_and_two_way_covariance_agree_with_pyfixest(make_cases, monkeypatch, dense_cells):
    import pyfixest

    monkeypatch.setattr(regression, "_DENSE_CELLS", dense_cells)
    records, cases = make_cases(6, 4000)
    covariates = records.cases[["felony", "prior_arrests"]].astype(float)
    sample = comparable(cases, GROUPS, 25)
    fits = regressions(sample, level_indicators(cases), Adjustment(covariates))
    for fit, outcome in zip(fits, ("released", "outcome"), strict=True):
        rows = cases[cases[outcome].notna()]
        cells = pd.get_dummies(rows["group"] * 6 + rows["judge"].astype(int) - 1, prefix="cell", dtype=float)
        strata = pd.get_dummies(rows["stratum"], prefix="s", drop_first=True, dtype=float)
        controls = strata.join(covariates)
        frame = pd.concat([rows, cells, controls - controls.mean()], axis=1).astype({"judge": int})
        formula = f"{outcome} ~ -1 + {' + '.join([*cells, *controls])}"
        plain = pyfixest.ssc(k_adj=False, G_adj=False)
        theirs = pyfixest.feols(formula, frame, vcov={"CRV1": "person+judge"}, ssc=plain)
        by_person, added = two_way_parts([fit], codes_of(cases["person"]), codes_of(cases["judge"]))
        correction = len(rows) / (len(rows) - cells.shape[1] - controls.shape[1])
        np.testing.assert_allclose(fit.coefficients, theirs.coef()[list(cells)], atol=1e-9)
        np.testing.assert_allclose((by_person + added) / correction, theirs._vcov[:12, :12], atol=1e-10)
        theirs.vcov({"CRV1": "person"})
        np.testing.assert_allclose(by_person / correction, theirs._vcov[:12, :12], atol=1e-10)


def test_adjustment_removes_confounding_and_errors_have_the_right_size(make_cases):
    records, cases = make_cases(50, 150_000)
    truth = np.stack(records.judges.rates())
    rates = rates_of(cases).rates
    z = (rates.values - truth) / np.sqrt(rates.errors.variance)
    assert 0.85 < z.std() < 1.15
    raw = rates_of(cases.assign(stratum=0)).rates
    assert ((raw.values - truth) / np.sqrt(raw.errors.variance))[1].std() > 1.5


def test_repeating_every_case_of_a_person_adds_no_precision(make_cases):
    _, cases = make_cases(5, 3000)
    once, twice = rates_of(cases).rates, rates_of(pd.concat([cases, cases], ignore_index=True)).rates
    np.testing.assert_allclose(twice.values, once.values)
    np.testing.assert_allclose(twice.errors.variance, once.errors.variance, rtol=0.02)


@pytest.mark.parametrize("form", ["linear", "quadratic", "calendar"])
def test_time_effects_give_a_drifting_judge_her_rate_at_the_average_date(make_cases, form):
    _, cases = make_cases(5, 40_000)
    rng = np.random.default_rng(0)
    late, first = cases["date"].dt.year - 2021, cases["judge"] == "1"
    cases["released"] = (rng.random(len(cases)) < 0.6 + 0.15 * late * first).astype(float)
    cases["outcome"] = np.where(cases["released"] == 1, rng.random(len(cases)) < 0.3, np.nan)
    cases = cases[~first | (late >= 0) | (rng.random(len(cases)) < 0.2)]
    expected = 0.6 + 0.15 * late[cases.index].mean()
    assert rates_of(cases).rates.release[:, 0].mean() > expected + 0.05
    adjusted = rates_of(cases, Adjustment(None, form, True)).rates
    assert adjusted.release[:, 0].mean() == pytest.approx(expected, abs=0.025)


def test_a_judge_absent_for_a_year_is_left_out_under_calendar_effects(make_cases):
    _, cases = make_cases(5, 20_000)
    step = rates_of(cases[(cases["judge"] != "2") | (cases["date"].dt.year > 2019)], Adjustment(None, "calendar"))
    assert step.rates.judges == ("1", "3", "4", "5")
    assert "1 judge (2;" in step.warnings[0]


def test_a_covariate_that_is_the_group_is_refused_and_a_constant_one_is_harmless(make_cases):
    _, cases = make_cases(5, 3000)
    with pytest.raises(InputError, match="covariate"):
        rates_of(cases, Adjustment(cases[["group"]]))
    constant = rates_of(cases, Adjustment(cases[["group"]] * 0 + 0.1))
    np.testing.assert_allclose(constant.rates.values, rates_of(cases).rates.values)


def test_a_judge_with_no_misconduct_does_not_take_all_the_weight(make_cases):
    _, cases = make_cases(8, 2000)
    cases.loc[cases["judge"] == "1", "outcome"] *= 0
    assert rates_of(cases.assign(stratum=0)).rates.weights[:, 0].max() < 0.4


def test_leniency_leaves_out_all_of_a_persons_cases():
    cases = pd.DataFrame(
        {
            "judge": list("aaaabb"),
            "person": [1, 1, 2, 3, 1, 4],
            "released": [1, 1, 0, np.nan, 0, 1],
            "stratum": 0,
        }
    )
    np.testing.assert_allclose(leniency(cases), np.array([0, 0, 1, 2 / 3, 1, 0]) - 0.6)


def test_assignment_checks_agree_with_pyfixest_and_catch_sorting(make_cases):
    import pyfixest

    records, cases = make_cases(40, 60_000)
    traits = records.cases[["felony", "prior_arrests"]].astype(float)

    def pooled(frame):
        return {(c.check, c.term): c for c in assignment_checks(frame, traits) if c.group is None}

    checks = pooled(cases)
    frame = cases.assign(leniency=leniency(cases)).astype({"judge": int})
    theirs = pyfixest.feols("released ~ leniency | stratum", frame, vcov={"CRV1": "person+judge"})
    assert checks["first_stage", "leniency"].estimate == pytest.approx(theirs.coef().iloc[0])
    assert checks["first_stage", "leniency"].se == pytest.approx(theirs.se().iloc[0], rel=0.01)
    assert checks["balance", "joint"].p_value > 0.01
    assert pooled(cases.assign(stratum=0))["balance", "joint"].p_value < 0.001

    lenient = frame["leniency"] > 0
    leaves = np.random.default_rng(0).random(len(cases)) < 0.1 + 0.1 * lenient
    assert pooled(cases.assign(released=cases["released"].mask(leaves)))["attrition", "left the sample"].p_value < 0.001


def test_the_route_for_many_judges_agrees_with_the_exact_one(make_cases, monkeypatch):
    records, cases = make_cases(30, 20_000)
    # Small strata, and courts that share few judges, make the shared part of the error matter.
    cases = cases.assign(
        stratum=codes_of(cases["judge"].astype(int) // 6 + (cases.index % 40 == 0), cases["date"].dt.year)
    )
    adjustment = Adjustment(records.cases[["felony", "prior_arrests"]].astype(float))
    monkeypatch.setattr(first_step_module, "positive_part", np.zeros_like)  # cluster by person alone, as it does
    exact = rates_of(cases, adjustment).rates
    monkeypatch.setattr(first_step_module, "DENSE_JUDGES", 10)
    many = rates_of(cases, adjustment).rates
    np.testing.assert_allclose(many.values, exact.values, atol=1e-6)
    assert np.mean(many.errors.variance / exact.errors.variance) == pytest.approx(1, abs=0.1)
    contrast = np.where(np.arange(30) < 15, 1, -1) / 15
    errors = [(rates.errors.draw(np.random.default_rng(0), 2000) @ contrast).std(axis=0) for rates in (many, exact)]
    np.testing.assert_allclose(*errors, rtol=0.2)
    with pytest.raises(InputError, match="covariate"):
        rates_of(cases, Adjustment(cases[["group"]]))
