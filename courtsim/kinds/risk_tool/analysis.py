"""Runs the scenario's methods and gathers their rows."""

from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from courtsim.kinds.risk_tool import doubts
from courtsim.kinds.risk_tool.inputs import Inputs, case_iterations
from courtsim.kinds.risk_tool.synthetic import true_effects
from estimation.arrays import Floats
from estimation.mapping import Mapper, serial
from estimation.results import results_table
from estimation.risk_tool.bayes import Sampling, fit_bayes
from estimation.risk_tool.binary import binary_effects
from estimation.risk_tool.confounding import stepwise_ratios, under_confounding
from estimation.risk_tool.differences import differences
from estimation.risk_tool.spillover import NotTestable, Spillover, spillover_power, spillover_test
from estimation.risk_tool.trial import EVERYONE, Trial
from estimation.risk_tool.utility import Costs, weigh_decisions
from estimation.risk_tool.weighting import hajek
from scenarios.risk_tool import RiskToolScenario

KEYS = {
    "results": ["method", "outcome", "subgroup", "metric", "stratum", "decision", "rho"],
    "sensitivity": ["outcome", "subgroup", "metric", "stratum", "decision", "xi"],
    "decisions": [
        *["outcome", "subgroup", "metric", "recommendation", "arm", "decision"],
        *["outcome_cost", "harshness_cost", "rho"],
    ],
    "power": ["metric", "log_odds"],
}
# Smaller runs finish before workers would have started.
_WORTH_WORKERS = 12_000_000


@dataclass
class Analysis:
    """`traces` holds, by outcome, the (chain, draw) effect on safe cases at the ρ nearest 0."""

    parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    warnings: list[str] = field(default_factory=list)
    traces: dict[str, Floats] = field(default_factory=dict)
    spillover: Spillover | None = None

    def add(self, table: str, rows: pd.DataFrame, keys: dict[str, object]) -> None:
        self.parts[table].append(rows.assign(**keys)[[*keys, *(name for name in rows if name not in keys)]])

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"results": pd.DataFrame()}
        tables |= {name: pd.concat(parts, ignore_index=True) for name, parts in self.parts.items()}
        for name in tables.keys() & KEYS.keys():
            whole = [key for key in KEYS[name] if key in ("stratum", "decision", "recommendation")]
            tables[name] = results_table(tables[name], KEYS[name]).astype(dict.fromkeys(whole, "Int64"))
        return tables


def main_rho(scenario: RiskToolScenario) -> float:
    return min(scenario.rho, key=abs)


def analyse(scenario: RiskToolScenario, inputs: Inputs, mapper: Mapper) -> Analysis:
    analysis, trial = Analysis(), inputs.trial
    if case_iterations(scenario, trial) < _WORTH_WORKERS:
        mapper = serial
    for method in scenario.methods:
        if method == "difference":
            analysis.add("results", differences(trial).tidy(), {"method": method})
        elif method == "spillover":
            _spillover(analysis, scenario, trial)
        elif method == "bayes":
            for outcome in trial.outcomes:
                for rho in scenario.rho:
                    _bayes(analysis, scenario, inputs, outcome, rho, mapper)
        else:
            for outcome in trial.outcomes:
                _weighting(analysis, scenario, trial, outcome, method, mapper)
    if scenario.data is None:
        analysis.add("results", true_effects(scenario, trial), {})
    return analysis


def _weighting(
    analysis: Analysis, scenario: RiskToolScenario, trial: Trial, outcome: str, method: str, mapper: Mapper
) -> None:
    count, seed = scenario.bootstrap, scenario.seed
    if method == "binary":
        binary = binary_effects(trial, outcome, bootstrap=count, seed=seed, mapper=mapper)
        weighting, rows = binary.weighting, binary.tidy()
    else:
        by_day = method == "random-effects"
        weighting = hajek(trial, outcome, day_effects=by_day, bootstrap=count, seed=seed, mapper=mapper)
        rows = weighting.tidy(scenario.fairness)
    analysis.add("results", rows, {"method": method, "outcome": outcome})
    analysis.warnings += doubts.weighting_doubts(f"{outcome}, {method}", weighting)


def _bayes(
    analysis: Analysis, scenario: RiskToolScenario, inputs: Inputs, outcome: str, rho: float, mapper: Mapper
) -> None:
    trial, sampler, keys = inputs.trial, scenario.sampler, {"outcome": outcome, "rho": rho}
    sampling = Sampling(sampler.chains, sampler.warmup, sampler.draws)
    fit = fit_bayes(trial, outcome, rho, sampling, seed=scenario.seed, mapper=mapper)
    costs = Costs(scenario.costs.outcome, scenario.costs.harshness)
    choices, provision = weigh_decisions(trial, fit, costs, scenario.seed)
    for rows in (fit.tidy(scenario.fairness), provision.tidy()):
        analysis.add("results", rows, {"method": "bayes", **keys})
    analysis.add("decisions", choices.tidy(), keys)
    analysis.add("estimates", fit.tidy_parameters(), keys)
    analysis.add("diagnostics", pd.DataFrame([doubts.diagnostics(fit)]), keys)
    analysis.warnings += doubts.bayes_doubts(f"{outcome}, bayes at ρ = {rho:g}", fit)
    if rho == main_rho(scenario):
        rule = {
            "gain": provision.gain,
            "probability_helps": provision.helps,
            "show": 1 * (provision.gain > 0),
        }
        analysis.add("provision", pd.DataFrame({"row": inputs.rows, **rule}), keys)
        analysis.traces[outcome] = fit.strata.effects[:, 0, 0, 0].reshape(sampler.chains, -1)
    for xi in scenario.xi if rho == 0 else ():
        confounded = under_confounding(trial, fit, stepwise_ratios(xi, trial.levels))
        analysis.add("sensitivity", confounded.tidy(scenario.fairness), {"outcome": outcome, "xi": xi})
        analysis.warnings += doubts.confounding_doubts(f"{outcome} at ξ = {xi:g}", confounded)


def _spillover(analysis: Analysis, scenario: RiskToolScenario, trial: Trial) -> None:
    settings = scenario.spillover
    try:
        analysis.spillover = spillover_test(trial, settings.redraws, scenario.seed)
    except NotTestable as reason:
        analysis.warnings.append(f"The spillover test was not run: {reason}.")
        return
    analysis.add("results", analysis.spillover.tidy(), {"method": "spillover", "subgroup": EVERYONE})
    if settings.power_log_odds:
        power = spillover_power(trial, sorted(settings.power_log_odds), settings.power_trials, scenario.seed)
        analysis.add("power", power.tidy(), {})
        if not power.converged:
            analysis.warnings.append("The ordinal logit behind the spillover test's power did not converge.")
