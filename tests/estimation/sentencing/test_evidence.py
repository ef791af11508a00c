"""Shopping, judge-by-county effects, refits and work types, against known truths and other libraries."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from benchmarks.invented_courts import invent
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import model_of
from estimation.mapping import serial
from estimation.sentencing.judge_effects import fit_judge_effects, refit_judge_effects
from estimation.sentencing.refits import Refits, with_refits
from estimation.sentencing.service.samples import CONFLICT, pleas_by_work_type, service_samples
from estimation.sentencing.shopping.choice import fit_choice
from scenarios.loading import load


@pytest.fixture(scope="module")
def model():
    rng = np.random.default_rng(3)
    court = invent(rng, rng.normal(0, 0.7, 24), cases=6_000, strength=-4, pace_sd=0.3)
    return model_of(load(court.scenario()), Job())


def test_the_strength_is_a_poisson_regressions_with_an_effect_for_each_block_and_kind_of_case(model):
    records, fit = model.docket.records, model.estimates.judge_effects
    equation, keys = fit.local.equation, ["county", "block", "base"]
    pleas = records.assign(block=records["week"] // 8, base=equation.before_any_judge(records))[~records["trial"]]
    days = model.sittings.assign(block=lambda t: t["week"] // 8).groupby(["county", "block", "judge"])["days"].sum()
    cells = pleas[keys].drop_duplicates().merge(days.reset_index())
    cells = cells.join(pleas.groupby([*keys, "judge"]).size().rename("pleas"), on=[*keys, "judge"]).fillna(0)
    local = dict(zip(fit.local.pairs, fit.local.values, strict=True))
    terms = [local.get(pair, 0) for pair in zip(cells["judge"], cells["county"], strict=True)]
    chance = expit(cells["base"] + equation.judges.of(cells["judge"]) + terms)
    x = np.column_stack([chance, pd.get_dummies(cells.groupby(keys).ngroup())]).astype(float)
    theirs = sm.GLM(cells["pleas"].to_numpy(), x, sm.families.Poisson(), exposure=cells["days"]).fit()
    ours = model.shopping(8)
    assert (ours.strength, ours.case_se) == pytest.approx(np.array([theirs.params, theirs.bse])[:, 0], rel=1e-4)


def test_its_error_is_the_jackknife_over_judges_and_holds_the_truth(model):
    records, sittings, fit, ours = (
        model.docket.records,
        model.sittings,
        model.estimates.judge_effects,
        model.shopping(4),
    )
    without = [
        fit_choice(records[records["judge"] != judge], sittings[sittings["judge"] != judge], fit, 4).strength
        for judge in model.docket.judges
    ]
    assert ours.se == pytest.approx(np.sqrt(23 * np.var(without)), rel=0.05) and ours.se > 2 * ours.case_se
    assert ours.shown and abs(ours.strength + 4) < ours.half_width


def local_court(rng, local_sd):
    judge, county = rng.integers(40, size=20_000), rng.integers(12, size=20_000)
    county = np.where(judge < 10, judge, county)  # ten judges never travel
    own, local = rng.normal(0, 0.5, 40), rng.normal(0, local_sd, (40, 12))
    months = (rng.random(20_000) < expit(own[judge] + local[judge, county])) * np.ceil(rng.gamma(2, 9, 20_000))
    records = pd.DataFrame(
        {"judge": judge.astype(str), "county": county.astype(str), "sentence_months": months, "trial": False}
    )
    return records, fit_judge_effects(records, [*map(str, range(40))], [*map(str, range(12))], local=True), own, local


@pytest.mark.parametrize("sd", [0, 0.6])
def test_judge_by_county_effects_are_found_where_there_are_some(sd):
    _, fit, _, local = local_court(np.random.default_rng(0), sd)
    assert fit.converged and fit.local.sd == pytest.approx(sd, abs=0.08)
    if sd:
        assert np.corrcoef(fit.local.values, [local[int(j), int(c)] for j, c in fit.local.pairs])[0, 1] > 0.75


def test_draws_are_as_unsure_as_the_posterior_of_a_judge_who_never_travelled():
    rng = np.random.default_rng(1)
    records, fit, _, _ = local_court(rng, 0.6)
    draws = [refit_judge_effects(fit, records.sample(frac=1, replace=True, random_state=rng), rng) for _ in range(25)]
    spread = np.std([list(draw.local.equation.judges.values.values()) for draw in draws], axis=0, ddof=1)
    posterior = np.array(fit.local.equation.judges.se)
    assert [spread[:10].mean(), spread[10:].mean()] == pytest.approx(
        [posterior[:10].mean(), posterior[10:].mean()], rel=0.15
    )


def test_a_placebo_keeps_each_countys_cases_and_seats_and_loses_the_judges_effects(model):
    (placebo,) = with_refits(model, 0, 1, serial).placebos
    real, shuffled = model.docket.records, Refits.of(model).altered("placebos", placebo.rows)
    for columns in (["county", "judge", "date"], ["county", "trial", "sentence_months", "seriousness"]):
        assert sorted(map(tuple, shuffled[columns].to_numpy())) == sorted(map(tuple, real[columns].to_numpy()))
    assert (
        placebo.judge_effects.local.equation.judges.sd
        < 0.1
        < 0.5
        < model.estimates.judge_effects.local.equation.judges.sd
    )


def test_pleas_by_work_type_and_days_weighted_by_them():
    dates = pd.date_range("2020-01-06", periods=11)
    days = pd.DataFrame(
        {"judge": "1", "date": dates[:10], "county": "A", "share": 1.0, "work_type": ["GS"] * 4 + ["CP"] * 6}
    )
    days["criminal"] = days["work_type"] == "GS"
    days.loc[9, ["county", "work_type"]] = [None, "CPNJ"]
    records = pd.DataFrame({"date": dates.repeat([8, 4, 4, 0, 40, 0, 0, 0, 0, 2, 3])})
    records = records.assign(judge="1", county="A", trial=False, date_source="recorded")
    table = pleas_by_work_type(records, days)[["pleas_per_day", "pleas_per_sentencing_day"]].fillna(0)
    assert table.T.to_dict("list") == {"CP": [8, 40], "GS": [4, 16 / 3], "CPNJ": [2, 2], CONFLICT: [0, 3]}
    assert [service_samples(records, days, most).pairs["usable"].item() for most in (None, 35)] == [True, False]
    few = records.drop(range(22, 56))  # six pleas in five civil days, against four a day in criminal court
    assert [service_samples(few, days, None, way).pairs["days"].item() for way in ("with-sentences", "weighted")] == [
        5,
        5.5,
    ]
