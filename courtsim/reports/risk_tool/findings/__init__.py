"""The results in plain sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from casefiles.errors import listing
from courtsim.reports.risk_tool.labels import Display, excludes_zero, points, where
from courtsim.style import number
from estimation.risk_tool.randomisation.spillover import Spillover
from estimation.risk_tool.strata import comparison_name
from estimation.risk_tool.trial import EVERYONE

_ALL = {"subgroup": EVERYONE}
_SAFE_AND_MILD = {"stratum": 0, "decision": 0}


def findings(display: Display) -> list[str]:
    sections = (_overall, _by_stratum, _fairness, _sensitivity, _against_tool, _provision, _spillover)
    return [sentence for section in sections for sentence in section(display)]


def _each(table: pd.DataFrame, label: str = "{outcome}") -> str:
    return "; ".join(f"{label.format(**row)} {points(row)}" for _, row in table.iterrows())


def _standouts(table: pd.DataFrame, what: str, label: str) -> Iterator[str]:
    """Subgroup effects whose intervals exclude zero, beside the number that were looked at."""
    tested = table[(table["subgroup"] != EVERYONE) & table["ci_low"].notna()]
    if len(clear := excludes_zero(tested)):
        named = listing((f"{label.format(**row)} {points(row)}" for _, row in clear.iterrows()), 6)
        yield (
            f"Of {len(tested)} subgroup effects {what}, the interval excludes zero for {len(clear)}: "
            f"{named}. About one in twenty would by chance."
        )
    elif len(tested):
        yield f"No subgroup effect {what} has an interval that excludes zero."


def _overall(display: Display) -> Iterator[str]:
    if "difference" not in display.scenario.methods:
        return
    mildest = display.select("difference", "effect_on_decision", {"decision": 0})
    outcomes = display.select("difference", "effect_on_outcome")
    yield (
        f"Showing the score changed the share of cases given the mildest decision by "
        f"{points(where(mildest, _ALL).iloc[0])} percentage points. Its effects on the outcomes, in points: "
        f"{_each(where(outcomes, _ALL))}."
    )
    both = pd.concat([mildest.assign(outcome="mildest decision"), outcomes])
    yield from _standouts(both, "on that decision or the outcomes", "{subgroup} ({outcome})")


def _by_stratum(display: Display) -> Iterator[str]:
    if (method := display.method) is None:
        return
    for outcome in display.trial.outcomes:
        keys = {"outcome": outcome, **_ALL}
        share = display.select(method, "stratum_share", {**keys, "stratum": 0}).iloc[0]
        safe = display.select(method, "apce", {**keys, **_SAFE_AND_MILD}).iloc[0]
        if method == "binary":
            preventing = display.select(method, "apce", {**keys, "stratum": 1, "decision": 1})
        else:
            preventing = display.select(method, "apce_preventing", keys)
        if np.isnan(safe["estimate"]):
            yield f"{outcome}: the strata could not be estimated; see the warnings."
            continue
        names = display.stratum_names(method)
        others = ", and ".join(
            f"{points(row)} for cases {'that are ' * (len(names) == 3)}{names[row['stratum']]}"
            for _, row in preventing.dropna(subset="estimate").iterrows()
        )
        yield (
            f"{outcome} ({display.method_name(method)}): {points(share, signed=False)} percent of cases are "
            "safe, with no such outcome under any decision. The score changed their chance of the mildest "
            f"decision by {points(safe)} points."
            + (f" It changed the chance of a decision harsh enough to prevent it by {others}." if others else "")
        )
    effects = display.select(method, "apce", _SAFE_AND_MILD)
    yield from _standouts(effects, "on safe cases' chance of the mildest decision", "{subgroup} ({outcome})")


def _fairness(display: Display) -> Iterator[str]:
    for name in map(comparison_name, display.scenario.fairness):
        effects, before, after = (
            display.select(display.method, f"fairness_{metric}", {"subgroup": name}).reset_index()
            for metric in ("effect", "gap_control", "gap_treated")
        )
        changes = [
            f"{row['outcome']} {points(row)}, from {number(100 * before['estimate'][index], 1)} "
            f"to {number(100 * after['estimate'][index], 1)}"
            for index, row in where(effects, {"stratum": 0}).dropna(subset="estimate").iterrows()
        ]
        if not changes:
            continue
        others = effects[effects["stratum"] > 0].dropna(subset="ci_low")
        clear = excludes_zero(others)
        outcomes = f" ({listing(clear['outcome'].unique())})" if len(clear) else ""
        yield (
            f"Fairness, {name}: among safe cases, the score changed the widest gap in the chance of a "
            f"harsher decision by these points: {'; '.join(changes)}."
            + f" In the other strata, {len(clear)} of {len(others)} intervals exclude zero{outcomes}."
            * bool(len(others))
        )


def _sensitivity(display: Display) -> Iterator[str]:
    keys = {"metric": "apce", **_ALL, **_SAFE_AND_MILD}
    sources = {"rho": where(display.tables["results"], {"method": "bayes"})}
    if display.scenario.xi:
        sources["xi"] = display.tables["sensitivity"]
    for key, table in sources.items():
        effects = where(table, keys).dropna(subset="estimate")
        if effects.empty or (key == "rho" and len(display.scenario.rho) == 1):
            continue
        ranges = "; ".join(
            f"{outcome} {number(100 * rows['estimate'].min(), 1, True)} to "
            f"{number(100 * rows['estimate'].max(), 1, True)} ({len(excludes_zero(rows))} of {len(rows)} "
            "intervals exclude zero)"
            for outcome, rows in effects.groupby("outcome", sort=False)
        )
        values = listing(f"{value:g}" for value in sorted(effects[key].unique()))
        yield (
            f"Under unmeasured confounding of {'ρ' if key == 'rho' else 'ξ'} = {values}, the effect on safe "
            f"cases' chance of the mildest decision ranges over these points: {ranges}."
        )


def _against_tool(display: Display) -> Iterator[str]:
    if display.decisions is None or not display.trial.advised:
        return
    table = where(display.decisions, {"metric": "judge_minus_tool", "arm": "treated", **_ALL})
    counts = "; ".join(
        f"for {outcome}, better at {(rows['ci_low'] > 0).sum()} and worse at {(rows['ci_high'] < 0).sum()}"
        for outcome, rows in table.groupby("outcome", sort=False)
    )
    pairs = len(table) // len(display.trial.outcomes)
    yield (
        f"Against following the tool's advice at {pairs} pairs of costs, judges who saw the score did "
        f"clearly better or worse as follows: {counts}."
    )


def _provision(display: Display) -> Iterator[str]:
    if display.method == "bayes":
        yield (
            "Showing the score in every case changed the chance of the right decision, the mildest that "
            "prevents the outcome, by these points: "
            f"{_each(display.select('bayes', 'right_decision_effect', _ALL))}."
        )


def _spillover(display: Display) -> Iterator[str]:
    if not isinstance(test := display.analysis.spillover, Spillover):
        return
    verdict = "evidence" if test.p_value <= 0.05 else "no evidence"
    shown = f"p = {test.p_value:.2g}" if test.p_value >= 0.001 else "p < 0.001"
    sentence = f"There is {verdict} that one day's scores affect the next day's decisions ({shown})."
    if test.p_value <= 0.05:
        sentence += " Every other figure here assumes that they do not."
    elif (power := display.tables.get("power")) is not None:
        strong = power.loc[(power["estimate"] >= 0.8) & (power["log_odds"] != 0), "log_odds"]
        if len(strong):
            odds = np.exp(min(strong, key=lambda value: (abs(value), -value)))
            sentence += (
                " Of the spillovers tried, the smallest that the test detects four times in five "
                f"multiplies the odds of a harsher decision by {odds:.2g}."
            )
        else:
            sentence += " The test is weak: it detects none of the spillovers tried four times in five."
    yield sentence
