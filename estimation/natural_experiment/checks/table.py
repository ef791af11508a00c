"""The checks of a design that need case records, as one table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.natural_experiment.arms import STATUSES
from estimation.natural_experiment.checks.event_study import event_study
from estimation.natural_experiment.checks.regressions import Coefficient, as_numbers, jump, predicted_outcome, profile
from estimation.natural_experiment.checks.sorting import density_bandwidth, density_jump
from estimation.natural_experiment.checks.trends import TRENDS, trend_tests
from estimation.natural_experiment.experiments.designs import Layout
from estimation.natural_experiment.experiments.reforms import times_in_period
from estimation.results import FIGURES

EVERYONE = "all"
COLUMNS = ["check", "group", "variable", "position", *FIGURES, "p_value", "subgroup"]
_ALARM = 0.05
# A drift in treatment matters if, between the periods, it comes to this share of the first stage.
_DRIFT = 0.1
_MOST_LEVELS = 8
_FEWEST_IN_ARM = 10

Row = dict[str, object]


def design_checks(
    layout: Layout,
    cases: pd.DataFrame,
    covariates: pd.DataFrame,
    cells: pd.DataFrame,
    groups: tuple[str, str],
    statuses: tuple[int, ...],
) -> pd.DataFrame:
    """`check` is first_stage, balance, placebo, sorting, event_study, pre_trend or one of `TRENDS`.

    `position` is the period since the reform; or, in bandwidths, a placebo's distance or the sorting test's reach.
    `cases` includes those that the layout does not use. The columns that define `cells` make subgroups too, but are
    balanced by construction.
    """
    subgroups = _subgroups(covariates.join(cells), layout.studied.index.unique())
    numbers = as_numbers(covariates)
    if numbers.shape[1] > 1:
        predicted = {
            f"predicted {STATUSES[each]} outcome": predicted_outcome(layout.rows, numbers, each) for each in statuses
        }
        numbers = numbers.assign(**{name: column for name, column in predicted.items() if column is not None})
    found: list[Row] = []
    for index, group in enumerate(groups):
        rows = layout.rows[layout.rows["group"] == index]
        checks = list(_first_stages(rows[rows["comparison"] == 0], subgroups, layout))
        for name, column in numbers.loc[rows.index].items():
            checks += _row("balance", name, jump(rows, column, layout))
        for name, response in responses(rows, statuses).items():
            if layout.design == "rd":
                checks += _placebos(rows, name, response, layout)
            if layout.design == "did":
                width = times_in_period(layout.rows["distance"])
                checks += _events(rows, name, response, width)
                timed = rows.assign(time=rows["distance"] / width)
                for check, subgroup, slope in trend_tests(timed, response, subgroups, name == "treatment_rate"):
                    checks += [row | {"subgroup": subgroup} for row in _row(check, name, slope)]
        if layout.design == "rd":
            ours = cases[cases["group"] == index]
            reach = density_bandwidth(ours, layout.cutoff)
            checks += _row("sorting", "density", density_jump(ours, layout.cutoff, reach), reach / layout.bandwidth)
        found += [check | {"group": group} for check in checks]
    return pd.DataFrame(found, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[3:-1], float) | {"subgroup": "str"})


def failures(checks: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Each family of checks raises a false alarm one time in twenty at most (Bonferroni). The trends are one family."""
    is_stage = checks["check"] == "first_stage"
    overall = checks[is_stage & (checks["variable"] == EVERYONE)].set_index("group")["estimate"]
    stage = checks["group"].map(overall).astype(float)
    family = checks["check"].mask(checks["check"].isin(TRENDS), "trend")
    failed = checks["p_value"] * family.groupby(family).transform("size") < _ALARM
    failed &= ~is_stage | (checks["estimate"] * stage < 0)
    if layout.design == "did":
        apart = np.ptp(layout.studied.groupby("arm")["distance"].mean()) / times_in_period(layout.rows["distance"])
        failed &= (checks["check"] != TRENDS[0]) | (checks["estimate"].abs() * apart > _DRIFT * stage.abs())
    return checks[failed]


def responses(rows: pd.DataFrame, statuses: tuple[int, ...]) -> dict[str, pd.Series]:
    """What the instrument may move: treatment, and the outcome among those whose outcome is used."""
    outcomes = {f"{STATUSES[each]}_outcome": rows["outcome"].where(rows["treated"] == each) for each in statuses}
    return {"treatment_rate": rows["treated"]} | outcomes


def profiles(layout: Layout, statuses: tuple[int, ...]) -> dict[str, list[tuple[int, Floats, Floats]]]:
    """Each response around a cut-off: a group, and its `profile`, for each side."""
    return {
        name: [
            (group, *profile(side, layout.bandwidth))
            for (group, _), side in layout.rows.assign(y=response).dropna(subset="y").groupby(["group", "arm"])
        ]
        for name, response in responses(layout.rows, statuses).items()
    }


def _row(check: str, variable: str, found: Coefficient | None, position: float = np.nan) -> list[Row]:
    if found is None:
        return []
    return [{"check": check, "variable": variable, "position": position, "p_value": found.p_value, **found.figures()}]


def _subgroups(covariates: pd.DataFrame, studied: pd.Index) -> dict[str, pd.Series]:
    """Everyone, and each covariate's commonest values or two halves among the studied: 1, 0, or NaN if unknown."""
    subgroups = {EVERYONE: pd.Series(1.0, covariates.index)}
    for name, column in covariates.items():
        is_number, ours = pd.api.types.is_numeric_dtype(column), column[studied]
        if is_number and ours.nunique() > _MOST_LEVELS:
            middle = ours.median()
            parts = {f"{name} ≤ {middle:g}": column <= middle, f"{name} > {middle:g}": column > middle}
        else:
            levels = sorted(ours.value_counts().sort_index().nlargest(_MOST_LEVELS).index)
            parts = {f"{name} = {f'{level:g}' if is_number else level}": column == level for level in levels}
        subgroups |= {label: member.astype(float).where(column.notna()) for label, member in parts.items()}
    return subgroups


def _first_stages(rows: pd.DataFrame, subgroups: dict[str, pd.Series], layout: Layout) -> Iterator[Row]:
    for name, member in subgroups.items():
        some = rows[member.loc[rows.index].to_numpy() == 1]
        if name == EVERYONE or np.bincount(some["arm"], minlength=2).min() >= _FEWEST_IN_ARM:
            yield from _row("first_stage", name, jump(some, some["treated"], layout))


def _placebos(rows: pd.DataFrame, name: str, response: pd.Series, layout: Layout) -> Iterator[Row]:
    """False cut-offs, each with the cases on its own side of the true one."""
    for position in (-0.7, -0.5, -0.3, 0.3, 0.5, 0.7):
        side = (rows["arm"] == int(position > 0)) & response.notna()
        distance = rows.loc[side, "distance"] - position
        moved = rows[side].assign(distance=distance, arm=(distance >= 0).astype(int))
        spread = moved.groupby("arm")["distance"].agg(["nunique", "size"]).reindex([0, 1], fill_value=0).min()
        if spread["nunique"] > 1 and spread["size"] >= _FEWEST_IN_ARM:
            yield from _row("placebo", name, jump(moved, response[side], layout), position)


def _events(rows: pd.DataFrame, name: str, response: pd.Series, width: int) -> Iterator[Row]:
    study = event_study(rows, response, width)
    if study is None:
        return
    for index, period in enumerate(study.periods):
        yield from _row("event_study", name, study.coefficient(index), period)
    if (p_value := study.pre_trend_p_value()) is not None:
        yield {"check": "pre_trend", "variable": name, "p_value": p_value}
