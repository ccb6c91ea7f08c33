"""A bid's files: the CSV, and the workbook for the representative who takes it to the auction."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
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

    @property
    def workbook(self) -> Path:
        return self.csv.with_suffix(".xlsx")

    def write(self, bid: Bid, table: pd.DataFrame, status: str) -> tuple[list[Path], list[Notice]]:
        """The files that now hold `table`. A workbook that is open elsewhere does not cost the CSV.

        `status` tells the workbook's reader which bid this is.
        """
        write_csv(table[FILE_COLUMNS], self.csv)
        try:
            self._write_workbook(table, bid.day, bid.settings, status)
        except VisperaError as error:
            text = f"Send the bid's CSV, as its workbook is missing or out of date. {error}"
            return [self.csv], [Notice.failure("bid", text)]
        return [self.csv, self.workbook], []

    def _write_workbook(
        self, table: pd.DataFrame, day: date, settings: ConsumptionSettings, status: str
    ) -> None:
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
        write_workbook({"Bid": _orders(table, day, settings), "About": about}, self.workbook)

    def hold(self, issue: IssuedBid) -> bool:
        return self.csv.is_file() and self.csv.read_bytes() == to_csv(issue.table[FILE_COLUMNS]).encode()

    def keep_earlier(self, revisions: Sequence[IssuedBid]) -> None:
        """Give each revision but the last a CSV of its own, and set aside a plain file that was edited."""
        contents = [to_csv(issue.table[FILE_COLUMNS]).encode() for issue in revisions]
        for issue, content in zip(revisions[:-1], contents, strict=False):
            self._keep(f"r{issue.revision}", content)
        if self.csv.is_file() and (found := self.csv.read_bytes()) not in contents:
            self._keep(f"edited-{hashlib.sha256(found).hexdigest()[:8]}", found)

    def _keep(self, label: str, content: bytes) -> None:
        if not (path := self.csv.with_stem(f"{self.csv.stem}-{label}")).exists():
            write_atomically(path, content)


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
