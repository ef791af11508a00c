"""Records of whole cases, from filing to close, with their hearings."""

from casefiles.records.histories.known import OUTCOMES, SENTENCED, Assignment, Histories, no_hearings
from casefiles.records.histories.reading import read_histories

__all__ = ["OUTCOMES", "SENTENCED", "Assignment", "Histories", "no_hearings", "read_histories"]
