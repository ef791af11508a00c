"""`init --from`: a scenario for a user's file, with a guess for each column and marked blanks for the rest."""

import os
from pathlib import Path

from casefiles.columns.remedies import as_yaml
from casefiles.errors import SeveralTables
from casefiles.reading import Source, read_table
from casefiles.table import ReadOptions
from casefiles.values import FILL_IN
from courtsim.drafting.draft import Draft
from courtsim.drafting.kinds import DRAFTERS


def draft_scenario(source: Source, kind: str | None, folder: Path) -> str:
    """The text of a scenario that will stand in `folder`. Without a `kind`, it is the one that fits the file best."""
    try:
        tables = [read_table(source)]
    except SeveralTables as several:
        tables = [read_table(source, (), ReadOptions(sheet=sheet)) for sheet in several.names]
    drafts = []
    # Two dates are all that a forecast needs, so it would fit nearly any file.
    for name in [kind] if kind else [name for name in DRAFTERS if name != "backlog"]:
        for table in tables:
            drafts.append(Draft(name, table))
            DRAFTERS[name](drafts[-1])
    return max(drafts, key=lambda draft: draft.fit).text(as_yaml(_path(source, folder)))


def _path(source: Source, folder: Path) -> str:
    if not isinstance(source, Path):
        return FILL_IN
    near = source.resolve().is_relative_to(folder.resolve().parent) and len(folder.resolve().parts) > 2
    return Path(os.path.relpath(source.resolve(), folder.resolve()) if near else source.resolve()).as_posix()
