"""Periods as a model file writes them, such as `2027`, `2027-Q1` or `2027.5`, each read as one month."""

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from vispera.market.periods import first_month, last_month


def _in_order(span: tuple[date, date]) -> tuple[date, date]:
    if span[0] > span[1]:
        raise ValueError("a range of periods must begin before it ends")
    return span


FirstMonth = Annotated[date, BeforeValidator(first_month)]
LastMonth = Annotated[date, BeforeValidator(last_month)]
MonthSpan = Annotated[tuple[FirstMonth, LastMonth], AfterValidator(_in_order)]
