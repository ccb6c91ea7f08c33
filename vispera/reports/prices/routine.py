"""The one-line results of the afternoon's score and of a backfill, and the settings that a run changed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from vispera.core.wording import counted
from vispera.prices.record.monitoring import TrackRecord
from vispera.reports.page import Page


def score_text(day: date, record: TrackRecord) -> str:
    scored = record.daily[record.daily["day"] == day]
    if scored.empty:
        return f"The auction's result for {day} is not in yet."
    scores = scored.iloc[0]
    errors = f"{scores['mae']:.2f} EUR/MWh (naive: {scores['naive_mae']:.2f})"
    return f"{day}: the {scores['kind']} forecast missed by {errors}."


def backfill_text(model: str, issued: int, existing: int) -> str:
    return f"Issued {counted(issued, 'forecast')} by {model}; {existing} existed."


def settings_lines(changes: Sequence[str]) -> list[str]:
    return [f"Settings that differ from the defaults: {'; '.join(changes)}."] if changes else []


def with_settings(page: Page, changes: Sequence[str]) -> Page:
    return replace(page, subtitle=" ".join([page.subtitle.strip(), *settings_lines(changes)]))
