"""Small made-up courts, drawn here without the product's own generator."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from courtsim.kinds import Job
from courtsim.kinds.court.inputs import model_of
from scenarios.loading import load
from simulator.court.assembly import CourtSettings, build_court

COUNTIES = ["Alder", "Birch Falls", "Cedar", "Dogwood", "Elm", "Fir", "Gum", "Hazel"]
MARKUP = "<b>x</b><script>document.title='run'</script> $_^{"
START = pd.Timestamp("2010-01-04")


def toy_tables(counties=4, judges=5, weeks=26, cases=2500, seed=0):
    """Records, calendar and counties. Judge 1 is the most lenient and the last judge the harshest."""
    rng = np.random.default_rng(seed)
    rows = []
    for week in range(weeks):
        for seat, judge in enumerate(rng.permutation(judges)[: max(1, min(judges - 1, counties + 1))]):
            county = COUNTIES[(seat + week) % counties]
            days = range(rng.choice([3, 5, 5]))
            rows += [(str(judge + 1), START + pd.Timedelta(days=7 * week + day), county) for day in days]
    calendar = pd.DataFrame(rows, columns=["judge", "date", "county"])
    records = calendar.sample(cases, replace=True, random_state=rng).reset_index(drop=True)
    seriousness = rng.integers(1, 4, cases)
    trial = rng.random(cases) < 0.012 * seriousness
    harshness = np.linspace(-1, 1, judges)[records["judge"].astype(int) - 1]
    custody = rng.random(cases) < np.where(trial, 0.85, expit(harshness + seriousness - 2.3))
    records = records.assign(
        trial=trial.astype(int),
        sentence_months=custody * np.ceil(rng.gamma(3, np.where(trial, 5, 2) * seriousness)),
        offense_type=rng.choice(["drug", "property", "violent"], cases),
        seriousness=seriousness,
        criminal_history=rng.integers(1, 4, cases),
        black=rng.integers(0, 2, cases),
        male=rng.integers(0, 2, cases),
        age=rng.integers(18, 70, cases),
    )
    index = np.arange(counties)
    places = {
        "county": COUNTIES[:counties],
        "circuit": index // 2 + 1,
        "lat": 40 + 0.3 * (index % 2),
        "lon": -90 + 0.4 * (index // 2),
    }
    return records, calendar, pd.DataFrame(places)


def toy_scenario(**shape):
    records, calendar, counties = toy_tables(**shape)
    data = {"sentencing": records, "calendars": calendar, "counties": counties, "holidays": []}
    return {"data": data, "replications": 3, "warmup_weeks": 8, "weeks": 26, "parameter_draws": 0}


@cache
def toy_model(counties=4, judges=5, cases=2500):
    return model_of(load(toy_scenario(counties=counties, judges=judges, cases=cases)), Job())


@cache
def toy_court(counties=4, judges=5, plea_days=0.08, trial_days=3.0):
    return build_court(toy_model(counties, judges, 300 * judges), CourtSettings((plea_days, trial_days), 0.9))


def statewide(table, metric, policy=None, model="judge-effects"):
    """One statewide row of results or comparisons."""
    rows = table[(table["metric"] == metric) & (table["group"] == "all") & (table["model"] == model)]
    (row,) = rows[rows["policy"] == (policy or rows["policy"].iloc[0])].to_dict("records")
    return row
