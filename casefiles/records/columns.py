"""The columns of a court's records."""

import pandas as pd

from casefiles.columns import Column
from casefiles.table import Table, respelled

REQUIRED = ["county", "judge", "trial", "sentence_months"]
CATEGORIES = ["offense_type", "seriousness", "criminal_history"]
TRAITS = [*CATEGORIES, "black", "male", "age"]
# A century. Anything longer is a code for life, which would swamp every mean.
MAX_MONTHS = 1200


def judge_labels(table: Table, column: str) -> pd.Series:
    """Labels in which "Judge 12", "#012" and 12 are one judge."""
    return respelled(table.labels(column, names=True), r"(?i)^(?:judge[\s_.-]*)?(?:no\.?|#)?\s*0*(\d+)$")


CASE_HEADINGS = ("case number", "case no", "case id", "file number", "file no", "docket", "indictment", "cause number")
_SENTENCE_DAYS = ("sentence date", "sentencing date", "sentenced", "sent dt", "disposition date", "disp date", "closed")
_TERMS = ("sentence", "term", "sentence length", "commitment term", "months", "confinement", "incarceration length")
COLUMNS = (
    Column("date", "date", blank="keep", hints=_SENTENCE_DAYS),
    Column("case", needed="if-named", blank="keep", hints=CASE_HEADINGS),
    Column("county", hints=("parish", "courthouse", "district", "venue", "court")),
    Column("judge", convert=judge_labels, hints=("sentence judge", "magistrate", "branch")),
    Column("trial", "flag", meaning="trial", hints=("disposition", "result", "outcome", "plea", "verdict")),
    Column("sentence_months", "number", low=0, unit="months", hints=_TERMS),
    Column("offense_type", "label", "if-present", "keep", hints=("offence type", "offense", "offence", "crime")),
    Column("seriousness", "label", "if-present", "keep", hints=("severity", "class", "grade", "offense level")),
    Column("criminal_history", "label", "if-present", "keep", hints=("history", "priors", "prior record")),
    Column("black", "flag", "if-present", "keep", meaning="black", hints=("race",)),
    Column("male", "flag", "if-present", "keep", meaning="male", hints=("sex", "gender")),
    Column("age", "number", "if-present", "keep", low=0, high=120, unit="years"),
    Column("circuit", "label", "if-present", "keep"),
)
