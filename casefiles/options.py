"""What a scenario says about how to read its tables."""

from dataclasses import dataclass, replace
from datetime import date

from casefiles.values import DateOrder, Decimal


@dataclass(frozen=True)
class Rule:
    """A condition on one column: `values`, of which "" is a blank, or else limits, both included."""

    column: str
    values: tuple[str, ...] = ()
    low: float | date | None = None
    high: float | date | None = None
    negated: bool = False


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file cannot say about itself, and the rows to keep."""

    encoding: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    where: tuple[Rule, ...] = ()
    life_months: float | None = None

    def for_other_tables(self) -> "ReadOptions":
        """`sheet` and `where` speak of a scenario's main table alone."""
        return replace(self, sheet=None, where=())
