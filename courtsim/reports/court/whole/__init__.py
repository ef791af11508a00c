"""What is said of whole cases: their forecast, and its test on the past."""

from dataclasses import replace
from functools import partial

import pandas as pd

from courtsim.kinds.court.check import Check
from courtsim.kinds.court.fit import WholeFit
from courtsim.kinds.court.forecast import Forecast
from courtsim.kinds.court.run import Run, RunWithoutSentences
from courtsim.kinds.court.study.whole import Prospect
from courtsim.kinds.court.validate import WholeValidation
from courtsim.reports.court import explorer
from courtsim.reports.court.findings.notes import replication_intervals
from courtsim.reports.court.warnings import of_replications
from courtsim.reports.court.whole import figures, findings, tables, warnings
from courtsim.reports.court.whole.labels import SHOWN
from courtsim.result import Panels, Result
from simulator.court.measures.panels import codebook
from simulator.court.studies.replications import panel_chunks
from simulator.court.studies.target import Goal


def forecast(outcome: Forecast) -> Result:
    prospect, found = outcome.prospect, outcome.tables
    result = _of_prospect(prospect, found, outcome.queue_days, outcome.goal)
    result.trust.append(findings.of_backtest(found))
    result.warnings += warnings.of_backtest(found)
    result.exhibits += tables.of_backtest(found)
    result.manifest["futures"] = prospect.outlook.futures
    return replace(
        result,
        intervals=findings.intervals(prospect),
        plots=[*figures.of_forecast(outcome), *figures.of_backtest(found)],
        panel_source=Panels(outcome.panels, codebook(next(iter(prospect.plans.values())).court)),
    )


def run_without_sentences(outcome: RunWithoutSentences) -> Result:
    prospect, replications = outcome.prospect, outcome.summary.replications
    result = _of_prospect(prospect, outcome.tables, outcome.queue_days, None)
    result.trust.append(findings.ONLY_THE_MEAN)
    result.warnings += of_replications(prospect.scenario, outcome.shortfall, outcome.overruled, outcome.leader)
    result.manifest["replications"] = replications
    chunks = partial(panel_chunks, outcome.experiment, replications)
    return replace(
        result,
        intervals=replication_intervals(outcome.draws, replications, "draws of the estimates"),
        plots=figures.of_run(prospect, outcome.summary.caseload),
        panel_source=Panels(chunks, codebook(next(iter(prospect.plans.values())).court)),
    )


def _of_prospect(
    prospect: Prospect, found: dict[str, pd.DataFrame], queue_days: dict[str, float], goal: Goal | None
) -> Result:
    return Result(
        tables=found,
        answer=findings.answer(prospect, found, goal),
        trust=[findings.of_records(prospect.docket, prospect.flow)],
        findings=findings.more(prospect, found),
        warnings=warnings.of_prospect(prospect, queue_days),
        notes=findings.notes(prospect),
        synthetic=prospect.docket.synthetic,
        lead="pending",
        explorer=partial(explorer.content, found, prospect.docket.counties, SHOWN),
        exhibits=tables.of_forecast(prospect, found),
        headline=found["results"].query("metric in ['pending_caseload', 'pending_over_365_days']"),
        manifest={"as_of": prospect.flow.as_of.isoformat(), "opening_pending": len(prospect.flow.pending.case)},
    )


def added_to_run(result: Result, outcome: Run) -> Result:
    """What dated changes and whole cases add to the report of a run with sentences."""
    study, docket = outcome.study, outcome.study.model.docket
    result.warnings += [text for scenario, _ in study.arms.values() for text in warnings.of_changes(scenario, docket)]
    if whole := study.baseline.court.whole:
        result.warnings[:0] = [*warnings.of_flow(whole.flow), *warnings.of_queues(outcome.queue_days)]
        result.notes += [
            findings.ONLY_THE_MEAN,
            *findings.of_method(docket, whole.flow, study.experiment.plans.values()),
        ]
        result.findings.append(findings.of_records(docket, whole.flow))
    return result


def check(outcome: Check, result: Result) -> Result:
    """`result` is what is said of any court's scenario."""
    histories, flow = outcome.docket.histories, outcome.flow
    result.warnings += warnings.of_changes(outcome.scenario, outcome.docket)
    if histories and flow:
        result.warnings[:0] = warnings.of_flow(flow)
        result.trust.insert(0, findings.of_records(outcome.docket, flow))
        result.tables |= {"cases": histories.cases.copy(), "hearings": histories.hearings.copy()}
        result.exhibits.insert(0, tables.of_cases(histories))
        result.lead = "outcomes"
    return result


def fit(outcome: WholeFit, sentences: Result | None) -> Result:
    docket, flow = outcome.docket, outcome.flow
    assert docket.histories
    sensitive = "This folder holds case-level rows. It is as sensitive as the records."
    result = sentences or Result(warnings=list(docket.warnings), notes=[*docket.notes, sensitive], lead="outcomes")
    return replace(
        result,
        tables={"estimates": outcome.estimates},
        answer=[findings.of_fit(flow, outcome.estimates), *result.answer[:2]],
        trust=[findings.of_records(docket, flow)],
        warnings=[*warnings.of_flow(flow), *result.warnings],
        synthetic=docket.synthetic,
        exhibits=[*result.exhibits, tables.of_cases(docket.histories)],
        files=outcome.files,
    )


def validate(outcome: WholeValidation, sentences: Result | None) -> Result:
    docket, found = outcome.docket, outcome.tables
    result = sentences or Result(warnings=list(docket.warnings), notes=list(docket.notes))
    return replace(
        result,
        tables=found,
        answer=[findings.of_backtest(found), *result.answer[:2]],
        trust=[findings.of_records(docket, outcome.flow)],
        warnings=[*warnings.of_flow(outcome.flow), *warnings.of_backtest(found), *result.warnings],
        synthetic=docket.synthetic,
        intervals=f"The backtest's intervals are 95%, for what would happen. {result.intervals}".strip(),
        lead="backtest" if len(found["backtest"]) else result.lead,
        exhibits=[*tables.of_backtest(found), *result.exhibits],
        plots=[*figures.of_backtest(found), *result.plots],
    )
