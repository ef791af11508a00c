from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from estimation.mapping import serial
from estimation.sentencing.refits import with_refits
from simulator.court.assembly import CourtSettings, build_court
from simulator.court.measures.metrics import LASTING
from simulator.court.parameters import Policy, Span
from simulator.court.seating.seats import REPEATED_REPLICATIONS, Plan
from simulator.court.studies.parameter_draws import _Spread, add_estimation_error
from simulator.court.studies.precision import Precision
from simulator.court.studies.refitted import refit_figures
from simulator.court.studies.replications import Experiment, Summary, replicate, run_replications
from simulator.court.studies.stability import check_stability
from tests.support import toy_court, toy_model

SPAN = Span(8, 26)


def experiment(court, span=SPAN, **policies):
    return Experiment({name: Plan(court, policy) for name, policy in policies.items()}, ("judge-effects",), span, 1)


def row(summary, metric, difference=False):
    return summary.keys.query("metric == @metric and group == 'all' and difference == @difference").index[0]


def test_differences_are_paired_t_intervals():
    both = experiment(
        toy_court(), base=Policy(shopping_rule="best-offer"), other=Policy(shopping_rule="best-offer", shopping=False)
    )
    summary, raw = run_replications(both, 12, serial), replicate(both, range(12))["figures"]
    first, second = both.keys().query("metric == 'mean_plea_months' and group == 'all'").index
    found, at = summary.figures.interval(), row(summary, "mean_plea_months", True)
    assert (found.ci_low[at], found.ci_high[at]) == pytest.approx(
        stats.ttest_rel(raw[:, second], raw[:, first]).confidence_interval()
    )
    assert found.se[at] < np.hypot(found.se[first], found.se[second])  # what unpaired runs would give


def test_replications_continue_to_the_precision_or_the_budget():
    both = experiment(
        toy_court(), base=Policy(shopping_rule="best-offer"), other=Policy(shopping_rule="best-offer", shopping=False)
    )
    goal = Precision({"mean_plea_months": 0.02}, 500)
    summary = run_replications(both, 2, serial, goal.more)
    found, at = summary.figures.interval(), row(summary, "mean_plea_months", True)
    assert 10 < summary.replications < 500 and 0.012 < found.ci_high[at] - found.estimate[at] <= 0.02
    tight = Precision({"mean_plea_months": 1e-6}, 17)
    summary = run_replications(both, 2, serial, tight.more)
    assert summary.replications == 17 and "mean_plea_months" in tight.shortfall(summary)


def test_the_variance_between_draws_is_net_of_simulation_noise():
    rng, spread = np.random.default_rng(0), _Spread(2)
    shared = rng.normal(0, 5, (REPEATED_REPLICATIONS, 2))
    for _ in range(12_000):
        spread.add(1e6 + rng.normal(0, [2, 0]) + shared + rng.normal(0, 3, shared.shape))
    assert spread.variance() == pytest.approx([4, 0], abs=0.35)


def test_estimation_error_matches_sampling_theory():
    model, settings = toy_model(4, 5, 1500), CourtSettings((0.08, 3.0))
    # High demand and a fast court make simulation noise small beside the error of 1,500 records.
    settings = replace(settings, service_rates=(0.001, 0.01))
    one = experiment(build_court(model, settings), base=Policy(demand=4, shopping=False))
    summary = run_replications(one, 6, serial)
    sources = {"base": (with_refits(model, 40, 0, serial), settings)}
    found = add_estimation_error(summary, refit_figures("draws", 40, one, sources, summary, serial))
    share = (model.docket.records["sentence_months"] > 0).mean()
    theory = {"arrivals": 4 * np.sqrt(1500), "incarceration_rate": np.sqrt(share * (1 - share) / 1500)}
    assert {name: found.estimation_se[row(summary, name)] for name in theory} == pytest.approx(theory, rel=0.3)
    assert found.draws == 40 and found.estimation_share[row(summary, "arrivals")] > 0.9


def test_an_overloaded_county_is_named_with_its_growth():
    court = toy_court(trial_days=0.08)
    capacity = court.calendar.days_per_week(4)[2] / 0.08
    rates = np.where(np.arange(4) == 2, 1.3 * capacity, court.arrival_rates)
    (calm,) = check_stability(experiment(court, base=Policy()), serial)
    (busy,) = check_stability(experiment(replace(court, arrival_rates=rates), base=Policy()), serial)
    assert calm.growing == {} and not calm.warmup_too_short
    assert busy.growing == pytest.approx({"Cedar": 0.3 * capacity * 52}, rel=0.12)


def test_no_warm_up_is_too_short_where_court_is_rare():
    (check,) = check_stability(experiment(toy_court(6, 3), Span(0, 26), base=Policy(demand=1.3)), serial)
    assert check.warmup_too_short


def test_lasting_disparity_leaves_out_each_runs_luck():
    both = experiment(toy_court(), base=Policy(), other=Policy())
    keys, summary, rng = both.keys(), Summary(both), np.random.default_rng(0)
    counties = (keys["metric"] == "mean_judge_luck_months") & keys["group"].str.startswith("county=")
    lasting, weights = np.array([1.0, -1, 0.5, 0]), toy_court().arrival_rates
    figures = np.zeros((400, len(keys)))
    figures[:, counties] = np.append(lasting, np.zeros(4)) + rng.normal(0, 1, (400, 8))
    summary.add({"figures": figures, "caseload": np.zeros((400, 2, 27))})
    found, truth = summary.interval(), np.sqrt(np.cov(lasting, aweights=weights, bias=True))
    level, difference = row(summary, LASTING), row(summary, LASTING, True)
    assert found.estimate[level] == pytest.approx(truth, abs=0.06) and found.se[level] == pytest.approx(0.025, rel=0.2)
    assert found.estimate[difference] == pytest.approx(-truth, abs=0.1)
