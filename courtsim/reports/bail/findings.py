"""The findings, and the notes on what was read and how it was used."""

from collections.abc import Iterator

import numpy as np

from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.inputs import CaseFile, JudgeFile
from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.judges import EARLIER
from courtsim.kinds.bail.study.samples import MAIN, Study
from courtsim.reports.bail.labels import METHODS, Lookup, figures_of, within
from courtsim.style import number, with_interval
from estimation.bail.hierarchy.minimum_distance import ModelFit
from simulator.bail import new_york
from simulator.bail.policies import POLICIES, Decomposition, Policy, Quota

_TOLD = ["black-no-bias", "black-equal-signal", "impact-raise", "impact-lower", "impact-raise-top-fifth"]
_TOLD += ["observed-raise"]


def of_estimates(estimated: Estimated) -> Iterator[str]:
    study, main, method = estimated.study, figures_of(estimated), estimated.study.headline
    yield from _impact(study, main)
    if study.usable_fit:
        yield _bias(study, study.usable_fit, main)
    if method and main.row(method, "judge_impact_sd") is not None:
        yield (
            f"Across judges, disparate impact has a standard deviation of {main.points(method, 'judge_impact_sd')}, "
            f"and {main.points(method, 'judge_impact_share_positive', unit='%')} of judges favour "
            f"{study.source.names[0]} defendants."
        )
    if (traits := estimated.tables.get("judge_traits")) is not None:
        for row in traits[traits["regression"] == EARLIER].itertuples():
            slope = with_interval(row.estimate, row.ci_low, row.ci_high, 2)
            yield f"A point of disparate impact in a judge's earlier cases predicts {slope} in her later ones."


def _impact(study: Study, main: Lookup) -> Iterator[str]:
    (first, second), labels, method = study.source.names, study.labels, study.headline
    if method and (impact := main.row(method, "disparate_impact")) is not None:
        side = f"in favour of {first if impact['estimate'] > 0 else second} defendants"
        side = "which cannot be told from zero" if impact["ci_low"] <= 0 <= impact["ci_high"] else side
        yield (
            f"Disparate impact is {main.points(method, 'disparate_impact', unit=' percentage points')} by "
            f"{METHODS[method]}, {side}. It is the release rate of {first} defendants minus that of "
            f"{second} defendants with the same potential for misconduct."
        )
        risks = [main.points(method, "mean_risk", label, "%") for label in labels]
        yield f"If all were released, {risks[0]} of {first} and {risks[1]} of {second} defendants would commit " + (
            "misconduct."
            if method == "model"
            else "misconduct. These figures carry a curve beyond the judges' own release rates. Where judges differ in "
            "skill, they can be wrong by more than their intervals."
        )
        worked = [m for m in METHODS if m != method and np.isfinite(main.value(m, "disparate_impact"))]
        if others := [f"{main.points(m, 'disparate_impact')} by {METHODS[m]}" for m in worked]:
            yield f"Disparate impact is {'; '.join(others)}."
    elif study.main.failures:
        yield "Extrapolation fails for these judges, so mean risk and disparate impact have bounds, and no estimate."
    if (bounds := main.row("bounds", "disparate_impact")) is not None:
        risks = [main.points("bounds", "mean_risk", label, "%") for label in labels]
        open_sign = np.fmin(bounds["lower"], bounds["ci_low"]) <= 0 <= np.fmax(bounds["upper"], bounds["ci_high"])
        yield (
            f"Without extrapolating, the bounds on mean risk are {risks[0]} for {first} and {risks[1]} for "
            f"{second} defendants, and on disparate impact "
            f"{main.points('bounds', 'disparate_impact')}" + (", which leaves its sign open." if open_sign else ".")
        )
    rates = [f"{main.value('observed', 'release_rate', label):.1%}" for label in labels]
    gap = main.points("observed", "observed_gap")
    yield f"The judges release {rates[0]} of {first} and {rates[1]} of {second} defendants, an observed gap of {gap}."


def _bias(study: Study, fit: ModelFit, figures: Lookup) -> str:
    first, second = study.source.names
    quality = [figures.cell("model", "signal_quality", label) for label in study.labels]
    caveat = " The bias figure rests on signal quality being unrelated to a judge's threshold (β = 0); "
    caveat = "" if fit.specification == "full" else f"{caveat}`specification: full` drops that assumption."
    return (
        f"In the {fit.specification} model, bias is {figures.points('model', 'bias')}: the risk of the "
        f"{first} defendant whom the average judge only just releases, minus that of the {second} one. "
        f"Signal quality is {quality[0]} for {first} and {quality[1]} for {second} defendants.{caveat}"
    )


