"""Each judge's disparate impact, its distribution, and what goes with it."""

from functools import partial

import numpy as np
import pandas as pd

from courtsim.kinds.bail import plots
from courtsim.kinds.bail.figures import Lookup
from courtsim.kinds.bail.labels import as_columns
from courtsim.kinds.bail.simulation import policies_of
from courtsim.kinds.bail.study import HALVES, MAIN, Study
from courtsim.result import Exhibit, Plot, Result
from courtsim.style import number, with_interval
from estimation.bail.hierarchy.modes import posterior_modes
from estimation.bail.impact.analysis import Analysis
from estimation.bail.impact.resampling import Draw
from estimation.bail.judges.posteriors import chance_positive
from estimation.bail.judges.traits import docket_traits, regress_on_traits
from estimation.shrinkage import shrink
from simulator.bail.policies import Quota


def report(result: Result, study: Study) -> None:
    table = pd.concat({name: _judge_table(study, part) for name, part in study.parts.items()}, names=["variant"])
    variances = {"disparate_impact": table.pop("variance")} if "variance" in table else {}
    if study.usable_fit:
        variances |= _add_modes(result, study, table)
    result.tables["judges"] = table.reset_index()
    if "disparate_impact" not in table:
        return
    _distribution(result, study)
    _traits(result, study, table, variances)


def _judge_table(study: Study, analysis: Analysis) -> pd.DataFrame:
    statistics = analysis.statistics
    rates, data = statistics.rates, Draw(statistics.rates.values)
    table = rates.tidy(study.labels).set_index("judge")
    if rates.counted:
        table[[f"cases_{label}" for label in study.labels]] = rates.cases.T
    table["observed_gap"], variance = statistics.judge_gaps(data)
    if variance is not None:
        table["observed_gap_posterior"] = shrink(table["observed_gap"].to_numpy(), variance).mean
    if not (method := study.headline):
        return table
    table["method"] = method
    table["disparate_impact"], variance = statistics.judge_impacts(data, analysis.risks[method])
    if variance is not None:
        interval, posterior = (
            analysis.judge_impacts[method].interval(),
            shrink(table["disparate_impact"].to_numpy(), variance),
        )
        table["disparate_impact_se"] = interval.se
        table["disparate_impact_ci_low"], table["disparate_impact_ci_high"] = (
            interval.ci_low,
            interval.ci_high,
        )
        table["disparate_impact_posterior"] = posterior.mean
        table["disparate_impact_posterior_sd"] = np.sqrt(posterior.variance)
        table["chance_positive"], table["variance"] = chance_positive(posterior), variance
    return table


def _add_modes(result: Result, study: Study, table: pd.DataFrame) -> dict[str, pd.Series]:
    """Add the posterior modes, and the quotas that they imply. Returns the variances of those regressed."""
    assert study.usable_fit is not None
    rates = study.parts[MAIN].statistics.rates
    modes = posterior_modes(study.usable_fit.population, rates.values, rates.errors)
    if not modes.converged:
        result.warnings.append("The search for the judges' posterior modes did not converge; treat them as rough.")
    for name in ("threshold", "signal_quality", "marginal_risk"):
        table[[f"{name}_{label}" for label in study.labels]] = getattr(modes.judges, name).T
    table["bias"], table["bias_posterior_sd"] = modes.judges.bias, np.sqrt(modes.bias_variance())
    table["signal_quality_gap"] = modes.judges.signal_quality[0] - modes.judges.signal_quality[1]
    quotas = [
        (name, judge, label, now, quota)
        for name, policy in policies_of(study.scenario).items()
        if isinstance(policy, Quota)
        for label, *by_judge in zip(
            study.labels, modes.judges.rates()[0], policy.targets(modes.judges, rates.shares[0]), strict=True
        )
        for judge, now, quota in zip(rates.judges, *by_judge, strict=True)
        if np.isfinite(quota)
    ]
    if quotas:
        result.tables["quotas"] = pd.DataFrame(quotas, columns=["policy", "judge", "group", "release_rate", "quota"])
    variances = {"bias": modes.bias_variance(), "signal_quality_gap": modes.signal_gap_variance()}
    return {name: pd.Series(values, table.index) for name, values in variances.items()} if rates.errors else {}


