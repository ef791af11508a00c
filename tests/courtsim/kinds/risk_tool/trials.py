"""A small trial, and scenarios on it."""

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
