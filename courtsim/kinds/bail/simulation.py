"""Policy simulations, in sentences, tables and a figure."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.bail import plots
from courtsim.kinds.bail.figures import Lookup, add_results, tidy_results
from courtsim.kinds.bail.labels import spoken
from courtsim.kinds.bail.panels import panels
from courtsim.kinds.bail.study import MAIN
from courtsim.result import Exhibit, Plot, Result
from courtsim.style import number
from estimation.arrays import Floats
from estimation.bail.hierarchy.minimum_distance import MIN_JUDGES
from estimation.bail.hierarchy.model import BailModel
from estimation.intervals import Interval, Z, mean_interval
from scenarios.bail import BailScenario, QuotaBlock
from simulator.bail import NEW_YORK, new_york
from simulator.bail.policies import POLICIES, Decomposition, Policy, Quota
from simulator.bail.replications import Simulation, across_parameters, simulate_policies


def report(result: Result, scenario: BailScenario, model: BailModel, job: Job) -> None:
    size = scenario.judges or model.judges
    if scenario.cases_per_judge:
        first = scenario.cases_per_judge * model.first_share
        model = replace(model, cases=((first,), (scenario.cases_per_judge - first,)))
    policies = policies_of(scenario)
    result.panel_source = panels(scenario, model, policies, size, job.panel)
    simulation = simulate_policies(model, policies, size, scenario.replications, scenario.seed, job.mapper)

    uncertain = across_parameters(model, policies, scenario.seed)
    rows = _rows(simulation, model, uncertain, paired=False)
    add_results(result, rows)
    changes = _rows(simulation, model, uncertain, paired=True).query("policy != 'baseline'")
    if len(changes):
        result.tables["comparisons"] = tidy_results(changes)
    levels, names = (
        Lookup(rows, "policy"),
        (spoken(model.groups[0], "group"), spoken(model.groups[1], "group")),
    )
    result.findings += _findings(levels, Lookup(changes, "policy"), model, names, policies)
    result.exhibits += _exhibits(levels, model, names, policies)
    caption = "Dots are means over judges; bars reach one standard deviation across judges to each side."
    draw = partial(plots.policies, levels, list(policies), model.groups, names)
    result.plots.append(Plot("policies", "The policies compared", caption, draw, (9.5, 1.4 + 0.27 * len(policies))))
    _caveats(result, scenario, model, simulation, size, any(isinstance(p, Quota) for p in policies.values()))


def policies_of(scenario: BailScenario) -> dict[str, Policy]:
    policies = {name: POLICIES[name] for name in scenario.policy_names}
    return policies | {block.name: _quota(block) for block in scenario.quotas}


def _quota(block: QuotaBlock) -> Quota:
    rate = block.release_rate
    return Quota(block.gap, block.move, block.judge_share, (rate, rate) if isinstance(rate, float) else rate)


def _rows(simulation: Simulation, model: BailModel, uncertain: Floats | None, paired: bool) -> pd.DataFrame:
    """Each policy's figures, or if `paired` their change from the baseline, which comes first."""

    def compared(values: Floats) -> Floats:
        return values - values[:, :1] if paired else values

    interval = mean_interval(compared(simulation.values))
    if uncertain is not None:
        spread, mean = compared(uncertain).std(axis=0, ddof=1), interval.estimate
        half = np.hypot(interval.ci_high - mean, Z * spread)
        interval = Interval(mean, np.hypot(interval.se, spread), mean - half, mean + half)
    keys = [
        (policy, metric, "all" if group is None else model.groups[group])
        for policy in simulation.policies
        for metric, group in simulation.measures
    ]
    figures = {name: array.ravel() for name, array in vars(interval).items()}
    return pd.DataFrame(keys, columns=["policy", "metric", "group"]).assign(**figures, method="model", variant=MAIN)


def _findings(
    levels: Lookup, changes: Lookup, model: BailModel, names: tuple[str, str], policies: dict[str, Policy]
) -> list[str]:
    release = [f"{levels.value('baseline', 'release_rate', group):.1%}" for group in model.groups]
    findings = [
        f"Simulated judges release {release[0]} of {names[0]} and {release[1]} of {names[1]} defendants. "
        f"Disparate impact is {levels.points('baseline', 'disparate_impact', unit=' percentage points')} "
        f"and bias at the margin is {levels.points('baseline', 'bias')}; positive figures favour {names[0]} "
        "defendants."
    ]
    told = (
        "black-no-bias",
        "black-equal-signal",
        "impact-raise",
        "impact-lower",
        "impact-raise-top-fifth",
        "observed-raise",
    )
    for name, policy in policies.items():
        if name != "baseline" and (name in told or name not in POLICIES or len(policies) <= len(told)):
            moved = [
                number(100 * changes.value(name, metric), 1, True) for metric in ("release_rate", "misconduct_per_case")
            ]
            findings.append(
                f"{_describe(policy, names)} ({name}) leaves disparate impact at "
                f"{levels.points(name, 'disparate_impact')}. For every 100 defendants, releases change by "
                f"{moved[0]} and cases of misconduct by {moved[1]}."
            )
    return findings


