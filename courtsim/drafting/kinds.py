"""What each kind of scenario needs from a file."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from casefiles.columns import Column
from casefiles.columns.guesses import holds_dates
from casefiles.columns.remedies import MOST_VALUES, as_yaml
from casefiles.columns.units import in_unit
from casefiles.errors import BadValues, InputError
from casefiles.presets import preset_for
from casefiles.records import COLUMNS, MAX_MONTHS, TRAITS
from casefiles.records.doubts import kind_columns, unit_columns, unit_in_heading
from casefiles.values import FILL_IN, name_key
from courtsim.drafting.draft import Draft

_GROUP_HINTS = ("race", "black", "nonwhite", "white", "sex", "gender", "female", "male")


def _court(draft: Draft) -> None:
    table, draft.table_key = draft.table, "sentencing"
    draft.keys["policies"] = (
        {"observed": {}, "statewide": {"rotation": {"policy": "statewide"}}},
        "the first is the baseline",
    )
    draft.ideas.append("Under data, `calendars` and `counties` name two more tables that make the results better.")
    if preset := preset_for(table):
        draft.data["preset"] = preset, "a known file: this fills in its columns, cleaning and counties"
        draft.found = [True] * len(COLUMNS)
        return
    columns = draft.guess({column.name: ("female",) * (column.name == "male") for column in COLUMNS})
    if "date" not in draft.guesses and len(dated := [c for c in table.readable() if holds_dates(table, c)]) == 1:
        draft.guesses["date"] = dated[0]
    if "case" in draft.guesses and not table.labels(draft.guesses["case"]).dropna().duplicated().any():
        del draft.guesses["case"]
    draft.add(columns["case"])
    if "case" in draft.columns:
        draft.data["charges"] = "longest", "case numbers repeat, so rows are taken for charges; or consecutive"
    needed = {
        "date": "the day of the sentence",
        "county": "the county, or {constant: NAME} for a single court",
        "judge": "the sentencing judge",
        "trial": "1 for a trial, 0 for a plea",
        "sentence_months": "months in custody, 0 for none",
    }
    for name in (*needed, *TRAITS, "circuit"):
        plain = name_key(draft.guesses.get(name, "")) in (name, f"is{name}")
        draft.add(columns[name], needed.get(name, ""), undirected=not plain)
    if "sentence_months" in draft.guesses:
        _term(draft, draft.guesses["sentence_months"])


def _term(draft: Draft, heading: str) -> None:
    """A term's unit, and whether it is served in custody, may stand in other columns."""
    table, about = replace(draft.table, options=replace(draft.table.options, life_months=2 * MAX_MONTHS)), []
    unused = [name for name in table.readable() if name not in draft.guesses.values()]
    entry: dict[str, Any] = {"column": heading}
    if units := unit_columns(table, unused):
        entry["unit_column"] = units[0]
    elif (unit := unit_in_heading(heading)) != "months":
        entry["unit"] = unit or FILL_IN
        about.append("its unit is days, weeks, months or years")
    if kinds := kind_columns(table, unused):
        entry |= {"where": {kinds[0]: [FILL_IN]}, "elsewhere": 0}
        about.append(f"under `where`, list the kinds that are custody, from {draft.commonest(kinds[0])}")
    for _ in range(3):  # the units, then the terms, then their length
        try:
            unit = None if "unit_column" in entry else unit_in_heading(heading) or "months"
            months = in_unit(table, heading, "months", unit, entry.get("unit_column"))
        except InputError as error:
            faults = getattr(error, "faults", [error])
            for fault in faults:
                draft.settle(fault)
                if isinstance(fault, BadValues):
                    texts = fault.texts[:MOST_VALUES]
                    entry[fault.mend] = dict.fromkeys(texts, FILL_IN) if fault.mend == "units" else texts
                    table = table.take(table.cells.index.difference(fault.rows))
        else:
            if months.max() > MAX_MONTHS:
                draft.data["longest_sentence_months"] = FILL_IN, "what life counts as, such as 720"
            break
    draft.columns["sentence_months"] = entry, "; ".join([draft.commonest(heading), *about])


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
    "court": _court,
    "bail": _bail,
    "natural-experiment": _natural_experiment,
    "risk-tool": _risk_tool,
}
