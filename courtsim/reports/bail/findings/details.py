"""The findings that follow the answer."""

from collections.abc import Iterator

import numpy as np

from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.judges import EARLIER
from courtsim.kinds.bail.study.samples import MAIN, Study
from courtsim.reports.bail.labels import METHODS, Lookup, describe, figures_of, within
from courtsim.style import number, with_interval
from estimation.bail.hierarchy.minimum_distance import ModelFit
from simulator.bail.policies import POLICIES

_TOLD = ["black-no-bias", "black-equal-signal", "impact-raise", "impact-lower", "impact-raise-top-fifth"]
_TOLD += ["observed-raise"]


def of_estimates(estimated: Estimated) -> Iterator[str]:
    study, main, method = estimated.study, figures_of(estimated), estimated.study.headline
    for part in (_bounds, _impact) if study.lead == "bounds" else (_impact, _bounds):
        yield from part(study, main)
    yield (
        f"The observed gap in release is {main.points('observed', 'observed_gap')}. Its bias, the part that comes from "
        f"the groups' different risks, is {main.points(study.lead, 'omitted_variable_bias')}."
    )
    if method and main.row(method, "forecast_coefficient"):
        yield (
            "A judge whose observed gap is one point wider, net of sampling error, has a disparate impact that is "
            f"{main.cell(method, 'forecast_coefficient')} points wider."
        )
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


def _bounds(study: Study, main: Lookup) -> Iterator[str]:
    if main.row("bounds", "disparate_impact"):
        (first, second), impact = study.source.names, main.points("bounds", "disparate_impact")
        risks = [main.points("bounds", "mean_risk", label, "%") for label in study.labels]
        yield (
            f"Without extrapolating, the bounds on mean risk are {risks[0]} for {first} and {risks[1]} for "
            f"{second} defendants, and on disparate impact {impact}."
        )


def _impact(study: Study, main: Lookup) -> Iterator[str]:
    (first, second), labels, method = study.source.names, study.labels, study.headline
    if method:
        yield (
            f"Disparate impact is {main.points(method, 'disparate_impact', unit=' percentage points')} by "
            f"{METHODS[method]}. It is the release rate of {first} defendants minus that of "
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
                f"{describe(policy, names)} ({name}) leaves disparate impact at "
                f"{levels.points(name, 'disparate_impact')}. For every 100 defendants, releases change by "
                f"{moved[0]} and cases of misconduct by {moved[1]}."
            )
    if simulated.biases:
        baseline, full = (number(100 * bias, 1) for bias in simulated.biases)
        yield (
            "The finding of bias rests on signal quality being unrelated to a judge's threshold (β = 0). "
            f"Bias is {baseline} points in nyc-baseline, which assumes so, and {full} in nyc-full, which does not."
        )


def of_check(checked: Checked) -> Iterator[str]:
    for region, sample in checked.samples.items():
        if region != MAIN:
            yield f"{within(region)}{len(sample.cases):,} cases can be used, with {len(sample.judges):,} judges."
