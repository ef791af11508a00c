"""`run`: policies on common random numbers."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import Arms, arms_of, check_panel_size, docket_of, flow_of
from courtsim.kinds.court.study import Study, prepare
from courtsim.kinds.court.study.whole import Prospect, prospect_of, queue_days
from estimation.caseflow.summary import flow_estimates
from estimation.intervals import Interval
from estimation.mapping import Mapper
from estimation.results import results_table
from estimation.sentencing.summary import estimates_table
from scenarios.court import CourtScenario
from simulator.court.measures.metrics import MEASURES
from simulator.court.parameters import Span
from simulator.court.studies.parameter_draws import Uncertainty, add_estimation_error
from simulator.court.studies.precision import Precision
from simulator.court.studies.refitted import flow_figures, refit_figures
from simulator.court.studies.replications import Experiment, Summary, run_replications
from simulator.court.studies.stability import Stability, check_stability
from simulator.court.studies.verdicts import disagreements, placebo_range, verdicts

KEYS = ["model", "policy", "metric", "group"]
_OF_SENTENCES = ["unsentenced", *(name for name, measure in MEASURES.items() if measure.sentence)]
_OF_JUDGES = ["judge_days", "utilisation", "counties_per_judge", "home_share", "travel_km"]


@dataclass(frozen=True)
class Run:
    """`shortfall` has the half-widths that missed `precision`. `overruled` has, by scenario, the keys that
    `compare` took from the `leader`. `queue_days` has the time that whole cases lose for want of a sitting."""

    study: Study
    summary: Summary
    tables: dict[str, pd.DataFrame]
    uncertainty: Uncertainty | None
    placebos: int
    stability: list[Stability]
    shortfall: dict[str, float]
    queue_days: dict[str, float]
    overruled: dict[str, list[str]] = field(default_factory=dict)
    leader: str = ""


@dataclass(frozen=True)
class RunWithoutSentences:
    """Whole cases whose records give no sentences. `draws` went into the intervals."""

    prospect: Prospect
    experiment: Experiment
    summary: Summary
    tables: dict[str, pd.DataFrame]
    draws: int
    shortfall: dict[str, float]
    queue_days: dict[str, float]
    overruled: dict[str, list[str]] = field(default_factory=dict)
    leader: str = ""


def run(scenario: CourtScenario, job: Job) -> Run | RunWithoutSentences:
    return run_arms(arms_of(scenario), job)


def run_arms(arms: Arms, job: Job) -> Run | RunWithoutSentences:
    lead = next(iter(arms.values()))[0]
    dockets = [docket_of(scenario, job) for scenario, _ in arms.values()]
    sentenced = all(docket.has_sentences for docket in dockets)
    check_panel_size(arms, job, len(lead.sentencing_models) if sentenced else 1)
    several = len(arms) > 1 or any(change.judge_days != 1 for _, keys in arms.values() for change in keys.changes)
    found: Run | RunWithoutSentences
    if sentenced:
        found = run_study(prepare(arms, job, refits_for(lead, several)))
        found.tables["estimates"] = estimates_table(found.study.model, found.study.shopping.window_weeks)
    else:
        found = _without_sentences(prospect_of(arms, job), job)
    if histories := dockets[0].histories:
        parts = [flow_estimates(flow_of(lead, job), histories), found.tables.get("estimates")]
        found.tables["estimates"] = pd.concat(parts, ignore_index=True)
    return found


def refits_for(scenario: CourtScenario, differences: bool) -> tuple[int, int]:
    """The numbers of draws and placebos. One replication has no interval to widen."""
    if scenario.replications == 1 and not scenario.precision:
        return 0, 0
    return scenario.parameter_draws, scenario.placebos_to_run * differences


def run_study(study: Study) -> Run:
    experiment, scenario = study.experiment, study.scenario
    summary, shortfall = _replicate(experiment, scenario, study.mapper)
    draws, placebos = refits_for(scenario, len(experiment.plans) > 1)
    again = (experiment, study.sources, summary, study.mapper)
    uncertainty = add_estimation_error(summary, refit_figures("draws", draws, *again))
    ranges, placebos_run = placebo_range(refit_figures("placebos", placebos, *again), summary.keys)
    tables = _tables(experiment, summary, uncertainty, ranges, unsupported_policies(study))
    stability, queues = (
        check_stability(experiment, study.mapper),
        queue_days(experiment.plans, experiment.models[-1], scenario),
    )
    return Run(study, summary, tables, uncertainty, placebos_run, stability, shortfall, queues)


def _without_sentences(prospect: Prospect, job: Job) -> RunWithoutSentences:
    scenario = prospect.scenario
    experiment = Experiment(prospect.plans, (prospect.model,), Span(0, scenario.weeks), scenario.seed)
    summary, shortfall = _replicate(experiment, scenario, job.mapper)
    draws = refits_for(scenario, differences=False)[0]
    uncertainty = add_estimation_error(summary, flow_figures(draws, experiment, summary, job.mapper))
    tables = _tables(experiment, summary, uncertainty, placebo_range((), summary.keys)[0], [])
    names_judges = prospect.docket.histories and prospect.docket.histories.names_judges
    for name, table in tables.items():
        of_judges = table["group"].str.startswith("judge=") | table["metric"].isin(_OF_JUDGES)
        tables[name] = table[~(table["metric"].isin(_OF_SENTENCES) | (of_judges & (not names_judges)))].reset_index(
            drop=True
        )
    queues = queue_days(prospect.plans, prospect.model, scenario)
    return RunWithoutSentences(prospect, experiment, summary, tables, draws, shortfall, queues)


def _tables(
    experiment: Experiment,
    summary: Summary,
    uncertainty: Uncertainty | None,
    ranges: pd.DataFrame,
    unsupported: list[str],
) -> dict[str, pd.DataFrame]:
    interval = uncertainty.interval if uncertainty else summary.interval()
    kind = "simulation and estimation" if uncertainty else "simulation" if summary.replications > 1 else "none"
    figures = _figures(summary, interval, experiment).assign(interval=kind)
    paired = summary.keys["difference"][figures.index]
    differences = figures[paired].join(ranges).reset_index(drop=True)
    differences["verdict"] = verdicts(differences, bool(uncertainty), unsupported)
    tables = {"results": figures[~paired].reset_index(drop=True), "comparisons": differences}
    if uncertainty:
        tables["uncertainty"] = summary.keys.assign(
            simulation_se=uncertainty.simulation_se,
            estimation_se=uncertainty.estimation_se,
            estimation_share=uncertainty.estimation_share,
        ).loc[figures.index]
    if len(experiment.plans) > 1 and len(experiment.models) > 1:
        tables["disagreements"] = disagreements(differences)
    return tables


def unsupported_policies(study: Study) -> list[str]:
    """Those that change shopping in a court whose records show none."""
    return [
        name
        for name, plan in study.experiment.plans.items()
        for model, settings in [study.sources[name]]
        if plan.policy.shopping_keys != study.baseline.policy.shopping_keys
        and not model.shopping(settings.window_weeks).shown
    ]


def _replicate(experiment: Experiment, scenario: CourtScenario, mapper: Mapper) -> tuple[Summary, dict[str, float]]:
    if not scenario.precision:
        return run_replications(experiment, scenario.replications, mapper), {}
    goal = Precision(scenario.precision.half_widths, scenario.precision.max_replications)
    if absent := set(goal.half_widths) - set(experiment.keys()["metric"]):
        raise InputError(
            "precision.half_widths",
            f"this scenario does not measure {listing(absent)}",
            "Add a pretrial block, or remove it.",
        )
    summary = run_replications(experiment, min(scenario.replications, goal.budget), mapper, goal.more)
    return summary, goal.shortfall(summary)


def _figures(summary: Summary, interval: Interval, experiment: Experiment) -> pd.DataFrame:
    """Levels and differences, indexed as the summary's keys, without the figures that no replication gave."""
    units = summary.keys["metric"].map({name: measure.unit for name, measure in MEASURES.items()})
    table = results_table(summary.keys.assign(**vars(interval), unit=units), [*KEYS, "difference"]).drop(
        columns="difference"
    )
    raceless = [name for name, plan in experiment.plans.items() if "black" not in plan.court.cases]
    return table[
        np.isfinite(table["estimate"]) & ~(table["policy"].isin(raceless) & table["group"].str.startswith("race="))
    ]
