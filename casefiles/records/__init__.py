"""Court records under our column names: one row for each sentenced case."""

from casefiles.records.columns import CATEGORIES, COLUMNS, MAX_MONTHS, REQUIRED, TRAITS, judge_labels
from casefiles.records.reading import Records, read_records

__all__ = ["CATEGORIES", "COLUMNS", "MAX_MONTHS", "REQUIRED", "TRAITS", "Records", "judge_labels", "read_records"]
