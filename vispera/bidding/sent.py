"""Recording what was really sent to the auction, from either of the bid's files, edited or not."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.bidding.record import IssuedBid, IssuedBids, SentBid, SentBids
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import MADRID, auction_minutes, periods
from vispera.retailer.contracts import MAX_MW
from vispera.retailer.snapshot import Snapshot
from vispera.tables.schema import Day, Field, Number, OwnTable, Schema, Text

FAR_SHARE = 0.5  # of the model's bid: an override beyond it may be a slip
_SAME_MWH = 0.002  # the workbook has three decimals
_INSTANT = r"^(\d{4}-\d\d-\d\d[T ][\d:]+(?:Z|[+-]\d\d:\d\d))$"

BID_FILE = Schema(
    "bid",
    "sent bid",
    [
        Field("period", "Periodo", "The auction period, from 1.", Number(), required=True),
        Field("mw", "Potencia", "The power bought. A sale is negative.", Number("MW"), required=True),
        Field("mwh", "Energía", "The period's energy.", Number("MWh")),
        Field("side", "Sentido", "A purchase or a sale.", Text(str.lower)),
        Field("delivery_day", "Día", "The day of delivery.", Day()),
        Field("timestamp", "Inicio", "When the period starts.", headings="start"),
    ],
    max_rows=1000,
)


@dataclass(frozen=True)
class Sending:
    """What was `sent`, beside the model's bid for the day, if one was `issued`."""

    sent: SentBid
    issued: IssuedBid | None

    @property
    def changed_periods(self) -> int:
        return 0 if self.issued is None else int(self.sent.differs_from(self.issued).sum())

    @property
    def notices(self) -> list[Notice]:
        sent, issued = self.sent, self.issued
        if issued is None:
            return []
        moved_mw = (sent.table["mw"] - issued.table["mw"]).abs().sum()
        text = (
            f"What was sent for {sent.day}, {sent.mwh:,.2f} MWh, is far from the model's {issued.mwh:,.2f}. "
            "If the file is wrong, record the right one."
        )
        return [Notice.warning("bid", text)] if moved_mw > FAR_SHARE * issued.table["mw"].abs().sum() else []


def record_sent(snapshot: Snapshot, day: date, file: Path, reason: str = "") -> Sending:
    """A later call for the day corrects an earlier one. The same file and reason again add nothing."""
    issues, log = IssuedBids(snapshot.home), SentBids(snapshot.home)
    mw = _read_powers(BID_FILE.open(file), file.name, day, issues.revisions(day))
    physical_mw = -snapshot.for_delivery(day).contracts.physical_mw(day).to_numpy()
    table = pd.DataFrame({"timestamp": periods(day), "mw": mw, "physical_mw": physical_mw})
    last = log.current(day)
    if not (last and last.reason == reason and np.array_equal(last.table.iloc[:, 1:], table.iloc[:, 1:])):
        last = log.append(day, table, {"reason": reason})
    return Sending(last, issues.behind(last))


def _read_powers(file: OwnTable, name: str, day: date, issued: Sequence[IssuedBid]) -> list[float]:
    """MW for each of the day's periods, in order. What could mean two things is refused."""
    stamps = pd.Series(file.values["timestamp"], dtype="str").str.extract(_INSTANT)[0]
    starts = pd.to_datetime(stamps, utc=True, format="ISO8601", errors="coerce").dt.tz_convert(MADRID)
    other_day = f"is not of {day}: give that day's file, or another --day"
    file.columns["timestamp"].refuse(
        (starts.notna() & (starts.dt.strftime("%Y-%m-%d") != str(day))).to_numpy(), other_day
    )
    file.refuse("delivery_day", lambda row: row["delivery_day"] not in (None, day), other_day)

    numbers = range(1, len(periods(day)) + 1)
    file.refuse(
        "period", lambda row: row["period"] not in numbers, f"is not a period from 1 to {numbers[-1]}"
    )
    file.columns["period"].refuse(pd.Index(file.values["period"]).duplicated(), "is there twice")
    if missing := sorted(set(numbers) - set(file.values["period"])):
        raise BadFile(name, f"has no row for period {missing[0]}: give it one, with 0 if nothing was sent")

    file.refuse("mw", lambda row: row["mw"] is None, "gives no power: write 0 if nothing was sent")
    file.refuse("mw", lambda row: abs(row["mw"]) > MAX_MW, f"is over {MAX_MW:,} MW")
    file.refuse(
        "side",
        lambda row: row["mw"] and row["side"] not in (None, "buy" if row["mw"] > 0 else "sell"),
        "does not agree with mw: write buy for a positive one, and sell for a negative one",
    )

    def has_edited_energy(row: dict[str, float]) -> bool:
        """An edit of `mw` alone is plain. One of `mwh` alone would be lost."""
        powers = [row["mw"], *(issue.table["mw"].iloc[int(row["period"]) - 1] for issue in issued)]
        energies = np.array(powers) * auction_minutes(day) / 60
        return row["mwh"] is not None and np.abs(energies - row["mwh"]).min() > _SAME_MWH

    file.refuse("mwh", lambda row: issued and has_edited_energy(row), "does not agree with mw: edit that too")
    return [mw for _, mw in sorted(zip(file.values["period"], file.values["mw"], strict=True))]
