"""The checks of a design that need case records, as one table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimation.natural_experiment.arms import STATUSES, Design
from estimation.natural_experiment.checks.event_study import event_study, times_in_period
from estimation.natural_experiment.checks.regressions import Coefficient, as_numbers, jump
from estimation.natural_experiment.experiments.designs import Layout
from estimation.results import FIGURES

EVERYONE = "all"
COLUMNS = ["check", "group", "variable", "position", *FIGURES, "p_value"]
_ALARM = 0.05
_MOST_LEVELS = 8
_FEWEST_IN_ARM = 10

Row = dict[str, object]


def design_checks(
    layout: Layout, covariates: pd.DataFrame, cells: pd.DataFrame, groups: tuple[str, str], statuses: tuple[int, ...]
) -> pd.DataFrame:
    """`check` is first_stage, balance, placebo, event_study or pre_trend.

    `position` is a placebo's distance from the cut-off in bandwidths, or the period since the reform.
    The columns that define `cells` make subgroups too, but are balanced by construction.
    """
    subgroups = _subgroups(covariates.join(cells).loc[layout.studied.index.unique()])
    numbers = as_numbers(covariates)
    found: list[Row] = []
    for index, group in enumerate(groups):
        rows = layout.rows[layout.rows["group"] == index]
        checks = list(_first_stages(rows[rows["comparison"] == 0], subgroups, layout.design))
        for name, column in numbers.loc[rows.index].items():
            checks += _row("balance", name, jump(rows, column, layout.design))
        for name, response in responses(rows, statuses).items():
            if layout.design == "rd":
                checks += _placebos(rows, name, response)
            if layout.design == "did":
                checks += _events(rows, name, response, times_in_period(layout.rows["distance"]))
        found += [check | {"group": group} for check in checks]
    return pd.DataFrame(found, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[3:], float))


def failures(checks: pd.DataFrame) -> pd.DataFrame:
    """Each family of checks raises a false alarm one time in twenty at most (Bonferroni)."""
    is_stage = checks["check"] == "first_stage"
    overall = checks[is_stage & (checks["variable"] == EVERYONE)].set_index("group")["estimate"]
    against = np.sign(checks["estimate"]) == -np.sign(checks["group"].map(overall).astype(float))
    clear = checks["p_value"] * checks.groupby("check")["check"].transform("size") < _ALARM
    return checks[clear & (against | ~is_stage)]


def responses(rows: pd.DataFrame, statuses: tuple[int, ...]) -> dict[str, pd.Series]:
    """What the instrument may move: treatment, and the outcome among those whose outcome is used."""
    outcomes = {f"{STATUSES[each]}_outcome": rows["outcome"].where(rows["treated"] == each) for each in statuses}
    return {"treatment_rate": rows["treated"]} | outcomes


def _row(check: str, variable: str, found: Coefficient | None, position: float = np.nan) -> list[Row]:
    if found is None:
        return []
    return [{"check": check, "variable": variable, "position": position, "p_value": found.p_value, **found.figures()}]


def _subgroups(covariates: pd.DataFrame) -> dict[str, pd.Series]:
    """Each covariate's commonest values, or its two halves."""
    subgroups: dict[str, pd.Series] = {}
    for name, column in covariates.items():
        is_number = pd.api.types.is_numeric_dtype(column)
        if is_number and column.nunique() > _MOST_LEVELS:
            middle = column.median()
            subgroups |= {f"{name} ≤ {middle:g}": column <= middle, f"{name} > {middle:g}": column > middle}
            continue
        for level in sorted(column.value_counts().sort_index().nlargest(_MOST_LEVELS).index):
            subgroups[f"{name} = {f'{level:g}' if is_number else level}"] = column == level
    return subgroups


def _first_stages(rows: pd.DataFrame, subgroups: dict[str, pd.Series], design: Design) -> Iterator[Row]:
    yield from _row("first_stage", EVERYONE, jump(rows, rows["treated"], design))
    for name, member in subgroups.items():
        some = rows[member.loc[rows.index].to_numpy()]
        if np.bincount(some["arm"], minlength=2).min() >= _FEWEST_IN_ARM:
            yield from _row("first_stage", name, jump(some, some["treated"], design))


def _placebos(rows: pd.DataFrame, name: str, response: pd.Series) -> Iterator[Row]:
    """False cut-offs, each with the cases on its own side of the true one."""
    for position in (-0.7, -0.5, -0.3, 0.3, 0.5, 0.7):
        side = (rows["arm"] == int(position > 0)) & response.notna()
        distance = rows.loc[side, "distance"] - position
        moved = rows[side].assign(distance=distance, arm=(distance >= 0).astype(int))
        spread = moved.groupby("arm")["distance"].agg(["nunique", "size"]).reindex([0, 1], fill_value=0).min()
        if spread["nunique"] > 1 and spread["size"] >= _FEWEST_IN_ARM:
            yield from _row("placebo", name, jump(moved, response[side], "rd"), position)


def _events(rows: pd.DataFrame, name: str, response: pd.Series, width: int) -> Iterator[Row]:
    study = event_study(rows, response, width)
    if study is None:
        return
    for index, period in enumerate(study.periods):
        yield from _row("event_study", name, study.coefficient(index), period)
    if (p_value := study.pre_trend_p_value()) is not None:
        yield {"check": "pre_trend", "variable": name, "p_value": p_value}
