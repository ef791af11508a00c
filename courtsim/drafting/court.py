"""What a court's scenario needs from a file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from casefiles.columns import Column
from casefiles.columns.guesses import holds_dates
from casefiles.columns.recipes import MISSING
from casefiles.columns.remedies import MOST_VALUES, as_yaml
from casefiles.columns.units import in_unit
from casefiles.errors import BadValues, InputError
from casefiles.presets import preset_for
from casefiles.records import COLUMNS, MAX_MONTHS, TRAITS
from casefiles.records.columns import REQUIRED
from casefiles.records.doubts import kind_columns, unit_columns, unit_in_heading
from casefiles.records.histories import OUTCOMES
from casefiles.values import FILL_IN, name_key
from courtsim.drafting.draft import Draft

_COURT_HINTS = {column.name: ("female",) * (column.name == "male") for column in COLUMNS}
_FILED = Column("filed", "date", hints=("file date", "filing date", "filing", "opened", "open date", "received"))
_OUTCOME_WORDS = {name: name for name in OUTCOMES} | {"acquitted": "acquittal", "dismissed": "dismissal"}
_OUTCOME_WORDS |= {"guiltyplea": "plea", "pending": MISSING, "open": MISSING}


def draft_court(draft: Draft) -> None:
    table, draft.table_key = draft.table, "sentencing"
    draft.keys["policies"] = (
        {"observed": {}, "statewide": {"rotation": {"policy": "statewide"}}},
        "the first is the baseline",
    )
    draft.ideas.append("Under data, `calendars` and `counties` name two more tables that make the results better.")
    if preset := preset_for(table):
        draft.data["preset"] = preset, "a known file: this fills in its columns, cleaning and counties"
        draft.found, draft.lists_others = [True] * len(COLUMNS), False
        return
    columns = draft.guess(_COURT_HINTS, _FILED)
    if filed := draft.guesses.get("filed"):
        draft.ideas.append(f"{as_yaml(filed)} looks like a filing date. `--kind backlog` drafts a forecast from it.")
    _guess_other_date(draft)
    if _has_charges(draft):
        draft.add(columns["case"])
    needed = {
        "date": "the day of the sentence",
        "county": "the county, or {constant: NAME} for a single court",
        "judge": "the sentencing judge",
        "trial": "1 for a trial, 0 for a plea",
        "sentence_months": "months in custody, 0 for none",
    }
    _add_records(draft, columns, needed)


def draft_backlog(draft: Draft) -> None:
    """A court whose cases are followed from their filing, which needs only the two dates."""
    draft.kind, draft.table_key = "court", "sentencing"
    outcome = Column("outcome", hints=("disposition", "result", "verdict"))
    columns = draft.guess({**_COURT_HINTS, "date": ("close date", "disposed", "end date")}, _FILED, outcome)
    # An outcome says more than a flag of trials, so a column that may be either is taken for one.
    if (tried := draft.guesses.get("trial")) and ("outcome" in draft.guesses or "trial" not in name_key(tried)):
        draft.guesses.setdefault("outcome", draft.guesses.pop("trial"))
    _guess_other_date(draft)
    _has_charges(draft)
    draft.add(columns["case"])
    draft.add(_FILED, "the day of the filing")
    _add_records(draft, columns, {"date": "the day of the close, blank while the case is open"})
    if heading := draft.guesses.get("outcome"):
        found = draft.table.labels(heading).value_counts().index
        values = {text: _OUTCOME_WORDS.get(name_key(text), FILL_IN) for text in found[:MOST_VALUES]}
        entry = {"column": heading, "values": values} | ({"otherwise": FILL_IN} if len(found) > MOST_VALUES else {})
        draft.columns["outcome"] = entry, f"{draft.commonest(heading)}; ours are {', '.join(OUTCOMES)}"
    draft.keys["weeks"] = 52, "how far ahead `courtsim forecast` looks"
    draft.ideas.append("Under data, `hearings` names a table of hearings, and `as_of` the day to forecast from.")


def _guess_other_date(draft: Draft) -> None:
    table = draft.table
    if "date" not in draft.guesses:
        dated = [name for name in table.readable() if name not in draft.guesses.values() and holds_dates(table, name)]
        draft.guesses |= {"date": dated[0]} if len(dated) == 1 else {}


def _has_charges(draft: Draft) -> bool:
    if "case" in draft.guesses and draft.table.labels(draft.guesses["case"]).dropna().duplicated().any():
        draft.data["charges"] = "longest", "case numbers repeat, so rows are taken for charges; or consecutive"
    return "charges" in draft.data


def _add_records(draft: Draft, columns: Mapping[str, Column], needed: Mapping[str, str]) -> None:
    for name in ("date", *REQUIRED, *TRAITS, "circuit"):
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
