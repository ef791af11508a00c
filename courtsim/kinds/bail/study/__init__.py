"""What the commands share: the estimates and their tidy tables, and the model to simulate from."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from courtsim.kinds.bail.inputs.cases import GROUP, CaseFile
from courtsim.kinds.bail.store import load_model
from courtsim.kinds.bail.study.judges import ByJudge, by_judge
from courtsim.kinds.bail.study.samples import MAIN, PLACEBO, Study, conduct
from estimation.bail.hierarchy.model import BailModel
from estimation.bail.impact.analysis import Estimates
from estimation.bail.judges.effects import forecast
from estimation.bail.records.comparisons import describe_samples, included_variable_bias
from estimation.intervals import Interval
from estimation.mapping import Mapper
from estimation.results import results_table
from scenarios.bail import BailScenario
from simulator.bail import NEW_YORK, new_york
from simulator.bail.replications import implications

_KEYS = ["method", "policy", "metric", "group", "variant"]
_UNITS = {"scaling_factor": "ratio", "forecast": "ratio", "signal_quality": "1 / SD of noise"}


@dataclass(frozen=True)
class Estimated:
    """`model` is there if it can be relied on for simulation."""

    study: Study
    judges: ByJudge
    model: BailModel | None
    tables: dict[str, pd.DataFrame]


def given_model(scenario: BailScenario) -> BailModel:
    return load_model(scenario.model) if scenario.model else NEW_YORK[str(scenario.parameters)]


def tidy_results(rows: pd.DataFrame) -> pd.DataFrame:
    units = [
        next((unit for stem, unit in _UNITS.items() if metric.startswith(stem)), "share") for metric in rows["metric"]
    ]
    return results_table(rows.assign(unit=units), _KEYS, ["lower", "upper"])


def estimate(scenario: BailScenario, with_model: bool, mapper: Mapper) -> Estimated:
    study = conduct(scenario, with_model, mapper)
    judges, labels, tables = by_judge(study), study.labels, {"results": _results(study)}
    if MAIN in study.parts and "local-linear" in study.parts[MAIN].risks:
        by_group = [f"{stem}_{label}" for stem in ("bandwidth", "mean_risk") for label in labels]
        columns = ["multiple", *by_group, "disparate_impact"]
        tables["bandwidths"] = pd.DataFrame(study.parts[MAIN].statistics.by_bandwidth(), columns=columns)
    if study.fit:
        tables["fit_check"] = study.fit.fit_check(labels)
    if study.usable_fit:
        tables["estimates"] = study.usable_fit.tidy(labels)
    checks = [
        {"variant": name} | asdict(check) | {"group": "all" if check.group is None else labels[check.group]}
        for name, found in study.checks.items()
        for check in found
    ]
    tables |= judges.tables | ({"checks": pd.DataFrame(checks)} if checks else {})
    if isinstance(study.source, CaseFile):
        used = pd.concat(study.used)
        tables["samples"] = samples_table(study.source, used.index, labels)
        if len(held := _held_fixed(study.source, used)):
            tables["included_variables"] = held
    return Estimated(study, judges, _model(study), tables)


def samples_table(source: CaseFile, used: pd.Index, labels: tuple[str, str]) -> pd.DataFrame:
    return describe_samples(source.everyone.drop(columns=GROUP), source.everyone[GROUP], used, labels)


def _held_fixed(source: CaseFile, cases: pd.DataFrame) -> pd.DataFrame:
    """Section B2, for each covariate and characteristic that is yes or no."""
    binary = {name: trait for name, trait in source.characteristics.items() if trait.dropna().isin([0, 1]).all()}
    found = {name: included_variable_bias(cases, trait) for name, trait in binary.items()}
    return pd.DataFrame({"trait": name, "metric": m} | _numbers(i) for name in found for m, i in found[name].items())


def _numbers(interval: Interval) -> dict[str, float]:
    return {name: float(value) for name, value in vars(interval).items()}


def _results(study: Study) -> pd.DataFrame:
    scenario, labels = study.scenario, study.labels
    rows = [estimates.tidy(labels).assign(variant=name) for name, estimates in study.variants.items()]
    if study.placebo_truth is not None:
        known = pd.DataFrame({"group": labels, "estimate": study.placebo_truth})
        rows.append(known.assign(method="observed", metric="mean_risk", variant=PLACEBO))
    if study.usable_fit:
        share = float(study.parts[MAIN].statistics.rates.shares[0])
        figures = implications(study.usable_fit, share, scenario.bootstrap, scenario.seed)
        implied = Estimates(
            {("model", *key): figure for key, figure in figures.items()}, {}, study.main.cases, False, False
        )
        rows.append(implied.tidy(labels).assign(variant=MAIN))
    for name, part in study.parts.items():
        slopes = [
            {"method": method, "metric": metric, "group": "all", "variant": name} | _numbers(interval)
            for method in part.risks
            for metric, interval in forecast(part, method).items()
        ]
        rows += [pd.DataFrame(slopes)] if slopes else []
    return tidy_results(pd.concat(rows, ignore_index=True).assign(policy="observed"))


def _model(study: Study) -> BailModel | None:
    if not (fit := study.usable_fit):
        return None
    rates = study.parts[MAIN].statistics.rates
    # Rates of unknown precision say nothing of caseloads, so simulated estimates get New York's.
    assumed = np.outer(rates.shares, np.full(len(rates.judges), sum(new_york.CASES) / new_york.JUDGES))
    first, second = map(tuple, (rates.effective_cases if rates.errors else assumed).tolist())
    name, share, covariance = study.scenario.name, float(rates.shares[0]), tuple(map(tuple, fit.covariance.tolist()))
    return BailModel(
        name,
        study.labels,
        share,
        fit.specification,
        fit.population,
        (first, second),
        covariance,
        study.source.synthetic,
    )
