"""The alarm for a morning that has left no bid. It needs neither Prefect nor MLflow, as those may be why."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path

from tasks.notifying import Attachments, address_count, notify
from tasks.settings import fallback_settings
from vispera.bidding.issuing import daily_files
from vispera.bidding.record import IssuedBids
from vispera.core.errors import VisperaError, describe
from vispera.core.files import lock_patience, write_atomically
from vispera.core.home import Home
from vispera.core.notices import Severity
from vispera.market.calendar import DAY, GATE_CLOSURE, MADRID, days_between, gate_closure
from vispera.prices.record.issued import IssuedForecasts
from vispera.reports.index import morning_has_ended, note_missed
from vispera.retailer.snapshot import OwnFiles

LOOK_SECONDS = 15
RETRY_SECONDS = 120
LOCK_SECONDS = 5  # a frozen run may hold the index's lock

logger = logging.getLogger("vispera")


@contextmanager
def alarm_set(home: Home) -> Iterator[None]:
    """Watch for the length of the block, and at least once, so that a `serve` that cannot start does too."""
    stop = threading.Event()

    def watch() -> None:
        while True:
            try:
                sound_if_due(home, datetime.now(MADRID))
                pause = LOOK_SECONDS
            except Exception as error:
                logger.warning("The alarm will be tried again: %s", describe(error))
                pause = RETRY_SECONDS
            if stop.wait(pause):
                return

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(30)


def sound_if_due(home: Home, now: datetime) -> None:
    """Tell of each delivery day once: at the alarm's time on its eve, or when the machine is next up."""
    settings, marker = fallback_settings(home), home.data / "watched_until"
    last = now.date() + DAY if now.time() >= settings.alarm_time else now.date()
    try:
        watched_until = date.fromisoformat(marker.read_text())
    except (OSError, ValueError):  # the first watch answers only for an auction that is still open
        watched_until = now.date() if now.time() < GATE_CLOSURE else last
        write_atomically(marker, str(watched_until))
    if watched_until >= last:
        return
    days = days_between(watched_until + DAY, last)
    due = [
        day for day in days if (start := settings.schedules.morning_on(day - DAY)) and start < GATE_CLOSURE
    ]
    if missed := [day for day in due if not _is_done(home, day)]:
        lines, files = _message(home, missed, now)
        logger.warning("%s", " ".join(lines))
        faults = notify(
            home, Severity.FAILURE, lines, f"daily {missed[-1]}", lambda: Attachments(files=files)
        )
        with suppress(Exception), lock_patience(LOCK_SECONDS):
            note_missed(home, missed)
        if len(faults) >= address_count(home) > 0:  # after a power cut, the network may be back later
            raise VisperaError(faults[0].text)
    write_atomically(marker, str(last))


def _is_done(home: Home, day: date) -> bool:
    try:
        record = IssuedBids(home) if OwnFiles(home).has_customers else IssuedForecasts(home)
        return morning_has_ended(home, day) and bool(record.revisions(day))
    except Exception:  # a home that cannot be read is cause for alarm
        return False


def _message(home: Home, missed: list[date], now: datetime) -> tuple[list[str], list[Path]]:
    """Its lines, and the open auction's bid if there is one after all."""
    lines, files = [], []
    if closed := [str(day) for day in missed if gate_closure(day) <= now]:
        lines.append(f"The morning was missed for {', '.join(closed)}. Bidding has closed.")
    if gate_closure(day := missed[-1]) > now:
        advice = f"There is no bid: run `vispera bid --day {day}`."
        with suppress(Exception):
            if not OwnFiles(home).has_customers:
                advice = f"Run `vispera daily --day {day}`."
        with suppress(Exception):
            if (bid := IssuedBids(home).current(day)) and (file := daily_files(home, day).holding(bid)):
                files = [file]
                doubt = ", which failed its check," if bid.in_doubt else ""
                advice = f"Bid revision {bid.revision}{doubt} stands, at {bid.mwh:,.2f} MWh: {files[0]}."
        lines.append(f"The morning for {day} is not done, and bids close at {GATE_CLOSURE:%H:%M}. {advice}")
    return lines, files
