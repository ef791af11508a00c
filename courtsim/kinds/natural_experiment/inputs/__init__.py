"""A user's case records, laid out for the scenario's design."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from casefiles.columns import Column, Reading, adjusted, read_columns
from casefiles.errors import InputError, listing
from casefiles.reading import read_table
from casefiles.values import name_key, natural_order
from courtsim.kinds.natural_experiment.inputs import columns, layouts
from courtsim.kinds.natural_experiment.inputs.columns import Scale
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.designs import Layout
from estimation.natural_experiment.experiments.sampled import MAX_BLOCKS
from scenarios.columns import named_columns
from scenarios.natural_experiment import Data, NaturalExperimentScenario

MAX_TERMS = 100
COLUMNS = (
    Column("group", hints=("race", "ethnicity", "sex")),
    Column("treated", "flag", convert=columns.read_treated, hints=("prosecuted", "treatment")),
    Column("outcome", "number", blank="keep", convert=columns.read_outcome, hints=("reoffended", "rearrested")),
    Column("weight", "number", "if-named", low=0),
    Column("cluster", needed="if-named"),
    Column("running", "number", hints=("score",)),
    Column("instrument", "flag", convert=columns.read_instrument, hints=("lottery", "assigned", "z")),
    Column("county", hints=("district", "state")),
    Column("time", "number", hints=("date", "quarter", "year")),
    Column("adoption", needed="if-named", blank="keep", hints=("first_treat", "gvar")),
    Column("covariates", needed="if-named", blank="keep", convert=columns.read_covariate),
    Column("cells", needed="if-named"),
)
_UNUSED = {
    "iv": ["running", "county", "time", "adoption"],
    "did": ["running"],
    "rd": ["instrument", "county", "time", "adoption"],
}


@dataclass(frozen=True)
class Records:
    """`cases` are all that could be read, and `layout` those in use. `cells` names each mix of `cell_columns`."""

    reading: Reading
    cases: pd.DataFrame
    layout: Layout
    covariates: pd.DataFrame
    cell_columns: pd.DataFrame
    cells: tuple[str, ...]
    scale: Scale

    @property
    def held(self) -> list[str]:
        return [*self.covariates, *self.cell_columns]


def read_records(scenario: NaturalExperimentScenario, data: Data) -> Records:
    reading = _read(scenario, data)
    _keep_groups(reading, data)
    cases, covariates = reading.frame.astype({"group": int, "treated": int}), reading["covariates"]
    terms = {name: column.nunique() if column.dtype == "str" else 1 for name, column in covariates.items()}
    if (total := sum(terms.values())) > MAX_TERMS:
        problem = f"the covariates and their categories number {total:,}, and the limit is {MAX_TERMS}"
        raise InputError(reading.name, problem, f"Merge categories of '{max(terms, key=terms.__getitem__)}'.")
    cases["weight"] = cases.get("weight", 1.0)
    cases["cell"], cells = _cells(reading["cells"], reading.name)
    cases["cluster"] = pd.factorize(cases["cluster"], sort=True)[0] if "cluster" in cases else np.arange(len(cases))
    scale = reading.extras.get("running") or reading.extras.get("time") or Scale()
    if "adoption" in reading:
        cases["adoption"] = columns.read_adoption(*reading.raw("adoption"), scale, cases["time"].min() < 0)
    if scenario.design == "iv":
        layout = designs.by_instrument(cases)
    elif scenario.design == "rd":
        layout = layouts.around_cutoff(scenario, cases, scale)
    else:
        layout = layouts.around_reforms(scenario, cases, scale, reading.name)
    return Records(reading, cases, layout, covariates, reading["cells"], cells, scale)


def _read(scenario: NaturalExperimentScenario, data: Data) -> Reading:
    main = {role: getattr(data.columns, role) for role in ("group", "treated", "outcome")}
    table = read_table(data.cases, list(map(str, main.values())), data.read_options())
    roles = {name_key(name) if isinstance(name, str) else (role,): role for role, name in main.items()}
    if len(roles) < 3:
        raise InputError(table.name, "group, treated and outcome share a column", "Check data.columns.")
    for name in (*data.covariates, *data.cells):
        if isinstance(name, str) and (role := roles.get(name_key(name))):
            remedy = "Take it out of data.covariates and data.cells."
            raise InputError(table.name, f"'{name}' is the {role} column, so it cannot be held equal", remedy)
    entries: dict[str, Any] = dict.fromkeys(_UNUSED[scenario.design])
    if scenario.design == "did":
        has_instrument = "instrument" in data.columns.model_fields_set or table.has("instrument")
        if scenario.adoption or data.columns.adoption:
            entries["instrument"] = None
        elif not has_instrument and table.has("adoption"):
            entries |= {"instrument": None, "adoption": "adoption"}
        elif not has_instrument:
            remedy = "Add `adoption: {county: time}`, or name a column as adoption or instrument in data.columns."
            raise InputError(table.name, "nothing says which counties adopted the reform, and when", remedy)
    on_scale = partial(columns.read_scale, example=next(iter((scenario.adoption or {}).values()), scenario.cutoff))
    groups = partial(columns.read_groups, groups=scenario.groups)
    declared = adjusted(COLUMNS, group={"convert": groups}, running={"convert": on_scale}, time={"convert": on_scale})
    covariates = [name for name in data.covariates if name not in data.cells]
    named = named_columns(data.columns, covariates=covariates, cells=data.cells, **entries)
    return read_columns(table, declared, named, data.read_options())


def _keep_groups(reading: Reading, data: Data) -> None:
    if (others := reading["group"] == 2).any():
        table, column = reading.raw("group")
        reason = f"are in neither of `groups` ({listing(sorted(table.labels(column)[others].unique()))})"
        if data.other_groups == "refuse":
            problem = f"there is a third group: {others.sum():,} cases {reason}"
            raise InputError(
                table.place(others.idxmax(), column), problem, "Recode them, or set data.other_groups: drop."
            )
        reading.leave_out(others, reason)
    if "weight" in reading:
        reading.leave_out(reading["weight"] == 0, "have no weight")


def _cells(labels: pd.DataFrame, place: str) -> tuple[np.ndarray, tuple[str, ...]]:
    if labels.columns.empty:
        return np.zeros(len(labels), int), ("",)
    codes, found = pd.MultiIndex.from_frame(labels).factorize()
    if len(found) > MAX_BLOCKS:
        problem = f"data.cells makes {len(found):,} cells, and the limit is {MAX_BLOCKS}"
        raise InputError(place, problem, "Use fewer columns, or group their values into bands.")
    names = [", ".join(map("{} = {}".format, labels.columns, cell)) for cell in found]
    order = sorted(range(len(names)), key=lambda index: natural_order(names[index]))
    return np.argsort(order)[codes], tuple(names[index] for index in order)
