"""How the forecast would have fared in the court's own past, beside two rules of thumb."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from casefiles.records.histories import Histories
from estimation.arrays import Floats
from estimation.caseflow.model import CaseFlow
from estimation.intervals import Interval
from estimation.mapping import Mapper, serial
from simulator.court.caseflow.cases import NEVER
from simulator.court.measures.over_time import METRICS, over_time
from simulator.court.studies.forecast import Outlook, as_rows, forecast

HORIZONS, WEEKS_BEFORE = (13, 26), 26
COURTSIM, NO_CHANGE, SAME_FLOWS = METHODS = ("courtsim", "no-change", "same-flows")
COLUMNS = ["origin", "weeks", "method", "metric", "group", "observed", "estimate", "ci_low", "ci_high"]
_PENDING, _FILED, _CLOSED = (METRICS.index(name) for name in ("pending_caseload", "filed", "closed"))

# From the records as they stood on an earlier day, and a number of weeks, to the forecast that they would have given.
Refit = Callable[[Histories, int], Outlook]


def origins(flow: CaseFlow) -> list[date]:
    """The quarters' ends with enough records before them, and after them the shorter horizon."""
    first = flow.date_of(flow.start.day + 7 * WEEKS_BEFORE - 1)
    return [day.date() for day in pd.date_range(first, flow.as_of - timedelta(weeks=HORIZONS[0]), freq="QE")]


def backtest(histories: Histories, days: list[date], refit: Refit, mapper: Mapper) -> pd.DataFrame:
    """An origin whose records are too few to fit is passed over."""
    found = [table for table in mapper(partial(_from, histories, refit), days, "Backtesting") if table is not None]
    empty = pd.DataFrame(columns=COLUMNS).astype(dict.fromkeys(COLUMNS[-4:], float) | {"origin": "datetime64[s]"})
    return pd.concat(found, ignore_index=True)[COLUMNS] if found else empty


def observed(histories: Histories, origin: date, weeks: int) -> Floats:
    """What really happened after `origin`, (METRICS, the state and then each county, weeks)."""
    cases, shift = histories.cases, (histories.as_of - origin).days
    filed, closed = (histories.days(cases[name]) + shift for name in ("filed", "closed"))
    county, rows = pd.Index(histories.counties).get_indexer(cases["county"]), ~(closed < 0)
    columns = (np.nan_to_num(values[rows], nan=NEVER).astype(np.int64) for values in (county, filed, closed))
    return over_time(*columns, len(histories.counties), weeks)  # type: ignore[call-arg]


def errors(table: pd.DataFrame) -> pd.DataFrame:
    """By weeks, method and metric, means over origins: the state's relative `error`; `county_error`, the counties'
    absolute errors as a share of their total; and `coverage`, the share of counties inside their intervals."""
    table = table.assign(
        miss=(table["estimate"] - table["observed"]).abs(),
        coverage=table["observed"]
        .between(table["ci_low"], table["ci_high"])
        .where(table["ci_low"].notna())
        .astype(float),
    )
    keys, state = ["weeks", "method", "metric"], table["group"] == "all"

    def relative(rows: pd.DataFrame) -> pd.Series:
        sums = rows.groupby([*keys, "origin"])[["miss", "observed"]].sum()
        return (sums["miss"] / sums["observed"].where(sums["observed"] > 0)).groupby(keys).mean()

    columns = {
        "origins": table[state].groupby(keys).size(),
        "error": relative(table[state]),
        "county_error": relative(table[~state]),
        "coverage": table[~state].groupby(keys)["coverage"].mean(),
    }
    return pd.DataFrame(columns).reset_index()


def latest_test(table: pd.DataFrame) -> pd.DataFrame:
    """The state's figures from the last origin with the longest horizon, named as rows of the validation."""
    rows = table[(table["method"] == COURTSIM) & (table["group"] == "all") & (table["weeks"] == table["weeks"].max())]
    rows = rows[rows["origin"] == rows["origin"].max()]
    return rows.assign(metric="backtest_" + rows["metric"].astype("str"), simulated=rows["estimate"])


def _from(histories: Histories, refit: Refit, origin: date) -> pd.DataFrame | None:
    horizons = [weeks for weeks in HORIZONS if origin + timedelta(weeks=weeks) <= histories.as_of]
    try:
        outlook = refit(histories.known_on(origin), horizons[-1])
    except InputError:
        return None
    levels, tables = forecast(outlook, serial).levels, []
    groups = pd.Index(["all", *(f"county={county}" for county in histories.counties)]).get_indexer(outlook.groups)
    for weeks in horizons:
        real, before = (
            observed(histories, day, weeks)[:, groups, -1] for day in (origin, origin - timedelta(weeks=weeks))
        )
        blank = np.full(real.shape, np.nan)
        flows = blank.copy()
        flows[[_FILED, _CLOSED]] = before[[_FILED, _CLOSED]]
        flows[_PENDING] = np.maximum(before[_PENDING] + before[_FILED] - before[_CLOSED], 0)
        guesses = {
            COURTSIM: Interval(*(values[0, ..., weeks - 1] for values in vars(levels).values())),
            NO_CHANGE: Interval(before, blank, blank, blank),
            SAME_FLOWS: Interval(flows, blank, blank, blank),
        }
        for method, guess in guesses.items():
            known = np.isfinite(guess.estimate)
            rows = as_rows(guess, metric=list(METRICS), group=outlook.groups).assign(observed=real[known])
            rows = rows.assign(origin=pd.Timestamp(origin).as_unit("s"), weeks=weeks, method=method)
            tables.append(rows.dropna(subset="observed"))
    return pd.concat(tables)
