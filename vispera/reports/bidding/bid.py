"""The bid and its check on a page."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from vispera.bidding.bid import Bid, BidState
from vispera.bidding.check import BidComparison
from vispera.bidding.record import IssuedBid, energy_mwh
from vispera.market.calendar import MADRID
from vispera.market.tariffs import STANDARD_LOSSES_CONFIRMED_TO
from vispera.reports.bidding.text import sale_lines
from vispera.reports.charts import BLUE, GREEN, GREY, Chart
from vispera.reports.consumption.forecast import clock_labels, day_chart, forecast_page
from vispera.reports.page import Block, Folded, Headline, Page, PageTable, Section
from vispera.retailer.adjustments import WHOLE_DAY, Adjustment
from vispera.retailer.load.status import FAULT_NAMES
from vispera.sources.meters.curves import PORTFOLIO

PART_NAMES = {
    "use_mw": "Customers' use, at the meters",
    "adjustments_mw": "Adjustments",
    "losses_mw": "Network losses",
    "quantile_mw": "Least-cost quantile",
    "surplus_mw": "Rooftop surplus",
    "physical_mw": "Physical contracts",
}

POINTS_SHOWN = 15


def bid_headlines(state: BidState, issued: IssuedBid | None, cost_eur: float | None) -> list[Headline]:
    """What the morning's page opens with: whether the bid is ready, its energy and its cost."""
    if issued is None:
        return [Headline("Bid", state.label, "there is nothing to send")]
    revision = f"revision {issued.revision}" + (" stands" if state == BidState.NOT_RENEWED else "")
    energy = "To buy" if issued.mwh >= 0 else "To sell"
    headlines = [
        Headline("Bid", state.label, revision),
        Headline(energy, f"{abs(issued.mwh):,.2f} MWh", "net, with losses"),
    ]
    if cost_eur is not None:
        label = "Expected cost" if cost_eur >= 0 else "Expected income"
        headlines.append(Headline(label, f"{abs(cost_eur):,.0f} EUR", "at the forecast prices"))
    return headlines


def bid_page(bids: Sequence[Bid], *, with_points: bool) -> Page:
    """The first day's forecast, with each day's bid at its top."""
    first, last = bids[0], bids[-1]
    page = forecast_page(first.forecast, with_points=with_points)
    headlines, sections = [], []
    for bid in bids:
        label = "Bid" if len(bids) == 1 else f"Bid for {bid.day:%a} {bid.day.day}"
        headlines.append(Headline(label, bid.state.label, f"{bid.mwh:,.2f} MWh, with losses"))
        section = bid_section(bid, with_points=with_points)
        sections.append(section if len(bids) == 1 else replace(section, title=f"{bid.day:%A} {bid.day}"))
    until = f" to {last.day:%A} {last.day}" if len(bids) > 1 else ""
    return replace(
        page,
        title=f"Consumption and bid for {first.day:%A} {first.day}{until}",
        headlines=[*headlines, *page.headlines],
        sections=[*sections, *page.sections],
    )


def bid_section(bid: Bid, *, with_points: bool) -> Section:
    """Only a section `with_points` names supply points. A check that failed comes first."""
    check = _check_blocks(bid, with_points=with_points)
    answer: list[Block] = [
        *([_moves_table(bid)] if with_points and len(bid.moves) else []),
        _bid_chart(bid),
        *sale_lines(bid),
        _parts_table(bid),
        *_adjustments_tables(bid, with_points=with_points),
        *_revisions_tables(bid.revisions),
    ]
    evidence: list[Block] = [
        *(_false_readings_tables(bid) if with_points else []),
        _periods_table(bid),
        Folded(f"The customers' use: {bid.forecast.kwh():,.0f} kWh at the meters", [day_chart(bid.forecast)]),
        " ".join(_assumptions(bid)),
    ]
    blocks = [*check, *answer] if bid.jumps else [*answer, *check]
    return Section("Consumption and bid", [*blocks, *evidence])


def _bid_chart(bid: Bid) -> Block:
    periods, mw = bid.table, bid.table["mw"]
    starts = periods["timestamp"]
    clock = clock_labels(starts)
    chart = Chart("Period from, Madrid time", "MW at busbars")
    chart.add_bars(clock, mw.clip(lower=0), "To buy", BLUE)
    if (mw < 0).any():
        chart.add_bars(clock, mw.clip(upper=0), "To sell", GREEN)
    taken_off = periods["surplus_mw"] + periods["physical_mw"]
    if taken_off.any():
        chart.add_line(clock, periods["unrounded_mw"] - taken_off, "Before surplus and contracts", GREY)
    return chart


def _customers(bid: Bid, points: Iterable[str]) -> list[str]:
    names = bid.names
    return [f"{names[point]}, {point}" if point in names else point for point in points]


def _largest(rows: pd.DataFrame, size: pd.Series, caption: str) -> tuple[pd.DataFrame, str]:
    shown = rows.iloc[np.argsort(-size.abs().to_numpy(), kind="stable")[:POINTS_SHOWN]]
    return shown, caption if len(shown) == len(
        rows
    ) else f"{caption}: the {len(shown)} largest of {len(rows):,}"


def _moves_table(bid: Bid) -> PageTable:
    moves, caption = _largest(bid.moves, bid.moves["kwh"], "Who joined or left since the last bid")
    columns = {"Customer": _customers(bid, moves.index), "Has": moves["move"], "kWh a day": moves["kwh"]}
    return PageTable(pd.DataFrame(columns), caption, decimals=0)