def estimate_notes(study: Study) -> Iterator[str]:
    source = study.source
    yield from _read(source)
    if MAIN in study.parts and "local-linear" in study.scenario.methods:
        used = study.parts[MAIN].statistics.bandwidths
        yield f"The local linear bandwidths at full release are {used[0]:.3f} and {used[1]:.3f}."
    for name, part in study.parts.items():
        first, second = part.statistics.bounded_at
        yield (
            f"The estimates{within(name, ' in {}')} compare {len(part.statistics.rates.judges):,} judges. The bounds "
            f"start from those who release {first:.3f} and {second:.3f} of the two groups."
        )
    if len(study.parts) > 1:
        yield f"The main figures are means over {len(study.parts)} regions, weighted by cases."
    yield (
        "The method is that of Arnold, Dobbie and Hull (2022). It assumes that judges are as good as "
        "randomly assigned, and that they affect misconduct only through release."
    )
    if fit := study.usable_fit:
        yield (
            f"The model was fitted by simulated minimum distance; {len(fit.solutions)} of {fit.starts} starts "
            "fitted as well as the best."
        )
    rejected = {c.group for c in study.checks.get(MAIN, []) if c.check == "monotonicity" and c.p_value < 0.05}
    if names := [name for g, name in enumerate(source.names) if g in rejected]:
        yield (
            f"The test rejects monotonicity for {' and '.join(names)} defendants: judges differ in skill as "
            "well as in leniency. Extrapolation allows that, but the monotone specification of the model does not."
        )
    if isinstance(source, CaseFile):
        strata = source.decided["stratum"].nunique()
        note = "There are no strata, so judges are taken to be randomly assigned across all the cases."
        note = f"Rates are adjusted for {strata:,} strata." if strata > 1 else note
        if held := ", ".join(source.reading["covariates"]):
            note += f" They also hold {held} fixed, so any disparate impact that works through them is left out."
        yield note


def _read(source: CaseFile | JudgeFile) -> Iterator[str]:
    name, rows = source.reading.name, source.reading.rows_read
    if isinstance(source, JudgeFile):
        known = "their standard errors" if source.stated_errors else "binomial errors at their caseloads"
        errors = known if source.rates.errors else "no standard errors"
        yield f"{name}: the rates of {len(source.rates.judges):,} judges were read, with {errors}."
        return
    if truth := source.truth:
        white, black = truth.judges.mean_risk
        yield (
            f"{rows:,} synthetic cases were drawn from nyc-baseline. Their true mean risks are "
            f"{white:.3f} and {black:.3f}, and their true disparate impact is {truth.disparate_impact:.3f}."
        )
    else:
        yield f"{name}: {rows:,} rows were read."
    if source.ignored:
        yield (
            f"'{source.reading.source('misconduct')}' is filled in for {source.ignored:,} detained defendants. It is "
            "ignored there, because misconduct can be seen only after release."
        )


def intervals(estimated: Estimated | None, simulated: Simulated | None) -> Iterator[str]:
    if estimated and (draws := estimated.study.scenario.bootstrap):
        known = next(iter(estimated.study.parts.values())).statistics.rates.errors
        redrawn = "judges' rates and their scatter about the curve" if known else "judges"
        yield f"Brackets are 95% intervals from {draws:,} bootstrap draws of {redrawn}."
        yield "They take the shape of each curve as given; only the bounds do without it."
    if simulated:
        benches = f"{simulated.scenario.replications:,} benches of {simulated.size:,} judges"
        yield f"For simulated policies, brackets are 95% intervals for the mean of {benches}."
        if simulated.model.covariance is None:
            yield "They show simulation error alone: the published parameters are taken as exact."
        else:
            yield "They include the sampling error of the model's parameters, and take its form as given."


def of_policies(simulated: Simulated) -> Iterator[str]:
    levels, changes = Lookup(simulated.levels, "policy"), Lookup(simulated.changes, "policy")
    names, policies = simulated.names, simulated.scenario.simulated_policies
    release = [f"{levels.value('baseline', 'release_rate', group):.1%}" for group in simulated.model.groups]
    yield (
        f"Simulated judges release {release[0]} of {names[0]} and {release[1]} of {names[1]} defendants. "
        f"Disparate impact is {levels.points('baseline', 'disparate_impact', unit=' percentage points')} "
        f"and bias at the margin is {levels.points('baseline', 'bias')}; positive figures favour {names[0]} defendants."
    )
    for name, policy in policies.items():
        if name != "baseline" and (name in _TOLD or name not in POLICIES or len(policies) <= len(_TOLD)):
            moved = [number(100 * changes.value(name, m), 1, True) for m in ("release_rate", "misconduct_per_case")]
            yield (
                f"{_describe(policy, names)} ({name}) leaves disparate impact at "
                f"{levels.points(name, 'disparate_impact')}. For every 100 defendants, releases change by "
                f"{moved[0]} and cases of misconduct by {moved[1]}."
            )
    if simulated.biases:
        baseline, full = (number(100 * bias, 1) for bias in simulated.biases)
        yield (
            "The finding of bias rests on signal quality being unrelated to a judge's threshold (β = 0). "
            f"Bias is {baseline} points in nyc-baseline, which assumes so, and {full} in nyc-full, which does not."
        )


