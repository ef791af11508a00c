"""The court: speed and scaling, figures on the real records, and a round trip."""

import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
import simpy

import courtsim
from benchmarks.real_data import real_model, real_scenario
from benchmarks.timing import Rows, command, described, median_seconds
from calendars.docket import Docket
from courtsim.kinds.court.store import load_model
from courtsim.style import with_interval
from estimation.sentencing.model import CourtModel, fit_court
from estimation.sentencing.summary import estimates_table
from scenarios.writing import write_scenario
from simulator.court.assembly import CourtSettings, build_court
from simulator.court.engine import draw_year, simulate
from simulator.court.measures import measure
from simulator.court.parameters import Policy, Rotation, Span
from simulator.court.rotation import RULES
from simulator.court.seating import Plan

CASES = 17_516
NO_DATA = [("South Carolina", "skipped: set COURTSIM_DATA")]


def _bare_simpy(_: int) -> None:
    def wait_twice(env: simpy.Environment) -> Any:
        yield env.timeout(1)
        yield env.timeout(1)

    env = simpy.Environment()
    for _ in range(CASES):
        env.process(wait_twice(env))
    env.run()


def _state_year(plan: Plan, model: str, replication: int) -> None:
    measure(simulate(draw_year(plan, Span(0, 52), 1, replication), model))


def _peak_bytes(function: Any) -> int:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _ten_states(docket: Docket) -> Docket:
    def copies(table: pd.DataFrame) -> pd.DataFrame:
        labels = [name for name in ("county", "judge", "circuit") if name in table]
        return pd.concat(
            [table.assign(**{name: f"{n} " + table[name] for name in labels}) for n in range(10)], ignore_index=True
        )

    return replace(docket, records=copies(docket.records), days=copies(docket.days), counties=copies(docket.counties))


def _engine(model: CourtModel) -> Rows:
    one, ten = (build_court(fitted, CourtSettings()) for fitted in (model, fit_court(_ten_states(model.docket))))
    rows = []
    for name in one.models:
        for label, policy in (("observed", Policy()), ("statewide", Policy(rotation=Rotation(RULES["statewide"])))):
            years = [partial(_state_year, Plan(court, policy), name) for court in (one, ten)]
            bare, small, large = median_seconds([_bare_simpy, *years], 15)
            memory = _peak_bytes(partial(years[1], 0)) / _peak_bytes(partial(years[0], 0))
            rows += [
                (
                    f"State-year, {name}, {label}",
                    f"{1e3 * small:.1f} ms; bare SimPy {1e3 * bare:.0f} ms; {bare / small:.1f} times faster",
                ),
                (
                    "  ten times the counties, judges and cases",
                    f"{large / small:.1f} times the time, {memory:.1f} times the memory",
                ),
            ]
    return rows


def speed() -> Rows:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [("--help", f"{median(command('--help')[0] for _ in range(5)):.2f} s")]
        rows += [("Fit, synthetic state", described("fit", "demo", "--out", folder / "fit"))]
        rows += _engine(load_model(folder / "fit"))
        demo = ("demo", "--set", f"model={folder / 'fit'}")
        rows += [("Demo from a saved model", described(*demo, "--out", folder / "out"))]
        one, two = (command(*demo, "--replications", 1000, "--jobs", jobs)[0] for jobs in (1, 2))
        rows += [("Demo, 1,000 replications", f"{one:.0f} s on one core, {two:.0f} s on two; {one / two:.2f} times")]
        for replications in (5, 40):
            options = ("--replications", replications, "--jobs", 1, "--panel", "parquet", "--out", folder / "out")
            rows += [(f"Demo with panels, {replications} replications", described(*demo, *options))]
        if scenario := real_scenario():
            write_scenario(scenario, "South Carolina", folder / "real.yaml")
            rows += [
                (f"{verb}, real records", described(verb, folder / "real.yaml", "--out", folder / verb))
                for verb in ("validate", "calibrate", "optimize")
            ]
    return rows


def published() -> Rows:
    """The study prints few estimates, so most of these have nothing to stand beside."""
    if not (scenario := real_scenario()):
        return NO_DATA
    table = estimates_table(real_model()).query("group == 'all'")
    rows = [
        (name, f"{estimate:.4g}" + (f" (SE {se:.2g})" if se > 0 else "")) for name, _, estimate, se in table.to_numpy()
    ]
    for model, metric, observed, simulated, low, high, _ in courtsim.validate(
        scenario, replications=20
    ).validation.to_numpy():
        rows.append((f"{model}: {metric}", f"{with_interval(simulated, low, high, 4)}; records {observed:.4f}"))
    return rows


def round_trip(
    model: Path, calendars: Path, folder: Path, seed: int, more: dict[str, Any] | None = None, shopping: bool = True
) -> dict[str, float]:
    """Simulate a fitted court with a four-week window, fit its exported panel, and compare with what went in.

    `more` adds keys to the scenario that is calibrated.
    """
    keys = {"sentencing_models": ["judge-effects"], "seed": seed}
    truth = courtsim.run(
        keys | {"model": str(model), "replications": 1, "shopping": {"enabled": shopping}},
        folder / "run",
        panel="csv",
        jobs=1,
    )
    data = {"sentencing": str(folder / "run" / "panels" / "cases.csv"), "calendars": str(calendars)}
    refit = courtsim.fit({"data": data}, folder / "fit")
    true, found = (
        result.estimates.query("parameter == 'plea_custody_logit_judge_effect'").set_index("group")["estimate"]
        for result in (truth, refit)
    )
    found = found[true.index]
    # Shrunken estimates are unbiased if the truth, regressed on them, has slope 1.
    figures = {
        "correlation": true.corr(found),
        "slope": true.cov(found) / found.var(),
        "spread": found.std() / true.std(),
    }
    if shopping:
        scenario = keys | {"model": str(folder / "fit"), "seed": seed + 1000, "replications": 6} | (more or {})
        pairs = courtsim.calibrate(scenario, folder / "calibration", jobs=1).tables["calibration"]
        figures["window"] = pairs.loc[pairs["distance"].idxmin(), "window_weeks"]
        known = pairs.query("delay_cost_months_per_week == 0.1")
        figures["window_at_true_cost"] = known.loc[known["distance"].idxmin(), "window_weeks"]
        figures["truth_fits"] = pairs.query("window_weeks == 4 and delay_cost_months_per_week == 0.1")["fits"].item()
    return figures


def recovery(trips: int = 10) -> Rows:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        courtsim.fit(courtsim.data_synth(folder / "data"), folder / "truth")
        for shopping in (True, False):
            table = pd.DataFrame(
                round_trip(folder / "truth", folder / "data" / "calendars", folder / "trip", seed, shopping=shopping)
                for seed in range(trips)
            )
            label = f"{trips} round trips {'with' if shopping else 'without'} shopping"
            rows += [
                (f"{label}: {name}", f"{table[name].mean():.3f} (SE {table[name].sem():.3f})")
                for name in ("correlation", "slope", "spread")
            ]
            if shopping:
                rows += [
                    (f"{label}: {name} (truth 4)", str(np.sort(table[name]).tolist()))
                    for name in ("window", "window_at_true_cost")
                ]
                rows += [(f"{label}: true pair among those that fit", f"{table['truth_fits'].sum()} of {trips}")]
    return rows
