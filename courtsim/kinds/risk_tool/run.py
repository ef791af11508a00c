"""`run`: the scenario's methods, and their rows."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.risk_tool.inputs import Inputs, read_inputs
from courtsim.kinds.risk_tool.study import case_iterations, synthetic_design, synthetic_records
from estimation.arrays import Floats
from estimation.mapping import Mapper, serial
from estimation.results import results_table
from estimation.risk_tool import tidy
from estimation.risk_tool.bayes.fit import Sampling, fit_bayes
from estimation.risk_tool.bayes.ordering import unordered_shares
from estimation.risk_tool.bayes.utility import Costs, weigh_decisions
from estimation.risk_tool.confounding import stepwise_ratios, under_confounding
from estimation.risk_tool.frequentist.binary import binary_effects
from estimation.risk_tool.frequentist.weighting import OutcomeFit, hajek
from estimation.risk_tool.randomisation.differences import control_rates, differences
from estimation.risk_tool.randomisation.scores import decisions_by_score
from estimation.risk_tool.randomisation.spillover import NotTestable, Power, Spillover, spillover_power, spillover_test
from estimation.risk_tool.trial import EVERYONE
from scenarios.risk_tool import RiskToolScenario
from simulator.risk_tool.truth import true_effects

KEYS = {
    "results": ["method", "outcome", "subgroup", "metric", "stratum", "decision", "rho"],
    "sensitivity": ["outcome", "subgroup", "metric", "stratum", "decision", "xi"],
    "decisions": [
        *["outcome", "subgroup", "metric", "recommendation", "arm", "decision"],
        *["outcome_cost", "harshness_cost", "rho"],
    ],
    "power": ["metric", "log_odds"],
}
# Smaller runs finish before workers would have started, and are not worth resuming.
_WORTH_WORKERS = 12_000_000


@dataclass(frozen=True)
class Analysis:
    """The tidy tables, and how each fit went. `spillover` is the reason, if the test could not be run.

    `control_rates` are those of the mildest decision and then of each outcome, without the score.
    """

    inputs: Inputs
    tables: dict[str, pd.DataFrame]
    control_rates: Floats
    fits: "Fits"
    spillover: Spillover | NotTestable | None
    power: Power | None


@dataclass(frozen=True)
class Fits:
    """Each is by outcome and then method, ρ or ξ; `traces`, at the ρ nearest 0, are of the effect on safe cases."""

    probits: dict[tuple[str, str], dict[str, OutcomeFit]] = field(default_factory=dict)
    prior_led: dict[tuple[str, float], list[tuple[str, str]]] = field(default_factory=dict)
    impossible: dict[tuple[str, float], Floats] = field(default_factory=dict)
    traces: dict[str, Floats] = field(default_factory=dict)


def run(scenario: RiskToolScenario, job: Job) -> Analysis:
    inputs = read_inputs(scenario)
    trial = inputs.trial
    work = _Work(inputs, job.resumable if case_iterations(scenario, trial) >= _WORTH_WORKERS else serial)
    for method in scenario.methods:
        if method == "difference":
            work.add("results", differences(trial).tidy(), method=method)
        elif method == "spillover":
            work.test_spillover()
        elif method == "bayes":
            for outcome, rho in product(trial.outcomes, scenario.rho):
                work.bayes(outcome, rho)
        else:
            for outcome in trial.outcomes:
                work.weighting(outcome, method)
    if scenario.data is None:
        truth = true_effects(synthetic_design(scenario), synthetic_records(scenario), trial, scenario.fairness)
        work.add("results", truth, method="truth")
    if len(inputs.checks.balance):
        work.add("balance", inputs.checks.balance)
    if scenario.scores:
        work.add("scores", decisions_by_score(trial, inputs.scores))
    return Analysis(inputs, work.tables(), control_rates(trial), work.fits, work.spillover, work.power)


class _Work:
    def __init__(self, inputs: Inputs, mapper: Mapper) -> None:
        self.scenario, self.trial, self.rows, self.mapper = inputs.scenario, inputs.trial, inputs.rows, mapper
        self.parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.fits = Fits()
        self.spillover: Spillover | NotTestable | None = None
        self.power: Power | None = None

    def add(self, table: str, rows: pd.DataFrame, **keys: object) -> None:
        self.parts[table].append(rows.assign(**keys)[[*keys, *(name for name in rows if name not in keys)]])

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"results": pd.DataFrame()}
        tables |= {name: pd.concat(parts, ignore_index=True) for name, parts in self.parts.items()}
        for name in tables.keys() & KEYS.keys():
            whole = [key for key in KEYS[name] if key in ("stratum", "decision", "recommendation")]
            tables[name] = results_table(tables[name], KEYS[name]).astype(dict.fromkeys(whole, "Int64"))
        return tables

    def weighting(self, outcome: str, method: str) -> None:
        trial, count, seed = self.trial, self.scenario.bootstrap, self.scenario.seed
        if method == "binary":
            binary = binary_effects(trial, outcome, bootstrap=count, seed=seed, mapper=self.mapper)
            weighting, rows = binary.weighting, binary.tidy()
        else:
            by_day = method == "random-effects"
            weighting = hajek(trial, outcome, day_effects=by_day, bootstrap=count, seed=seed, mapper=self.mapper)
            rows = weighting.tidy(self.scenario.fairness)
        self.add("results", rows, method=method, outcome=outcome)
        self.fits.probits[outcome, method] = weighting.fits

    def bayes(self, outcome: str, rho: float) -> None:
        scenario, trial, keys = self.scenario, self.trial, {"outcome": outcome, "rho": rho}
        sampling = Sampling(**dict(scenario.sampler))
        fit = fit_bayes(trial, outcome, rho, sampling, seed=scenario.seed, mapper=self.mapper)
        choices, provision = weigh_decisions(trial, outcome, fit, Costs(**dict(scenario.costs)), scenario.seed)
        axes: tidy.Axes = {"subgroup": [EVERYONE], "stratum": range(trial.levels + 1)}
        unordered = tidy.rows("stratum_share_unordered", unordered_shares(trial, outcome, rho), axes)
        for rows in (fit.tidy(scenario.fairness), provision.tidy(), unordered):
            self.add("results", rows, method="bayes", **keys)
        self.add("decisions", choices.tidy(), **keys)
        self.add("estimates", fit.tidy_parameters(), **keys)
        self.add("diagnostics", pd.DataFrame([fit.diagnostics()]), **keys)
        self.fits.prior_led[outcome, rho] = fit.prior_led
        if rho == min(scenario.rho, key=abs):
            rule = {"gain": provision.gain, "probability_helps": provision.helps, "show": 1 * (provision.gain > 0)}
            self.add("provision", pd.DataFrame({"row": self.rows, **rule}), **keys)
            self.fits.traces[outcome] = fit.strata.effects[:, 0, 0, 0].reshape(sampling.chains, -1)
        for xi in scenario.xi if rho == 0 else ():
            confounded = under_confounding(trial, fit, stepwise_ratios(xi, trial.levels))
            self.add("sensitivity", confounded.tidy(scenario.fairness), outcome=outcome, xi=xi)
            self.fits.impossible[outcome, xi] = confounded.impossible

    def test_spillover(self) -> None:
        settings, seed = self.scenario.spillover, self.scenario.seed
        try:
            self.spillover = spillover_test(self.trial, settings.redraws, seed)
        except NotTestable as reason:
            self.spillover = reason
            return
        self.add("results", self.spillover.tidy(), method="spillover", subgroup=EVERYONE)
        if settings.power_log_odds:
            self.power = spillover_power(self.trial, sorted(settings.power_log_odds), settings.power_trials, seed)
            self.add("power", self.power.tidy())
