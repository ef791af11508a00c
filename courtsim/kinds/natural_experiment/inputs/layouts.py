"""Cases laid out around a scenario's cut-off or reforms."""

import numpy as np
import pandas as pd

from casefiles.errors import InputError, suggestion
from courtsim.kinds.natural_experiment.inputs.columns import Scale
from estimation.natural_experiment.arms import statuses_needed
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.bandwidth import best_bandwidth
from estimation.natural_experiment.experiments.designs import Layout
from estimation.natural_experiment.experiments.reforms import by_reform
from scenarios.natural_experiment import NaturalExperimentScenario


def around_cutoff(scenario: NaturalExperimentScenario, cases: pd.DataFrame, scale: Scale) -> Layout:
    cutoff, running = scale.read(scenario.cutoff or "", "cutoff"), cases["running"]
    if not running.min() < cutoff <= running.max():
        reach = f"{scale.show(running.min())} to {scale.show(running.max())}"
        problem = f"the cases lie on one side of {scenario.cutoff}: their running values go from {reach}"
        raise InputError("the key 'cutoff'", problem, "Give it in the running column's units.")
    if scenario.bandwidth == "rule-of-thumb":
        bandwidth = designs.usual_bandwidth(running)
    else:
        statuses = statuses_needed(scenario.condition_on)
        bandwidth = scenario.bandwidth or best_bandwidth(cases, cutoff, scenario.kernel, statuses)
    layout = designs.by_cutoff(cases, cutoff, bandwidth, scenario.kernel, scenario.curvature)
    if layout.rows["arm"].nunique() < 2:
        problem = f"one side of the cut-off has no cases within {scale.span(bandwidth)} of it"
        raise InputError("the cases", problem, "Widen `bandwidth`.")
    return layout


def around_reforms(scenario: NaturalExperimentScenario, cases: pd.DataFrame, scale: Scale, place: str) -> Layout:
    if scenario.adoption:
        starts = _stated_adoption(scenario.adoption, list(cases["county"].unique()), scale)
    elif "adoption" in cases:
        starts = _recorded_adoption(cases, scale, place)
    else:
        starts = cases[cases["instrument"] == 1].groupby("county")["time"].min().to_dict()
    cases["adoption"] = cases["county"].map(starts).astype(float).fillna(np.inf)
    if "instrument" in cases and (off := (cases["time"] >= cases["adoption"]) & (cases["instrument"] == 0)).any():
        county, start = cases.loc[off.idxmax(), ["county", "adoption"]]
        problem = f"the instrument is 0, but {county} has had the reform since {scale.show(start)}"
        remedy = "It must be 1 from a county's reform onward; use finer times, or state `adoption`."
        raise InputError(f"{place}, row {off.idxmax()}", problem, remedy)
    return by_reform(cases, scenario.window, scale.show, scenario.counties == "within")


def _recorded_adoption(cases: pd.DataFrame, scale: Scale, place: str) -> dict[str, float]:
    counties = cases.groupby("county")["adoption"]
    first = counties.transform("first")
    if (differs := cases["adoption"] != first).any():
        row = differs.idxmax()
        one, other = (
            scale.show(start) if start < np.inf else "never" for start in (first[row], cases["adoption"][row])
        )
        problem = f"{cases['county'][row]} adopts at {other} here, but at {one} in an earlier row"
        remedy = "Give every row of a county the same time of adoption, or 0 for never."
        raise InputError(f"{place}, row {row}", problem, remedy)
    return counties.first().to_dict()


def _stated_adoption(adoption: dict[str, str], counties: list[str], scale: Scale) -> dict[str, float]:
    known = {county.casefold(): county for county in counties}
    starts = {}
    for county, start in adoption.items():
        if county.casefold() not in known:
            problem = f"no case is in the county '{county}'"
            raise InputError("the key 'adoption'", problem, suggestion(county, sorted(counties)))
        starts[known[county.casefold()]] = scale.read(start, f"adoption.{county}")
    return starts
