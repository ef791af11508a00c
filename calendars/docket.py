"""Records and calendar joined into the clean tables that every court estimator starts from."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from calendars.counties import circuit_labels, resolve_counties
from calendars.days_off import monday_of, working_days
from calendars.imputation import RECORDED, Rule, impute_dates
from calendars.judge_days import CRIMINAL, Calendar, is_criminal
from calendars.linking import link_judges
from calendars.period import choose_period
from casefiles.errors import InputError, listing
from casefiles.records import TRAITS, Records
from casefiles.records.histories import Histories

MAX_COUNTIES, MAX_JUDGES = 1_000, 3_000
# Sentences are not modelled from fewer.
FEWEST_PLEAS, FEWEST_IN_CUSTODY = 30, 3
# The work type of a day that is known only from its sentences.
INFERRED = "inferred"
_DOUBTFUL_MISMATCH = 0.2


@dataclass(frozen=True)
class Docket:
    """A court's cases and calendar over whole weeks from the Monday `start`.

    `records`: date, date_source, week, county, judge, trial, sentence_months and the traits that are known.
    `days`: judge, date, week, county, circuit, work_type, share, criminal; judges as the records label them.
    `counties`: those with records. `links`: record labels to calendar names, which no report shows.
    `histories`: the whole cases, where the records have filing dates. Their counties are then all kept.
    """

    records: pd.DataFrame
    days: pd.DataFrame
    counties: pd.DataFrame
    links: pd.DataFrame
    start: date
    open_days: tuple[int, ...]
    synthetic: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    histories: Histories | None = None

    @property
    def has_sentences(self) -> bool:
        return "sentence_months" in self.records

    @property
    def weeks(self) -> int:
        return len(self.open_days)

    @property
    def judges(self) -> list[str]:
        """In order of appearance, so that renaming judges changes no draw."""
        return list(self.records["judge"].unique())

    @property
    def unlinked(self) -> list[str]:
        """Calendar judges who have no records."""
        return list(self.links.loc[self.links["judge"].isna(), "calendar_judge"])

    def sittings(self) -> pd.DataFrame:
        """Criminal court as week, county, judge, days."""
        held = self.days[self.days["criminal"] & self.days["county"].isin(self.counties["county"])]
        return held.groupby(["week", "county", "judge"], as_index=False).agg(days=("share", "sum"))


def build_docket(
    records: Records,
    calendar: Calendar | None,
    counties: pd.DataFrame,
    closed: Container[date],
    rng: np.random.Generator,
    imputation: Rule = "scheduled-days",
    criminal_types: Sequence[str] = CRIMINAL,
    period: tuple[date, date] | None = None,
) -> Docket:
    notes, warnings = list(records.notes), list(records.warnings)
    cases = records.frame.assign(county=resolve_counties(records.frame["county"], counties, records.name))
    check_labels(cases, records.name)
    start, weeks, cases = choose_period(cases, calendar, period, rng, records.name, warnings)
    counties = with_circuits(counties, cases, calendar, notes)
    circuits = counties.set_index("county")["circuit"]
    # An order that ignores the file's order and its labels, so that neither changes a result.
    cases = cases.sort_values(
        [c for c in ("county", "date", "sentence_months", "trial", "age", "black", "male") if c in cases],
        kind="stable",
    )

    if calendar:
        days = calendar.days[week_of(calendar.days["date"], start).between(0, weeks - 1)]
        links = link_judges(cases, days)
        days = linked_days(days, links, criminal_types, calendar, notes, warnings)
        unlinked = cases[cases["judge"].isin(links.loc[links["calendar_judge"].isna(), "judge"])]
        days = pd.concat([days, days_in_records(unlinked, circuits)], ignore_index=True)
        _note_mismatches(cases, days, notes, warnings)
    else:
        days = days_in_records(cases, circuits)
        links = link_judges(cases, days)
        warnings.append(
            "There is no calendar, so a judge is taken to sit only on days with a recorded sentence. Days spent in "
            "trial or idle are missed: capacity, waits and service rates are less certain. Give data.calendars if "
            "you can."
        )
    cases = impute_dates(cases, days, circuits, imputation, rng)
    if (imputed := cases.loc[cases["date_source"] != RECORDED, "date_source"]).size:
        counts = listing(f"{source}: {count:,}" for source, count in imputed.value_counts().items())
        notes.append(f"{imputed.size:,} events have no date and were given one, flagged in date_source ({counts}).")
        custody = (cases["sentence_months"] > 0).groupby(cases["date_source"] == RECORDED).mean()
        notes.append(
            f"{custody[False]:.0%} of the undated events got custody, against {custody[True]:.0%} of the dated."
        )

    counties = counties[counties["county"].isin(cases["county"])].sort_values("county").reset_index(drop=True)
    if without := sorted(set(counties["county"]) - set(days.loc[days["criminal"], "county"])):
        problem = f"{listing(without)} has cases but no criminal court with any judge in the records"
        remedy = "Add its sittings to the calendar, check data.criminal_work_types, or remove its cases."
        raise InputError(calendar.name if calendar else records.name, problem, remedy)
    columns = ["date", "date_source", "week", "county", "judge", "trial", "sentence_months"]
    cases = cases.assign(week=week_of(cases["date"], start), trial=cases["trial"].astype(bool))
    return Docket(
        records=cases[columns + [name for name in TRAITS if name in cases]].reset_index(drop=True),
        days=days.assign(week=week_of(days["date"], start)),
        counties=counties,
        links=links,
        start=start,
        open_days=tuple(len(working_days(monday_of(start + timedelta(weeks=w)), closed)) for w in range(weeks)),
        synthetic=records.synthetic,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def check_labels(cases: pd.DataFrame, name: str) -> None:
    for column, limit in (("county", MAX_COUNTIES), ("judge", MAX_JUDGES)):
        if cases[column].nunique() > limit:
            problem = f"'{column}' has {cases[column].nunique():,} different values, and the limit is {limit:,}"
            raise InputError(name, problem, "Check data.columns.")


def week_of(dates: pd.Series, start: date) -> pd.Series:
    return (dates - pd.Timestamp(start)).dt.days // 7


def with_circuits(
    counties: pd.DataFrame, cases: pd.DataFrame, calendar: Calendar | None, notes: list[str]
) -> pd.DataFrame:
    """Circuits come from the counties table, or else from what the records or the calendar mostly say."""
    circuits = counties.set_index("county")["circuit"]
    for frame in [cases] + ([calendar.days] if calendar else []):
        if "circuit" in frame:
            said = frame.assign(circuit=circuit_labels(frame["circuit"])).dropna(subset=["county", "circuit"])
            if circuits.isna().any():
                circuits = circuits.fillna(said.groupby("county")["circuit"].agg(lambda given: given.mode().iloc[0]))
            if frame is cases and (wrong := said["circuit"] != said["county"].map(circuits)).any():
                notes.append(
                    f"The circuit contradicts the county in row {listing(said.index[wrong], 5)}; the county stands."
                )
    return counties.assign(circuit=circuits.astype("str").to_numpy()).astype({"circuit": "str"})


def linked_days(
    days: pd.DataFrame,
    links: pd.DataFrame,
    criminal_types: Sequence[str],
    calendar: Calendar,
    notes: list[str],
    warnings: list[str],
) -> pd.DataFrame:
    warnings += calendar.warnings
    links = links.dropna(subset="judge")
    linked = links.dropna(subset="calendar_judge")
    if linked.empty:
        problem = "none of its judges is ever in a county in a week when the records have a sentence there"
        raise InputError(calendar.name, problem, "Check that it covers the same court and dates as the records.")
    labels = days["judge"].map(linked.set_index("calendar_judge")["judge"])
    criminal = is_criminal(days["work_type"], criminal_types) & days["county"].notna()
    if not criminal.any():
        problem = f"no county has criminal court: its work types are {listing(days['work_type'].unique())}"
        raise InputError(calendar.name, problem, "List those that hear criminal cases in data.criminal_work_types.")
    notes.append(
        f"{len(linked)} of {len(links)} judges are linked one to one with the calendar; the smallest margin is "
        f"{linked['margin'].min()} county-weeks."
    )
    if labels.isna().any():
        notes.append(
            f"{days.loc[labels.isna(), 'judge'].nunique()} calendar judges have no records, so their "
            f"{days.loc[labels.isna() & criminal, 'share'].sum():,.0f} criminal days are not simulated."
        )
    doubtful = linked[
        (linked["linked_by"] == "overlap")
        & ((linked["margin"] <= 0) | (3 * linked["overlap"] < linked["county_weeks"]))
    ]
    if len(doubtful):
        warnings.append(
            f"The calendar link is doubtful for judge {listing(doubtful['judge'])}. `courtsim fit` writes links.csv "
            "to check."
        )
    if len(linked) < len(links):
        missing = listing(links.loc[links["calendar_judge"].isna(), "judge"])
        warnings.append(f"Nobody in the calendar matches judge {missing}, whose sittings are taken from the records.")
    return days.assign(judge=labels, criminal=criminal).dropna(subset="judge")


def days_in_records(cases: pd.DataFrame, circuits: pd.Series) -> pd.DataFrame:
    days = cases.dropna(subset="date")[["judge", "date", "county"]].drop_duplicates()
    share = 1 / days.groupby(["judge", "date"])["county"].transform("size")
    circuit = days["county"].map(circuits).astype("str")
    return days.assign(circuit=circuit, work_type=INFERRED, share=share, criminal=True).reset_index(drop=True)


def _note_mismatches(cases: pd.DataFrame, days: pd.DataFrame, notes: list[str], warnings: list[str]) -> None:
    keys = ["judge", "date", "county"]
    dated = cases.dropna(subset="date")
    away = 1 - pd.MultiIndex.from_frame(dated[keys]).isin(pd.MultiIndex.from_frame(days[keys].dropna())).mean()
    (warnings if away > _DOUBTFUL_MISMATCH else notes).append(
        f"{away:.1%} of dated events are in a county where the calendar does not put the judge that day, and "
        f"{(dated['date'].dt.day_of_week > 4).sum():,} fall on weekends. All are kept."
    )
