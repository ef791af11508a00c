"""Records as people keep them, bad records, and the warnings."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from casefiles.errors import InputError

RD = {"design": "rd", "cutoff": 50, "bandwidth": 20}
DESIGNS = {"iv": {}, "did": {"design": "did"}, "rd": RD}
FIRST = {"data": {"columns": {"adoption": "first"}}}
REFORMING = ["Alder", "Birch", "Cedar"]


def same(first, second):
    pd.testing.assert_frame_equal(first.results[["lower", "upper"]], second.results[["lower", "upper"]], atol=1e-7)


def noise(cases, seed=0):
    return np.random.default_rng(seed).random(len(cases))


@pytest.mark.parametrize(
    ("column", "spelling", "groups"),
    [
        ("race", [" WHITE", "Minority "], ["White", "minority"]),
        ("white", ["yes", "No"], [1, 0]),
        ("white", [1.0, 0.0], [True, False]),
        ("male", ["Male", "Female"], [1, 0]),
        ("male", [1, 0], ["male", "female"]),
        ("race", [2, 1], ["2", "1"]),
    ],
)
def test_groups_and_flags_match_however_they_are_typed(samples, analyse, column, spelling, groups):
    cases, words = samples["iv"].head(3000), {0: "No", 1: "yes"}
    typed = cases.drop(columns="group").assign(
        treated=cases["treated"].map(words),
        outcome=cases["outcome"].map(words),
        instrument=cases["instrument"].map({0: "control", 1: "Treatment"}),
        **{column: np.where(cases["group"] == "white", *spelling)},
    )
    same(analyse(typed, {"columns": {"group": column}}, groups=groups), analyse(cases))


@pytest.mark.parametrize(
    ("spell", "start"),
    [
        (lambda quarter: quarter, 7),
        (lambda quarter: f"{2009 + (quarter - 1) // 4}q{(quarter - 1) % 4 + 1}", "2010Q3"),
        (lambda quarter: f"2010-{quarter:02d}", "2010-07"),
        (lambda quarter: f"15.{quarter}.2010", "2010-07-01"),
        (lambda quarter: pd.Timestamp(2010, quarter, 15), "2010-07-01"),
        (lambda quarter: 20100015 + 100 * quarter, "2010-07-01"),
        (lambda quarter: "Post" if quarter >= 7 else "pre", "post"),
    ],
)
def test_times_match_however_they_are_typed(samples, analyse, spell, start):
    cases = samples["did"].head(3000)
    typed = cases.assign(time=cases["time"].map(spell))
    wanted = analyse(cases.assign(time=cases["time"] // 7) if start == "post" else cases, design="did")
    same(analyse(typed, design="did"), wanted)
    adoption = {county.upper(): start for county in REFORMING}
    same(analyse(typed.drop(columns="instrument"), design="did", adoption=adoption), wanted)
    never = cases["county"].map({"Dogwood": 0, "Elm": None, "Fir": "Never"})
    recorded = typed.assign(first=never.astype(object).mask(cases["county"].isin(REFORMING), spell(7)))
    same(analyse(recorded, {"columns": {"adoption": "first"}}, design="did"), wanted)
    same(analyse(recorded.drop(columns="instrument").rename(columns={"first": "adoption"}), design="did"), wanted)


def test_a_cutoff_can_be_a_date(samples, analyse):
    cases = samples["rd"].assign(running=np.floor(samples["rd"]["running"]))
    dated = cases.assign(running=pd.Timestamp("1994-09-01") + pd.to_timedelta(cases["running"] - 50, "D"))
    same(analyse(dated, **RD | {"cutoff": "1994-09-01"}), analyse(cases, **RD))


@pytest.mark.parametrize("unseen", [np.nan, -9])
def test_outcomes_that_are_not_needed_may_be_blank_or_coded(samples, analyse, unseen):
    cases = samples["iv"]
    result = analyse(cases.assign(outcome=cases["outcome"].where(cases["treated"] == 1, unseen)))
    whole = analyse(cases).results.query("not metric.str.contains('untreated')").reset_index(drop=True)
    pd.testing.assert_frame_equal(result.results, whole)
    assert not result.warnings


def test_cells_are_analysed_apart_and_averaged_by_their_cases(samples, analyse):
    cases = samples["iv"]
    whole = analyse(cases, {"cells": ["prior_record"], "covariates": ["age"]})

    def gaps(result):
        return result.results.query("metric == 'discrimination'")[["lower", "upper"]].to_numpy()

    parts = [gaps(analyse(cell)) * len(cell) / len(cases) for _, cell in cases.groupby("prior_record")]
    np.testing.assert_allclose(gaps(whole), sum(parts), atol=1e-6)
    checked = whole.tables["checks"].groupby("check")["variable"].agg(set)
    assert checked["balance"] == {"age"}
    assert "prior_record = 1" in checked["first_stage"]


def test_rows_can_be_picked_and_columns_made(samples, analyse):
    cases = samples["did"].head(6000)
    columns = {"adoption": {"column": "county", "values": dict.fromkeys(REFORMING, 7), "otherwise": 0}}
    result = analyse(cases, {"where": {"prior_record": 1}, "columns": columns}, design="did")
    same(result, analyse(cases.query("prior_record == 1"), design="did"))
    assert f"leaves out {(cases['prior_record'] == 0).sum():,} of 6,000" in " ".join(result.notes)


def no_first_stage(cases):
    return pd.concat([cases.assign(instrument=0), cases.assign(instrument=1)])


REFUSALS = [
    ("iv", no_first_stage, {}, "no first stage for white"),
    ("iv", lambda c: c.query("group == 'white' or instrument == 1"), {}, "no cases of minority with the"),
    ("iv", lambda c: c.assign(group=c["group"].mask(c.index == 4, "Asian")), {}, "row 5.*third group.*Asian"),
    ("iv", lambda c: c.assign(instrument=c.index % 3), {}, "row 3.*not binary: it holds 0, 1, 2"),
    ("iv", lambda c: c.replace({"group": {"white": "whites"}}), {}, "Did you mean 'whites'"),
    ("iv", lambda c: c.assign(outcome=1), {}, "is always 1"),
    ("iv", lambda c: c.assign(outcome=c["age"]), {}, "Group it into a few bands"),
    ("iv", lambda c: c.assign(outcome=c["outcome"].mask(c["treated"] == 1)), {}, "none of the treated"),
    (
        "iv",
        lambda c: c.assign(outcome=c["outcome"].mask(c["instrument"] == 1)),
        {},
        "no treated case with an",
    ),
    (
        "iv",
        lambda c: c.assign(outcome=c.index % 3),
        {"condition_on": "treatment-effect"},
        "outcome of 0 or 1",
    ),
    ("iv", lambda c: c.assign(w=-1), {"data": {"columns": {"weight": "w"}}}, "at least 0"),
    ("iv", lambda c: c.assign(id=c.index), {"data": {"cells": ["id"]}}, "the limit is 200"),
    ("iv", lambda c: c.assign(id=c.index.map("x{}".format)), {"data": {"covariates": ["id"]}}, "limit is 100"),
    ("iv", lambda c: c, {"data": {"cells": ["age"]}}, r"\(age = \d+\).*coarser data.cells"),
    ("iv", lambda c: c, {"data": {"covariates": ["Group"]}}, "is the group column"),
    ("did", lambda c: c[c["county"].isin(REFORMING)], {}, "no comparison county"),
    ("did", lambda c: c.assign(instrument=0), {}, "no county adopts"),
    ("did", lambda c: c.query("time >= 7"), {}, "lacks cases before or after"),
    ("did", lambda c: c.drop(columns="instrument"), {}, "nothing says which counties"),
    (
        "did",
        lambda c: c.assign(instrument=c["instrument"] * (c["time"] < 12)),
        {},
        "has had the reform since 7",
    ),
    ("did", lambda c: c, {"adoption": {"Aldr": 7}}, "Did you mean 'Alder'"),
    ("did", lambda c: c, {"adoption": {"Alder": "spring"}}, "does not fit its column"),
    (
        "did",
        lambda c: c.query("county not in ['Birch', 'Cedar']"),
        {"data": {"columns": {"cluster": "county"}}},
        "one cluster holds every case",
    ),
    ("did", lambda c: c.assign(first=c["instrument"] * 7), FIRST, "row .* adopts at .* in an earlier row"),
    ("did", lambda c: c.assign(first=np.where(c["county"] == "Elm", "2010Q3", "")), FIRST, "but the times are numbers"),
    ("did", lambda c: c.assign(first=0), FIRST, "no county adopts the reform"),
    ("did", lambda c: c.assign(first=7), FIRST | {"adoption": {"Elm": 7}}, "Keep one of them"),
    ("rd", lambda c: c, {"cutoff": 500}, "on one side of 500"),
    ("rd", lambda c: c, {"bandwidth": 1e-9}, "Widen `bandwidth`"),
    ("rd", lambda c: c.assign(running=np.where(c["running"] < 50, 49, 51)), {}, "has one value"),
]


@pytest.mark.parametrize(("design", "spoil", "keys", "message"), REFUSALS, ids=[r[3] for r in REFUSALS])
def test_bad_records_get_a_clear_message(samples, analyse, design, spoil, keys, message):
    with pytest.raises(InputError, match=message):
        analyse(spoil(samples[design].head(3000)), **DESIGNS[design] | keys)


def changed(column, where, chance=1.0, to=1):
    return lambda c: c.assign(**{column: c[column].mask(c.eval(where) & (noise(c) < chance), to)})


ELSEWHERE = "county in ['Dogwood', 'Elm', 'Fir']"
WARNINGS = [
    ("iv", lambda c: c.assign(instrument=noise(c) < 0.5), {}, "change in the treatment rate, is weak"),
    ("iv", changed("outcome", "instrument == 0", 0.5), {"assumptions": "sign"}, "estimated outside [0, 1]"),
    ("iv", changed("outcome", "instrument == 0", 0.12), {"assumptions": "linear"}, "leaves [0, 1]"),
    ("iv", changed("treated", "instrument == 1", to=0), {}, "no always-takers"),
    ("iv", changed("treated", "instrument == 1", 0.995, 0), {}, "Few always-takers"),
    ("iv", changed("treated", "instrument == 1 and group == 'white'"), {}, "raises treatment for some"),
    ("iv", changed("outcome", "group == 'white'", to=0), {}, "never occurs among white"),
    ("iv", changed("outcome", "treated == 1", 0.1, np.nan), {}, "have a missing outcome"),
    ("iv", changed("treated", "age > 60", to=np.nan), {}, "left out for missing values"),
    ("iv", lambda c: c, {"condition_on": "treatment-effect", "effect": "lowers"}, "never to raise"),
    (
        "iv",
        changed("group", "age > 50", to="x"),
        {"data": {"other_groups": "drop"}},
        "neither of `groups` (x)",
    ),
    ("iv", lambda c: c.assign(k=c.index % 9), {"data": {"columns": {"cluster": "k"}}}, "only 9 clusters"),
    (
        "iv",
        changed("age", "instrument == 1", 0.2, 60),
        {"data": {"covariates": ["age"]}},
        "Covariates differ",
    ),
    (
        "iv",
        changed("treated", "instrument == 1 and prior_record == 1"),
        {"data": {"covariates": ["prior_record"]}},
        "defiers",
    ),
    ("did", changed("treated", f"{ELSEWHERE} and time > 6", 0.1, 0), {}, "changed in the comparison"),
    ("did", changed("outcome", f"{ELSEWHERE} and time < 3", 0.4), {}, "not on parallel trends"),
    ("did", lambda c: c.query("time > 5"), {}, "Pre-trends cannot be tested"),
    ("did", lambda c: c.assign(time=c["time"] - 3, first=4 * ~c.eval(ELSEWHERE)), FIRST, "read as never adopting"),
    ("did", changed("treated", f"{ELSEWHERE} and time < 3", 0.2, 0), {}, "already drifting"),
    ("did", changed("outcome", f"{ELSEWHERE} and time < 3", 0.4), {}, "drifted apart"),
    (
        "did",
        changed("outcome", "prior_record == 1 and time < 3", 0.4),
        {"data": {"covariates": ["prior_record"]}},
        "different trends in different subgroups",
    ),
    ("rd", changed("treated", "running > 60", 0.5, 0), {}, "false cut-offs"),
    ("rd", changed("running", "47 < running < 50", 0.5, 51), {}, "denser on one side of the cut-off: above it"),
    (
        "rd",
        lambda c: c.assign(running=c["running"] // 12.5),
        {"cutoff": 4, "bandwidth": None},
        "only two running values",
    ),
    (
        "rd",
        lambda c: c.assign(running=c["running"] // 10),
        {"cutoff": 5, "bandwidth": None},
        "Sorting at the cut-off cannot",
    ),
]


@pytest.mark.parametrize(("design", "spoil", "keys", "message"), WARNINGS, ids=[w[3] for w in WARNINGS])
def test_doubtful_records_get_a_warning(samples, analyse, design, spoil, keys, message):
    result = analyse(spoil(samples[design]), **DESIGNS[design] | keys)
    assert any(message in warning for warning in result.warnings), result.warnings


def test_doubts_that_leave_the_answer_alone_are_notes(samples, analyse):
    cases = changed("age", "age > 50", to=np.nan)(changed("treated", "instrument == 1", to=0)(samples["iv"]))
    result = analyse(cases, {"covariates": ["age"]}, assumptions=["worst-case", "monotone"])
    assert not result.warnings
    assert "missing covariate" in " ".join(result.notes)
    assert "no always-takers" in " ".join(result.notes)


@pytest.mark.parametrize("design", list(DESIGNS))
def test_sound_records_get_none(samples, analyse, design):
    keys = DESIGNS[design] | {"assumptions": "worst-case"}
    assert not analyse(samples[design], {"covariates": ["age", "prior_record"]}, **keys).warnings


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(list(DESIGNS)),
    st.sampled_from(["treated-outcome", "untreated-outcome", "treatment-effect"]),
    st.sampled_from([30, 60, 200]),
    st.sampled_from([2, 2, 3]),
)
def test_tiny_random_samples_give_a_message_or_ordered_finite_bounds(
    samples, analyse, seed, design, condition, size, values
):
    rng = np.random.default_rng(seed)
    cases = samples[design].sample(size, random_state=seed)
    cases = cases.assign(outcome=rng.choice(values, size, p=rng.dirichlet(np.ones(values))))
    keys = {
        "condition_on": condition,
        "assumptions": ["monotone", "sign", "worst-case", "linear"],
        "bootstrap": 5,
    } | ({"bandwidth": None} if design == "rd" and seed % 2 else {})
    try:
        result = analyse(cases, {"covariates": ["age"]}, **DESIGNS[design] | keys)
    except InputError as error:
        assert error.remedy
        return
    figures = result.results
    assert np.isfinite(figures[["lower", "upper"]]).all(axis=None)
    gaps = figures[figures["metric"] == "discrimination"]
    assert len(gaps) == 8
    ends = np.c_[np.full(8, -1 - 1e-6), gaps[["ci_low", "lower", "upper", "ci_high"]], np.full(8, 1 + 1e-6)]
    assert (np.diff(ends) >= 0).all()
    assert "nan" not in " ".join(result.findings + result.warnings).split()
