"""The first screen's sentences: the answer, and what it rests on."""

from collections.abc import Iterator

import pandas as pd

from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.inputs import CaseFile, JudgeFile
from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import Study
from courtsim.reports.bail.labels import METHODS, Lookup, Row, describe, figures_of, points, span
from estimation.bail.hierarchy.model import BailModel
from estimation.bail.records.assignment import LEVEL, balance_p_value
from simulator.bail.policies import POLICIES, Quota

_BASES = {
    "bounds": "bounds that assume nothing about those whom even lenient judges detain",
    "model": "a model of how each judge weighs risk",
}


def _gap(row: Row, names: tuple[str, str]) -> str:
    """Disparate impact as a clause, in whichever direction it runs, with one interval."""
    (low, high), bounded = span(row), pd.notna(row["lower"])
    if low <= 0 <= high and low < high:
        return (
            f"at equal risk of misconduct, {names[0]} defendants may be released anything from {points(-low)} "
            f"percentage points less often than {names[1]} defendants to {points(high)} points more often"
        )
    favoured, other = names if high > 0 else names[::-1]
    least, most = map(points, sorted((abs(low), abs(high))))
    size = f"between {least} and {most}" if bounded else points(abs(row["estimate"]))
    interval = "" if bounded else _interval(least, most)
    return (
        f"at equal risk of misconduct, {favoured} defendants are released {size} percentage points more often than "
        f"{other} defendants{interval}"
    )


def _interval(low: str, high: str) -> str:
    return "" if low == high else f" (95% interval {low} to {high})"


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def of_estimates(estimated: Estimated) -> Iterator[str]:
    study, main = estimated.study, figures_of(estimated)
    row, why = main.row(study.lead, "disparate_impact"), ""
    assert row is not None
    if study.lead == "bounds" and study.main.failures and not study.headline:
        why = "Extrapolation fails for these judges, so there are only bounds: "
    elif study.lead == "bounds" and study.main.curves_in_doubt:
        why = "Judges differ in skill" if study.main.skill_differs else "Judges' release rates are imprecise"
        why += ", so only bounds are safe: "
    elif study.lead == "bounds":
        why = "By the bounds, "
    yield _sentence(why + _gap(row, study.source.names))
    for name, label in zip(study.source.names, study.labels, strict=True):
        if risk := main.row(study.lead, "mean_risk", label):
            low, high = (f"{end:.0%}" for end in span(risk))
            share = f"{low} to {high}" if study.lead == "bounds" else f"{risk['estimate']:.0%}"
            interval = "" if study.lead == "bounds" else _interval(low, high)
            yield (
                f"The judges release {main.value('observed', 'release_rate', label):.1%} of {name} defendants; if they "
                f"released all, {share} would commit misconduct{interval}."
            )


def of_fit(estimated: Estimated) -> str:
    if not estimated.model:
        return "No model of the judges was saved, so there is nothing to simulate policies from."
    return f"A model of these {estimated.model.judges:,} judges was fitted, from which policies can be simulated."


def of_baseline(simulated: Simulated) -> str:
    row = Lookup(simulated.levels, "policy").row("baseline", "disparate_impact")
    assert row is not None
    return f"In simulations of the judges as they are, {_gap(row, simulated.names)}."


def of_policies(simulated: Simulated) -> Iterator[str]:
    """The user's own quotas come first, then the other quotas, since a court could adopt those."""
    levels, changes = Lookup(simulated.levels, "policy"), Lookup(simulated.changes, "policy")
    policies = {name: policy for name, policy in simulated.scenario.simulated_policies.items() if name != "baseline"}
    before = points(levels.value("baseline", "disparate_impact"))
    for name in sorted(policies, key=lambda name: (name in POLICIES, not isinstance(policies[name], Quota))):
        released, failed = (_more(changes.value(name, metric)) for metric in ("release_rate", "misconduct_per_case"))
        row = levels.row(name, "disparate_impact")
        assert row is not None
        after = f"{points(row['estimate'])} points{_interval(*map(points, span(row)))}"
        yield (
            f"{describe(policies[name], simulated.names)} ({name}) would take the simulated gap from {before} to "
            f"{after}, with {released} releases and {failed} cases of misconduct for every 100 defendants."
        )


def _more(change: float) -> str:
    return f"{points(abs(change))} {'fewer' if change < 0 else 'more'}"


def trust_estimates(study: Study) -> Iterator[str]:
    judges = len({judge for part in study.parts.values() for judge in part.statistics.rates.judges})
    method = _BASES.get(study.lead) or f"{METHODS[study.lead]} from them to a judge who would release everyone"
    if study.lead == "bounds" and study.scenario.bootstrap:
        method += "; the ranges include sampling error, at 95%"
    if not isinstance(study.source, CaseFile):
        yield f"This rests on the rates of {judges:,} judges, and on {method}."
        yield "Rates alone cannot show whether cases reach judges at random, which the method needs."
        return
    cases = pd.concat(study.used)
    dates = f" from {cases['date'].min():%B %Y} to {cases['date'].max():%B %Y}" if "date" in cases else ""
    yield f"This rests on {len(cases):,} cases before {judges:,} judges{dates}, and on {method}."
    tested = ["group", *study.source.reading["covariates"], *study.source.reading["characteristics"]]
    if all(balance_p_value(checks) >= LEVEL for checks in study.checks.values()):
        traits = "defendants' group" if len(tested) == 1 else f"{len(tested)} traits of defendants"
        yield f"It needs cases to reach judges at random, and a test on {traits} found no sign that they do not."
    else:
        yield "It needs cases to reach judges at random, which these records do not confirm."


def trust_policies(simulated: Simulated) -> Iterator[str]:
    model, scenario = simulated.model, simulated.scenario
    source = "published estimates for New York City in 2008 to 2013"
    source = source if scenario.parameters else f"a model fitted to {model.judges:,} judges"
    yield (
        f"The policies were tried on {scenario.replications:,} simulated benches drawn from {source}, where judges "
        "comply exactly and defendants do not adapt."
    )
    if scenario.parameters:
        yield "The intervals take those estimates as exact, and show only the simulation's own noise."


def of_check(checked: Checked) -> Iterator[str]:
    scenario, source = checked.scenario, checked.source
    if isinstance(source, BailModel):
        yield f"The model is '{source.name}' ({source.specification} specification), from {source.judges:,} judges."
        benches = f"{scenario.replications:,} benches of {scenario.judges or source.judges:,} judges"
        yield f"A run would simulate {len(scenario.simulated_policies)} policies on {benches}."
    elif isinstance(source, JudgeFile):
        yield f"The rates of {len(source.rates.judges):,} judges can be used."
    else:
        cases = pd.concat([sample.cases for sample in checked.samples.values()])
        judges, strata, people = cases[["judge", "stratum", "person"]].nunique()
        yield f"{len(cases):,} cases can be used, with {judges:,} judges, {strata:,} strata and {people:,} people."


def trust_check(checked: Checked) -> str:
    if isinstance(checked.source, BailModel):
        return "Only the scenario and the model were read; nothing was simulated."
    return f"{checked.source.reading.rows_read:,} rows were read; nothing was estimated or tested."
