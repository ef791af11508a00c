"""What whole cases add to the panels: dates of filing and close, every outcome, and the hearings."""

import numpy as np
import pandas as pd

from estimation.arrays import Ints
from estimation.caseflow.spells import ENDS, PLEA, TRIAL
from simulator.court.caseflow.bench import judges_near
from simulator.court.caseflow.cases import NEVER, on_weekday
from simulator.court.engine.clock import History
from simulator.court.engine.draws import Luck

CLOSING = "closing hearing"
CASES = {
    "case_id": "The same case under every policy and model of a replication",
    "filed": "Day of filing. Cases filed before the first week are the records' pending ones",
    "arrival_week": "Week of filing, from 0 at the end of the records",
    "disposed_week": "Week of the close; blank if pending",
    "date": "Day of the close; blank if pending",
    "judge": "The judge of the plea or trial; otherwise blank",
    "outcome": "plea, trial, acquittal, dismissal, other or pending",
    "sentence_months": "Months in custody, 0 for none; blank without a conviction",
    "trial": "1 for a trial or an acquittal, 0 for a plea; otherwise blank",
}
HEARINGS = {
    "case_id": "As in the panel of cases",
    "date": "Day of the hearing. A case that was pending at the start brings its last real hearing",
    "judge": "The case's own judge, or under a master calendar one who sits then",
    "type": "The stage that the hearing leads to, named as in the records",
}


def case_columns(history: History) -> dict[str, object]:
    """These replace, or add to, the columns of the panel of cases."""
    year, cases = history.year, history.year.cases
    assert cases
    done = history.closed_day < 7 * year.span.weeks
    # The bargaining model decides for itself who goes to trial.
    end = np.where(np.isin(cases.end, (PLEA, TRIAL)), np.where(history.trial, TRIAL, PLEA), cases.end)
    return {
        "case_id": _case_ids(history),
        "filed": _dates(history, cases.filed),
        "date": _dates(history, np.where(done, history.closed_day, NEVER)),
        "judge": _judges(history, np.where(done, history.judge, -1)),
        "outcome": pd.Categorical.from_codes(np.where(done, end, 0), ["pending", *ENDS[1:]]),
        "trial": pd.arrays.IntegerArray(history.trial.astype(np.int8), ~(done & cases.books)),
    }


def hearings(history: History) -> pd.DataFrame:
    year, cases, whole = history.year, history.year.cases, history.year.plan.court.whole
    assert cases and whole
    flow, horizon = whole.flow, 7 * year.span.weeks
    heard = np.flatnonzero(np.append(flow.pending.stage, 0)[cases.pending_row] > 0)
    ended = np.flatnonzero(history.closed_day < horizon)
    case, day, stage = np.floor(cases.hearings[cases.hearings[:, 1] < horizon]).astype(np.int64).T
    day = on_weekday(flow.as_of, day)
    before = day < history.closed_day[case]
    case = np.concatenate([heard, case[before], ended])
    day = np.concatenate([flow.pending.begun[cases.pending_row[heard]], day[before], history.closed_day[ended]])
    stage = np.concatenate([flow.pending.stage[cases.pending_row[heard]], stage[before], np.zeros_like(ended)])

    if year.plan.policy.individual:
        judge = year.own_judge[case]
    else:
        luck = Luck(year.luck.keys[case] + day.astype(np.uint64))("hearing judge")
        judge = judges_near(year.sittings, year.county[case], day // 7, luck, np.ones(len(year.plan.judges)), 1)
    judge = np.where((stage == 0) & (history.judge[case] >= 0), history.judge[case], judge)
    table = pd.DataFrame(
        {
            "case_id": _case_ids(history)[case],
            "date": _dates(history, day),
            "judge": _judges(history, judge),
            "type": pd.Series(np.array([CLOSING, *flow.stages[1:]])[stage], dtype="str"),
        }
    )
    return table.drop_duplicates(["case_id", "date"], keep="last").sort_values(["case_id", "date"], ignore_index=True)


def _case_ids(history: History) -> Ints:
    """Positive, and in order of filing, for cases of up to a century ago."""
    cases = history.year.cases
    assert cases
    return ((cases.filed + 40_000) * 1_000 + cases.county) * 100_000 + cases.number


def _dates(history: History, days: Ints) -> np.ndarray:
    dates = np.datetime64(history.year.plan.court.start) + np.where(days == NEVER, 0, days)
    return np.where(days == NEVER, np.datetime64("NaT"), dates).astype("datetime64[s]")


def _judges(history: History, judges: Ints) -> pd.Categorical:
    plan = history.year.plan
    assert plan.court.whole
    return pd.Categorical.from_codes(judges if plan.court.whole.names_judges else np.full(len(judges), -1), plan.judges)
