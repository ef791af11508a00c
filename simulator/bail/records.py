"""Synthetic case records from a known model, with courts that confound judges."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Bools, Floats, Ints
from estimation.bail.hierarchy.model import BailModel, Judges
from estimation.streams import stream
from simulator.bail.bench import Replication

COURTS = 5
MONTHS = 60
_HOME_SHARE = 0.7
_REPEAT_SHARE = 0.3


@dataclass(frozen=True)
class Records:
    """The cases, and the truth about them. `caseload` is each judge's share of the cases."""

    cases: pd.DataFrame
    judges: Judges
    caseload: Floats
    disparate_impact: float


def synthetic_records(model: BailModel, judges: int, cases: int, seed: int) -> Records:
    """Assignment is random within a court and month, but not across them.

    Lenient judges sit mostly in the courts whose defendants are riskiest, and those courts also hear more of
    the second group. Some people return, and bring their misconduct potential with them.
    """
    rng = stream(seed, "bail", "records")
    bench = Replication(model, judges, seed, 0).judges
    leniency_rank = np.argsort(np.argsort(bench.rates()[0].mean(axis=0) + rng.normal(0, 0.03, judges)))
    home = leniency_rank * COURTS // judges
    volume = rng.uniform(0.4, 1.6, judges)
    judge = rng.choice(judges, cases, p=volume / volume.sum())
    court = np.where(rng.random(cases) < _HOME_SHARE, home[judge], rng.integers(COURTS, size=cases))
    month = rng.integers(MONTHS, size=cases)

    tilt = np.linspace(-1, 1, COURTS)[court]
    group = (rng.random(cases) > model.first_share - 0.1 * (tilt - tilt.mean())).astype(int)
    person = np.where(
        rng.random(cases) < _REPEAT_SHARE, rng.integers(cases // 20 + 1, size=cases), cases + np.arange(cases)
    )
    person = pd.factorize(2 * person + group)[0]
    shift = 0.06 * tilt + rng.normal(0, 0.015, (COURTS, MONTHS))[court, month]
    risky = rng.random(cases)[person] < bench.mean_risk[group] + shift - shift.mean()
    released = _decide(bench, judge, group, risky, rng)

    first_days = (np.datetime64("2019-01") + month).astype("datetime64[D]")
    table = {
        "judge": judge + 1,
        "person": person + 1,
        "court": pd.Categorical.from_codes(court, [f"Court {letter}" for letter in "ABCDE"]),
        "month": month + 1,
        "date": (first_days + rng.integers(28, size=cases)).astype("datetime64[s]"),
        "group": pd.Categorical.from_codes(group, model.groups),
        "released": released.astype(int),
        "misconduct": np.where(released, risky, np.nan),
        "prior_arrests": rng.poisson(0.7 + 0.8 * risky),
        "felony": (rng.random(cases) < 0.3 + 0.15 * risky).astype(int),
    }
    caseload = np.bincount(judge, minlength=judges) / cases
    impact = float(caseload @ bench.disparate_impact(1 - group.mean()))
    return Records(pd.DataFrame(table), bench, caseload, impact)


def draw_docket(model: BailModel, bench: Judges, cases: int, seed: int) -> pd.DataFrame:
    """Randomly assigned cases. One seed gives the same defendants, judges and noise under any policy."""
    rng = stream(seed, "bail", "docket")
    judge = rng.integers(bench.threshold.shape[1], size=cases)
    group = (rng.random(cases) > model.first_share).astype(int)
    risky = rng.random(cases) < bench.mean_risk[group]
    released = _decide(bench, judge, group, risky, rng)
    table = {
        "case_id": np.arange(cases) + 1,
        "judge": judge + 1,
        "group": np.array(model.groups)[group],
        "misconduct_potential": risky.astype(int),
        "released": released.astype(int),
        "misconduct": np.where(released, risky, np.nan),
    }
    return pd.DataFrame(table)


def _decide(bench: Judges, judge: Ints, group: Ints, risky: Bools, rng: np.random.Generator) -> Bools:
    signal = risky + rng.standard_normal(len(judge)) / bench.signal_quality[group, judge]
    return signal <= bench.threshold[group, judge]
