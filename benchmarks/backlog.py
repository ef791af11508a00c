"""Whole cases: speed and scaling, forecasts of Wisconsin's felonies, and intervals where the truth is known."""

import tempfile
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import courtsim
from benchmarks.real_data import NO_DATA, data_folder
from benchmarks.timing import Rows, described, median_seconds
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import arms_of, docket_of
from courtsim.kinds.court.study.whole import prospect_of, tested_on_the_past
from scenarios.loading import load
from scenarios.writing import write_scenario
from simulator.court.caseflow.synthetic import LAST_DAY, invent_histories
from simulator.court.measures.over_time import METRICS
from simulator.court.measures.totals import weekly
from simulator.court.studies import backtest
from simulator.court.studies.forecast import Outlook

ORIGINS = (date(2014, 12, 31), date(2015, 3, 31), date(2015, 6, 30))
_OUTCOMES = {
    "Guilty plea": "plea",
    "Guilty at trial": "trial",
    "Acquitted": "acquittal",
    "Dismissed": "dismissal",
    "Other": "other",
}
# Whole months are missing from these counties' files.
_HOLED = ["County 09", "County 17", "County 62"]
_POLICIES = {
    "as-is": {},
    "sooner-hearings": {"changes": [{"from": "2015-09-01", "hearing_gap": 0.8}]},
    "more-judges": {"changes": [{"from": "2015-09-01", "judge_days": 1.1}]},
    "oldest-first": {"changes": [{"from": "2015-09-01", "order": "oldest-first"}]},
}
_TARGET = {"metric": "pending_caseload", "at_most": 14000, "by": "2016-12-27", "lever": "hearing_gap"}


def wisconsin(folder: Path, as_of: date, hearings: bool = True, **keys: Any) -> dict[str, Any]:
    data = {
        "sentencing": str(folder / "cases.csv.gz"),
        "as_of": as_of.isoformat(),
        "where": {"county": {"not": _HOLED}},
        "columns": {"case": "case", "filed": "filed", "date": "closed", "outcome": {"values": _OUTCOMES}},
    }
    return {"kind": "court", "data": data | ({"hearings": str(folder / "hearings.csv.gz")} if hearings else {}), **keys}


def _one_year(outlook: Outlook, future: int) -> None:
    for _, history in outlook.histories(future):
        weekly(history)


def _tenfold(folder: Path) -> dict[str, Any]:
    """Ten copies of every case."""
    scenario = wisconsin(folder, ORIGINS[-1], weeks=52)
    for key in ("sentencing", "hearings"):
        table = pd.read_csv(scenario["data"][key])
        copies = (table.assign(case=table["case"] + f"-{copy}") for copy in range(10))
        scenario["data"][key] = pd.concat(copies, ignore_index=True)
    return scenario


def speed() -> Rows:
    if not (folder := data_folder("wisconsin")):
        return NO_DATA
    scenario = load(wisconsin(folder, ORIGINS[-1], weeks=52))
    outlooks = [prospect_of(arms_of(each), Job()).outlook for each in (scenario, load(_tenfold(folder)))]
    outlooks.append(prospect_of(arms_of(scenario), Job(), with_sentences=True).outlook)
    one, ten, sentenced = median_seconds([partial(_one_year, outlook) for outlook in outlooks], 7)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "backlog.yaml"
        write_scenario(wisconsin(folder, ORIGINS[-1], weeks=78, policies=_POLICIES, target=_TARGET), "Wisconsin", path)
        whole = described("forecast", path, "--jobs", 2, "--out", Path(scratch) / "out")
    return [
        ("One Wisconsin year, one core", f"{one:.3f} s; with sentences {sentenced:.3f} s"),
        ("Ten times the cases", f"{ten:.2f} s, {ten / one:.1f} times as long"),
        ("Four policies for 78 weeks, the backtest and a target, two cores", whole),
    ]


def published() -> Rows:
    """The backtest from the last day of the filings, of which three origins have 26 weeks on both sides."""
    if not (folder := data_folder("wisconsin")):
        return NO_DATA
    rows = []
    for hearings in (True, False):
        scenario, job = load(wisconsin(folder, date(2015, 12, 31), hearings)), Job()
        table = tested_on_the_past(scenario, job)["backtest"]
        scored = table[table["origin"].isin(pd.to_datetime(ORIGINS)) & (table["weeks"] == 26)]
        errors = backtest.errors(scored).set_index(["method", "metric"])
        for method in backtest.METHODS if hearings else backtest.METHODS[:1]:
            found = [
                errors.loc[(method, m), c] for m in ("pending_caseload", "closed") for c in ("error", "county_error")
            ]
            label = f"{method}{' without hearings' * (not hearings)}: pending, by county; closed, by county"
            rows.append((label, ", ".join(f"{error:.1%}" for error in found)))
        ours = table[(table["method"] == backtest.COURTSIM) & (table["group"] != "all")]
        held = ours["observed"].between(ours["ci_low"], ours["ci_high"]).groupby(ours["metric"]).mean()
        rows.append(
            ("  counties inside the interval: pending, closed", f"{held['pending_caseload']:.1%}, {held['closed']:.1%}")
        )
        last = scored[(scored["origin"] == pd.Timestamp(ORIGINS[-1])) & (scored["group"] == "all")]
        for _, row in last[
            (last["method"] == backtest.COURTSIM) & last["metric"].str.endswith("disposition")
        ].iterrows():
            rows.append(
                (f"  {row['metric']} from {ORIGINS[-1]}", f"{row['estimate']:.0f}, against {row['observed']:.0f}")
            )
    return rows


def recovery(courts: int = 40) -> Rows:
    """Invented courts, each forecast for the last 26 weeks of its records."""
    origin, misses, held = LAST_DAY - timedelta(weeks=26), [], []
    metrics = ["pending_caseload", "closed", "pending_over_365_days_cases", "median_days_to_disposition"]
    for seed in range(courts):
        cases, hearings = invent_histories(seed)
        data = {"sentencing": cases, "hearings": hearings, "columns": {"filed": "filed"}}
        whole = docket_of(load({"data": data | {"as_of": LAST_DAY}}), Job()).histories
        assert whole
        real = backtest.observed(whole, origin, 26)[[METRICS.index(metric) for metric in metrics], 0, -1]
        results = courtsim.forecast({"data": data | {"as_of": origin}, "weeks": 26, "seed": seed}, jobs=1).results
        found = results[results["group"] == "all"].set_index("metric").loc[metrics]
        misses.append(found["estimate"] / real - 1)
        held.append((found["ci_low"] <= real) & (real <= found["ci_high"]))
    columns = (np.mean(misses, axis=0), np.mean(np.abs(misses), axis=0), np.mean(held, axis=0))
    return [
        (metric, f"bias {bias:+.1%}, mean error {error:.1%}, {inside:.0%} of {courts} intervals hold")
        for metric, bias, error, inside in zip(metrics, *columns, strict=True)
    ]
