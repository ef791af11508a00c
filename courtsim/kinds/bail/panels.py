"""Simulated judges and cases, for export."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from casefiles.writing import EXCEL_ROWS, check_excel_rows
from estimation.bail.hierarchy.model import BailModel, Judges
from scenarios.bail import BailScenario
from simulator.bail.bench import Replication
from simulator.bail.policies import Policy
from simulator.bail.records import draw_docket

# What makes the rows on demand, and the codebook.
PanelSource = tuple[Callable[[], Iterator[dict[str, pd.DataFrame]]], dict[str, dict[str, str]]]

_KEYS = {"policy": "The policy", "replication": "The simulated bench, from 1", "judge": "The judge, from 1"}
_BY_GROUP = {
    "threshold": "Release threshold",
    "signal_quality": "Signal quality",
    "marginal_risk": "Misconduct risk at the margin of release",
    "release": "Release rate",
    "misconduct": "Misconduct rate among the released",
}
_GAPS = {
    "disparate_impact": "Disparate impact, first group minus second",
    "observed_gap": "Release rate, first group minus second",
    "bias": "Marginal risk, first group minus second",
}
_CASES = {
    "case_id": "The case; the same defendant and judge under every policy",
    "group": "The defendant's group",
    "misconduct_potential": "1 if the defendant would commit misconduct when released",
    "released": "1 if released",
    "misconduct": "1 if misconduct followed release; blank for the detained",
}


def panels(
    scenario: BailScenario, model: BailModel, policies: dict[str, Policy], size: int, form: str | None
) -> PanelSource:
    if form == "xlsx":
        check_excel_rows(size * scenario.replications * len(policies))
        if (rows := scenario.panel_cases * len(policies)) > EXCEL_ROWS:
            problem = f"{rows:,} cases do not fit on a sheet"
            raise InputError("--panel xlsx", problem, "Lower panel_cases, or use parquet.")
    by_group = {f"{name}_{group}": f"{text}, {group}" for name, text in _BY_GROUP.items() for group in model.groups}
    codebook = {"judges": _KEYS | by_group | _GAPS, "cases": _KEYS | _CASES}
    return partial(_chunks, scenario, model, policies, size), codebook


def _chunks(
    scenario: BailScenario, model: BailModel, policies: dict[str, Policy], size: int
) -> Iterator[dict[str, pd.DataFrame]]:
    for index in range(scenario.replications):
        draw = Replication(model, size, scenario.seed, index)
        benches = {name: draw.under(policy) for name, policy in policies.items()}
        frames = [_keyed(_judges(bench, model), name, index) for name, bench in benches.items()]
        yield {"judges": pd.concat(frames, ignore_index=True)}
        if index == 0:
            for name, bench in benches.items():
                yield {"cases": _keyed(draw_docket(model, bench, scenario.panel_cases, scenario.seed), name, index)}


def _keyed(rows: pd.DataFrame, policy: str, index: int) -> pd.DataFrame:
    return rows.assign(policy=policy, replication=index + 1)[["policy", "replication", *rows]]


def _judges(bench: Judges, model: BailModel) -> pd.DataFrame:
    release, misconduct = bench.rates()
    values = (bench.threshold, bench.signal_quality, bench.marginal_risk, release, misconduct)
    columns = {
        f"{name}_{group}": array[g]
        for name, array in zip(_BY_GROUP, values, strict=True)
        for g, group in enumerate(model.groups)
    }
    gaps = (bench.disparate_impact(model.first_share), release[0] - release[1], bench.bias)
    return pd.DataFrame({"judge": np.arange(release.shape[1]) + 1} | columns | dict(zip(_GAPS, gaps, strict=True)))
