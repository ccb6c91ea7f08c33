"""A bid's files: the CSV, and the workbook for the representative who takes it to the auction."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.bidding.bid import Bid
from vispera.bidding.record import FILE_COLUMNS, IssuedBid, energy_mwh
from vispera.core.errors import VisperaError
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import auction_minutes, iso_local
from vispera.retailer.settings import ConsumptionSettings
from vispera.tables.writing import to_csv, write_csv, write_workbook

SIMULATED = "Simulated data: do not send this bid."


@dataclass(frozen=True)
class BidFiles:
    """`name` is the start of the files' names under reports/, such as `daily-2026-03-02`."""

    home: Home
    name: str

    @property
    def csv(self) -> Path:
        return self.home.reports / f"{self.name}-bid.csv"

    def write(
        self, bid: Bid, table: pd.DataFrame, status: str, label: str
    ) -> tuple[list[Path], list[Notice]]:
        """The files that now hold `table`. One that is open elsewhere is written with `label` in its name.

        `status` tells the workbook's reader which bid this is.
        """
        files, notices = [], []

        def write_one(path: Path, writer: Callable[[Path], object]) -> None:
            try:
                writer(path)
                files.append(path)
            except VisperaError as error:
                writer(spare := _labelled(path, label))
                files.append(spare)
                text = f"Send {spare.name}, and not {path.name}, which may be open elsewhere. {error}"
                notices.append(Notice.warning("bid", text))

        write_one(self.csv, partial(_write_csv, table))
        try:
            write_one(self.csv.with_suffix(".xlsx"), partial(self._write_workbook, bid, table, status))
        except VisperaError as error:
            text = f"Send the bid's CSV, as its workbook is missing or out of date. {error}"
            notices.append(Notice.failure("bid", text))
        return files, notices

    def _write_workbook(self, bid: Bid, table: pd.DataFrame, status: str, path: Path) -> None:
        day, settings = bid.day, bid.settings
        facts = {
            "bidding_unit": settings.bidding_unit,
            "delivery_day": day,
            "net_purchase_mwh": round(energy_mwh(table["mw"], day), 3),
            "status": SIMULATED if self.home.simulated else status,
            "mw": "Power at busbars. A sale is negative.",
            "limit_price_eur_mwh": "The most that a purchase pays, or the least that a sale takes. "
            "Empty: at any price.",
        }
        about = pd.DataFrame({"item": list(facts), "value": list(facts.values())})
        write_workbook({"Bid": _orders(table, day, settings), "About": about}, path)

    def holding(self, issue: IssuedBid) -> Path | None:
        """The CSV that holds the revision, if any does."""
        paths = (self.csv, _labelled(self.csv, f"r{issue.revision}"))
        return next((path for path in paths if _holds(path, issue.table)), None)

    def keep(self, revisions: Sequence[IssuedBid]) -> None:
        """Give each of these replaced revisions a CSV of its own."""
        for issue in revisions:
            if not (path := _labelled(self.csv, f"r{issue.revision}")).exists():
                _write_csv(issue.table, path)

    def set_aside_edits(self, revisions: Sequence[IssuedBid]) -> Path | None:
        """A copy of the CSV, if it holds none of the day's revisions."""
        if not self.csv.is_file() or any(_holds(self.csv, issue.table) for issue in revisions):
            return None
        edited = self.csv.read_bytes()
        return write_atomically(
            _labelled(self.csv, f"edited-{hashlib.sha256(edited).hexdigest()[:8]}"), edited
        )


def _labelled(path: Path, label: str) -> Path:
    return path.with_stem(f"{path.stem}-{label}")


def _holds(path: Path, table: pd.DataFrame) -> bool:
    return path.is_file() and path.read_bytes() == to_csv(table[FILE_COLUMNS]).encode()


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    if not _holds(path, table):  # an open file that is right needs no replacing
        write_csv(table[FILE_COLUMNS], path)


def limit_prices(mw: pd.Series, settings: ConsumptionSettings) -> pd.Series:
    """EUR/MWh for each period, by its side; NaN for no limit."""
    purchase, sale = np.array([settings.limit_price, settings.sale_limit_price], dtype=float)
    return pd.Series(np.where(mw < 0, sale, purchase), mw.index)


def _orders(table: pd.DataFrame, day: date, settings: ConsumptionSettings) -> pd.DataFrame:
    mw = table["mw"]
    return pd.DataFrame(
        {
            "bidding_unit": settings.bidding_unit,
            "delivery_day": day,
            "period": table["period"],
            "start": iso_local(table["timestamp"]),
            "side": np.select([mw > 0, mw < 0], ["buy", "sell"], default=""),
            "mw": mw,
            "mwh": (mw * auction_minutes(day) / 60).round(3),
            "limit_price_eur_mwh": limit_prices(mw, settings),
            "unrounded_mw": table["unrounded_mw"].round(4),
        }
    )
