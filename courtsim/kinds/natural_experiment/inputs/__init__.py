"""A user's case records, laid out for the scenario's design."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing, suggestion
from casefiles.reading import read_table
from casefiles.table import Table
from casefiles.values import name_key, natural_order
from courtsim.kinds.natural_experiment.inputs import columns
from courtsim.kinds.natural_experiment.inputs.columns import Scale
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.designs import Layout
from estimation.natural_experiment.experiments.sampled import MAX_BLOCKS
from scenarios.natural_experiment import Data, NaturalExperimentScenario

MAX_CASES = 5_000_000
MAX_TERMS = 100


@dataclass(frozen=True)
class Records:
    """`cases` holds every usable case, and `layout` those that the design uses.

    `cells` names each combination of `cell_columns`. `others` holds the labels of cases in neither group.
    """

    table: Table
    cases: pd.DataFrame
    layout: Layout
    covariates: pd.DataFrame
    cell_columns: pd.DataFrame
    cells: tuple[str, ...]
    scale: Scale
    others: pd.Series
    weightless: int

    @property
    def held(self) -> list[str]:
        """What the adjusted gap holds equal."""
        return [*self.covariates, *self.cell_columns]


def read_records(scenario: NaturalExperimentScenario, data: Data) -> Records:
    names = data.columns
    table = read_table(data.cases, [names.group, names.treated, names.outcome], data.read_options())
    if len(table) > MAX_CASES:
        problem = f"it has {len(table):,} rows, and the limit is {MAX_CASES:,}"
        raise InputError(table.name, problem, "Use a random sample of them.")
    _refuse_shared_columns(scenario, data, table)
    cases, scale = _read_cases(scenario, data, table)
    covariates = _read_covariates(table, [name for name in data.covariates if name not in data.cells])
    cell_columns = pd.DataFrame({name: table.labels(name) for name in data.cells}, index=cases.index)
    cases = cases.join(cell_columns.add_prefix("cell "))
    cases, others, weightless = _in_groups(table, data, table.complete(cases, cases.columns.drop("outcome")))
    covariates, cell_columns = covariates.loc[cases.index], cell_columns.loc[cases.index]
    cases["cell"], cells = _cells(cell_columns, table.name)
    cases["cluster"] = pd.factorize(cases["cluster"], sort=True)[0] if names.cluster else np.arange(len(cases))
    if scenario.design == "iv":
        layout = designs.by_instrument(cases)
    elif scenario.design == "rd":
        layout = _around_cutoff(scenario, cases, scale)
    else:
        layout = _around_reforms(scenario, cases, scale, table)
    return Records(table, cases, layout, covariates, cell_columns, cells, scale, others, weightless)


def _refuse_shared_columns(scenario: NaturalExperimentScenario, data: Data, table: Table) -> None:
    roles = {name_key(getattr(data.columns, role)): role for role in ("group", "treated", "outcome")}
    if len(roles) < 3:
        raise InputError(table.name, "group, treated and outcome share a column", "Check data.columns.")
    for name in (*data.covariates, *data.cells):
        if role := roles.get(name_key(name)):
            remedy = "Take it out of data.covariates and data.cells."
            raise InputError(table.name, f"'{name}' is the {role} column, so it cannot be held equal", remedy)
    if scenario.design == "did" and not scenario.adoption and not table.has(data.columns.instrument):
        remedy = "Add `adoption: {county: time}`, or name a column that is 1 under the reform as instrument."
        raise InputError(table.name, "nothing says which counties adopted the reform, and when", remedy)


def _read_cases(scenario: NaturalExperimentScenario, data: Data, table: Table) -> tuple[pd.DataFrame, Scale]:
    names, scale = data.columns, Scale()
    read = {
        "group": columns.read_groups(table, names.group, scenario.groups),
        "treated": _treated(table, names.treated),
        "outcome": columns.read_outcome(table, names.outcome),
        "weight": table.numbers(names.weight, low=0) if names.weight else 1.0,
    }
    if names.cluster:
        read["cluster"] = table.labels(names.cluster)
    if scenario.design == "rd":
        read["running"], scale = columns.read_scale(table, names.running, scenario.cutoff)
    elif not scenario.adoption:
        read["instrument"] = columns.read_instrument(table, names.instrument)
    if scenario.design == "did":
        read["county"] = table.labels(names.county)
        example = next(iter(scenario.adoption.values())) if scenario.adoption else None
        read["time"], scale = columns.read_scale(table, names.time, example)
    return pd.DataFrame(read), scale


def _read_covariates(table: Table, names: list[str]) -> pd.DataFrame:
    read = {name: columns.read_covariate(table, name) for name in names}
    terms = {name: column.nunique() if column.dtype == "str" else 1 for name, column in read.items()}
    if (total := sum(terms.values())) > MAX_TERMS:
        problem = f"the covariates and their categories number {total:,}, and the limit is {MAX_TERMS}"
        raise InputError(table.name, problem, f"Merge categories of '{max(names, key=terms.__getitem__)}'.")
    return pd.DataFrame(read, index=table.cells.index)


def _treated(table: Table, column: str) -> pd.Series:
    """The column's own name settles words such as released and detained."""
    try:
        return table.flags(column)
    except InputError:
        return table.flags(column, "treated")


