"""The last day of a span, where people may write a month or a quarter for its end."""

from datetime import date

from vispera.market.periods import Period, calendar_period
from vispera.tables.cells import Column

_WITHOUT_A_DAY = r"\d{4}[-/.]\d\d?|\d\d?[-/]\d{4}|[^\W\d]{3,}\D*\d{4}"  # 2026-03, 03/2026, marzo 2026


def period_ends(column: Column, days: list[date | None]) -> list[date | None]:
    """`days` are the column as read. One written as a month, a quarter or a year becomes the end of it."""
    is_month = column.by_row(column.texts.str.fullmatch(_WITHOUT_A_DAY))
    named = [calendar_period(text) for text in column.texts]
    ends = []
    for code, day, names_a_month in zip(column.codes, days, is_month, strict=True):
        period = Period.of_months(day.year, day.month) if day and names_a_month else named[code]
        ends.append(period.last if day and period else day)
    return ends