def _false_readings_tables(bid: Bid) -> Iterator[PageTable]:
    runs = bid.forecast.false_readings
    if runs.empty or bid.forecast.lead:  # a later day rests on the same readings
        return
    runs, caption = _largest(runs, runs["read_kwh"] - runs["usual_kwh"], "Readings that are not believed")
    columns = {
        "Customer": _customers(bid, runs["supply_point"]),
        "From": runs["first_day"].dt.date,
        "Why": runs["fault"].map(FAULT_NAMES),
        "Hours": runs["hours"],
        "Read, kWh": runs["read_kwh"],
        "Usual, kWh": runs["usual_kwh"],
    }
    yield PageTable(pd.DataFrame(columns), caption, decimals=0)


def _parts_table(bid: Bid) -> PageTable:
    periods = bid.table
    mwh = {
        name: energy_mwh(periods[part], bid.day) for part, name in PART_NAMES.items() if periods[part].any()
    }
    mwh["Rounding to 0.1 MW"] = energy_mwh(periods["mw"] - periods["unrounded_mw"], bid.day)
    mwh["The bid"] = bid.mwh
    return PageTable(pd.DataFrame({"Part": list(mwh), "MWh": list(mwh.values())}), "What the bid is made of")


def _adjustments_tables(bid: Bid, *, with_points: bool) -> Iterator[PageTable]:
    """A reason may name a customer, so it goes where the supply points go."""
    rows = [
        {
            "Line": row.line,
            "Supply point": "all" if row.supply_point == PORTFOLIO else row.supply_point,
            "Hours": _hours(row),
            "Change": f"{row.kw:+,g} kW" if row.kw else f"× {row.factor:g}",
            "At the meters, kWh": kwh,
            "Reason": row.reason,
        }
        for row, kwh in bid.adjustments
    ]
    if rows:
        table = pd.DataFrame(rows).drop(columns=[] if with_points else ["Supply point", "Reason"])
        yield PageTable(table, "Adjustments applied", decimals=0)


def _hours(row: Adjustment) -> str:
    def clock(minutes: int) -> str:
        return f"{minutes // 60:02d}:{minutes % 60:02d}"

    spans = ", ".join(f"{clock(start)}–{clock(end)}" for start, end in row.spans)
    return "all day" if row.spans == (WHOLE_DAY,) else spans


def _revisions_tables(revisions: Sequence[IssuedBid]) -> Iterator[PageTable]:
    rows = [
        {
            "Revision": issue.revision,
            "Issued": f"{issue.issued_at.tz_convert(MADRID):%Y-%m-%d %H:%M}",
            "MWh": issue.mwh,
            "State": (BidState.IN_DOUBT if issue.in_doubt else BidState.READY).label,
            "What moved it": issue.change,
        }
        for issue in revisions
    ]
    if len(rows) > 1:
        yield PageTable(pd.DataFrame(rows), "The day's revisions")


def _assumptions(bid: Bid) -> Iterator[str]:
    settings = bid.settings
    if bid.has_ree_factor:
        yield "Losses are each tariff's standard ones, times REE's factor K for the day or a past year."
    else:
        yield "Losses are each tariff's standard ones, as REE's hourly factor K is not stored."
    if bid.day > STANDARD_LOSSES_CONFIRMED_TO and not settings.losses:
        yield f"They are those in force to {STANDARD_LOSSES_CONFIRMED_TO}; set losses if they have changed."
    if bid.is_least_cost:
        yield f"The bid is the forecast's {bid.least_cost_level:.0%} quantile, as least_cost is set."
    yield f"The bid is in {' and '.join(file.name for file in bid.files)}."
    if unset := [key for key in ("bidding_unit", "limit_price") if getattr(settings, key) in ("", None)]:
        yield f"For the workbook, set {' and '.join(unset)} under [consumption] in vispera.toml."


def _periods_table(bid: Bid) -> PageTable:
    mw = bid.table["mw"]
    columns = {
        "Period": bid.table["period"],
        "From": clock_labels(bid.table["timestamp"]),
        "Side": np.select([mw > 0, mw < 0], ["buy", "sell"], default=""),
        "Bid, MW": mw.map("{:.1f}".format),
        "Before rounding, MW": bid.table["unrounded_mw"],
    }
    return PageTable(pd.DataFrame(columns), "The bid by auction period", decimals=3, folded=True)


def _check_blocks(bid: Bid, *, with_points: bool) -> list[Block]:
    if not bid.comparisons:
        return ["The bid could not be checked: there are no recent bids or readings for like days."]
    if not bid.jumps:
        return [_comparisons_table(bid, "The check found no unexplained jump")]
    jump = bid.jumps[0]
    return [
        f"The bid failed its check: the customers' use differs by {jump.change_kwh / 1000:+,.2f} MWh from "
        "what was expected. If that is right, send the bid. If not, correct the register or the curves and "
        "run the command again.",
        *([_points_table(bid, jump)] if with_points else []),
        _comparisons_table(bid, "Every comparison of the check"),
    ]


def _points_table(bid: Bid, jump: BidComparison) -> PageTable:
    change = jump.points["kwh"] - jump.points["expected_kwh"]
    points = jump.points.loc[change[change != 0].abs().nlargest(POINTS_SHOWN).index]
    table = pd.DataFrame(
        {
            "Customer": _customers(bid, points.index),
            "Expected, kWh": points["expected_kwh"],
            "In this bid, kWh": points["kwh"],
            "Change, kWh": change[points.index],
        }
    )
    return PageTable(table, f"{jump.title}: the largest changes", decimals=0)


def _comparisons_table(bid: Bid, caption: str) -> PageTable:
    rows = [
        {
            "Comparison": comparison.title,
            "Points": len(comparison.points),
            "Change, MWh": comparison.change_kwh / 1000,
            "Of the day, %": 100 * comparison.share,
            "Allowed, %": round(100 * comparison.tolerance),
        }
        for comparison in bid.comparisons
    ]
    return PageTable(pd.DataFrame(rows), caption, folded=True)
