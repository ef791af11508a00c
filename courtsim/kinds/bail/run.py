"""`run`: the estimates if there are data, and the simulations if there are policies."""

from dataclasses import dataclass, replace

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.bail.inputs.traits import spoken_pair
from courtsim.kinds.bail.panels import PanelSource, panels
from courtsim.kinds.bail.study import Estimated, estimate, given_model, tidy_results
from courtsim.kinds.bail.study.samples import MAIN
from estimation.bail.hierarchy.model import BailModel
from estimation.bail.impact.ranges import clipped
from scenarios.bail import BailScenario
from simulator.bail import NEW_YORK
from simulator.bail.replications import across_parameters, mean_bias, simulate_policies


@dataclass(frozen=True)
class Simulated:
    """Each policy's `levels` and `changes` from the baseline, on benches of `size` judges.

    With published parameters, `biases` holds the mean bias in nyc-baseline and in nyc-full.
    """

    scenario: BailScenario
    model: BailModel
    size: int
    levels: pd.DataFrame
    changes: pd.DataFrame
    unconverged: int
    biases: list[float]
    panels: PanelSource
    names: tuple[str, str]


@dataclass(frozen=True)
class Run:
    estimated: Estimated | None
    simulated: Simulated | None
    tables: dict[str, pd.DataFrame]


def run(scenario: BailScenario, job: Job) -> Run:
    with_model = "model" in scenario.methods or bool(scenario.policy_names)
    estimated = estimate(scenario, with_model, job.resumable) if scenario.data else None
    model, tables = (estimated.model, dict(estimated.tables)) if estimated else (given_model(scenario), {})
    simulated = _simulate(scenario, model, job) if model and scenario.policy_names else None
    if simulated:
        tables["results"] = pd.concat([tables.get("results"), simulated.levels], ignore_index=True)
        if len(simulated.changes):
            tables["comparisons"] = simulated.changes
    return Run(estimated, simulated, tables)


def _simulate(scenario: BailScenario, model: BailModel, job: Job) -> Simulated:
    size, policies = scenario.judges or model.judges, scenario.simulated_policies
    if scenario.cases_per_judge:
        first = scenario.cases_per_judge * model.first_share
        model = replace(model, cases=((first,), (scenario.cases_per_judge - first,)))
    source = panels(scenario, model, policies, size, job.panel)
    simulation = simulate_policies(model, policies, size, scenario.replications, scenario.seed, job.resumable)
    uncertain = across_parameters(model, policies, scenario.seed)
    keys = [(p, metric, "all" if g is None else model.groups[g]) for p in policies for metric, g in simulation.measures]

    def rows(paired: bool) -> pd.DataFrame:
        figures = {name: array.ravel() for name, array in vars(simulation.interval(uncertain, paired)).items()}
        return pd.DataFrame(keys, columns=["policy", "metric", "group"]).assign(**figures, method="model", variant=MAIN)

    levels = tidy_results(rows(False))
    levels[["ci_low", "ci_high"]] = [clipped(r.metric, r.estimate, r.ci_low, r.ci_high) for r in levels.itertuples()]
    changes = tidy_results(rows(True).query("policy != 'baseline'"))
    biases = [mean_bias(NEW_YORK[name], scenario.seed) for name in ("nyc-baseline", "nyc-full") if scenario.parameters]
    names = spoken_pair(model.groups)
    return Simulated(scenario, model, size, levels, changes, simulation.unconverged, biases, source, names)
