"""The report's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.reports.risk_tool.labels import ARM_NAMES, Display, decision_names, is_clear, points, unlike_arms
from courtsim.result import Exhibit
from courtsim.style import number, with_interval
from estimation.risk_tool.randomisation.balance import LEVEL
from estimation.risk_tool.trial import ARMS, EVERYONE

_POINTS = "Percentage points, with the score minus without."


def overview(display: Display) -> Exhibit:
    """The first screen's table."""
    rows = [
        (f"Had {row['outcome']}" if index else "Given the mildest decision", row["rate"], row)
        for index, row in display.overall().iterrows()
    ]
    if not rows:
        keys = {"subgroup": EVERYONE, "stratum": 0, "decision": 0}
        rates = display.select(display.method, "decision_rate_control", keys).set_index("outcome")["estimate"]
        rows = [
            (f"Mildest decision, if safe from {row['outcome']}", rates.get(row["outcome"], np.nan), row)
            for _, row in display.safe_effects().iterrows()
        ]
    if not rows:
        return arms(display.analysis.inputs)
    unlike = bool(unlike_arms(display.analysis.inputs))
    cells = [[name, number(100 * rate, 1), points(row), _verdict(row, unlike)] for name, rate, row in rows]
    table = pd.DataFrame(cells, columns=["Cases", "Without the score (%)", "Change (points)", "Verdict"])
    return Exhibit("overview", "What showing the score changed", table, "Brackets are 95% intervals.")


def _verdict(row: pd.Series, unlike: bool) -> str:
    if unlike:
        return "Unknown: the arms differ"
    if not row["ci_low"] < row["ci_high"]:
        return "No interval"
    return ("Rose" if row["estimate"] > 0 else "Fell") if is_clear(row) else "No clear change"


def arms(inputs: Inputs) -> Exhibit:
    trial = inputs.trial
    marks = [("All", trial.subgroups[EVERYONE])]
    marks += [(f"Given {name}", trial.decision == level) for level, name in enumerate(decision_names(inputs))]
    marks += [(f"Had {name}", values == 1) for name, values in trial.outcomes.items()]
    marks += [(f"In {name}", members) for name, members in trial.subgroups.items() if name != EVERYONE]
    cells = [[name, *(f"{count:,}" for count in np.bincount(trial.treated[mark], minlength=2))] for name, mark in marks]
    return Exhibit("arms", "Cases in each arm", pd.DataFrame(cells, columns=["Cases", *ARM_NAMES.values()]))


def of_inputs(inputs: Inputs) -> list[Exhibit]:
    return [_counts(inputs), _balance(inputs)] if len(inputs.checks.balance) else [_counts(inputs)]


def _balance(inputs: Inputs) -> Exhibit:
    cells = [
        [
            row.term,
            *map(number, (row.mean_control, row.mean_treated)),
            with_interval(row.estimate, row.ci_low, row.ci_high, signed=True),
            "Differs" if row.out_of_balance else "Alike",
        ]
        for row in inputs.checks.balance.itertuples()
    ]
    table = pd.DataFrame(cells, columns=["Trait", *ARM_NAMES.values(), "Difference", "Verdict"])
    caption = (
        "Means of what was known before the arms were drawn. The verdicts allow for the number of traits: a sound "
        f"trial has one that differs about {LEVEL:.0%} of the time."
    )
    return Exhibit("balance", "Are the arms alike?", table, caption, terminal=False)


def _counts(inputs: Inputs) -> Exhibit:
    trial, rows = inputs.trial, []
    for name, members in trial.subgroups.items():
        for arm, counts in enumerate(trial.counts(name)):
            events = [outcome[members & (trial.treated == arm)].sum() for outcome in trial.outcomes.values()]
            rows.append([name, ARMS[arm], *(f"{count:,}" for count in (counts.sum(), *counts, *events))])
    columns = [
        "Subgroup",
        "Arm",
        "Cases",
        *(f"Decision {name}" for name in inputs.decisions),
        *trial.outcomes,
    ]
    caption = "Counts of cases. The judge saw the score in the treated arm."
    return Exhibit("cases", "The trial", pd.DataFrame(rows, columns=columns), caption, terminal=False)


