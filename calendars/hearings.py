"""The docket of a court whose records are whole cases. Without a calendar, hearings and closes show who sat when."""

from collections.abc import Container, Sequence
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from calendars.days_off import monday_of, working_days
from calendars.docket import (
    FEWEST_IN_CUSTODY,
    FEWEST_PLEAS,
    Docket,
    check_labels,
    days_in_records,
    linked_days,
    week_of,
    with_circuits,
)
from calendars.imputation import RECORDED
from calendars.judge_days import Calendar
from calendars.linking import link_judges
from casefiles.errors import listing
from casefiles.records import TRAITS
from casefiles.records.histories import SENTENCED, Histories

# Sentences of longer ago say little about today's bench.
_MOST_WEEKS = 52 * 10


def build_whole_docket(
    histories: Histories,
    calendar: Calendar | None,
    counties: pd.DataFrame,
    closed: Container[date],
    criminal_types: Sequence[str],
) -> Docket:
    """`records` are the sentenced cases. Where sentences cannot be modelled they are all the closed cases, with no
    `sentence_months`; and where no judge is named, each county has one who stands for its bench."""
    notes, warnings = list(histories.notes), [*histories.warnings, *histories.doubts]
    cases = histories.cases.assign(judge=histories.closing_judges)
    check_labels(cases, "data.sentencing")
    last = monday_of(histories.as_of)
    start = max(monday_of(cases["closed"].min().date()), last - timedelta(weeks=_MOST_WEEKS - 1))
    weeks = (last - start).days // 7 + 1
    counties = with_circuits(counties, cases, calendar, notes)
    counties = counties.set_index("county").loc[histories.counties].reset_index()
    circuits = counties.set_index("county")["circuit"]

    ended = cases[cases["closed"] >= pd.Timestamp(start)].rename(columns={"closed": "date"})
    if not histories.names_judges:
        ended = ended.assign(judge=ended["county"])
        every_day = pd.MultiIndex.from_product([histories.counties, pd.bdate_range(start, histories.as_of)])
        seen = every_day.to_frame(index=False, name=["county", "date"]).assign(judge=lambda days: days["county"])
        records, calendar = ended.drop(columns="sentence_months", errors="ignore"), None
    else:
        records = _sentenced(ended, notes, warnings)
        hearings = histories.hearings
        warnings += _strangers(hearings["judge"].dropna(), cases["judge"]) if "judge" in hearings else []
        seen = pd.concat([ended, hearings.assign(county=cases["county"].to_numpy()[hearings["row"]])])
        seen = seen[seen["judge"].isin(records["judge"]) & (seen["date"] >= pd.Timestamp(start))]
    days = days_in_records(seen, circuits)
    links = pd.DataFrame(columns=["judge", "calendar_judge"], dtype="str")
    if calendar:
        given = calendar.days[calendar.days["date"].between(pd.Timestamp(start), pd.Timestamp(histories.as_of))]
        links = link_judges(records, given)
        given = linked_days(given, links, criminal_types, calendar, notes, warnings)
        # The records fill in only the judges, and the first and last months, that the calendar lacks.
        covered = days["judge"].isin(given["judge"]) & days["date"].between(given["date"].min(), given["date"].max())
        days = pd.concat([given, days[~covered]], ignore_index=True)

    records = records.assign(date_source=RECORDED, week=week_of(records["date"], start))
    records = records.assign(trial=records["outcome"].isin(["trial", "acquittal"]))
    columns = ["date", "date_source", "week", "county", "judge", "trial", "sentence_months", *TRAITS]
    docket = Docket(
        records=records[[name for name in columns if name in records and records[name].notna().any()]]
        .sort_values(["county", "date"], kind="stable")
        .reset_index(drop=True),
        days=days.assign(week=week_of(days["date"], start)),
        counties=counties,
        links=links,
        start=start,
        open_days=tuple(len(working_days(start + timedelta(weeks=week), closed)) for week in range(weeks)),
        synthetic=histories.synthetic,
        notes=tuple(notes),
        warnings=tuple(warnings),
        histories=histories,
    )
    return _with_court_everywhere(docket)


def recent_weeks(docket: Docket) -> range:
    """The whole weeks whose sittings repeat in a simulation: the last year, or the later half of young records,
    whose first months hold only some of the court's hearings."""
    assert docket.histories
    stop = docket.weeks - (docket.histories.as_of.weekday() < 4 and docket.weeks > 1)
    return range(stop - min(52, max(stop // 2, 1)), stop)


def _strangers(heard: pd.Series, closed: pd.Series) -> list[str]:
    strangers = heard[~heard.isin(closed)]
    if len(strangers) <= len(heard) / 2:
        return []
    return [
        f"Most hearings are before judges who close no case ({listing(strangers.unique(), 3)}), and do not count as "
        "days of court. Check that both files name judges in the same way."
    ]


def _sentenced(ended: pd.DataFrame, notes: list[str], warnings: list[str]) -> pd.DataFrame:
    before_a_judge = ended.dropna(subset="judge")
    if "sentence_months" not in ended or ended["sentence_months"].isna().all():
        return before_a_judge
    convicted = ended[ended["outcome"].isin(SENTENCED)]
    records = convicted.dropna(subset=["judge", "sentence_months"])
    months = records.loc[records["outcome"] == "plea", "sentence_months"]
    if len(months) < FEWEST_PLEAS or (months > 0).sum() < FEWEST_IN_CUSTODY:
        warnings.append(f"Only {len(months):,} pleas have a judge and a sentence, too few to simulate sentences.")
        return before_a_judge.drop(columns="sentence_months")
    if lacking := len(convicted) - len(records):
        (warnings if lacking > 0.05 * len(convicted) else notes).append(
            f"{lacking:,} of {len(convicted):,} convictions have no judge or no sentence. They count as closed "
            "cases, and are left out of the sentencing models."
        )
    return records


def _with_court_everywhere(docket: Docket) -> Docket:
    """A county that the recent weeks show no court in still has cases to close."""
    weeks, days = recent_weeks(docket), docket.days
    held = days[days["criminal"] & days["week"].isin(weeks)]
    without = docket.counties[~docket.counties["county"].isin(held["county"])]
    if without.empty:
        return docket
    busiest = (held if len(held) else days)["judge"].mode().iloc[0]
    own = days[days["criminal"]].sort_values("date").groupby("county")["judge"].last()
    added = without[["county", "circuit"]].merge(pd.DataFrame({"week": weeks[::4]}), how="cross")
    added = added.assign(
        judge=added["county"].map(own).fillna(busiest),
        date=pd.Timestamp(docket.start) + pd.to_timedelta(7 * added["week"], "D"),
        work_type="assumed",
        share=0.5,
        criminal=True,
    )
    note = f"The last {len(weeks)} weeks show no court in {listing(without['county'])}; half a day a month is assumed."
    return replace(docket, days=pd.concat([days, added], ignore_index=True), notes=(*docket.notes, note))
