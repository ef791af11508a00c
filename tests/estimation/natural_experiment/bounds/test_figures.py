"""Whole populations, given exactly by weights, so that the bounds must hold the truth without any slack."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from estimation.natural_experiment.arms import Question
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.published import GroupMoments, Moment, Published
from estimation.natural_experiment.experiments.reforms import by_reform
from estimation.natural_experiment.experiments.sampled import from_cases
from estimation.natural_experiment.inference import estimate_discrimination

ASSUMPTIONS = ("monotone", "sign", "worst-case", "linear")
HELD = {"treated-outcome": "y1", "untreated-outcome": "y0", "treatment-effect": "effect"}


def population(rng, rises=(True, True), values=2, always=True, cell=0, effect="raises"):
    """Every kind of person in each arm. Outcome distributions are linear in the strata's midpoints."""
    pairs = [pair for pair in product(range(values), repeat=2) if values > 2 or pair[0] <= pair[1]]
    pairs = pairs if effect == "raises" else [pair[::-1] for pair in pairs]
    rows = []
    for group in (0, 1):
        shares = rng.dirichlet([3, 3, 3]) * [always, 1, 1]
        shares /= shares.sum()
        ends, size = rng.dirichlet(np.ones(len(pairs)), 2), rng.uniform(1, 3)
        for stratum, middle in enumerate(shares.cumsum() - shares / 2):
            chances = ends[0] + middle * (ends[1] - ends[0])
            for ((y0, y1), chance), arm in product(zip(pairs, chances, strict=True), (0, 1)):
                treated = stratum == 0 or (stratum == 1 and arm == rises[group])
                rows.append((group, stratum, arm, int(treated), y0, y1, size * shares[stratum] * chance))
    people = pd.DataFrame(rows, columns=["group", "stratum", "instrument", "treated", "y0", "y1", "weight"])
    outcome = np.where(people["treated"], people["y1"], people["y0"]).astype(float)
    return people.assign(outcome=outcome, effect=people["y1"] - people["y0"], cell=cell).query("weight > 0")


def mean(people, column):
    return np.average(people[column], weights=people["weight"])


def true_gap(people, held, arm):
    total = 0.0
    for _, alike in people[people["instrument"] == arm].groupby(["cell", held]):
        rates = [mean(alike[alike["group"] == group], "treated") for group in (0, 1)]
        total += 2 * alike["weight"].sum() / people["weight"].sum() * (rates[0] - rates[1])
    return total


def estimate(people, question, lay_out=designs.by_instrument):
    cases = people.reset_index(drop=True).assign(cluster=np.arange(len(people)))
    cells = tuple(map(str, range(cases["cell"].max() + 1)))
    experiment = from_cases(lay_out(cases), ("0", "1"), question.statuses, cells)
    table = estimate_discrimination(experiment, question).tidy()
    assert np.isfinite(table[["lower", "upper"]]).all(axis=None)
    keys = table[["assumption", "metric", "group", "period"]].itertuples(index=False, name=None)
    return dict(zip(keys, table[["lower", "upper"]].to_numpy(), strict=True))


def truths(people, held):
    gaps = [true_gap(people, held, arm) for arm in (0, 1)]
    found = {("discrimination", "all", str(arm)): gaps[arm] for arm in (0, 1)}
    found["discrimination_change", "all", "all"] = gaps[1] - gaps[0]
    for (arm, value), alike in people.groupby(["instrument", held]):
        rates = {key: mean(some, "treated") for key, some in alike.groupby(["cell", "group"])}
        cells = people.groupby("cell")["weight"].sum() / people["weight"].sum()
        gap = sum(share * (rates[cell, 0] - rates[cell, 1]) for cell, share in cells.items())
        found[f"discrimination_at_{value}", "all", str(arm)] = gap
    name = {"y1": "treated_outcome", "y0": "untreated_outcome", "effect": "effect"}[held]
    for group, members in people.groupby("group"):
        found["mean_outcome", str(group), "all"] = mean(members, held)
        for stratum, some in members.groupby("stratum"):
            title = ("always_taker", "complier", "never_taker")[stratum]
            found[f"{title}_{name}", str(group), "all"] = mean(some, held)
        for (arm, value), some in members.groupby(["instrument", held]):
            found[f"treatment_rate_at_{value}", str(group), str(arm)] = mean(some, "treated")
    return found


def assert_holds(found, wanted, point=True):
    for key, truth in wanted.items():
        for assumption in ASSUMPTIONS:
            lower, upper = found[assumption, *key]
            assert lower - 1e-6 <= truth <= upper + 1e-6, (assumption, key)
        if point:
            assert found["linear", *key] == pytest.approx([truth] * 2, abs=1e-6), key


@settings(max_examples=15)
@example(1109, (True, False), "treated-outcome", "raises")  # two edges with nearly equal extremes
@given(
    st.integers(0, 10**6),
    st.tuples(st.booleans(), st.booleans()),
    st.sampled_from(list(HELD)),
    st.sampled_from(["raises", "lowers"]),
)
def test_bounds_hold_the_truth_and_linear_finds_it(seed, rises, condition, effect):
    people = population(np.random.default_rng(seed), rises, effect=effect)
    found = estimate(people, Question(condition, ASSUMPTIONS, effect))
    wanted = truths(people, HELD[condition])
    assert_holds(found, wanted)
    for key in wanted:  # a stronger assumption never gives wider bounds
        for weaker in ("worst-case", "sign"):
            assert found[weaker, *key][0] - 1e-5 <= found["monotone", *key][0]
            assert found[weaker, *key][1] + 1e-5 >= found["monotone", *key][1]