def _in_groups(table: Table, data: Data, cases: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, int]:
    others, weightless = cases["group"] == 2, cases["weight"] == 0
    labels = table.labels(data.columns.group)[cases.index[others]]
    if others.any() and data.other_groups == "refuse":
        found = f"{others.sum():,} cases are in neither of `groups` ({listing(sorted(labels.unique()))})"
        place, remedy = table.place(labels.index[0], data.columns.group), "Recode them, or set data.other_groups: drop."
        raise InputError(place, f"there is a third group: {found}", remedy)
    if (others | weightless).all():
        raise InputError(table.name, "no case of either group is left", "Check the weights and empty cells.")
    return cases[~others & ~weightless].astype({"group": int, "treated": int}), labels, (weightless & ~others).sum()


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


def _around_cutoff(scenario: NaturalExperimentScenario, cases: pd.DataFrame, scale: Scale) -> Layout:
    cutoff, running = scale.read(scenario.cutoff or "", "cutoff"), cases["running"]
    if not running.min() < cutoff <= running.max():
        reach = f"{scale.show(running.min())} to {scale.show(running.max())}"
        problem = f"the cases lie on one side of {scenario.cutoff}: their running values go from {reach}"
        raise InputError("the key 'cutoff'", problem, "Give it in the running column's units.")
    bandwidth = scenario.bandwidth or designs.usual_bandwidth(running)
    layout = designs.by_cutoff(cases, cutoff, bandwidth, scenario.kernel)
    if layout.rows["arm"].nunique() < 2:
        problem = f"one side of the cut-off has no cases within {scale.span(bandwidth)} of it"
        raise InputError("the cases", problem, "Widen `bandwidth`.")
    return layout


def _around_reforms(scenario: NaturalExperimentScenario, cases: pd.DataFrame, scale: Scale, table: Table) -> Layout:
    if scenario.adoption:
        starts = _stated_adoption(scenario.adoption, list(cases["county"].unique()), scale)
    else:
        starts = cases[cases["instrument"] == 1].groupby("county")["time"].min().to_dict()
    cases["adoption"] = cases["county"].map(starts).astype(float).fillna(np.inf)
    if not scenario.adoption and (off := (cases["time"] >= cases["adoption"]) & (cases["instrument"] == 0)).any():
        county, start = cases.loc[off.idxmax(), ["county", "adoption"]]
        problem = f"the instrument is 0, but {county} has had the reform since {scale.show(start)}"
        remedy = "It must be 1 from a county's reform onward; use finer times, or state `adoption`."
        raise InputError(f"{table.name}, row {off.idxmax()}", problem, remedy)
    return designs.by_reform(cases, scenario.window, scale.show)


def _stated_adoption(adoption: dict[str, str], counties: list[str], scale: Scale) -> dict[str, float]:
    known = {county.casefold(): county for county in counties}
    starts = {}
    for county, start in adoption.items():
        if county.casefold() not in known:
            problem = f"no case is in the county '{county}'"
            raise InputError("the key 'adoption'", problem, suggestion(county, sorted(counties)))
        starts[known[county.casefold()]] = scale.read(start, f"adoption.{county}")
    return starts
