"""The one-line results of the afternoon's score and of a backfill."""

from datetime import date

from vispera.core.wording import counted
from vispera.prices.record.monitoring import TrackRecord


def score_text(day: date, record: TrackRecord) -> str:
    scored = record.daily[record.daily["day"] == day]
    if scored.empty:
        return f"The auction's result for {day} is not in yet."
    scores = scored.iloc[0]
    errors = f"{scores['mae']:.2f} EUR/MWh (naive: {scores['naive_mae']:.2f})"
    return f"{day}: the {scores['kind']} forecast missed by {errors}."


def backfill_text(model: str, issued: int, existing: int) -> str:
    return f"Issued {counted(issued, 'forecast')} by {model}; {existing} existed."
