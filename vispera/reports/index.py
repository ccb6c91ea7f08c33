"""`reports/index.html`: the latest result of each job, and the past mornings with their state and error.

`reports/.index.json` holds what the page shows. Without it the page starts afresh, and nothing else is lost.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from pydantic import BaseModel, ValidationError

from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, texts, worst
from vispera.market.calendar import MADRID
from vispera.reports.page import (
    Block,
    Headline,
    Headlines,
    Page,
    PageLink,
    PageTable,
    Preformatted,
    Section,
    publish,
)
from vispera.store.layout import recording

LEDGER_FILE = ".index.json"
MORNING_JOB = "daily"
TITLES = {  # in the page's order; a job that is not here follows, under its own name
    MORNING_JOB: "Tomorrow's bid and prices",
    "bid": "The bid, made alone",
    "score": "The afternoon's score",
    "position": "What is bought, and what is still open",
    "hedge": "How much to buy forward",
    "hedge plan": "The latest hedge under a plan",
    "close": "The month's close",
    "offer": "The latest offer",
    "outlook": "Long-term outlook",
    "forecast": "Price forecast",
    "consumption forecast": "Consumption forecast",
    "backtest": "Price backtest",
    "consumption backtest": "Consumption backtest",
    "challenge": "The weekly challenge of price models",
}
STATES = {
    Severity.INFO: "Good",
    Severity.WARNING: "Good, with warnings",
    Severity.DEGRADED: "Degraded",
    Severity.FAILURE: "Failed",
}
MISSED = "Missed"
MORNINGS_SHOWN = 14
MORNINGS_KEPT = 400  # a year and a month
_MORNING_PAGE = re.compile(r"daily-(\d{4}-\d\d-\d\d)(?:-r(\d+))?\.html")


@dataclass(frozen=True)
class Ending:
    """How a run ended. `run_name` is as in Prefect: the job, then its day or days."""

    job: str
    run_name: str
    lines: Sequence[str]
    notices: Sequence[Notice]
    report: Path | None = None
    headlines: Sequence[Headline] = ()


@dataclass(frozen=True)
class DayErrors:
    """By delivery day, the mean absolute error of the price forecast, in EUR/MWh, and of the bid, in %."""

    prices: Mapping[date, float] = field(default_factory=dict)
    bids: Mapping[date, float] = field(default_factory=dict)


class _Result(BaseModel):
    run_name: str
    ended: str
    state: str
    alerts: list[str]
    lines: list[str]
    report: str
    headlines: list[Headline] = []


class _Morning(BaseModel):
    state: str | None = None
    report: str = ""
    price_error: float | None = None
    bid_error: float | None = None


class _Ledger(BaseModel):
    latest: dict[str, _Result] = {}
    mornings: dict[str, _Morning] = {}  # by delivery day


def update_index(home: Home, ending: Ending, errors: DayErrors | None = None) -> Path:
    """Put a run that has ended on the page."""
    with recording(home):
        ledger = _read_ledger(home)
        if ending.report != home.reports / "index.html":  # the demo's report is this page
            _add_ending(ledger, ending)
        _add_errors(ledger, errors or DayErrors())
        return _write(home, ledger)


def morning_has_ended(home: Home, day: date) -> bool:
    """Whether a morning for that delivery day got as far as its page and its message."""
    return bool(_read_ledger(home).mornings.get(str(day), _Morning()).report)


def note_missed(home: Home, days: Sequence[date]) -> None:
    """List the delivery days whose morning was due and has not ended. One that ends later replaces that."""
    with recording(home):
        ledger = _read_ledger(home)
        for day in days:
            morning = ledger.mornings.setdefault(str(day), _Morning())
            morning.state = morning.state or MISSED
        _write(home, ledger)


def _write(home: Home, ledger: _Ledger) -> Path:
    ledger.mornings = dict(sorted(ledger.mornings.items(), reverse=True)[:MORNINGS_KEPT])
    write_atomically(home.reports / LEDGER_FILE, ledger.model_dump_json())
    return publish(home, "index", reports_page(home))


def _read_ledger(home: Home) -> _Ledger:
    try:
        return _Ledger.model_validate_json((home.reports / LEDGER_FILE).read_bytes())
    except (FileNotFoundError, ValidationError):
        return _Ledger(mornings=_mornings_on_disk(home))


def _mornings_on_disk(home: Home) -> dict[str, _Morning]:
    """Those from before the index, each with its last revision's page. How they ended is not known."""
    pages = [page for file in home.reports.glob("daily-*") if (page := _MORNING_PAGE.fullmatch(file.name))]
    by_revision = sorted(pages, key=lambda page: int(page[2] or 1))
    return {page[1]: _Morning(report=page[0]) for page in by_revision}