def _distribution(result: Result, study: Study) -> None:
    method = str(study.headline)
    for index, (name, part) in enumerate(study.parts.items(), start=1):
        suffix, place = ("", "") if name == MAIN else (f"-{index}", f", {name}")
        known = part.statistics.rates.errors is not None
        caption = (
            "Posterior distributions across judges, net of sampling error."
            if known
            else "Judges' estimates as they stand. With no standard errors, the spread includes their noise."
        )
        draw = partial(plots.distribution, part, method, study.source.names)
        result.plots.append(Plot(f"distribution{suffix}", f"Disparate impact by judge{place}", caption, draw, (7, 3.8)))
        if known and name == MAIN:
            figures = Lookup(part.tidy(study.labels))
            result.findings.append(
                "Across judges, disparate impact has a standard deviation of "
                f"{figures.points(method, 'judge_impact_sd')}, and "
                f"{figures.points(method, 'judge_impact_share_positive', unit='%')} of judges favour "
                f"{study.source.names[0]} defendants."
            )


def _traits(result: Result, study: Study, table: pd.DataFrame, variances: dict[str, pd.Series]) -> None:
    judges = table.index.get_level_values("judge")
    docket = pd.concat([docket_traits(part.statistics.rates, study.source.names[1]) for part in study.parts.values()])
    traits = {name: docket[[name]].set_axis(table.index) for name in docket}
    for name, trait in study.source.judge_traits.items():
        traits[name] = as_columns(trait.reindex(judges)).set_axis(table.index)
    if len(study.parts) > 1:
        traits["region"] = as_columns(
            pd.Series(
                table.index.get_level_values("variant").str.removeprefix("region="),
                table.index,
                name="region",
            )
        )
    outcomes = [name for name in ("disparate_impact", "bias", "signal_quality_gap") if name in table]
    found = {name: regress_on_traits(table[name], variances.get(name), traits) for name in outcomes}
    if study.scenario.split_sample:
        found |= _persistence(result, study, {name: frame.droplevel(0) for name, frame in traits.items()})
    reported = {name for regressions in found.values() for name in regressions["regression"]}
    if skipped := [name for name in study.source.judge_traits if name not in reported]:
        result.warnings.append(f"No regression uses {', '.join(skipped)}: too few judges have it, or it does not vary.")
    if not reported:
        return
    rows = pd.concat({name: frame for name, frame in found.items() if len(frame)}, names=["outcome"]).reset_index(
        level=0
    )
    result.tables["judge_traits"] = rows.reset_index(drop=True)
    cells = [with_interval(row.estimate, row.ci_low, row.ci_high) for row in rows.itertuples()]
    text = pd.DataFrame({"Outcome": rows["outcome"], "Trait": rows["term"], "cell": cells})
    together = (rows["regression"] == "all traits").to_numpy()
    text = text[~together].merge(text[together], "left", on=["Outcome", "Trait"]).fillna(number(np.nan))
    text = text.set_axis(["Outcome", "Trait", "Alone", "With the other traits"], axis=1)
    caption = "Regressions across judges. They describe the judges, and do not show causes."
    result.exhibits.append(Exhibit("judge-traits", "Judges' traits", text, caption, bool(study.source.judge_traits)))


def _persistence(result: Result, study: Study, traits: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Regress the later half's disparate impact on the earlier half's posterior (table A9)."""
    halves = [half for name in HALVES if isinstance(half := study.variants.get(name), Analysis)]
    if len(halves) < 2 or MAIN not in study.parts:
        result.warnings.append("The halves are not compared judge by judge: that needs both of them, and no regions.")
        return {}
    # The whole sample's mean risk serves both, so a half whose own extrapolation fails still counts.
    risk = study.parts[MAIN].risks[str(study.headline)]
    earlier, later = (
        pd.DataFrame(
            dict(zip(("impact", "variance"), half.judge_impacts(Draw(half.rates.values), risk), strict=True)),
            list(half.rates.judges),
        )
        for half in (half.statistics for half in halves)
    )
    name = "earlier disparate impact"
    lagged = pd.DataFrame(
        {name: shrink(earlier["impact"].to_numpy(), earlier["variance"].to_numpy()).mean.round(9)},
        earlier.index,
    )
    rows = regress_on_traits(later["impact"], later["variance"], {name: lagged} | traits)
    for row in rows[rows["regression"] == name].itertuples():
        slope = with_interval(row.estimate, row.ci_low, row.ci_high, 2)
        result.findings.append(
            f"A point of disparate impact in the earlier half of a judge's cases predicts {slope} in the later half."
        )
    return {"later_disparate_impact": rows}
