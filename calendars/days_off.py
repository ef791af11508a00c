"""Holidays and working days."""

from collections.abc import Container, Sequence
from datetime import date, timedelta
from functools import cache

from casefiles.errors import InputError

HolidayRule = str | Sequence[date] | None


def holidays_for(rule: HolidayRule) -> Container[date]:
    """The days on which courts are closed: a list of dates, a code such as "US-NC", or None for the default.

    The default is the US federal holidays without Columbus Day, which is an ordinary day in South Carolina's
    records. So is the state's Confederate Memorial Day, which rules out "US-SC".
    """
    if rule is not None and not isinstance(rule, str):
        return frozenset(rule)
    return _of_region(rule)


@cache
def _of_region(rule: str | None) -> frozenset[date]:
    import holidays

    country, _, region = (rule or "US").upper().partition("-")
    try:
        # Without a language, the names follow the machine's locale, and Columbus Day is not found.
        days = holidays.country_holidays(country, subdiv=region or None, years=range(1950, 2100), language="en_US")
    except NotImplementedError:
        remedy = "Give a country or region code such as US or US-NC, or a list of dates."
        raise InputError("data.holidays", f"no holidays are known for '{rule}'", remedy) from None
    return frozenset(day for day, name in days.items() if rule or "Columbus" not in name)


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def working_days(first: date, closed: Container[date]) -> list[date]:
    """The open weekdays from `first` to the Friday of its week."""
    days = (first + timedelta(days=offset) for offset in range(5 - first.weekday()))
    return [day for day in days if day not in closed]