def exhibits(display: Display) -> list[Exhibit]:
    found = [_differences(display)] if "difference" in display.scenario.methods else []
    found += [_strata(display, method) for method in display.methods]
    if "binary" in display.methods:
        found.append(_theorems(display))
    if display.scenario.fairness and display.method not in (None, "binary"):
        found.append(_fairness(display))
    if "bayes" in display.methods:
        found.append(_diagnostics(display.tables["diagnostics"]))
    return found


def _wide(columns: Mapping[str, pd.DataFrame], keys: list[str], unsigned: int = 0) -> pd.DataFrame:
    """A column of text for each set of rows, lined up on `keys`. The first `unsigned` are not changes."""
    cells = {
        title: rows.set_index(keys).apply(points, axis=1, signed=position >= unsigned)
        for position, (title, rows) in enumerate(columns.items())
    }
    table = pd.concat(cells, axis=1, sort=False).fillna("–")
    return table.rename_axis([f"{key.capitalize()} " for key in keys]).reset_index().rename(columns=str.strip)


def _name_strata(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return table.assign(stratum=[names[stratum] for stratum in table["stratum"]])


def _differences(display: Display) -> Exhibit:
    columns = {
        name: display.select("difference", "effect_on_decision", {"decision": level})
        for level, name in enumerate(display.decision_names())
    }
    for outcome in display.trial.outcomes:
        columns[outcome] = display.select("difference", "effect_on_outcome", {"outcome": outcome})
    return Exhibit("differences", "Effects on decisions and outcomes", _wide(columns, ["subgroup"]), _POINTS)


def _strata(display: Display, method: str) -> Exhibit:
    keys = {"subgroup": EVERYONE}
    decisions = display.decision_names(method)
    columns = {"Share of cases": display.select(method, "stratum_share", keys)}
    for level, name in enumerate(decisions):
        columns[f"Effect on {name}"] = display.select(method, "apce", {**keys, "decision": level})
    if display.scenario.data is None and not display.merges_decisions(method):
        columns[f"True effect on {decisions[0]}"] = display.select("truth", "apce", {**keys, "decision": 0})
    named = {title: _name_strata(rows, display.stratum_names(method)) for title, rows in columns.items()}
    return Exhibit(
        f"strata-{method}",
        f"Effects within principal strata ({display.method_name(method)})",
        _wide(named, ["outcome", "stratum"], unsigned=1),
        f"All cases. {_POINTS} results.csv has the subgroups.",
        terminal=method == display.method,
    )


def _theorems(display: Display) -> Exhibit:
    metrics = {
        "Effect × share (1)": "apce_times_share",
        "Weighted (2)": "apce",
        "Strong monotonicity (3)": "apce_strong_monotonicity",
    }
    keys, names = {"subgroup": EVERYONE, "decision": 1}, display.stratum_names("binary")
    columns = {title: _name_strata(display.select("binary", name, keys), names) for title, name in metrics.items()}
    caption = (
        f"All cases. {_POINTS} Column 1 has the effect's sign without assuming that the covariates hold all "
        "the judge knew. Column 3 assumes that a harsher decision always prevents the outcome, so no case "
        "is risky."
    )
    table = _wide(columns, ["outcome", "stratum"])
    return Exhibit("theorems", "Effects on a harsher decision, by theorems 1 to 3", table, caption, False)


def _fairness(display: Display) -> Exhibit:
    metrics = {"Gap without the score": "gap_control", "Gap with it": "gap_treated", "Change": "effect"}
    columns = {
        title: _name_strata(display.select(display.method, f"fairness_{metric}"), display.stratum_names())
        for title, metric in metrics.items()
    }
    caption = "The widest gap between the groups in the chance of a decision at least so harsh, in points."
    table = _wide(columns, ["outcome", "subgroup", "stratum"], unsigned=2)
    return Exhibit("fairness", "Principal fairness", table, caption, terminal=False)


def _diagnostics(table: pd.DataFrame) -> Exhibit:
    rows = [
        [row.outcome, f"{row.rho:g}", f"{row.draws:,}", number(row.max_rhat)]
        + [number(count, 0) for count in (row.min_bulk_ess, row.min_tail_ess, row.divergences)]
        for row in table.itertuples()
    ]
    columns = ["Outcome", "ρ", "Draws", "R-hat", "Effective draws, bulk", "Tails", "Divergences"]
    caption = "The worst figure over all parameters and effects."
    return Exhibit("convergence", "Convergence of the sampler", pd.DataFrame(rows, columns=columns), caption)
