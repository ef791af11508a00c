"""What was read and how it was used, and what the intervals cover."""

from collections.abc import Iterator

import numpy as np

from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.inputs import CaseFile, JudgeFile
from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import MAIN, Study
from courtsim.reports.bail.labels import within
from estimation.bail.hierarchy.minimum_distance import MIN_JUDGES
from simulator.bail import new_york
from simulator.bail.policies import Quota


def of_estimates(study: Study) -> Iterator[str]:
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
    if study.scenario.judge_weights == "inverse-variance":
        yield "Judges are weighted by inverse variance, which understates mean risk when caseloads are small."
    if any((errors := part.statistics.rates.errors) and errors.shared is not None for part in study.parts.values()):
        yield "With so many judges, the error that they share is simulated, and is clustered by person alone."
    if isinstance(source, CaseFile):
        strata = source.decided["stratum"].nunique()
        note = "There are no strata, so judges are taken to be randomly assigned across all the cases."
        note = f"Rates are adjusted for {strata:,} strata." if strata > 1 else note
        if held := ", ".join(source.reading["covariates"]):
            note += f" They also hold {held} fixed, so any disparate impact that works through them is left out."
        yield note


def _read(source: CaseFile | JudgeFile) -> Iterator[str]:
    name, rows = source.reading.name, source.reading.rows_read
    yield from source.reading.notes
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
        if simulated.size < MIN_JUDGES:
            yield f"A bench of {simulated.size} is too small to refit the model, so its own parameters stand in."


def of_check(checked: Checked) -> Iterator[str]:
    source = checked.source
    yield from _read(source) if isinstance(source, CaseFile | JudgeFile) else ()
    if isinstance(source, CaseFile) and "date" in source.cases:
        yield f"The hearings run from {source.cases['date'].min():%Y-%m-%d} to {source.cases['date'].max():%Y-%m-%d}."
    if isinstance(source, CaseFile) and not source.characteristics.empty:
        means = ", ".join(f"{name} {mean:.3f}" for name, mean in source.characteristics.mean().items())
        yield f"The means of the defendants' traits are: {means}."
