"""The forecast and its test, as small tables for people."""

import pandas as pd

from casefiles.records.histories import Histories
from courtsim.kinds.court.study.whole import Prospect
from courtsim.reports.court.whole.labels import ASSUMING, LEVERS, METHODS, SHOWN, amount, by_state, day
from courtsim.result import Exhibit
from courtsim.style import number, with_interval

_VERDICTS = {"unclear": "No clear change", "none": "No change", "untested": "Not tested"}
_STATES = {True: "open", False: "closed"}
_AT_THE_END = ("pending_over_365_days", "median_days_to_disposition", "p90_days_to_disposition", "clearance_rate")


def of_forecast(prospect: Prospect, tables: dict[str, pd.DataFrame]) -> list[Exhibit]:
    levels, changes = (by_state(tables[name]) for name in ("results", "comparisons"))
    baseline, *others = policies = list(prospect.plans)
    end, pending = day(prospect.end), SHOWN["pending_caseload"]
    first = {
        "Policy": policies,
        "Pending": [pending.level(levels.loc[name, "pending_caseload"]) for name in policies],
        "Over a year old": [
            number(levels.loc[(name, "pending_over_365_days_cases"), "estimate"], 0) for name in policies
        ],
    }
    if others:
        first["Change"] = ["", *(pending.level(changes.loc[name, "pending_caseload"], True) for name in others)]
        first["Verdict"] = ["Baseline", *(_verdict(changes.loc[name]) for name in others)]
    measured = [m for m in (*_AT_THE_END, "jail_population", "jail_cost") if m in levels.index.get_level_values(1)]
    second = {
        f"{SHOWN[m].heading}{f' ({SHOWN[m].unit})' if SHOWN[m].unit else ''}": [
            SHOWN[m].level(levels.loc[name, m]) if (name, m) in levels.index else "–" for name in policies
        ]
        for m in measured
    }
    exhibits = [
        Exhibit(
            "pending",
            f"Cases pending on {end}",
            pd.DataFrame(first),
            f"Changes are against '{baseline}'." * bool(others),
        ),
        Exhibit(
            "timeliness",
            f"Age and time to disposition, to {end}",
            pd.DataFrame({"Policy": policies, **second}),
            "Times and clearance are over all the cases closed during the forecast.",
        ),
    ]
    if "target" in tables:
        rows = [
            (
                f"{LEVERS[row['lever']].capitalize()} {ASSUMING.get(row['assumption'], '')}".strip(),
                with_interval(row["estimate"], row["ci_low"], row["ci_high"], 2),
                amount(row["metric"], row["reaches"]),
                "Yes" if row["reachable"] else "No",
            )
            for _, row in tables["target"].iterrows()
        ]
        caption = "The multiplier at which the target is expected to be just met, so about as likely missed as not."
        table = pd.DataFrame(rows, columns=["Lever", "Multiplier", "Gives", "Target met"])
        exhibits.append(Exhibit("target", "What would meet the target", table, caption))
    return exhibits


def _verdict(changes: pd.DataFrame) -> str:
    pending, old = changes.loc["pending_caseload"], changes.loc["pending_over_365_days_cases"]
    clear = [
        f"{'fewer' if row['estimate'] < 0 else 'more'} {what}"
        for row, what in ((pending, "pending"), (old, "old cases"))
        if row["verdict"] == "clear"
    ]
    return ", ".join(clear).capitalize() or _VERDICTS[pending["verdict"]]


def of_cases(histories: Histories) -> Exhibit:
    cases = histories.cases
    days = (cases["closed"].fillna(pd.Timestamp(histories.as_of)) - cases["filed"]).dt.days
    names = cases["outcome"].fillna("open") if histories.outcomes_known else cases["closed"].isna().map(_STATES)
    rows = [(str(name).capitalize(), f"{len(own):,}", number(own.median(), 0)) for name, own in days.groupby(names)]
    table = pd.DataFrame(rows, columns=["Outcome", "Cases", "Median days"])
    return Exhibit("outcomes", f"Cases on {day(histories.as_of)}", table, "From filing to the close, or to that day.")


def of_backtest(tables: dict[str, pd.DataFrame]) -> list[Exhibit]:
    errors = tables["backtest_errors"].set_index(["weeks", "method", "metric"])
    if errors.empty:
        return []
    headings = {
        ("pending_caseload", "error"): "Pending",
        ("pending_caseload", "county_error"): "Pending, by county",
        ("closed", "error"): "Closed",
        ("closed", "county_error"): "Closed, by county",
        ("pending_caseload", "coverage"): "Counties' pending inside the interval",
    }
    rows = [
        [
            str(weeks),
            label,
            *(number(100 * errors.loc[(weeks, method, metric), column], 1) for metric, column in headings),
        ]
        for weeks in errors.index.unique("weeks")
        for method, label in METHODS.items()
    ]
    caption = (
        "Mean errors in per cent, from each earlier quarter's end. 'No change' repeats the last figure, and 'Same "
        "flows' repeats the last period's filings and closes."
    )
    table = pd.DataFrame(rows, columns=["Weeks ahead", "Method", *headings.values()])
    return [Exhibit("backtest", "How far off the forecast would have been", table, caption)]