@pytest.mark.parametrize("condition", ["treated-outcome", "untreated-outcome"])
@pytest.mark.parametrize("rises", [(True, True), (False, False), (True, False)])
def test_an_outcome_with_several_values(condition, rises):
    people = population(np.random.default_rng(3), rises, values=4)
    assert_holds(estimate(people, Question(condition, ASSUMPTIONS)), truths(people, HELD[condition]))


@pytest.mark.parametrize("condition", list(HELD))
def test_cells_are_bounded_apart_and_averaged(condition):
    rng = np.random.default_rng(4)
    people = pd.concat([population(rng, (cell > 0,) * 2, cell=cell) for cell in range(3)])
    assert_holds(estimate(people, Question(condition, ASSUMPTIONS)), truths(people, HELD[condition]))


@pytest.mark.parametrize("values", [2, 3])
def test_without_always_takers_every_assumption_is_the_worst_case(values):
    people = population(np.random.default_rng(5), values=values, always=False)
    found = estimate(people, Question("treated-outcome", ASSUMPTIONS))
    assert_holds(found, truths(people, "y1"), point=False)
    assert found["monotone", "discrimination", "all", "0"] == pytest.approx([0, 0], abs=1e-7)
    for assumption in ASSUMPTIONS:
        key = ("discrimination", "all", "1")
        assert found[assumption, *key] == pytest.approx(found["worst-case", *key])
    assert ("linear", "always_taker_treated_outcome", "0", "all") not in found


def test_the_curves_are_those_of_the_papers_equation_15():
    people = population(np.random.default_rng(6))
    found = estimate(people, Question("treated-outcome", ("linear",)))
    ours = people[people["group"] == 0]
    always, complier, never = ours.groupby("stratum")["weight"].sum() / ours["weight"].sum()
    seen = {key: mean(some, "outcome") for key, some in ours.groupby(["treated", "instrument"])}
    mto = (
        seen[1, 0] - always / complier * (seen[1, 1] - seen[1, 0]),
        2 / complier * (seen[1, 1] - seen[1, 0]),
    )
    muo = (
        ((2 - never) * seen[0, 0] - (1 + always) * seen[0, 1]) / complier,
        2 / complier * (seen[0, 1] - seen[0, 0]),
    )
    for curve, line in {"mto": mto, "muo": muo, "mte": np.subtract(mto, muo)}.items():
        parts = [found["linear", f"{curve}_{part}", "0", "all"][0] for part in ("intercept", "slope")]
        assert parts == pytest.approx(list(line))


def test_a_new_programme_needs_no_treated_cases_in_the_comparison_county():
    people = population(np.random.default_rng(7), always=False)
    before = people[people["instrument"] == 0]
    counties = [people.assign(county="a", adoption=1.0, time=people["instrument"])]
    counties += [before.assign(county="b", adoption=np.inf, time=time) for time in (0, 1)]
    question = Question("treated-outcome", ("worst-case",))
    did, iv = estimate(pd.concat(counties), question, by_reform), estimate(people, question)
    for period in "01":
        key = ("worst-case", "discrimination", "all", period)
        assert did[key] == pytest.approx(iv[key], abs=1e-6)


def around_a_cutoff(near, far):
    """One population at the cut-off and another at the edge of the window, and how to lay them out."""
    parts = [
        people.assign(running=(2 * people["instrument"] - 1) * distance)
        for people, distance in ((near, 1e-9), (far, 1))
    ]
    return pd.concat(parts), lambda cases: designs.by_cutoff(cases, 0, 1)


@pytest.mark.parametrize("condition", list(HELD))
def test_the_gap_in_the_window_is_found_when_the_score_tells_nothing(condition):
    people = population(np.random.default_rng(8), (True, False))
    cases, lay_out = around_a_cutoff(people, people)
    wanted = {("discrimination_in_window", "all", str(arm)): true_gap(people, HELD[condition], arm) for arm in (0, 1)}
    assert_holds(estimate(cases, Question(condition, ASSUMPTIONS), lay_out), wanted)


def test_the_gap_in_the_window_uses_what_is_seen_there():
    """Away from the cut-off the treated are fewer and do worse, while the rest are as at the cut-off."""
    near = population(np.random.default_rng(9))
    far = near.assign(weight=near["weight"] * (1 - 0.7 * near["treated"] * near["y1"] * near["group"]))
    cases, lay_out = around_a_cutoff(near, far)
    found = estimate(cases, Question("treated-outcome", ASSUMPTIONS), lay_out)
    below = cases.query("instrument == 0")
    truth = true_gap(pd.concat([below, below.assign(instrument=1)]), "y1", 0)
    assert_holds(found, {("discrimination_in_window", "all", "0"): truth})
    assert abs(truth - found["linear", "discrimination", "all", "0"][0]) > 0.005


@pytest.mark.parametrize("jump", [0.04, -0.04])
def test_monotone_gives_the_worst_case_where_it_would_collapse(jump):
    """A jump of 0.04 in outcomes, from 2% of compliers, puts their mean at 0.5 ± 1.04."""
    moments = [GroupMoments(1, Moment(0.5, 0.02, jump_se=1e-4), Moment(0.5, each)) for each in (jump, 0.002)]
    experiment = Published(("a", "b"), tuple(moments))

    def means(widen):
        table = estimate_discrimination(experiment, Question(widen=widen), 20).tidy()
        return table.query("metric == 'mean_outcome'")[["lower", "upper", "ci_low", "ci_high"]].to_numpy()

    seen = 0.25 + 0.02 * (jump > 0)
    np.testing.assert_allclose(means(False)[0, :2], seen + 0.48 * (jump > 0), atol=1e-6)
    np.testing.assert_allclose(means(True)[0], [seen, seen + 0.48] * 2, atol=1e-3)
    np.testing.assert_allclose(means(True)[1], means(False)[1])  # the other group keeps its assumption