def _describe(policy: Policy, names: tuple[str, str]) -> str:
    if isinstance(policy, Decomposition):
        taken = [
            word for word, on in (("marginal risk", policy.no_bias), ("signal quality", policy.equal_signal)) if on
        ]
        return (
            f"Judging {names[policy.group]} defendants with the {' and '.join(taken)} of "
            f"{names[1 - policy.group]} defendants"
        )
    gap = "disparate impact" if policy.gap == "impact" else "observed gap"
    whom = "" if policy.judge_share == 1 else f", for the {100 * policy.judge_share:g}% of judges with the widest {gap}"
    if policy.release_rates:
        kind = {"raise": "A floor on release", "lower": "A ceiling on release", None: "A fixed release rate"}[
            policy.move
        ]
        return f"{kind} of {' and '.join(f'{100 * rate:g}%' for rate in dict.fromkeys(policy.release_rates))}{whom}"
    return (
        f"A quota that closes a judge's estimated {gap} by releasing "
        f"{'fewer' if policy.move == 'lower' else 'more'}{whom}"
    )


def _exhibits(levels: Lookup, model: BailModel, names: tuple[str, str], policies: dict[str, Policy]) -> list[Exhibit]:
    def spread(policy: str, metric: str, group: str = "all") -> str:
        return f"{number(levels.value(policy, metric, group))} ({number(levels.value(policy, metric + '_sd', group))})"

    def both(policy: str, metric: str) -> str:
        return " / ".join(number(levels.value(policy, metric, group)) for group in model.groups)

    gaps = {"Disparate impact": "disparate_impact", "Observed gap": "observed_gap", "Bias": "bias"}
    rows = [
        {"Policy": policy}
        | {title: spread(policy, metric) for title, metric in gaps.items()}
        | {"Release": both(policy, "release_rate"), "Misconduct": both(policy, "misconduct_rate")}
        for policy in policies
    ]
    caption = (
        f"Parentheses hold standard deviations across judges. Rates are {names[0]} / {names[1]}, and "
        "misconduct is among the released."
    )
    judges = [
        {"Group": name, "Mean risk": number(levels.value("baseline", "mean_risk", group))}
        | {
            "Marginal risk": spread("baseline", "marginal_risk", group),
            "Signal quality": spread("baseline", "signal_quality", group),
        }
        for name, group in zip(names, model.groups, strict=True)
    ]
    return [
        Exhibit("policies", "Simulated policies", pd.DataFrame(rows), caption),
        Exhibit(
            "simulated-judges",
            "The simulated judges",
            pd.DataFrame(judges),
            "Means, with standard deviations across judges.",
            False,
        ),
    ]


def _caveats(
    result: Result, scenario: BailScenario, model: BailModel, simulation: Simulation, size: int, quotas: bool
) -> None:
    count = scenario.replications
    covered = (
        "They show simulation error alone: the published parameters are taken as exact."
        if model.covariance is None
        else "They include the sampling error of the model's parameters, and take its form as given."
    )
    result.intervals = (
        f"{result.intervals} For simulated policies, brackets are 95% intervals for the mean of {count:,} "
        f"benches of {size:,} judges. {covered}"
    ).strip()
    if scenario.parameters:
        result.notes.append(
            f"The parameters are {scenario.parameters}, from table A18 of Arnold, Dobbie and Hull (2022), "
            "for New York City in 2008 to 2013. The correlations across races "
            f"({new_york.THRESHOLD_CORRELATION} for thresholds, {new_york.LOG_SIGNAL_CORRELATION} for log "
            "signal quality) are not published; they are inferred from table 5."
        )
        baseline, full = (_mean_bias(name, scenario.seed) for name in ("nyc-baseline", "nyc-full"))
        result.findings.append(
            "The finding of bias rests on signal quality being unrelated to a judge's threshold (β = 0). "
            f"Bias is {baseline} points in nyc-baseline, which assumes so, and {full} in nyc-full, which "
            "does not."
        )
    elif model.groups != ("white", "black"):
        result.notes.append(
            f"In the names of policies, white stands for the first group ({model.groups[0]}) and black for "
            f"the second ({model.groups[1]})."
        )
    if quotas:
        result.notes.append(
            "Quotas are set from posteriors, refitted in each replication to rates with binomial error at "
            f"{np.sum(model.cases) / model.judges:,.0f} cases a judge. Noisier estimates would leave more "
            "spread across judges."
        )
        if size < MIN_JUDGES:
            result.warnings.append(
                f"A bench of {size} is too small to refit the model, so the quotas use its true parameters "
                "as their prior."
            )
    if simulation.unconverged:
        result.warnings.append(
            f"In {simulation.unconverged:,} of {count:,} replications the refit did not converge; their "
            "quotas come from the closest fit found."
        )


def _mean_bias(parameters: str, seed: int) -> str:
    simulation = simulate_policies(NEW_YORK[parameters], {"baseline": Decomposition()}, new_york.JUDGES, 250, seed)
    return number(100 * simulation.values[:, 0, simulation.measures.index(("bias", None))].mean(), 1)
