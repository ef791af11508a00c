"""The court: speed and scaling, figures on the real records, and a round trip."""

import tempfile
import tracemalloc
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
import simpy

import courtsim
from benchmarks.real_data import NO_DATA, real_model, real_scenario
from benchmarks.timing import Rows, command, described, median_seconds
from calendars.docket import Docket
from casefiles.writing import write_table
from courtsim.kinds.court.store import load_model
from courtsim.style import with_interval
from courtsim.workers import Workers
from estimation.sentencing.model import CourtModel, fit_court
from estimation.sentencing.summary import estimates_table
from scenarios.writing import write_scenario
from simulator.court.assembly import CourtSettings, build_court
from simulator.court.engine.clock import draw_year, simulate
from simulator.court.measures.metrics import measure
from simulator.court.pace import service_rates
from simulator.court.parameters import Policy, Rotation, Span
from simulator.court.seating.rotation import RULES
from simulator.court.seating.seats import Plan
from simulator.court.studies.replications import Experiment, run_replications

CASES = 17_516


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

    counties = copies(docket.counties)
    counties["lon"] += 5 * (counties.index // len(docket.counties))  # side by side
    return replace(docket, records=copies(docket.records), days=copies(docket.days), counties=counties)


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


def _gain(one: float, two: float) -> str:
    return f"{one:.1f} s on one core, {two:.1f} s on two; {one / two:.2f} times"


def _two_cores(model: CourtModel) -> Rows:
    """Short turns with the workers already started, since a shared machine's pace drifts over a long run."""
    court = build_court(model, CourtSettings())
    experiment = Experiment({"observed": Plan(court, Policy())}, tuple(court.models), Span(0, 52), 1)

    def replicate(workers: Workers, _: int) -> None:
        run_replications(experiment, 400, workers)

    return [("800 state-years", _gain(*median_seconds([partial(replicate, Workers(jobs)) for jobs in (1, 2)], 7)))]


def speed() -> Rows:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [("--help", f"{median(command('--help')[0] for _ in range(5)):.2f} s")]
        rows += [("Fit, synthetic state", described("fit", "demo", "--out", folder / "fit"))]
        model = load_model(folder / "fit")
        rows += _engine(model)
        demo = ("demo", "--set", f"model={folder / 'fit'}")
        rows += [("Demo from a saved model", described(*demo, "--out", folder / "out"))]
        rows += _two_cores(model)
        one, two = (
            command(*demo, "--replications", 2000, "--jobs", jobs, "--out", folder / "out")[0] for jobs in (1, 2)
        )
        rows += [("Demo, 2,000 replications, whole command", _gain(one, two))]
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
    checked = courtsim.validate(scenario, replications=20).validation
    for model, metric, observed, simulated, low, high, _ in checked.iloc[:, :7].to_numpy():
        rows.append((f"{model}: {metric}", f"{with_interval(simulated, low, high, 4)}; records {observed:.4f}"))
    return rows


def round_trip(model: Path, calendars: Path, folder: Path, seed: int, shopping: bool = True) -> dict[str, float]:
    """Simulate a fitted court with a four-week window, and fit its exported panel into `folder`/fit."""
    keys = {"model": str(model), "sentencing_models": ["judge-effects"], "parameter_draws": 0}
    keys["shopping"] = {"enabled": shopping, "rule": "best-offer"}
    truth = courtsim.run(keys, seed=seed, replications=1, jobs=1)
    folder.mkdir(exist_ok=True)
    write_table(truth.panels["cases"].assign(data="synthetic"), folder / "cases.csv")
    refit = courtsim.fit(
        {"data": {"sentencing": folder / "cases.csv", "calendars": calendars}, "parameter_draws": 0}, folder / "fit"
    )
    true, found = (
        result.estimates.query("parameter == 'plea_custody_local_logit_judge_effect'").set_index("group")["estimate"]
        for result in (truth, refit)
    )
    found = found[true.index]
    # Shrunken estimates are unbiased if the truth, regressed on them, has slope 1.
    return {"correlation": true.corr(found), "slope": true.cov(found) / found.var(), "spread": found.std() / true.std()}


def true_pace(model: Path) -> dict[str, float]:
    rates = service_rates(load_model(model), "auto")
    return {"plea_days": rates.plea_days, "trial_days": rates.trial_days}


def recovery(trips: int = 10) -> Rows:
    effects, windows = [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        courtsim.fit(courtsim.data_synth(folder / "data"), folder / "truth")
        for seed, shopping in product(range(trips), (False, True)):
            trip = round_trip(folder / "truth", folder / "data" / "calendars", folder, seed, shopping)
            effects.append({"shopping": shopping, **trip})
            for pace, rates in (("true", true_pace(folder / "truth")), ("estimated", "auto")) if shopping else ():
                scenario = {
                    "model": folder / "fit",
                    "service_rates": rates,
                    "peak_utilisation": 0.9,
                    "seed": seed + 1000,
                    "replications": 6,
                }
                scenario["shopping"] = {"rule": "best-offer"}
                pairs = (
                    courtsim.calibrate(scenario, jobs=1)
                    .tables["calibration"]
                    .set_index(["window_weeks", "delay_cost_months_per_week"])
                )
                windows.append({"pace": pace, "best": pairs["distance"].idxmin()[0], "fits": pairs["fits"][4, 0.1]})
    rows = [
        (
            f"Judge effects, {'with' if shopping else 'without'} shopping: {name}",
            f"{table[name].mean():.3f} (SE {table[name].sem():.3f})",
        )
        for shopping, table in pd.DataFrame(effects).groupby("shopping")
        for name in ("correlation", "slope", "spread")
    ]
    return rows + [
        (
            f"Window (truth 4), {pace} service rates",
            f"best {sorted(table['best'])}; the true pair fits in {table['fits'].sum()} of {trips}",
        )
        for pace, table in pd.DataFrame(windows).groupby("pace")
    ]
