"""What each kind of scenario needs from a file."""

import re
from collections.abc import Callable
from dataclasses import replace

from casefiles.columns import Column
from casefiles.columns.remedies import MOST_VALUES, as_yaml
from casefiles.values import FILL_IN, name_key
from courtsim.drafting.court import draft_backlog, draft_court
from courtsim.drafting.draft import Draft

_GROUP_HINTS = ("race", "black", "nonwhite", "white", "sex", "gender", "female", "male")


def _groups(draft: Draft, column: Column) -> int:
    """Write the group's column and the two groups, and give the number of groups in the file."""
    table = draft.table
    draft.add(column, "the defendant's group, such as race")
    about = "a gap is the first minus the second"
    draft.keys["groups"] = [FILL_IN, FILL_IN], about
    if "group" not in draft.guesses:
        return 2
    labels = list(table.labels(heading := draft.guesses["group"]).value_counts().index)
    if name_key(heading) == "black" and table.readable(["white"]) and set(labels) == {"0", "1"}:
        entry = {
            "column": heading,
            "values": {"1": "black", "0": "other"},
            "where": {"white": {"not": 1}},
            "elsewhere": "white",
        }
        draft.columns["group"] = entry, "made from the two columns that mark white and Black defendants"
        labels = ["white", "black", "other"]
    known = [
        label
        for race in ("white|caucasian", "black|african.american")
        for label in labels
        if re.fullmatch(race, label.casefold())
    ]
    if len(known) == 2 or len(labels) == 2:
        draft.keys["groups"] = known if len(known) == 2 else labels, about
    return len(labels)


def _bail(draft: Draft) -> None:
    rates = [found[1] for name in draft.table.columns if (found := re.fullmatch(r"(?i)release_(?!se_)([^_]+)", name))]
    if len(rates) == 2 and all(draft.table.has(f"misconduct_{group}") for group in rates):
        draft.table_key, draft.found = "judges", [True] * 4
        draft.keys["groups"] = rates, "a gap is the first minus the second"
        return
    detained = Column("detained", "flag", meaning="detained", hints=("jail", "held", "remanded", "detention"))
    hints = {"judge": (), "group": _GROUP_HINTS, "released": (), "misconduct": ("failed to appear", "new arrest")}
    columns = draft.guess(hints, detained)
    draft.add(columns["judge"], "the judge who set bail")
    _groups(draft, columns["group"])
    decision = "detained" if "detained" in draft.guesses and "released" not in draft.guesses else "released"
    draft.add(columns[decision], "1 if released; or rename this key detained")
    draft.add(columns["misconduct"], "1 if a released defendant was rearrested or failed to appear")
    draft.columns["strata"] = [], "the columns, such as court and month, within which judges are assigned at random"
    draft.ideas.append("Under data.columns, `person`, `covariates` and `characteristics` name more columns to use.")


def _natural_experiment(draft: Draft) -> None:
    hints = {"group": _GROUP_HINTS, "treated": ("enrolled", "d"), "outcome": ("recidivism", "y")}
    columns = draft.guess(hints | dict.fromkeys(("instrument", "running", "county", "time"), ()))
    if _groups(draft, columns["group"]) > 2:
        draft.data["other_groups"] = "drop", "cases in neither of `groups` are left out"
    draft.add(columns["treated"], "the decision, such as prosecution: 1 or 0")
    draft.add(columns["outcome"], "what followed: 1 or 0, or a number with a few values")
    has = draft.guesses.keys()
    design = "did" if {"county", "time"} <= has else "rd" if "running" in has and "instrument" not in has else "iv"
    draft.keys["design"] = design, "iv: a binary instrument; did: a reform; rd: a cut-off"
    if design == "rd":
        draft.add(replace(columns["running"], type="label"), "the score or date on which the rule turns")
        draft.keys["cutoff"] = FILL_IN, "this value or more is above the cut-off"
    if design == "did":
        draft.add(columns["county"], "the place that adopts the reform or does not")
        draft.add(replace(columns["time"], type="label"), "when the case arose")
    if design == "iv" or "instrument" in has:
        draft.add(columns["instrument"], "the instrument: 1 or 0")
    elif design == "did":
        draft.keys["adoption"] = {FILL_IN: FILL_IN}, "each reforming county, and its first time under the reform"
    draft.ideas.append("Under data, `covariates` and `cells` list more columns to use.")


def _risk_tool(draft: Draft) -> None:
    outcomes = [Column(name, "flag") for name in ("fta", "nca", "nvca", "failed to appear", "new arrest", "rearrest")]
    columns = draft.guess({"treated": ("saw score", "z"), "decision": ("d",), "recommendation": ()}, *outcomes)
    draft.add(columns["treated"], "1 where the judge saw the score")
    draft.add(columns["decision"], "the decision: 0 for the mildest, then 1, 2 and so on")
    if (advice := draft.guesses.get("recommendation")) and draft.table.labels(advice).nunique() == 2:
        draft.add(columns["recommendation"])
    if heading := draft.guesses.get("decision"):
        levels = list(draft.table.labels(heading).dropna().unique())[:MOST_VALUES]
        if not all(level.isdigit() for level in levels):
            draft.data["decisions"] = [FILL_IN] * len(levels), f"from mildest to harshest: {as_yaml(levels)}"
    found = [draft.guesses[column.name] for column in outcomes if column.name in draft.guesses]
    draft.found.append(bool(found))
    draft.keys["outcomes"] = found or [FILL_IN], "columns that are 1 where a bad outcome followed"
    draft.keys["covariates"] = [FILL_IN], "columns known before the decision that bear on it and on the risk"


DRAFTERS: dict[str, Callable[[Draft], None]] = {
    "court": draft_court,
    "backlog": draft_backlog,
    "bail": _bail,
    "natural-experiment": _natural_experiment,
    "risk-tool": _risk_tool,
}