def _describe(policy: Policy, names: tuple[str, str]) -> str:
    if isinstance(policy, Decomposition):
        taken = " and ".join(["marginal risk"] * policy.no_bias + ["signal quality"] * policy.equal_signal)
        return f"Judging {names[policy.group]} defendants with the {taken} of {names[1 - policy.group]} defendants"
    gap = "disparate impact" if policy.gap == "impact" else "observed gap"
    whom = "" if policy.judge_share == 1 else f", for the {100 * policy.judge_share:g}% of judges with the widest {gap}"
    if policy.release_rates:
        kinds = {"raise": "A floor on release", "lower": "A ceiling on release", None: "A fixed release rate"}
        rates = " and ".join(f"{100 * rate:g}%" for rate in dict.fromkeys(policy.release_rates))
        return f"{kinds[policy.move]} of {rates}{whom}"
    direction = "fewer" if policy.move == "lower" else "more"
    return f"A quota that closes a judge's estimated {gap} by releasing {direction}{whom}"


def policy_notes(simulated: Simulated) -> Iterator[str]:
    scenario, model = simulated.scenario, simulated.model
    if scenario.parameters:
        yield (
            f"The parameters are {scenario.parameters}, from table A18 of Arnold, Dobbie and Hull (2022), for New York "
            f"City in 2008 to 2013. The correlations across races ({new_york.THRESHOLD_CORRELATION} for thresholds, "
            f"{new_york.LOG_SIGNAL_CORRELATION} for log signal quality) are not published; they are inferred "
            "from table 5."
        )
    elif model.groups != ("white", "black"):
        first, second = model.groups
        yield f"In policies' names, white stands for the first group ({first}) and black for the second ({second})."
    if any(isinstance(policy, Quota) for policy in scenario.simulated_policies.values()):
        yield (
            "Quotas are set from posteriors, refitted in each replication to rates with binomial error at "
            f"{np.sum(model.cases) / model.judges:,.0f} cases a judge. Noisier estimates would leave more "
            "spread across judges."
        )


def of_check(checked: Checked) -> Iterator[str]:
    scenario, source = checked.scenario, checked.source
    if isinstance(source, JudgeFile):
        for g, name in enumerate(source.names):
            share, release, misconduct = source.rates.shares[g], source.rates.release[g], source.rates.misconduct[g]
            yield (
                f"{name} defendants are {share:.1%} of cases. Judges release from {release.min():.1%} to "
                f"{release.max():.1%} of them (mean {release.mean():.1%}), and misconduct among the released averages "
                f"{misconduct.mean():.1%}."
            )
    elif isinstance(source, CaseFile):
        for region, sample in checked.samples.items():
            cases, place = sample.cases, within(region)
            yield (
                f"{place}{len(cases):,} cases can be used, with {len(sample.judges):,} judges, "
                f"{cases['stratum'].nunique():,} strata and {cases['person'].nunique():,} people."
            )
            for name, release, (_, own) in zip(source.names, sample.release, cases.groupby("group"), strict=True):
                yield (
                    f"{place}{len(own):,} are of {name} defendants: {own['released'].mean():.1%} were released "
                    f"(from {release.min():.1%} to {release.max():.1%} by judge), and "
                    f"{np.mean(own['outcome'].dropna() > 0):.1%} of those committed misconduct."
                )
    else:
        (first, second), risk = source.groups, source.population.mean_risk
        yield (
            f"The model is '{source.name}', in the {source.specification} specification, from {source.judges:,} "
            f"judges. Mean risk is {risk[0]:.3f} for {first} and {risk[1]:.3f} for {second}."
        )
        benches = f"{scenario.replications:,} benches of {scenario.judges or source.judges:,} judges"
        yield f"A run would simulate {len(scenario.simulated_policies)} policies on {benches}."


def check_notes(checked: Checked) -> Iterator[str]:
    source = checked.source
    yield from _read(source) if isinstance(source, CaseFile | JudgeFile) else ()
    if isinstance(source, CaseFile) and "date" in source.cases:
        yield f"The hearings run from {source.cases['date'].min():%Y-%m-%d} to {source.cases['date'].max():%Y-%m-%d}."
    if isinstance(source, CaseFile) and not source.characteristics.empty:
        means = ", ".join(f"{name} {mean:.3f}" for name, mean in source.characteristics.mean().items())
        yield f"The means of the defendants' traits are: {means}."
