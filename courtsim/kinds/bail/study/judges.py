"""The tables with a row for each judge, and the regressions across judges."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from courtsim.kinds.bail.inputs.traits import as_columns
from courtsim.kinds.bail.study.samples import HALVES, MAIN, Study
from estimation.bail.hierarchy.model import Judges
from estimation.bail.hierarchy.modes import posterior_modes
from estimation.bail.impact.analysis import Analysis
from estimation.bail.judges.effects import impacts_at, judge_table, with_modes
from estimation.bail.judges.traits import docket_traits, regress_on_traits
from simulator.bail.policies import Quota

EARLIER = "earlier disparate impact"


@dataclass
class ByJudge:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    modes_converged: bool = True
    halves_compared: bool = False


def by_judge(study: Study) -> ByJudge:
    found, tables = ByJudge(), {n: judge_table(part, study.headline, study.labels) for n, part in study.parts.items()}
    table = pd.concat(tables, names=["variant"])
    variances = {"disparate_impact": table.pop("variance")} if "variance" in table else {}
    impact = None
    if study.usable_fit:
        rates = study.parts[MAIN].statistics.rates
        modes = posterior_modes(study.usable_fit.population, rates.values, rates.errors)
        table, found.modes_converged = with_modes(table, modes, study.labels), modes.converged
        if len(quotas := _quotas(study, modes.judges)):
            found.tables["quotas"] = quotas
        impact = pd.Series(modes.judges.disparate_impact(rates.shares[0]), table.index)
        if rates.errors:
            variances["bias"] = pd.Series(modes.bias_variance(), table.index)
            variances["signal_quality_gap"] = pd.Series(modes.signal_gap_variance(), table.index)
    if study.headline:
        table["omitted_variable_bias"] = table["observed_gap"] - table["disparate_impact"]
    found.tables["judges"] = table.reset_index()
    if not study.headline:
        return found
    traits = _traits(study, table.index)
    rows = {"disparate_impact": regress_on_traits(table["disparate_impact"], variances.get("disparate_impact"), traits)}
    for name in ("bias", "signal_quality_gap") if study.usable_fit else ():
        rows[name] = regress_on_traits(table[name], variances.get(name), traits, impact)
    halves = [half for name in HALVES if isinstance(half := study.variants.get(name), Analysis)]
    if len(halves) == 2 and MAIN in study.parts:
        # Table A9. The whole sample's mean risk serves both, so a half whose own extrapolation fails still counts.
        earlier, later = (impacts_at(half, study.parts[MAIN].risks[study.headline]) for half in halves)
        terms = {EARLIER: earlier["posterior"].to_frame(EARLIER)} | {n: t.droplevel(0) for n, t in traits.items()}
        rows["later_disparate_impact"] = regress_on_traits(later["impact"], later["variance"], terms)
        found.halves_compared = True
    if rows := {name: frame for name, frame in rows.items() if len(frame)}:
        found.tables["judge_traits"] = pd.concat(rows, names=["outcome"]).reset_index(level=0).reset_index(drop=True)
    return found


def _quotas(study: Study, judges: Judges) -> pd.DataFrame:
    rates = study.parts[MAIN].statistics.rates
    rows = [
        (name, judge, label, now, quota)
        for name, policy in study.scenario.simulated_policies.items()
        if isinstance(policy, Quota)
        for label, *each in zip(study.labels, judges.rates()[0], policy.targets(judges, rates.shares[0]), strict=True)
        for judge, now, quota in zip(rates.judges, *each, strict=True)
        if np.isfinite(quota)
    ]
    return pd.DataFrame(rows, columns=["policy", "judge", "group", "release_rate", "quota"])


def _traits(study: Study, index: pd.MultiIndex) -> dict[str, pd.DataFrame]:
    docket = pd.concat([docket_traits(part.statistics.rates, study.source.names[1]) for part in study.parts.values()])
    traits = {name: docket[[name]].set_axis(index) for name in docket}
    for name, trait in study.source.judge_traits.items():
        traits[name] = as_columns(trait.reindex(index.get_level_values("judge"))).set_axis(index)
    if len(study.parts) > 1:
        regions = index.get_level_values("variant").str.removeprefix("region=")
        traits["region"] = as_columns(pd.Series(regions, index, name="region"))
    return traits