def _add_ending(ledger: _Ledger, ending: Ending) -> None:
    result = _Result(
        run_name=ending.run_name,
        ended=f"{datetime.now(MADRID):%Y-%m-%d %H:%M}",
        state=STATES[worst(ending.notices)],
        alerts=texts(ending.notices, Severity.DEGRADED),
        lines=list(ending.lines),
        report=ending.report.name if ending.report else "",
        headlines=list(ending.headlines),
    )
    if ending.job == MORNING_JOB:
        day = ending.run_name.removeprefix(MORNING_JOB).strip()
        morning = ledger.mornings.setdefault(day, _Morning())
        morning.state, morning.report = result.state, result.report or morning.report
        if (latest := ledger.latest.get(MORNING_JOB)) and latest.run_name > ending.run_name:
            return  # a rerun of a past day must not pass for tomorrow's bid
    ledger.latest[ending.job] = result


def _add_errors(ledger: _Ledger, errors: DayErrors) -> None:
    for day, error in errors.prices.items():
        ledger.mornings.setdefault(str(day), _Morning()).price_error = error
    for day, error in errors.bids.items():
        ledger.mornings.setdefault(str(day), _Morning()).bid_error = error


def reports_page(home: Home) -> Page:
    ledger = _read_ledger(home)
    jobs = [job for job in dict.fromkeys([*TITLES, *ledger.latest]) if job in ledger.latest]
    sections = [
        Section(TITLES.get(job, job.capitalize()), _result_blocks(home, ledger.latest[job])) for job in jobs
    ]
    morning = ledger.latest.get(MORNING_JOB)
    if ledger.mornings:
        sections.insert(1 if morning else 0, _mornings_section(home, ledger.mornings))
    states = [(day, past.state) for day, past in ledger.mornings.items() if past.state]
    headlines = [Headline("The latest morning", state, f"{MORNING_JOB} {day}") for day, state in states[:1]]
    return Page("Reports", "The latest result of each job, and the past mornings.", headlines, sections)


def _result_blocks(home: Home, result: _Result) -> list[Block]:
    blocks: list[Block] = [f"{result.state}: {result.run_name}, ended {result.ended}.", *result.alerts]
    if result.headlines:
        blocks.append(Headlines(result.headlines))
    elif result.lines:
        blocks.append(Preformatted("\n".join(result.lines)))
    if link := _link(home, "Open the report", result.report):
        blocks.append(link)
    return blocks


def _mornings_section(home: Home, mornings: Mapping[str, _Morning]) -> Section:
    rows = [
        (_link(home, day, morning.report) or day, morning.state, morning.price_error, morning.bid_error)
        for day, morning in mornings.items()
    ]
    errors = {"Price error, EUR/MWh": float, "Bid error, %": float}
    table = pd.DataFrame(rows, columns=["Delivery day", "State", *errors]).astype(errors)
    blocks: list[Block] = [
        "Errors are mean absolute errors. They appear once the auction's result, or the readings, are in.",
        PageTable(table[:MORNINGS_SHOWN]),
    ]
    if len(table) > MORNINGS_SHOWN:
        blocks.append(PageTable(table[MORNINGS_SHOWN:], "Earlier mornings", folded=True))
    return Section("Past mornings", blocks)


def _link(home: Home, text: str, report: str) -> PageLink | None:
    """None for a report that was never written, or has been deleted."""
    return PageLink(text, quote(report)) if (home.reports / report).is_file() else None
