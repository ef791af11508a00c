"""A small trial, and scenarios on it."""

import numpy as np

import courtsim
from simulator.risk_tool.synthetic import Design, synthetic_cases

CASES = synthetic_cases(Design(600), 1)
QUICK = {"sampler": {"chains": 2, "warmup": 50, "draws": 40}}


def scenario(cases=CASES, data=None, **keys):
    return {
        "kind": "risk-tool",
        "data": {"cases": cases, **(data or {})},
        "outcomes": ["new_arrest"],
        "covariates": ["male", "age", "felony"],
        "subgroups": {"women": {"male": 0}, "men": {"male": 1}},
        "methods": ["difference", "frequentist", "spillover"],
        "bootstrap": 0,
        "spillover": {"redraws": 200, "power_log_odds": []},
    } | keys


def run(cases=CASES, data=None, **keys):
    return courtsim.run(scenario(cases, data, **keys), jobs=1)


def blanked(column, count):
    return CASES.assign(**{column: CASES[column].mask(CASES.index < count)})


def two_sites(size):
    """The score does nothing. The harsher site showed it in 80% of its cases, and the milder in 20%."""
    cases, random = synthetic_cases(Design(size), 1), np.random.default_rng(1)
    north = random.random(size) < 0.5
    decision = 1 * (random.random(size) < 0.2 + 0.25 * north)
    return cases.assign(
        site=np.where(north, "North", "South"),
        treated=1 * (random.random(size) < 0.2 + 0.6 * north),
        decision=decision,
        new_arrest=1 * (cases["new_arrest_stratum"] > decision),
    )
